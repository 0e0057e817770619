-- The public views. They are made anew whenever this file or dictionary.toml changes; names and columns only grow.

CREATE OR REPLACE VIEW internal.next_losses AS
SELECT s.date AS as_of, d.firm, -d.log_return AS next_loss
FROM (SELECT date, lead(date) OVER (ORDER BY date) AS next_date FROM internal.sessions) s
JOIN internal.firm_days d ON d.date = s.next_date;

CREATE OR REPLACE VIEW firms AS SELECT firm, name, firm_group, symbol FROM internal.firms;

CREATE OR REPLACE VIEW returns AS SELECT date, firm, log_return FROM internal.firm_days WHERE log_return IS NOT NULL;

CREATE OR REPLACE VIEW firm_status AS SELECT date, firm, status FROM internal.firm_days;

CREATE OR REPLACE VIEW state_variables AS SELECT date, series, value FROM internal.state_days WHERE value IS NOT NULL;

-- A firm's expected loss on a bad day, in money, is its market value times its MES as a fall in price.
-- Debt over market value, times market value over equity, is debt over equity: one less than book leverage.
CREATE OR REPLACE VIEW internal.sized_figures AS
SELECT * EXCLUDE (with_leverage, as_leveraged),
       expected_loss / nullif(sum(expected_loss) OVER (PARTITION BY as_of), 0) AS system_share,
       1 + (market_leverage - 1) * price_to_book AS book_leverage,
       CASE WHEN market_leverage IS NOT NULL AND with_leverage > 1 THEN as_leveraged <= ceil(with_leverage / 5) END
           AS thin_capital
FROM (
    SELECT s.*, s.market_value * CASE WHEN f.mes < 0 THEN 0 ELSE 1 - exp(-f.mes) END AS expected_loss,
           count(s.market_leverage) OVER (PARTITION BY s.as_of) AS with_leverage,
           count(s.market_leverage) OVER (PARTITION BY s.as_of ORDER BY s.market_leverage DESC) AS as_leveraged
    FROM internal.size_figures s JOIN internal.firm_figures f ON f.as_of = s.as_of AND f.firm = s.firm
);

CREATE OR REPLACE VIEW firm_risk AS
SELECT f.as_of, f.firm, f.var, f.covar, f.delta_covar, f.sfi, f.shi, n.next_loss, f.exposure_delta_covar,
       f.to_firm AS connectedness_to, f.from_firm AS connectedness_from, f.top_source, f.top_target,
       f.es, f.others_var, f.covar_beyond, f.mes,
       w.own_fall, w.drawdown, w.relative_drawdown, w.watch_score,
       CASE WHEN w.firm IS NOT NULL THEN w.listed_since IS NOT NULL END AS on_watch,
       s.market_value, s.system_share, s.srisk, s.price_to_book, s.market_leverage, s.book_leverage, s.thin_capital
FROM internal.firm_figures f
LEFT JOIN internal.next_losses n ON n.as_of = f.as_of AND n.firm = f.firm
LEFT JOIN internal.watch_figures w ON w.as_of = f.as_of AND w.firm = f.firm
LEFT JOIN internal.sized_figures s ON s.as_of = f.as_of AND s.firm = f.firm;

CREATE OR REPLACE VIEW watchlist AS
SELECT as_of, firm, listed_since, watch_score, drawdown, relative_drawdown
FROM internal.watch_figures WHERE listed_since IS NOT NULL;

CREATE OR REPLACE VIEW system_risk AS
SELECT f.as_of, n_firms, mean_var, mean_covar, snri, fence, mean_covar > fence AS is_stress,
       snri * snri_chain AS snri_comparable, mean_covar * covar_chain AS mean_covar_comparable,
       total_connectedness, tail, s.mean_covar_weighted
FROM internal.system_figures f
LEFT JOIN (
    SELECT as_of, sum(market_value * covar) / sum(market_value) AS mean_covar_weighted
    FROM internal.size_figures JOIN internal.firm_figures USING (as_of, firm) WHERE covar IS NOT NULL GROUP BY as_of
) s ON s.as_of = f.as_of;

