-- Which firms move together at present?
SELECT verdict, community, string_agg(firm, ', ' ORDER BY firm) AS firms, round(avg(stability), 2) AS stability
FROM communities
WHERE as_of = (SELECT max(as_of) FROM system_risk)
GROUP BY verdict, community
ORDER BY community;
