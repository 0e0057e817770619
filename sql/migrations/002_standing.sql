-- Who fell, who is weak and who matters.

-- One row for each firm with a price so far, on each estimated day, whether or not it is in the network.
CREATE TABLE internal.watch_figures (
    as_of DATE NOT NULL, firm VARCHAR NOT NULL, own_fall DOUBLE, drawdown DOUBLE, relative_drawdown DOUBLE,
    watch_score DOUBLE, listed_since DATE,
    clear_source VARCHAR  -- the firm whose tie to this one stands furthest clear of noise, if any does
);
-- One row for each firm in the network whose market value is known.
CREATE TABLE internal.size_figures (
    as_of DATE NOT NULL, firm VARCHAR NOT NULL, market_value DOUBLE NOT NULL, srisk DOUBLE, price_to_book DOUBLE,
    market_leverage DOUBLE
);
CREATE TABLE internal.old_watch_figures AS SELECT 0 AS restatement, * FROM internal.watch_figures;
CREATE TABLE internal.old_size_figures AS SELECT 0 AS restatement, * FROM internal.size_figures;
