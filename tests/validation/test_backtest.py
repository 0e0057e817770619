"""Verdicts on planted faults, and every count against a plain recount."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.stats import norm, qmc
from support.monitors import ok, sql

import covarmon
from covarmon.folder import Folder
from covarmon.presentation import trust
from covarmon.store import scoring
from covarmon.store.snapshot import open_published
from covarmon.validation.backtest import _verdict, backtest
from covarmon.validation.statistics import Caviar

Z = norm.ppf(0.95)
FIGURES = ("covar", "es", "others_var", "covar_beyond", "mes", "others_loss", "others_distress")


def table(losses, models, **figures):
    days = {"as_of": np.arange(len(losses)), "firm": "A", "next_loss": losses, "tail": 0.05, "is_stress": False}
    common = days | dict.fromkeys(FIGURES, np.nan) | figures
    return backtest(pd.concat(pd.DataFrame(common | {"model": m, "loss_quantile": q}) for m, q in models.items()))


def var_row(losses, quantile, **figures):
    return table(losses, {"var": quantile, "var_linear": 1.0}, **figures).iloc[0]


def normal(days, seed=1):
    return np.random.default_rng(seed).normal(size=days)


@pytest.mark.parametrize(
    ("days", "quantile", "verdict"),
    [
        (2000, Z, "passes"),
        (2000, 1.2, "understates risk"),
        (2000, 2.3, "overstates risk"),
        (60, Z, "not enough evidence"),
        (60, 0.0, "understates risk"),
        (1, Z, "not enough evidence"),
    ],
)
def test_verdicts_on_the_rate(days, quantile, verdict):
    row = var_row(normal(days), quantile)
    assert row["verdict"] == row["pooled_verdict"] == verdict


@pytest.mark.parametrize(
    ("days", "breaches", "verdict"),
    [
        (199, 18, "not enough evidence"),
        (200, 18, "understates risk"),
        (200, 16, "passes"),
        (100, 15, "understates risk"),
    ],
)
def test_the_limits_of_evidence(days, breaches, verdict):
    losses = np.random.default_rng(0).permutation(np.arange(days) < breaches) * 2.0
    assert var_row(losses, 1.0)["verdict"] == verdict


def at_the_right_rate(losses, shape):
    return var_row(losses, shape + np.quantile(losses - shape, 0.95))["verdict"].removeprefix("right rate, but ")


def test_a_wrong_level_is_not_called_clustering():
    level = np.random.default_rng(2).uniform(-1, 1, 4000)
    assert at_the_right_rate(normal(4000), 0.5 * level) == "too low when calm"
    assert at_the_right_rate(normal(4000) + level, 0.5 * level) == "too low when turbulent"
    assert at_the_right_rate(normal(4000) + level, level) == "passes"


def test_only_runs_are_called_clustering():
    assert at_the_right_rate(lfilter([1], [1, -0.5], normal(4000)), 0.0) == "breaches cluster"
    assert at_the_right_rate(lfilter([1, 0, 0, 0.7], [1], normal(4000)), 0.0) == "breaches cluster"
    assert at_the_right_rate(lfilter([1, -1], [1], normal(4000)), 0.0) == "breaches are too regular"


@pytest.mark.parametrize(
    ("caviar", "verdict"),
    [
        (Caviar(0.013, 3.0, 0.0), "passes"),
        (Caviar(0.012, 3.0, -1.0), "breaches cluster"),
        (Caviar(0.012, -3.0, 1.0), "too regular"),
        (Caviar(0.012, 1.0, -3.0), "too low when calm"),
    ],
)
def test_when_only_caviar_rejects_its_stronger_slope_names_the_fault(caviar, verdict):
    row = dict.fromkeys(("kupiec_p", "christoffersen_p", "ljung_box_5_p", "lobato_5_p"), 0.5)
    row |= {"tail": 0.05, "breach_rate": 0.05, "expected_breaches": 50}
    assert _verdict(row, np.zeros(1000), caviar).endswith(verdict)


@pytest.mark.parametrize(
    ("ratio", "error", "state"),
    [(1.19, 0.1, "sound"), (1.2, 0.1, "low"), (0.8, 0.1, "high"), (1.2, 0.13, "unknown"), (1.09, 0.01, "close")],
)
def test_a_shortfall_is_judged_with_its_margin_of_error(ratio, error, state):
    results = table(normal(300), {"var": Z}).assign(es_ratio=ratio, es_ratio_error=error)
    assert trust.findings(results)[1][:2] == ("Expected shortfall", state)


def test_comparisons_take_the_right_benchmark_and_the_days_that_both_have():
    losses, stress = normal(3000), np.arange(3000) < 50
    gaussian = np.where(np.arange(3000) < 1000, np.nan, Z)
    models = {"conditional_neural": 1.1, "conditional_gaussian": gaussian, "conditional_linear": 0.5}
    rows = table(losses, models, is_stress=stress).query("firm == 'A'").set_index("model")

    def loss(quantile, days=slice(None)):
        return np.maximum(0.95 * (losses - quantile), 0.05 * (quantile - losses))[days].mean()

    network, later = rows.loc["conditional_neural"], slice(1000, None)
    assert network["pinball_loss"] == pytest.approx(loss(1.1))
    assert network["loss_ratio"] == pytest.approx(loss(1.1) / loss(0.5))
    assert network["loss_ratio_stress"] == pytest.approx(loss(1.1, stress) / loss(0.5, stress))
    assert network["loss_ratio_gaussian"] == pytest.approx(loss(1.1, later) / loss(Z, later))
    assert (network["days_stress"], network["breaches_stress"]) == (50, (losses[:50] > 1.1).sum())
    verdicts = network[["against_linear", "against_linear_stress", "against_gaussian"]].tolist()
    assert verdicts == ["better", "not enough evidence", "worse"] and network["dm"] < 0 < network["dm_gaussian"]
    assert rows["against_gaussian"].isna().tolist() == [True, False, False]
    close = table(losses, {"conditional_neural": Z + 0.02, "conditional_gaussian": Z - 0.02})
    assert close["against_gaussian"].iloc[-1] == "no clear difference"


def even_normals(days):
    return norm.ppf(qmc.Sobol(2, seed=0).random(days))


def planted(days=8192, **changed):
    """A firm's loss is the others' plus its own news, and every figure is right unless it is changed."""
    others, own = (
        np.random.default_rng(0).permutation(even_normals(days)).T
    )  # Evenly spread, so no test errs by chance.
    losses, far = others + own, even_normals(2**16).T
    beyond, var = far.sum(axis=0)[far[0] > Z], Z * np.sqrt(2)
    figures = {
        "others_loss": others,
        "others_distress": others / Z,
        "others_var": Z,
        "covar": 2 * Z,
        "covar_beyond": np.quantile(beyond, 0.95),
        "mes": beyond.mean(),
        "es": np.sqrt(2) * norm.pdf(Z) / 0.05,
    } | changed
    network = others + Z - figures.pop("shift", 0) - figures.pop("sag", 0) * (others > Z)
    return table(losses, {"var": var, "conditional_neural": network, "conditional_gaussian": others + 1}, **figures)


def test_right_forecasts_hold_up():
    found = trust.findings(planted())
    assert trust.conclusion(found)[::2] == ("The forecasts have held up.", "resolved")
    assert [finding.state for finding in found] == ["sound"] * 7 + ["remark"]
    assert found[-1].text.startswith("Better.") and "smaller" in found[-1].text


@pytest.mark.parametrize(
    ("changed", "title", "text"),
    [
        ({"covar": 2.6}, "have understated", "Too low: CoVaR. Held up"),
        ({"covar": 4.5}, "have overstated", "Too high: CoVaR. Held up"),
        ({"sag": 0.45}, "have understated", "Network forecast on bad days. Held up"),
        ({"covar_beyond": 3.2}, "have understated", "Too low: CoVaR beyond VaR. Held up"),
        ({"covar_beyond": 5.5}, "have overstated", "Too high: CoVaR beyond VaR. Held up"),
        ({"mes": 1.7}, "have understated", "Too low: Marginal expected shortfall. Held up"),
        ({"es": 3.3}, "have overstated", "Too high: Expected shortfall. Held up"),
        ({"others_var": 1.5, "mes": 1.94}, "have understated", "Too low: VaR of the other firms together. Not enough"),
        ({"others_var": 1.2, "covar_beyond": 3.3}, "have understated", "Too low: CoVaR beyond VaR."),
        ({"es": 2.72}, "held up", "Close: Expected shortfall. Held up"),
        ({"shift": 0.06, "days": 16384}, "held up", "Close: Network forecast. Held up"),
        ({"days": 64}, "too early to tell", "Not enough evidence yet: VaR, CoVaR"),
        ({"days": 1024}, "too few to be sure", "Not enough evidence yet: CoVaR, Network forecast on bad days"),
        ({"days": 2048, "covar": 3.0}, "may have understated", "Perhaps too low: CoVaR"),
    ],
)
@pytest.mark.slow
def test_the_conclusion_names_the_planted_fault(changed, title, text):
    conclusion = trust.conclusion(trust.findings(planted(**changed)))
    assert title in conclusion.title and text in conclusion.text


def test_one_crash_proves_nothing_however_many_firms_it_hits():
    crash = table(np.full(80, 5.0), {"var": Z}, as_of=0, firm=np.arange(80).astype(str)).iloc[-1]
    assert (crash["pooled_rate"], crash["pooled_verdict"]) == (1, "not enough evidence")


def test_figures_that_are_not_stored_are_unknown_and_the_linear_model_is_not_offered_instead():
    results = table(lfilter([0.8], [1, -0.6], normal(3000)), {"conditional_neural": Z, "conditional_linear": 0.5})
    assert results[["loss_ratio_gaussian", "fissler_hoga_p", "mes_ratio", "bad_rate"]].isna().all(axis=None)
    found = {finding.label: finding.text for finding in trust.findings(results)}
    assert found["Against a simple model"].startswith("Unknown") and "CoVaR beyond VaR" not in found
    assert found["Network forecast"].endswith("in runs for 1 of 1 firm.")


@pytest.mark.slow
def test_a_monitors_counts_match_a_plain_recount(demo):
    risk = sql(demo, "FROM firm_risk WHERE next_loss IS NOT NULL").set_index(["as_of", "firm"])
    wide = {name: risk[name].unstack() for name in ("var", "next_loss")}
    ash = risk.xs("ASH", level="firm").sort_index()
    ash["network"] = sql(demo, "FROM forecasts WHERE firm = 'ASH' AND model = 'conditional_neural'").set_index("as_of")[
        "loss_quantile"
    ]
    distress = (wide["next_loss"] / wide["var"]).drop(columns="ASH").mean(axis=1)[ash.index]
    beyond = wide["next_loss"].drop(columns="ASH").mean(axis=1)[ash.index] > ash["others_var"]
    bad, near = distress > 1, (distress >= 0.8) & (distress <= 1.25)

    rows = covarmon.open_monitor(demo).backtest(firms=["ASH"]).query("firm == 'ASH'").set_index("model")
    network = rows.loc["conditional_neural"]
    for name, forecast, days in (
        ("bad", "network", bad),
        ("near", "network", near),
        ("covar_bad", "covar", bad),
        ("covar_near", "covar", near),
        ("covar_beyond", "covar_beyond", beyond),
    ):
        breaches = (ash["next_loss"] > ash[forecast])[days]
        found = network[[f"{name}_cases", f"{name}_breaches", f"{name}_rate"]].tolist()
        assert found == pytest.approx([len(breaches), breaches.sum(), breaches.mean()]), name
    assert network["others_var_rate"] == pytest.approx(beyond.mean())
    assert network["mes_ratio"] == pytest.approx(ash["next_loss"][beyond].sum() / ash["mes"][beyond].sum())
    breached = ash[ash["next_loss"] > ash["var"]]
    assert rows.loc["var", "es_ratio"] == pytest.approx(breached["next_loss"].sum() / breached["es"].sum())

    text = ok("backtest", "--dir", demo, "--firm", "ASH").out
    assert f"({network['covar_near_breaches']} of {network['covar_near_cases']} firm-days)" in text
    assert f"it was exceeded on {network['covar_bad_rate']:.0%}." in text
    assert f"{network['fissler_hoga_p']:.3f}" in text and f"{network['loss_ratio_gaussian']:.3f}" in text
    assert text.index("Against the Gaussian") < text.index("Against the linear")


@pytest.mark.slow
def test_the_charts_ratio_is_the_backtests_over_the_year_before(demo):
    days = sql(demo, "SELECT as_of FROM system_risk ORDER BY 1")["as_of"].dt.date.tolist()
    with open_published(Folder.at(demo)) as db:
        charted = scoring.loss_ratio(db, "conditional_gaussian", days[0], days[400])["ratio"].iloc[-1]
    results = covarmon.open_monitor(demo).backtest(days[150], days[399], models=["conditional_neural"])
    assert charted == pytest.approx(results["loss_ratio_gaussian"].iloc[-1])


def test_the_total_row_counts_breaches_and_verdicts_and_a_comparison_needs_100_days():
    losses = normal(2000)
    own, total = table(losses, {"var": Z, "var_linear": 1.0}).query("model == 'var'").to_dict("records")
    assert own["breaches"] == total["breaches"] == (losses > Z).sum() and total["verdict"] == "passes (1 of 1)"
    assert table(losses[:9], {"var": Z}).iloc[-1]["verdict"] == "not enough evidence"
    assert [var_row(losses[:days], Z)["against_linear"] == "not enough evidence" for days in (99, 100)] == [True, False]
