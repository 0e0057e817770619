-- Which links have carried the largest shares in the past month?
SELECT source, target, round(100 * avg(share), 1) AS share_pct
FROM spillovers
WHERE as_of > (SELECT max(as_of) FROM system_risk) - 30
GROUP BY source, target
ORDER BY share_pct DESC
LIMIT 10;
