"""Runs at the start of every Python process that a test starts.

Prefect, Dask and Streamlit would spend a fifth of their start in searching new modules for garbage.
"""

import gc

gc.set_threshold(100_000, 50)