-- A link is clear if its two firms pass the test of a tie, and it carries more than an even share.
CREATE OR REPLACE VIEW spillovers AS
SELECT l.* EXCLUDE (sources),
       CASE WHEN w.firm IS NOT NULL AND l.share IS NOT NULL
            THEN w.clear_source IS NOT DISTINCT FROM l.source AND l.share > 1 / l.sources END AS is_clear
FROM (
    SELECT p.as_of, p.source, p.target, p.weight, p.adjusted_weight, p.delta_covar,
           p.weight * f.var / nullif(sum(p.weight * f.var) OVER into_target, 0) AS share,
           count(*) OVER into_target AS sources
    FROM internal.pair_figures p LEFT JOIN internal.firm_figures f ON f.as_of = p.as_of AND f.firm = p.source
    WINDOW into_target AS (PARTITION BY p.as_of, p.target)
) l LEFT JOIN internal.watch_figures w ON w.as_of = l.as_of AND w.firm = l.target;

CREATE OR REPLACE VIEW communities AS
SELECT f.as_of, f.firm, f.community, f.stability,
       CASE WHEN f.community IS NULL THEN 'no clear structure' ELSE 'clear structure' END AS verdict,
       s.structure_p_value AS p_value
FROM internal.firm_figures f JOIN internal.system_figures s ON s.as_of = f.as_of;

CREATE OR REPLACE VIEW forecasts AS
SELECT f.as_of, f.firm, f.model, f.loss_quantile, n.next_loss
FROM (
    SELECT as_of, firm, 'var' AS model, var AS loss_quantile FROM internal.firm_figures
    UNION ALL SELECT as_of, firm, model, loss_quantile FROM internal.forecasts
) f LEFT JOIN internal.next_losses n ON n.as_of = f.as_of AND n.firm = f.firm;

CREATE OR REPLACE VIEW tuning AS SELECT as_of, firm, hidden, l1, l2, dropout FROM internal.tuning;

CREATE OR REPLACE VIEW alerts AS
SELECT as_of, rule, firm, event, severity, message, headline, opened, measure, threshold, silence_id
FROM internal.alerts;

CREATE OR REPLACE VIEW episodes AS
SELECT rule, max(firm) AS firm, opened,
       CASE WHEN arg_max(event, alert_id) = 'resolved' THEN max(as_of) END AS resolved,
       arg_max(severity, alert_id) AS severity, arg_min(headline, alert_id) AS headline
FROM internal.alerts GROUP BY rule, subject, opened;

CREATE OR REPLACE VIEW incidents AS
SELECT incident_id, firm, opened, closed, severity, headline, rules, withdrawn
FROM internal.incidents WHERE firm_group IS NULL;

CREATE OR REPLACE VIEW group_incidents AS
SELECT incident_id, firm_group, opened, closed, severity, headline, rules, withdrawn
FROM internal.incidents WHERE firm_group IS NOT NULL;

CREATE OR REPLACE VIEW incident_news AS
SELECT as_of, incident_id, firm, kind, severity, headline, detail, coalesce(day, as_of) AS happened, superseded
FROM internal.news WHERE kind IN ('opened', 'worse', 'closed', 'withdrawn') AND firm_group IS NULL;

-- The turns that still stand, of the incidents of the system, the groups and the firms.
CREATE OR REPLACE VIEW internal.turns AS
SELECT * REPLACE (coalesce(day, as_of) AS day) FROM internal.news
WHERE kind IN ('opened', 'worse', 'closed') AND incident_id IS NOT NULL AND superseded IS NULL;

CREATE OR REPLACE VIEW internal.open_alerts AS
FROM (FROM internal.alerts QUALIFY row_number() OVER (PARTITION BY rule, subject ORDER BY alert_id DESC) = 1)
WHERE event <> 'resolved';

CREATE OR REPLACE VIEW assessments AS SELECT as_of, scope, name, level, reason FROM internal.assessments;

CREATE OR REPLACE VIEW superseded_assessments AS
SELECT restatement, as_of, scope, name, level, reason FROM internal.old_assessments;

