-- Which links have stood clear of estimation noise in the past month?
SELECT source, target, count(*) FILTER (is_clear) AS days_clear, count(*) AS days,
       round(100 * avg(share), 1) AS share_pct
FROM spillovers
WHERE as_of > (SELECT max(as_of) FROM system_risk) - 30
GROUP BY source, target
HAVING days_clear > 0
ORDER BY days_clear DESC, share_pct DESC
LIMIT 10;
