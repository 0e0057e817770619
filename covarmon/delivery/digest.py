"""What one message says: a subject, three sentences, one table, one chart and links."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from urllib.parse import urlencode

from covarmon import wording
from covarmon.config.operation import MonitorSettings
from covarmon.delivery.items import Item, in_order
from covarmon.presentation.html import render
from covarmon.presentation.story import Story, falls, gaps, tell
from covarmon.presentation.story.parts import median_of, name_of, named
from covarmon.store.database import Row
from covarmon.store.reading import Reading

MOST_ROWS = 8
MOST_SPELT_OUT = 3
OVERTAKING_FALL = 0.05
MOST_CHAT_CHARACTERS = 900
COLUMNS = ("Firm", "Day", "5 days", "From high", "News")
GOOD_NEWS = {"off_list": "had left the watchlist", "calmer": "had been quieter"}
MARKS = {"critical": "CRITICAL: ", "warning": "Warning: "}


@dataclass(frozen=True)
class TableRow:
    cells: tuple[str, ...]
    url: str


@dataclass(frozen=True)
class Digest:
    subject: str
    tone: str  # a severity, or "resolved"
    title: str
    opening: list[str]  # three sentences that are enough to forward
    dateline: str
    url: str
    rows: list[TableRow] = field(default_factory=list)
    lines: list[str] = field(default_factory=list)  # the news that the table has no place for
    notes: list[str] = field(default_factory=list)  # the rest of the story
    also: list[str] = field(default_factory=list)  # for chat: the headlines after the first
    chart_firm: str | None = None  # the firm whose price the chart shows; None for the system's risk

    def html(self, chart_cid: str | None) -> str:
        return render("email.html", digest=self, chart=chart_cid, columns=COLUMNS)

    def text(self) -> str:
        """The mail's plain part."""
        table = wording.aligned([COLUMNS, *(row.cells for row in self.rows)]) if self.rows else ""
        blocks = [" ".join(self.opening), table, *self.lines, " ".join(self.notes), f"{self.dateline}\n{self.url}"]
        return "\n\n".join(filter(None, blocks)) + "\n"

    def compact(self) -> str:
        """For chat: the three sentences, what else is new, and the link."""
        also = f"Also: {'; '.join(self.also[:2])}{f'; and {len(self.also) - 2} more' * (len(self.also) > 2)}."
        body = wording.one_line(" ".join([*self.opening, also if self.also else ""]))
        room = MOST_CHAT_CHARACTERS - len(self.url) - len(self.dateline)
        return "\n".join([body if len(body) <= room else f"{body[: room - 1]}…", self.dateline, self.url])


def link(base: str, day: date, firm: str | None = None) -> str:
    """To the dashboard on a day: the firm's page if there is a firm."""
    query = urlencode({"date": day.isoformat()} | ({"firm": firm} if firm else {}))
    return f"{base.rstrip('/')}/{'firm' if firm else ''}?{query}"


def _is_todays_fall(item: Item, reading: Reading) -> bool:
    return item.is_live and item.as_of == reading.as_of and bool(item.fall)


def _gravest_fact(items: list[Item], reading: Reading | None) -> str:
    """In a general fall the subject also names the firm that fell furthest, and under a firm's fall the general one."""
    lead = items[0]
    if reading is None or lead.is_notice:
        return lead.headline
    if not _is_todays_fall(lead, reading):
        return lead.dated_headline(reading.as_of)
    if lead.topic == "general_fall":
        worst = min(reading.prices, key=lambda row: row["day"] or 0.0)
        return f"{lead.headline}, and {name_of(worst)} {wording.plain_fall(-worst['day'])}"
    if lead.firm and any(item.firm is None and _is_todays_fall(item, reading) for item in items):
        return f"{lead.headline}; the typical firm {wording.moved(reading.typical['day'] or 0.0)}"
    return lead.headline


def _subject(monitor: MonitorSettings, reading: Reading | None, items: list[Item], fact: str, tone: str) -> str:
    simulated = reading is not None and reading.simulated and "simulated" not in monitor.name.lower()
    more = f" (+{len(items) - 1} more)" if len(items) > 1 else ""
    return wording.one_line(f"[{monitor.name}{', simulated' * simulated}] {MARKS.get(tone, '')}{fact[:200]}{more}")


def _first_sentence(lead: Item, reading: Reading, story: Story) -> str:
    if lead.is_summary:
        return story.happened.answer
    is_in_the_days_sentence = lead.firm is None or any(row["firm"] == lead.firm for row in story.fell.fallers("day"))
    if _is_todays_fall(lead, reading) and is_in_the_days_sentence and lead.topic != "resumed":
        return falls.sentence(reading, story.fell, "week" if lead.topic == "weeks_fall" else "day")
    return f"{lead.dated_headline(reading.as_of)}."