CREATE OR REPLACE VIEW group_risk AS
SELECT as_of, name AS firm_group, n_firms, mean_var, mean_covar, drawdown
FROM internal.assessments WHERE scope = 'group';

CREATE OR REPLACE VIEW incident_notes AS
SELECT incident_id, created_at, author, action, note FROM internal.incident_notes;

CREATE OR REPLACE VIEW silences AS
SELECT silence_id, rule, firm, author, reason, created_at, expires_at FROM internal.silences;

CREATE OR REPLACE VIEW deliveries AS
SELECT message_id, destination, status, subject, created_at, sent_at, attempts, last_error FROM internal.messages;

CREATE OR REPLACE VIEW data_issues AS SELECT date, series, kind, detail FROM internal.issues;

CREATE OR REPLACE VIEW revisions AS
SELECT date, series, stored, revised, applied, run_id, restatement FROM internal.revisions;

CREATE OR REPLACE VIEW restatements AS
SELECT restatement, restated_at, from_date, through_date, reason FROM internal.restatements;

CREATE OR REPLACE VIEW superseded_returns AS
SELECT restatement, date, firm, log_return FROM internal.old_firm_days WHERE log_return IS NOT NULL;

CREATE OR REPLACE VIEW superseded_firm_risk AS
SELECT restatement, as_of, firm, var, covar, delta_covar, sfi, shi, exposure_delta_covar, community, stability,
       es, others_var, covar_beyond, mes
FROM internal.old_firm_figures;

CREATE OR REPLACE VIEW superseded_standing AS
SELECT restatement, as_of, firm, own_fall, drawdown, relative_drawdown, watch_score,
       listed_since IS NOT NULL AS on_watch, market_value, srisk
FROM internal.old_watch_figures LEFT JOIN internal.old_size_figures USING (restatement, as_of, firm);

CREATE OR REPLACE VIEW superseded_system_risk AS
SELECT restatement, as_of, n_firms, mean_var, mean_covar, snri, fence, mean_covar > fence AS is_stress
FROM internal.old_system_figures;

CREATE OR REPLACE VIEW superseded_spillovers AS
SELECT restatement, as_of, source, target, weight, adjusted_weight, delta_covar FROM internal.old_pair_figures;

CREATE OR REPLACE VIEW superseded_forecasts AS
SELECT restatement, as_of, firm, model, loss_quantile FROM internal.old_forecasts;

CREATE OR REPLACE VIEW superseded_second_opinions AS
SELECT restatement, as_of, method, firm, source, measure, value FROM internal.old_opinions;

CREATE OR REPLACE VIEW runs AS
SELECT run_id, command, started_at, finished_at, outcome, error, version, config_hash, input_hash, seed,
       days_estimated, timings
FROM internal.runs;

CREATE OR REPLACE VIEW second_opinions AS SELECT as_of, method, firm, source, measure, value FROM internal.opinions;

CREATE OR REPLACE VIEW forest AS
SELECT as_of, firm, source, measure, value FROM internal.opinions WHERE method = 'forest';

CREATE OR REPLACE VIEW partial_linear AS
SELECT as_of, firm, source, measure, value FROM internal.opinions WHERE method = 'partial-linear';

CREATE OR REPLACE VIEW risk_beta AS
SELECT as_of, firm, source, measure, value FROM internal.opinions WHERE method = 'risk-beta';

CREATE OR REPLACE VIEW relations AS
SELECT as_of, firm, source, measure, value FROM internal.opinions WHERE method = 'relations';

CREATE OR REPLACE VIEW connectedness AS
SELECT as_of, firm, source, measure, value FROM internal.opinions WHERE method = 'connectedness';

CREATE OR REPLACE VIEW srisk AS
SELECT as_of, firm, source, measure, value FROM internal.opinions WHERE method = 'srisk';

CREATE OR REPLACE VIEW tail_contagion AS
SELECT as_of, firm, source, measure, value FROM internal.opinions WHERE method = 'tail-contagion';
