"""Join a new download to the stored series, so that history a vendor drops is kept."""

import numpy as np
import pandas as pd

from covarmon.panel.raw import Issue, Key
from covarmon.wording import count


def merge_series(key: Key, stored: pd.DataFrame | None, fresh: pd.DataFrame) -> tuple[pd.DataFrame, list[Issue]]:
    """The download, plus the stored days that it lacks.

    Vendors rescale past prices after each dividend and split. A kept price is therefore rescaled by the ratio of the
    two versions on the next day they share, so that every return is taken within one download.
    """
    if stored is None or stored.empty:
        return fresh, []
    offered = fresh["value"].reindex(stored.index)
    lacking = (stored["value"].notna() & offered.isna()).to_numpy()
    if not lacking.any():
        return fresh, []
    kept = stored[lacking].copy()
    fresh = fresh[~fresh.index.isin(kept.index)].copy()
    is_price = key.kind in ("prices", "market")
    shared = (stored["value"] > 0) & (offered > 0)
    if is_price:
        value_ratio, close_ratio = (
            (fresh[column].reindex(stored.index) / stored[column]).where(shared).bfill().ffill().fillna(1.0)[lacking]
            for column in ("value", "close")
        )
        kept["value"] *= value_ratio
        for column in ("close", "high", "low", "dividend"):
            kept[column] *= close_ratio.where(kept["close"].notna(), value_ratio)
    merged = pd.concat([kept, fresh]).sort_index()
    if is_price:
        # A download's first row has no close before it, so only the stored one can show a corporate action.
        first_row = stored[stored.index.isin(fresh.index[:1])]
        merged = merged.fillna(first_row[["adjustment", "unclear_adjustment"]])
        # Where kept and new prices meet, they are comparable only if the stored series had both days.
        priced, known = merged.index[merged["value"] > 0], stored.index[stored["value"] > 0]
        seam = np.diff(priced.isin(kept.index))
        before, after = priced[:-1][seam], priced[1:][seam]
        was_linked = stored["linked"].reindex(after, fill_value=False).to_numpy()
        merged.loc[after, "linked"] = before.isin(known) & after.isin(known) & was_linked
    first, last = kept.index[0].date(), kept.index[-1].date()
    detail = f"The source no longer gives {count(len(kept), 'day')} from {first} to {last}; the stored values are kept."
    return merged, [Issue(first, key.name, "history_kept", detail)]
