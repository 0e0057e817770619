"""A panel and settings in, each day's figures out; no storage. Private to covarmon."""
