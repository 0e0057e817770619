import re

import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr
from support.monitors import ok

from covarmon.config.model import ModelSettings
from covarmon.models import var
from covarmon.models.arrays import lagged, pinball
from covarmon.models.quantile import predict, rolling_quantile
from covarmon.validation import papers


def test_the_published_var_and_table_3_need_the_day_forecast_in_the_window(data):
    returns, state, published = (
        pd.read_csv(data / "keilbar-wang" / f"{n}.csv", index_col=0).to_numpy()
        for n in ("returns", "macro_lagged", "published_var")
    )
    found = papers.var_with_hindsight(returns, state)
    np.testing.assert_allclose(found, published, rtol=0, atol=1e-9)  # The file has nine decimals.
    np.testing.assert_allclose(
        1000 * pinball(returns[250:] - found, 0.05).mean(axis=0), papers.TABLE_3["linear"], atol=0.0051
    )


def test_one_command_regenerates_the_tables(data):
    printed = ok("reproduce", data / "keilbar-wang").out
    assert all(title in printed for title in ("Table 2", "Table 3", "Table 4", "Table 5", "70:30"))

    def row(label):
        return [float(cell) for cell in re.search(rf"^{label} +(.*)$", printed, re.MULTILINE)[1].split()]

    assert row("linear: paper") == row("linear: with the authors' hindsight")
    assert np.mean(row("recomputed")) < -1.5 and np.mean(row("linear: true forecasts")) == pytest.approx(2.96, abs=0.01)
    *papers_own, agreement = row("2009: the paper's specification")
    assert papers_own != row("2009: covarmon's default")[:8] and 0.8 < np.mean(papers_own) < 2.5
    assert agreement == pytest.approx(spearmanr(papers_own, row("2009: paper")).statistic, abs=0.06)
    periods = ("2008 Q1-Q2", "2008 Q3-Q4", "2009", "2010")
    table_5 = printed[printed.index("Table 5") :]
    as_authors = [re.search(rf"^{period}: {papers.AUTHORS} .* (\S+)$", table_5, re.MULTILINE)[1] for period in periods]
    assert np.mean([float(agreement) for agreement in as_authors]) > 0.7


def test_goldmans_var_and_covar_as_in_chao_haerdle_and_wang(data):
    shares, macro = (
        pd.read_excel(data / "us-financials.xlsx", sheet, index_col=0, engine="calamine")
        for sheet in ("Shares", "State Variables")
    )
    returns = np.log(shares[["GS", "C", "SP500"]]).diff()
    levels, changes = (
        macro[["VIX", "LIQUIDITY_SPREAD", "TBILL_DELTA", "DJ_RESI_EXC"]],
        macro[["YIELD_SPREAD", "CREDIT_SPREAD"]].diff(),
    )
    state = np.column_stack([levels, changes, returns["SP500"]])
    days = returns.loc["2006-08-04":"2011-08-04"].index
    ends, crisis = returns.index.get_indexer(days) - 1, (days >= "2008-08-04") & (days <= "2009-08-04")
    goldman, citi = (
        var.linear(returns[firm].to_numpy(), state, ends, ModelSettings(window=126)) for firm in ("GS", "C")
    )
    fits = rolling_quantile(returns["GS"].to_numpy(), np.column_stack([returns["C"], lagged(state)]), ends, 126, 0.05)
    covar = -predict(fits, np.column_stack([-citi, state[ends]]))
    found = [goldman.mean(), goldman[crisis].mean(), covar.mean(), covar[crisis].mean()]
    np.testing.assert_allclose(found, [0.0377, 0.0716, 0.056, 0.110], rtol=0.1)
