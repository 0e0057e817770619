"""The watchlist and the list of thin capital, against failures and stress tests. No network is fitted."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import data_folder, row
from covarmon.analyses.size_checks import check_sizes
from covarmon.config import Settings
from covarmon.config.data import FileKind, FileSource
from covarmon.folder import Folder
from covarmon.panel.build import build_panel, members
from covarmon.sources import fetch_all
from covarmon.standing.tables import long_rows, watch_figures

SHEETS: dict[FileKind, str] = {
    "prices": "Shares",
    "market_values": "Capitalizations",
    "assets": "Assets",
    "equity": "Equity",
}
RANKINGS = ["watch_score", "market_leverage", "book_leverage"]
LISTS = ["on_watch", "thin_capital"]
CALM_DAYS = (("us-financials", "2006-12-29"), ("europe-45", "2006-12-29"), ("us-2023", "2021-12-31"))
YEAR, LONG_HORIZON = pd.DateOffset(months=12), pd.DateOffset(months=27)


def _files(market: str) -> tuple[FileSource, ...]:
    if market != "us-financials":
        return tuple(FileSource(path=f"{market}/{kind}.csv", kind=kind) for kind in SHEETS)
    return tuple(
        FileSource(path=f"{market}.xlsx", kind=kind, sheet=sheet, exclude=("SP500",) if kind == "prices" else ())
        for kind, sheet in SHEETS.items()
    )


def market_figures(market: str) -> pd.DataFrame:
    """A row for each day and firm in the network. `covered` is whether the file has a market value before and after."""
    settings = Settings(files=_files(market))
    raw = fetch_all(settings, Folder.at(data_folder()))
    panel = build_panel(raw, settings).panel
    watch, sizes = watch_figures(panel, settings), check_sizes(panel, raw.series, settings)
    given = pd.DataFrame({key.name: frame["value"] for key, frame in raw.of(["market_values"]).items()})
    given = given.where(given > 0).reindex(columns=panel.firms)
    first, last = (given.apply(end) for end in (pd.Series.first_valid_index, pd.Series.last_valid_index))
    days = panel.dates[:, None]
    figures = {
        "watch_score": watch["watch_score"],
        "on_watch": ~np.isnat(watch["listed_since"]),
        "market_value": sizes.market_values,
        "market_leverage": (sizes.assets - sizes.equity + sizes.market_values) / sizes.market_values,
        "book_leverage": sizes.assets / np.where(sizes.equity > 0, sizes.equity, np.nan),
        "covered": (days >= pd.to_datetime(first).to_numpy()) & (days <= pd.to_datetime(last).to_numpy()),
    }
    rows = long_rows(panel, members(panel, settings), figures, 0)
    leverage = rows.groupby("as_of")["market_leverage"]
    fifth = np.ceil(leverage.transform("count") / 5)
    return rows.assign(thin_capital=leverage.rank(method="max", ascending=False) <= fifth)


def _comparable(figures: pd.DataFrame, through: pd.Timestamp | str) -> pd.DataFrame:
    """By firm, on the last day up to a date: the firms that both lists can judge."""
    day = figures.loc[figures["as_of"] <= through, "as_of"].max()
    return figures[figures["as_of"] == day].dropna(subset=["watch_score", "market_leverage"]).set_index("firm")


def _outcomes(figures: pd.DataFrame, day: pd.Timestamp, events: pd.DataFrame, horizon: pd.DateOffset) -> pd.DataFrame:
    """With `fails`: whether the firm failed or was rescued within the horizon. Those that had failed are left out."""
    gone = events[(events["Date"] <= day) & (events["kind"] == "failure")]["firm"]
    ahead = events[(events["Date"] > day) & (events["Date"] <= day + horizon)]["firm"]
    firms = _comparable(figures, day).drop(gone, errors="ignore")
    return firms.assign(fails=firms.index.isin(ahead))


def _auc(firms: pd.DataFrame, ranking: str) -> float:
    """The chance that a firm that fails ranks above one that does not. Equity of zero or less ranks highest."""
    ranks, fails = firms[ranking].fillna(np.inf).rank(), firms["fails"]
    return (ranks[fails].mean() - (fails.sum() + 1) / 2) / (~fails).sum()


def _share(flags: pd.Series) -> str:
    return f"{flags.mean():.0%}"


def _within_a_year(markets: dict[str, pd.DataFrame], events: pd.DataFrame) -> None:
    """At each month's end."""
    row("Market", "Firms that fail", *RANKINGS, *(f"{name}: failing, others" for name in LISTS))
    for market, figures in markets.items():
        month_ends = pd.date_range(figures["as_of"].min(), figures["as_of"].max(), freq="ME")
        months = [_outcomes(figures, day, events, YEAR) for day in month_ends]
        with_event = [firms for firms in months if 0 < firms["fails"].sum() < len(firms)]
        aucs = [np.mean([_auc(firms, ranking) for firms in with_event]) for ranking in RANKINGS]
        pooled = pd.concat(months)
        failing, others = pooled[pooled["fails"]], pooled[~pooled["fails"]]
        listed = [f"{_share(failing[name])}, {_share(others[name])}" for name in LISTS]
        row(market, failing.index.nunique(), *(f"{auc:.2f}" for auc in aucs), *listed)


