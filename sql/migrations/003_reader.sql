-- What other columns of a file add to the log change of its closes: a reference price or a stated change, and a
-- column that may mean something else.
ALTER TABLE internal.observations ADD COLUMN adjustment DOUBLE;
ALTER TABLE internal.observations ADD COLUMN unclear_adjustment DOUBLE;
