-- Whose CoVaR has risen most in 20 trading days?
SELECT firm, round(100 * (1 - exp(-lag(covar, 20) OVER own)), 1) AS fall_before_pct,
       round(100 * (1 - exp(-covar)), 1) AS fall_now_pct
FROM firm_risk
WINDOW own AS (PARTITION BY firm ORDER BY as_of)
QUALIFY as_of = (SELECT max(as_of) FROM system_risk)
ORDER BY fall_now_pct - fall_before_pct DESC;
