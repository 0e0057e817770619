"""Wording, charts and exports shared by every place that shows figures. Private to covarmon."""
