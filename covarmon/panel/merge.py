"""Join a new download to the stored series, so that history a vendor drops is kept."""

import numpy as np
import pandas as pd

from covarmon.panel.raw import Issue, Key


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
    if key.kind in ("prices", "market"):
        shared = (stored["value"] > 0) & (offered > 0)
        for column in ("value", "close"):
            ratio = (fresh[column].reindex(stored.index) / stored[column]).where(shared)
            kept[column] *= ratio.bfill().ffill().fillna(1.0)[lacking]
        merged = pd.concat([kept, fresh]).sort_index()
        priced = merged.index[merged["value"] > 0]
        is_kept = priced.isin(kept.index)
        # A new price after a kept one is comparable only if the stored series had both.
        seams = priced[1:][is_kept[1:] != is_kept[:-1]]
        earlier = priced[:-1][is_kept[1:] != is_kept[:-1]]
        both_stored = stored["value"].reindex(seams).notna().to_numpy() & earlier.isin(
            stored.dropna(subset="value").index
        )
        merged.loc[seams, "linked"] = both_stored & stored["linked"].reindex(seams, fill_value=False).to_numpy()
    else:
        merged = pd.concat([kept, fresh]).sort_index()
    first, last = kept.index[0].date(), kept.index[-1].date()
    detail = f"The source no longer gives {np.sum(lacking)} day(s) from {first} to {last}; the stored values are kept."
    return merged, [Issue(first, key.name, "history_kept", detail)]
