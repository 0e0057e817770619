from dataclasses import replace

from covarmon.folder import Folder
from covarmon.presentation.summary import key_figures
from covarmon.store.reading import read_day
from covarmon.store.snapshot import open_published


def caution(demo, shi, sfi=lambda k: 1.0):
    """For 24 firms whose VaR and ΔCoVaR rise with their number."""
    firms = [
        {"firm": f"F{k}", "var": k / 100, "delta_covar": k / 200, "shi": shi(k), "sfi": sfi(k)} for k in range(1, 25)
    ]
    with open_published(Folder.at(demo)) as db:
        return dict(key_figures(replace(read_day(db), firms=firms))).get("Read with care")


def test_an_ordinary_ranking_needs_no_caution(demo):
    assert caution(demo, shi=lambda k: 1 + k * 7 % 25) is None
    assert caution(demo, shi=lambda k: 1.0) is None


def test_a_hazard_ranking_of_the_calmest_firms_points_to_delta_covar(demo):
    assert caution(demo, shi=lambda k: 1 / k).endswith("the leaders are F24, F23, F22")


def test_a_collapsing_firm_is_named_as_what_swells_the_indices(demo):
    assert "The volatility of F3 swells" in caution(demo, shi=lambda k: k, sfi=lambda k: 20.0 if k == 3 else 1.0)
