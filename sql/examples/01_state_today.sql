-- What is the state of the system today?
SELECT as_of, is_stress, round(100 * (1 - exp(-mean_covar)), 1) AS mean_covar_fall_pct,
       round(100 * (1 - exp(-fence)), 1) AS fence_fall_pct, n_firms
FROM system_risk
ORDER BY as_of DESC
LIMIT 5;
