-- Which losses went furthest beyond VaR?
SELECT as_of AS forecast_on, firm, round(100 * (1 - exp(-var)), 1) AS var_fall_pct,
       round(100 * (1 - exp(-next_loss)), 1) AS price_fall_pct,
       round(next_loss / var, 1) AS times_var
FROM firm_risk
WHERE next_loss > var
ORDER BY times_var DESC
LIMIT 20;
