-- Where is the data incomplete or excluded?
SELECT series, kind, count(*) AS days, min(date) AS first_day, max(date) AS last_day
FROM data_issues
WHERE kind <> 'large_move'
GROUP BY series, kind
ORDER BY last_day DESC;
