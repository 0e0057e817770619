-- Whose CoVaR has risen most in 20 trading days?
SELECT firm, round(100 * lag(covar, 20) OVER own, 1) AS before_pct, round(100 * covar, 1) AS now_pct,
       round(100 * (covar - lag(covar, 20) OVER own), 1) AS rise_points
FROM firm_risk
WINDOW own AS (PARTITION BY firm ORDER BY as_of)
QUALIFY as_of = (SELECT max(as_of) FROM system_risk)
ORDER BY rise_points DESC;
