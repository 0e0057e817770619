-- Which groups suffer most on stress days?
SELECT coalesce(firm_group, firm) AS firm_group,
       round(100 * avg(1 - exp(-covar)) FILTER (WHERE NOT is_stress), 1) AS calm_pct,
       round(100 * avg(1 - exp(-covar)) FILTER (WHERE is_stress), 1) AS stress_pct
FROM firm_risk JOIN system_risk USING (as_of) JOIN firms USING (firm)
GROUP BY 1
ORDER BY stress_pct DESC;