def _in_calm_years(markets: dict[str, pd.DataFrame], events: pd.DataFrame) -> None:
    row("Market", "Day", "Firms", "That fail", *RANKINGS, *(f"{name}: that fail, of all" for name in LISTS))
    for market, day in CALM_DAYS:
        firms = _outcomes(markets[market], pd.Timestamp(day), events, LONG_HORIZON)
        aucs = [f"{_auc(firms, ranking):.2f}" for ranking in RANKINGS]
        listed = [f"{(firms[name] & firms['fails']).sum()} of {firms[name].sum()}" for name in LISTS]
        row(market, day, len(firms), firms["fails"].sum(), *aucs, *listed)


def _correlations(figures: pd.DataFrame, day: pd.Timestamp | str, losses: pd.Series) -> pd.Series:
    firms = _comparable(figures, day)[RANKINGS].join(losses.dropna().rename("loss"), how="inner")
    return pd.concat([firms.corr("spearman")["loss"][RANKINGS], pd.Series({"firms": len(firms)})])


def _against_stress_tests(markets: dict[str, pd.DataFrame]) -> None:
    official = data_folder() / "official"
    scap = pd.read_csv(official / "scap_2009.csv", index_col="firm")
    falls = pd.read_csv(official / "stress_test_capital_falls.csv", index_col="Date", parse_dates=True)
    tests = {
        "2009": ("us-financials", {"2009-02-24": scap["shortfall_bn"] / scap["rwa_bn"]}),
        "From 2012 to 2019": ("us-financials", dict(falls.loc[:"2019"].iterrows())),
        "From 2020 to 2023": ("us-2023", dict(falls.loc["2020":"2023"].iterrows())),
    }
    row("Stress tests", "Number", "Firms", *RANKINGS)
    for name, (market, losses) in tests.items():
        mean = pd.DataFrame([_correlations(markets[market], day, loss) for day, loss in losses.items()]).mean()
        row(name, len(losses), f"{mean['firms']:.0f}", *(f"{mean[ranking]:.2f}" for ranking in RANKINGS))


def run(work: Path) -> None:
    markets = {market: market_figures(market) for market, _ in CALM_DAYS}
    events = pd.read_csv(data_folder() / "failures.csv", parse_dates=["Date"])
    row("Market", "Covered firm-days with a market value", "With market leverage")
    for market, figures in markets.items():
        covered = figures[figures["covered"]]
        row(market, *(f"{covered[name].notna().mean():.1%}" for name in ("market_value", "market_leverage")))
    print()
    _within_a_year(markets, events)
    print()
    _in_calm_years(markets, events)
    print()
    _against_stress_tests(markets)
