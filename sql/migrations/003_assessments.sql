-- Each day is judged once. Incidents follow from the facts and are folded again when those change; news stays.

CREATE TABLE internal.assessments (
    as_of DATE NOT NULL, scope VARCHAR NOT NULL, name VARCHAR, level VARCHAR NOT NULL, reason VARCHAR NOT NULL,
    cause VARCHAR NOT NULL,  -- the finding behind the reason
    is_own_fall BOOLEAN NOT NULL, has_price BOOLEAN NOT NULL, day_move DOUBLE, week_move DOUBLE, drawdown DOUBLE,
    n_firms INTEGER, mean_var DOUBLE, mean_covar DOUBLE  -- of a group's firms that have figures
);
CREATE TABLE internal.old_assessments AS SELECT 0 AS restatement, * FROM internal.assessments;

ALTER TABLE internal.incidents ADD COLUMN firm_group VARCHAR;
ALTER TABLE internal.incidents ADD COLUMN withdrawn DATE;
ALTER TABLE internal.news ADD COLUMN firm_group VARCHAR;
ALTER TABLE internal.news ADD COLUMN day DATE;  -- on which it happened, where as_of is that on which it was told
ALTER TABLE internal.news ADD COLUMN superseded DATE;
ALTER TABLE internal.notices ADD COLUMN day DATE;  -- of a provisional loss, until that day is judged

-- Format 2 stored the system's fall at twice its size, to rank it among the firms'.
UPDATE internal.news SET fall = fall / 2 WHERE firm IS NULL;
