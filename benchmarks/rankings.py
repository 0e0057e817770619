"""Which rankings of firms earn their place (docs/rankings.md), and how often people are written to."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import covarmon
from benchmarks.harness import data_folder, monitor, row
from benchmarks.markets import market_monitor

HORIZON = 120
PERIODS = {"us-2008": ("2005-06", "2010-06"), "us-2023": ("2022-01", "2023-05"), "global-18": ("2019-01", "2024-03")}
RANKINGS = ("watch_score", "own_fall", "covar", "delta_covar", "sfi", "shi", "system_share", "srisk")
BASELINES = ("volatility", "market_value")
EVE_OF_STRESS_TEST = "2009-02-24"


def _monitors(work: Path) -> Iterator[tuple[str, covarmon.Monitor]]:
    for name in ("gsib", *PERIODS):
        yield name, covarmon.open_monitor(market_monitor(work, name))


def _workbook(work: Path, start: str, until: str) -> covarmon.Monitor:
    """Twenty US firms with market values and balance sheets."""
    book = data_folder() / "us-financials.xlsx"
    sheets = {"prices": "Shares", "market-values": "Capitalizations", "assets": "Assets", "equity": "Equity"}
    options = [part for kind, sheet in sheets.items() for part in (f"--{kind}", f"{book}#{sheet}")]
    monitor(work / f"workbook-{start}", *options, "--exclude", "SP500", "--start", start, until=until)
    return covarmon.open_monitor(work / f"workbook-{start}")


def _returns(results: covarmon.Monitor) -> pd.DataFrame:
    return results.view("returns").pivot(index="date", columns="firm", values="log_return")


def _figures(results: covarmon.Monitor) -> pd.DataFrame:
    """By day and firm: the rankings, plain volatility, and what followed within the horizon."""
    returns, figures = _returns(results), results.view("firm_risk").set_index(["as_of", "firm"])
    level = returns.fillna(0).cumsum()

    def worst_fall(levels: pd.DataFrame) -> pd.Series:
        return (levels - levels[::-1].rolling(HORIZON + 1, min_periods=1).min()[::-1]).stack()

    return figures.assign(
        volatility=returns.rolling(60, min_periods=20).std().stack(),
        later_fall=worst_fall(level),
        halved=worst_fall(level.sub(returns.median(axis=1).cumsum(), axis=0)) >= np.log(2),
    )


def _between(figures: pd.DataFrame, first: str, last: str) -> pd.DataFrame:
    return figures.sort_index().loc[first:last]


def _correlations(figures: pd.DataFrame, truth: pd.Series) -> pd.Series:
    """Spearman's, across the firms of one day."""
    shared = figures.droplevel("as_of")[[*RANKINGS, *BASELINES]].join(truth.rename("truth"), how="inner")
    return shared.astype(float).corr("spearman")["truth"].drop("truth")


def _mean_correlations(days: list[tuple[pd.DataFrame, pd.Series]]) -> pd.Series:
    return pd.concat([_correlations(*day) for day in days], axis=1).mean(axis=1)


def _against_later_falls(figures: pd.DataFrame, *, in_money: bool = False) -> pd.Series:
    """The mean over every twentieth day."""
    days = [day for _, day in figures.groupby(level="as_of")][::20]
    falls = [-np.expm1(-day["later_fall"]) * (day["market_value"] if in_money else 1) for day in days]
    return _mean_correlations([(day, fall.droplevel("as_of")) for day, fall in zip(days, falls, strict=True)])


def _last_day(figures: pd.DataFrame, through: str) -> pd.DataFrame:
    return figures.loc[[_between(figures, "1900", through).index[-1][0]]]


def _against_buckets(figures: pd.DataFrame, years: range) -> pd.Series:
    """At the end of October, before each year's list comes out."""
    buckets = pd.read_csv(data_folder() / "official/fsb_buckets_us_2018_2022.csv", index_col="list_year")
    return _mean_correlations([(_last_day(figures, f"{year}-10-31"), buckets.loc[year]) for year in years])


def _watchlist_record(name: str, results: covarmon.Monitor, figures: pd.DataFrame) -> None:
    listed, halved = figures["on_watch"].astype(bool), figures["halved"]
    first, last = figures.index[0][0], figures.index[-1][0]
    joins = len(
        results.sql(
            "SELECT DISTINCT firm, listed_since FROM watchlist WHERE listed_since BETWEEN ? AND ?", [first, last]
        )
    )
    shares = (listed[halved].mean(), listed.mean(), halved[listed].mean(), halved[~listed].mean())
    row(name, f"{shares[0]:.2f}", *(f"{share:.1%}" for share in shares[1:]), f"{len(figures) / 252 / joins:.1f}")


def rankings(work: Path) -> None:
    monitors = dict(_monitors(work))
    figures = {name: _figures(results) for name, results in monitors.items()}
    periods = {name: _between(figures[name], *period) for name, period in PERIODS.items()}
    row("Market", "Recall", "Listed", "Listed days before a halving", "Unlisted", "Years between joins")
    for name, period in periods.items():
        _watchlist_record(name, monitors[name], period)

    test = pd.read_csv(data_folder() / "official/scap_2009.csv", index_col="firm")
    book_2009 = _figures(_workbook(work, "2009-02-20", EVE_OF_STRESS_TEST))
    book_2018 = _figures(_workbook(work, "2018-10-29", "2019-10-31"))
    eve = _last_day(figures["us-2008"], EVE_OF_STRESS_TEST)
    columns = {f"Later falls, {name}": _against_later_falls(period) for name, period in periods.items()} | {
        "Later loss of value, global-18": _against_later_falls(periods["global-18"], in_money=True),
        "2009 shortfall over assets": _correlations(eve, (test["shortfall_bn"] / test["rwa_bn"]).dropna()),
        "2009 shortfall in dollars": _correlations(_last_day(book_2009, EVE_OF_STRESS_TEST), test["shortfall_bn"]),
        "FSB 2018-2022": _against_buckets(figures["gsib"], range(2018, 2023)),
        "FSB 2018-2019, with sizes": _against_buckets(book_2018, range(2018, 2020)),
    }
    print()
    row("Ranking", *columns)
    for ranking, values in pd.DataFrame(columns).iterrows():
        row(ranking, *("" if np.isnan(value) else f"{value:.2f}" for value in values))
