"""What each report says: the briefing on a day, the review of a period, and the dossier on a firm or a group."""

from datetime import date, timedelta

from covarmon import __version__
from covarmon.alerts.news import SYSTEM, Subject
from covarmon.errors import InputError
from covarmon.presentation import exhibits, listings, profiles
from covarmon.presentation.reports.parts import Block, Charts, Facts, Listing, Report, Verdict
from covarmon.presentation.review import review_period
from covarmon.presentation.story import Story, tell, weak
from covarmon.store import casework
from covarmon.store.database import Database, Row
from covarmon.store.reading import Reading, published_days
from covarmon.store.review import price_moves
from covarmon.store.subjects import label_of, members, subject_of

HISTORY = timedelta(days=730)
MOST_LISTED = 3
MOST_FIRMS = 120
MOST_MEMBERS = 30
MOST_INCIDENTS = 8
MOST_NOTES = 10
FIRM_TERMS = (
    "A star marks the watchlist. SFI is how strongly the others' losses pass to a firm, and SHI how strongly each 1% "
    "of its own passes to them, which is highest for calm firms."
)


def _small_print(reading: Reading, *terms: str) -> str:
    covar = (
        f"CoVaR is the one-day fall that a firm should exceed on {100 * reading.today['tail']:g}% of the days when all "
        "the others have a bad one."
    )
    made = f"Made by covarmon {__version__} from market prices; links are statistical, not exposures."
    return " ".join(["The typical firm is the median one.", covar, *terms, made])


def _notes(db: Database, incidents: list[Row]) -> list[Block]:
    notes = casework.notes(db, [row["incident_id"] for row in incidents])
    return [Listing(listings.notes(notes, incidents), MOST_NOTES)] if notes else []


def _case_record(db: Database, title: str, incidents: list[Row], empty: str) -> list[Block]:
    notes = casework.notes(db, [row["incident_id"] for row in incidents])
    return [Listing(listings.incidents(title, incidents, notes, empty), MOST_INCIDENTS), *_notes(db, incidents)]


def _questions(reading: Reading, story: Story) -> Facts:
    """The watchlist's firms stand under its question, one to a line."""
    listed = [f"{firm}: {reason}." for firm, reason in listings.watchlist_lines(reading, MOST_LISTED)]
    with_firms = "\n".join([story.weak.text, *listed])
    sections = [*story.sections, story.network]
    return Facts("", [(each.question, with_firms if each is story.weak else each.text) for each in sections])


def briefing(db: Database, name: str, reading: Reading) -> Report:
    story, day = tell(reading), reading.as_of
    still_open = list(filter(casework.is_open, casework.incidents_up_to(db, day)))
    leading = next(iter([*story.fallers, *(row["firm"] for row in weak.listed(reading))]), None)
    if still_open and not story.fallers and not still_open[0]["firm"]:
        second = exhibits.incident_against_earlier(db, still_open[0], day)
    else:
        second = exhibits.prices(db, Subject("firm", leading) if leading else SYSTEM, day - HISTORY, day)
    firms = listings.printed_firms("The firms, gravest first", listings.firm_rows(reading))
    blocks = [
        Verdict(story.level, "System", story.headline, story.tone),
        _questions(reading, story),
        Charts([exhibits.system_risk(db, day - HISTORY, day), second]),
        *_notes(db, still_open),
        Listing(firms, MOST_FIRMS, in_halves=True),
    ]
    return Report(f"{name}: briefing for {day}", story.dateline, blocks, _small_print(reading, FIRM_TERMS))


def _first_day(db: Database, start: date, reading: Reading) -> date:
    days = published_days(db, start, reading.as_of)
    if not days:
        raise InputError(f"--from {start} is after the period's last day, {reading.as_of}. Choose an earlier day.")
    return days[0]


def review(db: Database, name: str, reading: Reading, start: date) -> Report:
    story, first, last = tell(reading), _first_day(db, start, reading), reading.as_of
    sections = review_period(db, first, last, has_watchlist=reading.has_watchlist)
    incidents = casework.incidents(db, first, last)
    worst = next((Subject("firm", row["firm"]) for row in price_moves(db, first, last)), SYSTEM)
    none = "None was open." if reading.has_watchlist else "They are not known yet; the next run adds them."
    standing = " ".join(section.answer for section in (story.how_bad, story.weak, story.unknown))
    blocks = [
        Verdict(story.level, f"System on {last}", story.headline, story.tone),
        Facts("", [("Where things stood", standing)]),
        Facts("What changed", [(section.question, section.text) for section in sections]),
        Charts([exhibits.system_risk(db, first, last), exhibits.prices(db, worst, first, last)]),
        *_case_record(db, "Incidents, gravest first", incidents, none),
    ]
    return Report(f"{name}: review of {first} to {last}", story.dateline, blocks, _small_print(reading))


def dossier(db: Database, name: str, reading: Reading, subject: Subject, start: date | None) -> Report:
    """The charts begin at `start`, or two years back. The incidents are those since `start`, or all."""
    day, label, firms = reading.as_of, label_of(db, subject), members(db, subject)
    since = _first_day(db, start, reading) if start else day - HISTORY
    incidents = [
        row
        for row in casework.incidents_up_to(db, day)
        if (subject_of(row) == subject or row["firm"] in firms) and (row["closed"] or day) >= (start or date.min)
    ]
    own = [row for row in incidents if subject_of(row) == subject]
    is_firm = subject.scope == "firm"
    drawn = [
        exhibits.prices(db, subject, since, day, marked=True),
        exhibits.risk(db, subject, since, day),
        exhibits.incident_against_earlier(db, own[0], day) if own else None,
        exhibits.leverage(db, subject.name, since, day) if is_firm else exhibits.levels(db, subject, since, day),
    ]
    charts = [exhibit for exhibit in drawn if exhibit]
    level, reason = profiles.verdict(db, reading, subject)
    blocks: list[Block] = [Verdict(level, "Level", reason), Facts("", profiles.of_subject(db, reading, subject))]
    blocks.append(Charts(charts))
    terms = [exhibit.guide for exhibit in charts]
    if not is_firm:
        blocks.append(Listing(listings.printed_firms("Its firms", listings.firm_rows(reading, firms)), MOST_MEMBERS))
        terms.append(FIRM_TERMS)
    blocks += _case_record(db, "Incidents", incidents, "It has had none.")
    dateline = f"{name}. {tell(reading).dateline}"
    return Report(f"{label}: dossier for {day}", dateline, blocks, _small_print(reading, *terms))
