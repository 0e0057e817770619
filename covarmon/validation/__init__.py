"""Backtests and model comparisons. Private to covarmon."""
