"""From yfinance's table of daily history to a series."""

import numpy as np
import pandas as pd

from covarmon.panel.raw import bars


def history_bars(history: pd.DataFrame) -> pd.DataFrame:
    """`history` is what `Ticker.history(auto_adjust=False, keepna=True)` returns."""
    return bars(
        history.index.tz_localize(None).normalize(),  # The exchange's own date; UTC would move some back a day.
        history["Adj Close"],
        history["Close"],
        history["Volume"],
        history.get("Stock Splits", 0.0),
        high=history.get("High", np.nan),
        low=history.get("Low", np.nan),
        dividend=history.get("Dividends", np.nan),
    )
