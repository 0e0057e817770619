"""Which links the view `spillovers` calls clear."""

import numpy as np
import pandas as pd

import covarmon


def test_only_the_planted_tie_is_clear_in_both_directions():
    generator = np.random.default_rng(0)
    returns = 0.01 * (generator.normal(size=(260, 1)) + generator.normal(size=(260, 6)))
    returns[:, 3] = 0.4 * returns[:, 3] + 0.6 * returns[:, 1]
    frame = pd.DataFrame(returns, pd.bdate_range("2023-01-02", periods=260), list("ABCDEF"))
    links = covarmon.estimate(frame, start=frame.index[-1]).spillovers
    assert links["is_clear"].notna().all() and len(links) == 30
    assert sorted((links["source"] + links["target"])[links["is_clear"]]) == ["BD", "DB"]
