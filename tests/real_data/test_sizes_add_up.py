"""Real sizes: they last from one report to the next, and a failing bank keeps them."""

import numpy as np
import pytest

from covarmon.analyses.size_checks import check_sizes
from covarmon.config import Settings
from covarmon.folder import Folder
from covarmon.panel.build import build_panel
from covarmon.sources import fetch_all
from covarmon.standing.size_issues import findings


@pytest.mark.parametrize(("market", "faulty"), [("europe-45", []), ("us-2023", ["SYF"])])
def test_nine_in_ten_covered_days_have_a_value_and_only_a_wrong_one_is_withheld(data, market, faulty):
    kinds = ("prices", "market_values", "assets", "equity")
    settings = Settings(files=[{"path": f"{market}/{kind}.csv", "kind": kind} for kind in kinds])
    raw = fetch_all(settings, Folder.at(data))
    panel = build_panel(raw, settings).panel
    sizes = check_sizes(panel, raw.series, settings)
    covered = np.zeros(panel.priced.shape, dtype=bool)
    for key, frame in raw.of(["market_values"]).items():
        first, last = frame["value"].dropna().index.to_numpy()[[0, -1]]
        covered[:, panel.firms.index(key.name)] = (panel.dates >= first) & (panel.dates <= last)
    assert np.isfinite(sizes.market_values[covered & panel.priced]).mean() > 0.9
    assert [finding.series for finding in findings(panel, sizes, None)] == faulty
