"""Which links the view `spillovers` calls clear, and the links between groups."""

import numpy as np
import pandas as pd

import covarmon
from covarmon.network.groups import NO_GROUP, group_links


def test_only_the_planted_tie_is_clear_in_both_directions():
    generator = np.random.default_rng(0)
    returns = 0.01 * (generator.normal(size=(260, 1)) + generator.normal(size=(260, 6)))
    returns[:, 3] = 0.4 * returns[:, 3] + 0.6 * returns[:, 1]
    frame = pd.DataFrame(returns, pd.bdate_range("2023-01-02", periods=260), list("ABCDEF"))
    links = covarmon.estimate(frame, start=frame.index[-1]).spillovers
    assert links["is_clear"].notna().all() and len(links) == 30
    assert sorted((links["source"] + links["target"])[links["is_clear"]]) == ["BD", "DB"]


def test_links_are_summed_between_groups_beside_what_their_sizes_explain():
    shares = {"BA": 0.9, "CA": 0.1, "AB": 0.7, "CB": 0.3, "AC": 0.6, "BC": 0.4}
    links = pd.DataFrame(
        [(*pair, 2 * share, share, share > 0.8) for pair, share in shares.items()],
        columns=["source", "target", "weight", "share", "is_clear"],
    )
    summed = group_links(links, {"A": "North", "B": "North", "C": None})
    assert summed.round(9).to_numpy().tolist() == [
        [NO_GROUP, "North", 0.8, 0.2, 0.5, 2, 0],
        ["North", NO_GROUP, 2.0, 1.0, 1.0, 2, 0],
        ["North", "North", 3.2, 0.8, 0.5, 2, 1],
    ]
    assert group_links(links[:0], {}).empty
