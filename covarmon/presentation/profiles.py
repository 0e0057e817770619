"""A firm or a group in labelled sentences, for its page and its dossier."""

from statistics import median

import pandas as pd

from covarmon import wording
from covarmon.alerts.news import Subject
from covarmon.presentation.story import weak
from covarmon.presentation.story.parts import median_of, name_of, named
from covarmon.store import history, logs
from covarmon.store.database import Database, Row
from covarmon.store.reading import Reading
from covarmon.store.subjects import assessment, members
from covarmon.wording import fall, moved, percent

Lines = list[tuple[str, str]]
MOST_NAMED = 8


def verdict(db: Database, reading: Reading, subject: Subject) -> tuple[str, str]:
    """The stored level, and its reason as a sentence."""
    judged = assessment(db, subject, reading.as_of)
    if judged is None:
        return "unknown", f"It was not judged on {reading.as_of}."
    if subject.scope == "firm":  # Its reason is a clause that follows its name.
        return judged["level"], f"{subject.name} {judged['reason']}."
    return judged["level"], f"{wording.capitalised(judged['reason'])}."


def _moves(rows: list[Row]) -> str:
    """What the median of these firms did, as far as it is known."""
    day, week, drawdown = (median_of(rows, column) for column in ("day", "week", "drawdown"))
    parts = [
        "has no move on the day" if day is None else f"{moved(day)} on the day",
        week is not None and f"{moved(week)} over five days",
        drawdown is not None and f"is {fall(drawdown, '.0%')} below its high of the year",
    ]
    return wording.in_prose([part for part in parts if part])


def _price(reading: Reading, who: str, rows: list[Row]) -> Lines:
    if not rows:
        return []
    return [("Price", f"{who} {_moves(rows)}. The typical firm of all {_moves(reading.prices)}.")]


def _unknown(db: Database, reading: Reading, firm: str, own: Row | None) -> Lines:
    status, details = logs.status_on(db, firm, reading.as_of)
    if own is not None and status in ("ok", "holiday"):
        return []
    state = "too little history" if status == "ok" else wording.STATUSES.get(status or "", "not yet listed")
    outcome = "Its figures rest on earlier days." if own else "It is not in the network; its risk is unknown."
    return [("Unknown", " ".join([f"Status on {reading.as_of}: {state}.", *details, outcome]))]


def _risk(reading: Reading, own: Row) -> str:
    return (
        f"On a bad day it could fall {fall(own['var'])} (VaR), and {fall(own['covar'])} if all the others have one "
        f"(CoVaR; the typical firm's is {fall(median_of(reading.firms, 'covar'))}). Its own bad day adds "
        f"{fall(own['delta_covar'])} to the others' tail loss (ΔCoVaR)."
    )


def _size(reading: Reading, rows: list[Row]) -> str:
    """Of one firm, or of a group's firms together."""
    sized = [row for row in rows if row["market_value"] is not None]
    if not sized:
        return "No market value is known."
    unit = f" ({reading.money_unit})" if reading.money_unit else ""
    text = f"The market value is {wording.money(sum(row['market_value'] for row in sized))}{unit}"
    if shares := [row["system_share"] for row in sized if row["system_share"] is not None]:
        text += f", with {percent(sum(shares))} of the system's expected loss on a bad day"
    sentences = [f"{text}."]
    if shortfalls := [max(row["srisk"], 0) for row in sized if row["srisk"] is not None]:
        lacking = f"{wording.money(sum(shortfalls))} of capital" if any(shortfalls) else "no capital"
        partly = f", for the {len(shortfalls)} with a balance sheet" * (len(shortfalls) < len(sized))
        sentences.append(f"In a long crisis {lacking} would be lacking (SRISK{partly}).")
    if unsized := [row["firm"] for row in rows if row["market_value"] is None]:
        sentences.append(f"The size of {named(unsized, MOST_NAMED)} is unknown and is left out.")
    return " ".join(sentences)


