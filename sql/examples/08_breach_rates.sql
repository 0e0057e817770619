-- How often was each model breached, by year?
SELECT year(as_of) AS year, model, count(*) AS forecasts,
       round(100 * avg((next_loss > loss_quantile)::INTEGER), 1) AS breached_pct
FROM forecasts
WHERE next_loss IS NOT NULL
GROUP BY 1, 2
ORDER BY 1 DESC, 2;
