-- Which firms spread the most risk today?
SELECT firm, name, round(shi, 2) AS hazard, round(sfi, 2) AS fragility, round(100 * delta_covar, 1) AS delta_covar_pct
FROM firm_risk JOIN firms USING (firm)
WHERE as_of = (SELECT max(as_of) FROM system_risk)
ORDER BY shi DESC;