def _leverage(reading: Reading, rows: list[Row]) -> Lines:
    """The median of these firms, beside that of all."""
    sentences = [
        f"{label} is {median(own):,.1f}, against {median_of(reading.firms, column):,.1f} for the typical firm."
        for column, label in (("market_leverage", "Market leverage"), ("book_leverage", "Book leverage"))
        if (own := [row[column] for row in rows if row[column] is not None])
    ]
    if thin := [row["firm"] for row in rows if row["thin_capital"]]:
        verb = "is" if len(thin) == 1 else "are"
        sentences.append(
            f"{named(thin, MOST_NAMED)} {verb} in the fifth with the thinnest capital, which raises no level."
        )
    return [("Leverage", " ".join(sentences))] if sentences else []


def _clear_links(db: Database, reading: Reading, firms: list[str]) -> str:
    links = history.links(db, reading.as_of)
    if links.empty:
        return "No links are stored up to this day."
    day: pd.Timestamp = links["as_of"].iloc[0]
    when = f" on {day:%Y-%m-%d}, the last day whose links are kept" * (day.date() != reading.as_of)
    clear = links[links["is_clear"] & (links["source"].isin(firms) | links["target"].isin(firms))]
    if clear.empty:
        return f"None stands clear of estimation noise{when}."
    parts = [f"{row.source} to {row.target} ({row.share:.0%})" for row in clear.itertuples()]
    return f"{named(parts, MOST_NAMED)}{when}. Each is a share of all that reaches the second firm on a bad day."


def _peers(reading: Reading, own: Row) -> Lines:
    if own["community"] is None:
        return []
    peers = [row["firm"] for row in reading.firms if row is not own and row["community"] == own["community"]]
    agreement = f"{own['stability']:.0%} of resampled histories agree"
    return [("Moves with", f"{named(peers, MOST_NAMED) or 'No other firm'} ({agreement}).")]


def of_firm(db: Database, reading: Reading, firm: str) -> Lines:
    priced = [row for row in reading.prices if row["firm"] == firm]
    own = next((row for row in reading.firms if row["firm"] == firm), None)
    lines = _unknown(db, reading, firm, own) + _price(reading, "It", priced)
    lines += [
        ("Watchlist", f"Listed since {row['listed_since']}: {weak.reason(reading, row)}.")
        for row in priced
        if row["listed_since"]
    ]
    if own is None:
        return lines
    lines += [("Risk", _risk(reading, own)), ("Size", _size(reading, [own])), *_leverage(reading, [own])]
    return [*lines, ("Clear links", _clear_links(db, reading, [firm])), *_peers(reading, own)]


def of_group(db: Database, reading: Reading, group: str) -> Lines:
    firms = members(db, Subject("group", group))
    priced = [row for row in reading.prices if row["firm"] in firms and row["status"] != "left"]
    modelled = [row for row in reading.firms if row["firm"] in firms]
    lines = _price(reading, "Its typical member", priced)
    if unpriced := [name_of(row) for row in priced if row["days_unpriced"] != 0]:
        lines.insert(0, ("Unknown", f"Without a price on the day: {named(unpriced, MOST_NAMED)}."))
    if listed := [name_of(row) for row in weak.listed(reading) if row["firm"] in firms]:
        lines.append(("Watchlist", f"{named(listed, MOST_NAMED)}."))
    if not modelled:
        return [*lines, ("Risk", "None of its firms is in the network, so its risk is unknown.")]
    own = history.group_risk(db, group, reading.as_of, reading.as_of)["own"].astype(float).iloc[0]
    risk = (
        f"If all firms have a bad day, its average member could fall {fall(own)} (mean CoVaR of "
        f"{wording.count(len(modelled), 'firm')}), against {fall(reading.today['mean_covar'])} for the average of all."
    )
    lines += [("Risk", risk), ("Size", _size(reading, modelled)), *_leverage(reading, modelled)]
    return [*lines, ("Clear links", _clear_links(db, reading, firms))]


def of_subject(db: Database, reading: Reading, subject: Subject) -> Lines:
    return (of_firm if subject.scope == "firm" else of_group)(db, reading, subject.name)
