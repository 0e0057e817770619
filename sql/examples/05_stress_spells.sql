-- When were the spells of stress, and how bad were they?
WITH days AS (
    SELECT *, count(*) FILTER (WHERE is_stress IS NOT TRUE) OVER (ORDER BY as_of) AS spell FROM system_risk
)
SELECT min(as_of) AS first_day, max(as_of) AS last_day, count(*) AS days,
       round(100 * (1 - exp(-max(mean_covar))), 1) AS peak_fall_pct
FROM days
WHERE is_stress
GROUP BY spell
ORDER BY first_day DESC;
