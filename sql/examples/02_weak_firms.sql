-- Which firms are weakest today, and how much do they matter?
SELECT firm, name, on_watch, round(100 * (1 - exp(-drawdown))) AS fall_from_high_pct,
       round(100 * system_share, 1) AS system_share_pct
FROM firm_risk JOIN firms USING (firm)
WHERE as_of = (SELECT max(as_of) FROM system_risk)
ORDER BY watch_score DESC;
