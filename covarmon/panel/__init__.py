"""Cleaning and alignment: raw series in, a returns panel and its data issues out. Private to covarmon."""
