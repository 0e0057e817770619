-- Which links have been strongest in the past month?
SELECT source, target, round(100 * avg(weight), 1) AS link_pct, round(100 * avg(delta_covar), 1) AS delta_covar_pct
FROM spillovers
WHERE as_of > (SELECT max(as_of) FROM system_risk) - 30
GROUP BY source, target
ORDER BY link_pct DESC
LIMIT 10;