def _table(items: list[Item], reading: Reading, story: Story, base_url: str) -> tuple[list[TableRow], list[str]]:
    """A row for each firm in the news, then for others that fell; and the firms that did not fit."""
    prices = {row["firm"]: row for row in reading.prices}
    briefs: dict[str, list[str]] = {}
    for item in items:
        if item.firm and not item.is_notice:
            briefs.setdefault(item.firm, []).append(item.dated_brief(reading.as_of))
    in_the_news = list(briefs)
    unpriced = {row["firm"]: gaps.state_of(row) for row in gaps.unpriced(reading)}

    def row_of(firm: str) -> TableRow:
        row = prices.get(firm, {})
        high = None if row.get("drawdown") is None else -row["drawdown"]
        moves = (wording.short_move(move) for move in (row.get("day"), row.get("week"), high))
        news = "; ".join(briefs.get(firm, [])) or unpriced.get(firm, "")
        return TableRow((wording.label(firm, row.get("name")), *moves, news), link(base_url, reading.as_of, firm))

    fell = sorted((row for row in reading.prices if (row["day"] or 0.0) < 0), key=lambda row: row["day"])
    is_general = items[0].firm is None and _is_todays_fall(items[0], reading)
    others = [row["firm"] for row in fell] if is_general else story.fallers
    firms = list(dict.fromkeys(in_the_news + others))
    return [row_of(firm) for firm in firms[:MOST_ROWS]], in_the_news[MOST_ROWS:]


def _lines(items: list[Item], reading: Reading | None, left_out: list[str]) -> list[str]:
    """What neither the opening nor the table has said. Notices and doubts about the data are never cut."""
    today, lines = reading.as_of if reading else None, []
    if unseen := [item for item in items if item.firm in left_out]:
        rest = list(dict.fromkeys(item.firm or "" for item in unseen[MOST_SPELT_OUT:]))
        more = f" There is also news of {named(rest, 40)}." * bool(rest)
        lines.append(f"Also: {'; '.join(item.dated_headline(today) for item in unseen[:MOST_SPELT_OUT])}.{more}")
    for position, item in enumerate(items):
        is_general_fall = item.as_of == today and item.topic == "general_fall"
        said = (position == 0 and not (item.is_summary and reading)) or (is_general_fall and items[0].as_of == today)
        headline = "" if said else f"{item.dated_headline(today)}."
        if item.needs_detail or (item.firm is None and not said):
            lines.append(f"{headline} {item.detail if item.needs_detail else ''}".strip())
    return list(filter(None, lines))


def _unless_overtaken(item: Item, reading: Reading | None) -> Item:
    """Good news can wait for days. If prices have fallen meanwhile, it must no longer say that all is well."""
    if reading is None or item.as_of == reading.as_of or item.topic not in GOOD_NEWS:
        return item
    rows = [row for row in reading.prices if item.firm in (None, row["firm"])]
    if min(median_of(rows, span) or 0.0 for span in ("day", "week")) > -OVERTAKING_FALL:
        return item
    if item.firm is None:
        return item._replace(headline="System risk had eased, but the typical firm has fallen since")
    what = GOOD_NEWS[item.topic]
    return item._replace(headline=f"{name_of(rows[0])} {what}, but has fallen since", brief=f"{what} before this fall")


def compose(monitor: MonitorSettings, reading: Reading | None, news: Sequence[Row], notices: Sequence[Row]) -> Digest:
    """The gravest news that still holds leads, so that a catch-up does not cry over what has passed."""
    items = [_unless_overtaken(item, reading) for item in in_order(news, notices)]
    lead, fact = items[0], _gravest_fact(items, reading)
    live = [item.severity for item in items if item.is_live]
    tone = next((severity for severity in ("critical", "warning", "info") if severity in live), "resolved")
    subject, also = _subject(monitor, reading, items, fact, tone), [item.headline for item in items[1:]]
    if reading is None or (lead.is_notice and not lead.is_summary):
        # The stored reading is older than a notice about the job, and must not pass for today's.
        opening = list(filter(None, [f"{lead.headline}.", lead.detail]))
        lines = _lines([lead._replace(detail=""), *items[1:]], reading, [])
        lines += [f"{item.dated_headline(None)}." for item in items[1:] if item.firm and not item.needs_detail]
        notes, dateline = [], monitor.name
        if reading:
            story = tell(reading)
            notes, dateline = [f"The latest reading is for {reading.as_of}. {story.headline}."], story.dateline
        return Digest(subject, tone, fact, opening, dateline, monitor.url, [], lines, notes, also)
    story = tell(reading)
    rows, left_out = _table(items, reading, story, monitor.url)
    notes = [*story.how_bad.notes]
    notes += [story.matters.answer] if reading.today["mean_covar_weighted"] is not None else []
    notes += [story.unknown.text] if story.unknown.answer != gaps.NOTHING else []
    return Digest(
        subject=subject,
        tone=tone,
        title=fact,
        opening=[_first_sentence(lead, reading, story), story.how_bad.answer, story.weak.answer],
        dateline=story.dateline,
        url=link(monitor.url, reading.as_of),
        rows=rows,
        lines=_lines(items, reading, left_out),
        notes=notes,
        also=[
            item.headline for item in items[1:] if not (item.firm in story.fallers and _is_todays_fall(item, reading))
        ],
        chart_firm=lead.firm,
    )
