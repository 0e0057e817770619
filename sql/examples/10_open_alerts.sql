-- Which alerts are open, and since when?
SELECT opened, severity, rule, firm, headline
FROM episodes
WHERE resolved IS NULL
ORDER BY opened;
