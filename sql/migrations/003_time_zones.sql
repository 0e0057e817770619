-- The firm's time zone on the day, numbered from 0 in the order of closing.

ALTER TABLE internal.firm_days ADD COLUMN time_zone INTEGER;
ALTER TABLE internal.old_firm_days ADD COLUMN time_zone INTEGER;
