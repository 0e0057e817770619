-- What is the state of the system today?
SELECT as_of, is_stress, round(100 * mean_covar, 1) AS mean_covar_pct, round(100 * fence, 1) AS fence_pct,
       round(snri_comparable, 2) AS snri,
       round(100 * (snri_comparable / lag(snri_comparable) OVER (ORDER BY as_of) - 1), 1) AS snri_change_pct
FROM system_risk
ORDER BY as_of DESC
LIMIT 5;
