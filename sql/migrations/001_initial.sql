-- Everything in the schema `internal` may change between releases. Users' queries belong on the views in `main`.

CREATE TABLE internal.facts (key VARCHAR NOT NULL, value VARCHAR NOT NULL);

CREATE TABLE internal.runs (
    run_id INTEGER NOT NULL, command VARCHAR NOT NULL, started_at TIMESTAMP NOT NULL, finished_at TIMESTAMP,
    outcome VARCHAR NOT NULL, error VARCHAR, version VARCHAR NOT NULL, config_hash VARCHAR, input_hash VARCHAR,
    seed BIGINT, days_estimated INTEGER, timings VARCHAR
);

-- The sources' latest word on each series, with any history they have dropped.
CREATE TABLE internal.observations (
    kind VARCHAR NOT NULL, series VARCHAR NOT NULL, date DATE NOT NULL,
    value DOUBLE, close DOUBLE, volume DOUBLE, split DOUBLE, linked BOOLEAN NOT NULL
);

-- The panel. Days up to the fact `estimated_through` are frozen; later ones are provisional.
CREATE TABLE internal.sessions (date DATE NOT NULL);
CREATE TABLE internal.firm_days (
    date DATE NOT NULL, firm VARCHAR NOT NULL, status VARCHAR NOT NULL, log_return DOUBLE, move DOUBLE
);
CREATE TABLE internal.state_days (date DATE NOT NULL, series VARCHAR NOT NULL, value DOUBLE);
CREATE TABLE internal.firms (firm VARCHAR NOT NULL, name VARCHAR, firm_group VARCHAR, symbol VARCHAR);

CREATE TABLE internal.issues (
    date DATE NOT NULL, series VARCHAR NOT NULL, kind VARCHAR NOT NULL, detail VARCHAR NOT NULL,
    origin VARCHAR NOT NULL  -- cleaning, model or source
);
CREATE TABLE internal.revisions (
    date DATE NOT NULL, series VARCHAR NOT NULL, stored DOUBLE, revised DOUBLE, applied BOOLEAN NOT NULL,
    run_id INTEGER NOT NULL, restatement INTEGER
);

CREATE TABLE internal.firm_figures (
    as_of DATE NOT NULL, firm VARCHAR NOT NULL, var DOUBLE, covar DOUBLE, delta_covar DOUBLE,
    exposure_delta_covar DOUBLE, sfi DOUBLE, shi DOUBLE, to_firm DOUBLE, from_firm DOUBLE,
    top_source VARCHAR, top_target VARCHAR, top_source_weight DOUBLE, community INTEGER, stability DOUBLE,
    hazard_share DOUBLE  -- the sum over targets of this firm's share in the weights that reach each
);
CREATE TABLE internal.system_figures (
    as_of DATE NOT NULL, n_firms INTEGER NOT NULL, mean_var DOUBLE, mean_covar DOUBLE, snri DOUBLE,
    total_connectedness DOUBLE, structure_p_value DOUBLE, tail DOUBLE NOT NULL, fence DOUBLE,
    snri_chain DOUBLE NOT NULL, covar_chain DOUBLE NOT NULL
);
CREATE TABLE internal.pair_figures (
    as_of DATE NOT NULL, source VARCHAR NOT NULL, target VARCHAR NOT NULL,
    weight DOUBLE, adjusted_weight DOUBLE, delta_covar DOUBLE
);
CREATE TABLE internal.forecasts (
    as_of DATE NOT NULL, firm VARCHAR NOT NULL, model VARCHAR NOT NULL, loss_quantile DOUBLE NOT NULL
);
CREATE TABLE internal.tuning (
    as_of DATE NOT NULL, firm VARCHAR NOT NULL, hidden INTEGER, l1 DOUBLE, l2 DOUBLE, dropout DOUBLE
);
CREATE TABLE internal.opinions (
    as_of DATE NOT NULL, method VARCHAR NOT NULL, firm VARCHAR, source VARCHAR, measure VARCHAR NOT NULL, value DOUBLE
);

-- What a restatement replaced: each table above, with the restatement's number.
CREATE TABLE internal.restatements (
    restatement INTEGER NOT NULL, run_id INTEGER NOT NULL, restated_at TIMESTAMP NOT NULL, from_date DATE NOT NULL,
    through_date DATE NOT NULL, reason VARCHAR NOT NULL
);
CREATE TABLE internal.old_firm_days AS SELECT 0 AS restatement, * FROM internal.firm_days;
CREATE TABLE internal.old_firm_figures AS SELECT 0 AS restatement, * FROM internal.firm_figures;
CREATE TABLE internal.old_system_figures AS SELECT 0 AS restatement, * FROM internal.system_figures;
CREATE TABLE internal.old_pair_figures AS SELECT 0 AS restatement, * FROM internal.pair_figures;
CREATE TABLE internal.old_forecasts AS SELECT 0 AS restatement, * FROM internal.forecasts;
CREATE TABLE internal.old_tuning AS SELECT 0 AS restatement, * FROM internal.tuning;
CREATE TABLE internal.old_opinions AS SELECT 0 AS restatement, * FROM internal.opinions;

CREATE TABLE internal.alerts (
    alert_id INTEGER NOT NULL, as_of DATE NOT NULL, rule VARCHAR NOT NULL, subject VARCHAR NOT NULL, firm VARCHAR,
    event VARCHAR NOT NULL, severity VARCHAR NOT NULL, opened DATE NOT NULL, headline VARCHAR NOT NULL,
    message VARCHAR NOT NULL, measure DOUBLE, threshold DOUBLE, silence_id INTEGER, held BOOLEAN NOT NULL
);
CREATE TABLE internal.open_episodes (
    rule VARCHAR NOT NULL, subject VARCHAR NOT NULL, opened DATE NOT NULL, level INTEGER NOT NULL,
    calm_days INTEGER NOT NULL
);
CREATE TABLE internal.silences (
    silence_id INTEGER NOT NULL, rule VARCHAR NOT NULL, firm VARCHAR, author VARCHAR NOT NULL, reason VARCHAR NOT NULL,
    created_at TIMESTAMP NOT NULL, expires_at TIMESTAMP NOT NULL
);

-- Notices are news of the job itself rather than of a trading day. They wait here until they are queued.
CREATE TABLE internal.notices (
    notice_id INTEGER NOT NULL, rule VARCHAR NOT NULL, severity VARCHAR NOT NULL, headline VARCHAR NOT NULL,
    message VARCHAR NOT NULL, is_over BOOLEAN NOT NULL, created_at TIMESTAMP NOT NULL, queued BOOLEAN NOT NULL
);

-- The outbox. A destination has at most one pending message, which collects items until it is sent.
CREATE TABLE internal.messages (
    message_id INTEGER NOT NULL, destination VARCHAR NOT NULL, status VARCHAR NOT NULL, subject VARCHAR,
    created_at TIMESTAMP NOT NULL, sent_at TIMESTAMP, attempts INTEGER NOT NULL, last_error VARCHAR
);
CREATE TABLE internal.message_items (message_id INTEGER NOT NULL, alert_id INTEGER, notice_id INTEGER);
