-- Losses beyond the quantiles.

ALTER TABLE internal.firm_figures ADD COLUMN es DOUBLE;
ALTER TABLE internal.firm_figures ADD COLUMN others_var DOUBLE;
ALTER TABLE internal.firm_figures ADD COLUMN covar_beyond DOUBLE;
ALTER TABLE internal.firm_figures ADD COLUMN mes DOUBLE;
ALTER TABLE internal.old_firm_figures ADD COLUMN es DOUBLE;
ALTER TABLE internal.old_firm_figures ADD COLUMN others_var DOUBLE;
ALTER TABLE internal.old_firm_figures ADD COLUMN covar_beyond DOUBLE;
ALTER TABLE internal.old_firm_figures ADD COLUMN mes DOUBLE;

-- The network's quantile before its margin was calibrated. Later margins are fitted on these.

ALTER TABLE internal.forecasts ADD COLUMN uncalibrated DOUBLE;
ALTER TABLE internal.old_forecasts ADD COLUMN uncalibrated DOUBLE;
