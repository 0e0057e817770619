"""The day's true range, from a file to the stored panel."""

from dataclasses import replace

import numpy as np
import pytest

from covarmon.config import Settings
from covarmon.config.data import FileSource
from covarmon.panel.build import build_panel
from covarmon.panel.revisions import overlay
from covarmon.sources.files import read_sources

ROWS = [  # high, low, close, adjusted close
    (101, 99, 100, 45),
    (104, 98, 102, 45.9),
    (96, 90, 91.8, 41.31),  # opens below the close before
    (47, 45, 45.9, 41.31),  # a 2-for-1 split
    (47, 0.45, 45.9, 41.31),  # a low in another unit
    (40, 39, 45.9, 41.31),  # a close outside the day's range
    (45.9, 45.9, 45.9, 41.31),
]
EXPECTED = [np.nan, np.log(104 / 98), np.log(102 / 90), np.log(47 / 45), np.nan, np.nan, np.nan]


@pytest.fixture
def panel(tmp_path):
    days = np.busday_offset("2024-03-04", range(len(ROWS)))
    lines = [f"{d},{f},{','.join(map(str, row))},1000" for f in "AB" for d, row in zip(days, ROWS, strict=True)]
    (tmp_path / "long.csv").write_text("\n".join(["Date,Ticker,High,Low,Close,Adj Close,Volume", *lines]))
    return build_panel(read_sources(tmp_path, (FileSource(path="long.csv"),)), Settings.model_construct()).panel


def test_a_range_counts_from_the_close_before_and_ignores_splits_and_bad_prints(panel):
    np.testing.assert_allclose(panel.ranges[:, 0], EXPECTED)
    assert panel.head(3).ranges.shape == (3, 2)


def test_stored_ranges_are_frozen_and_blank_ones_are_filled_without_a_revision(panel):
    joined = overlay(replace(panel, ranges=np.full_like(panel.ranges, np.nan)).head(5), panel)
    np.testing.assert_array_equal(joined.panel.ranges, panel.ranges)
    assert (joined.revisions, joined.first_changed) == ([], 1)
    joined = overlay(panel, replace(panel, ranges=2 * panel.ranges))
    np.testing.assert_array_equal(joined.panel.ranges, panel.ranges)
    assert joined.first_changed == len(ROWS)
