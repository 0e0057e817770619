"""The list of thin capital, and what both lists say of their record."""

from datetime import date, timedelta
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from covarmon.presentation.story import capital, weak
from covarmon.store.database import attach
from covarmon.store.moves import watchlist_record
from covarmon.store.schema import migrate

DAY = date(2024, 1, 2)


@pytest.fixture
def db():
    with attach(Path(":memory:"), "READ_WRITE") as db:
        migrate(db, Path(":memory:"))
        yield db


def sized(db, day, sheets):
    """Rows of firm_risk, for firms F0, F1, ... with these (market value, assets, equity)."""
    for k, (value, assets, equity) in enumerate(sheets):
        key = {"as_of": day, "firm": f"F{k}"}
        ratios = {"market_leverage": assets and 1 + (assets - equity) / value}
        ratios["price_to_book"] = value / equity if equity and equity > 0 else None
        db.insert("firm_figures", **key, var=0.02)
        db.insert("size_figures", **key, market_value=value, **ratios)
    return db.rows("SELECT *, NULL AS name FROM firm_risk WHERE as_of = ? ORDER BY firm", day)


def test_each_day_lists_the_highest_fifth_of_the_firms_with_known_leverage(db):
    for count, listed in ((2, 1), (5, 1), (6, 2), (10, 2)):
        sheets = [(100, 2000 - 100 * k, 50) for k in range(count)] + [(1, None, None)]
        firms = sized(db, DAY + timedelta(days=count), sheets)
        by_number = sorted(firms, key=lambda row: int(row["firm"][1:]))
        assert [row["thin_capital"] for row in by_number] == [True] * listed + [False] * (count - listed) + [None]
    assert sized(db, DAY, [(100, 2000, 50)])[0]["thin_capital"] is None


def test_the_list_gives_book_leverage_beside_it_and_says_that_it_missed_2023(db):
    firms = sized(db, DAY, [(10, 1000, 50), (20, 1000, -10), *[(100, 1000, 100)] * 4, (5, None, None)])
    assert [row["book_leverage"] for row in firms[:3]] == [pytest.approx(20), None, pytest.approx(10)]
    answer, record = capital.sentences(firms)
    assert answer == (
        "Capital is thinnest at F0, whose debt and shares come to 96 times its market value (book leverage 20) and "
        "F1 at 52 (no book equity); the typical firm stands at 10."
    )
    assert "the 6 firms with known sizes" in record and "missed all 3 that failed in 2023" in record
    assert capital.sentences(firms[-1:]) == []


def test_the_watchlists_record_counts_the_firms_behind_it(db):
    days = pd.bdate_range("2020-01-01", periods=200)
    rows = pd.MultiIndex.from_product([days, list("ABCDE")], names=["date", "firm"]).to_frame(index=False)
    move = ((rows["firm"] == "A") & (rows["date"] == days[100])) * -1.0
    db.append("sessions", pd.DataFrame({"date": days}))
    db.append("firm_days", rows.assign(status="ok", log_return=move, move=move))
    since = rows["date"].where(rows["firm"] <= "B")
    db.append("watch_figures", rows.rename(columns={"date": "as_of"}).assign(listed_since=since))
    past = watchlist_record(db, days[-1].date())
    assert (past["listed_firms"], past["halved_firms"], past["listed_halved"]) == (2, ["A"], 0.5)
    text = weak.record(SimpleNamespace(record=past))
    assert "1 of the 2 firms" in text and "(A)" in text and "%" not in text


@pytest.mark.parametrize(
    ("halved", "off_the_list", "words"),
    [("", 0.0, "untested"), ("", 0.01, "none of the 9 firms"), ("ABC", 0.01, "3 of the 9 firms"), ("ABC", 0, "30%")],
)
def test_the_watchlists_record_gives_a_rate_only_on_several_firms(halved, off_the_list, words):
    past = {"listed_days": 90, "other_days": 900, "listed_firms": 9, "halved_firms": list(halved)}
    past |= {"listed_halved": len(halved) / 10, "other_halved": off_the_list}
    assert words in weak.record(SimpleNamespace(record=past))
