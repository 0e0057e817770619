-- Which incidents are open, and since when?
SELECT opened, severity, coalesce(firm, 'the system') AS subject, headline
FROM incidents
WHERE closed IS NULL
ORDER BY opened;
