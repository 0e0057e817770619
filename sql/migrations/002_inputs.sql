-- More of what the sources know of a day.

ALTER TABLE internal.observations ADD COLUMN high DOUBLE;
ALTER TABLE internal.observations ADD COLUMN low DOUBLE;
ALTER TABLE internal.observations ADD COLUMN dividend DOUBLE;
ALTER TABLE internal.observations ADD COLUMN stated DOUBLE;  -- the log return that the source vouches for
ALTER TABLE internal.firm_days ADD COLUMN true_range DOUBLE;
ALTER TABLE internal.old_firm_days ADD COLUMN true_range DOUBLE;
