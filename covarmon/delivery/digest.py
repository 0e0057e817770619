"""What one message says: a subject, three sentences, one table, one chart and links."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from urllib.parse import urlencode

from covarmon import wording
from covarmon.alerts.news import FALL_RULES
from covarmon.config.operation import MonitorSettings
from covarmon.delivery.items import Item, in_order
from covarmon.presentation.html import render
from covarmon.presentation.story import Story, falls, gaps, groups, tell
from covarmon.presentation.story.parts import name_of, named
from covarmon.store.database import Row
from covarmon.store.reading import Reading

MOST_ROWS = 8
MOST_SPELT_OUT = 3
MOST_CHAT_CHARACTERS = 900
COLUMNS = ("Firm", "Day", "5 days", "From high", "News")
MARKS = {"critical": "CRITICAL: ", "warning": "Warning: "}


@dataclass(frozen=True)
class TableRow:
    cells: tuple[str, ...]
    url: str
    is_group: bool = False
    is_indented: bool = False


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
    incident_url: str | None = None  # of the incident that leads

    def html(self, chart_cid: str | None) -> str:
        return render("email.html", digest=self, chart=chart_cid, columns=COLUMNS)

    def text(self) -> str:
        """The mail's plain part."""
        cells = [("- " * row.is_indented + row.cells[0], *row.cells[1:]) for row in self.rows]
        table = wording.aligned([COLUMNS, *cells]) if cells else ""
        incident = f"To acknowledge the incident or add a note: {self.incident_url}" if self.incident_url else ""
        blocks = [" ".join(self.opening), table, *self.lines, " ".join(self.notes), incident]
        blocks.append(f"{self.dateline}\n{self.url}")
        return "\n\n".join(filter(None, blocks)) + "\n"

    def compact(self) -> str:
        """For chat: the three sentences, what else is new, and the link."""
        also = f"Also: {'; '.join(self.also[:2])}{f'; and {len(self.also) - 2} more' * (len(self.also) > 2)}."
        body = wording.one_line(" ".join([*self.opening, also if self.also else ""]))
        room = MOST_CHAT_CHARACTERS - len(self.url) - len(self.dateline)
        return "\n".join([body if len(body) <= room else f"{body[: room - 1]}…", self.dateline, self.url])


def link(base: str, day: date, firm: str | None = None, group: str | None = None) -> str:
    """To the dashboard on a day: the page of the firm or the group, if there is one."""
    page = {"firm": firm} if firm else {"group": group} if group else {}
    return f"{base.rstrip('/')}/{next(iter(page), '')}?{urlencode({'date': day.isoformat()} | page)}"


def _is_todays_fall(item: Item, reading: Reading) -> bool:
    return item.is_live and item.day == reading.as_of and bool(item.fall)


def _gravest_fact(items: list[Item], reading: Reading | None) -> str:
    """A general fall comes with the firm that fell furthest, and another fall with the general one."""
    lead = items[0]
    if reading is None or lead.is_notice:
        return lead.headline
    if not _is_todays_fall(lead, reading):
        return lead.dated_headline(reading.as_of)
    if lead.scope == "system" and lead.topic == "day":
        worst = min(reading.prices, key=lambda row: row["day"] or 0.0)
        return f"{lead.headline}; {name_of(worst)} {wording.moved(worst['day'] or 0.0)}"
    if lead.scope != "system" and any(item.scope == "system" and _is_todays_fall(item, reading) for item in items):
        return f"{lead.headline}; in the whole system, {reading.reason}"
    return lead.headline


def _subject(monitor: MonitorSettings, reading: Reading | None, items: list[Item], fact: str, tone: str) -> str:
    simulated = reading is not None and reading.simulated and "simulated" not in monitor.name.lower()
    more = f" (+{len(items) - 1} more)" if len(items) > 1 else ""
    return wording.one_line(f"[{monitor.name}{', simulated' * simulated}] {MARKS.get(tone, '')}{fact[:200]}{more}")


def _first_sentence(lead: Item, reading: Reading) -> str:
    """The story's own, where that tells what the subject does."""
    told = {(row.get("firm"), row["firm_group"]) for row in falls.own_falls(reading)} | {(None, None)}
    if lead.is_summary or (_is_todays_fall(lead, reading) and (lead.firm, lead.group) in told):
        return falls.section(reading, first=(lead.firm, lead.group)).answer
    return f"{lead.dated_headline(reading.as_of)}."


def _unfolded(items: list[Item]) -> list[Item]:
    return [each for item in items for each in (item, *item.gathered)]


def _cells(name: str, row: Row, news: str) -> tuple[str, ...]:
    high = None if row.get("drawdown") is None else -row["drawdown"]
    return name, *(wording.short_move(move) for move in (row.get("day"), row.get("week"), high)), news


def _table(items: list[Item], reading: Reading, story: Story, base_url: str) -> tuple[list[TableRow], list[str]]:
    """A row for each firm in the news and then for others that fell, under their groups; and those that did not fit."""
    today, prices = reading.as_of, {row["firm"]: row for row in reading.prices}
    briefs: dict[tuple[str, str | None], list[str]] = {}
    for item in _unfolded([item for item in items if not item.is_notice]):
        briefs.setdefault((item.scope, item.firm or item.group), []).append(item.dated_brief(today))
    in_the_news = [str(name) for scope, name in briefs if scope == "firm"]
    lead, others = items[0], story.fallers
    if not lead.firm and _is_todays_fall(lead, reading):
        span = "day" if lead.topic == "day" else "week"
        fell = [row for row in reading.prices if (row[span] or 0.0) < 0 and lead.group in (None, row["firm_group"])]
        others = [row["firm"] for row in sorted(fell, key=lambda row: row[span])]
    unpriced = {row["firm"]: gaps.state_of(row) for row in gaps.unpriced(reading)}

    by_group: dict[str | None, list[str]] = {}
    for firm in list(dict.fromkeys(in_the_news + others))[:MOST_ROWS]:
        by_group.setdefault(prices.get(firm, {}).get("firm_group"), []).append(firm)
    rows, assessed = [], {row["firm_group"]: row for row in reading.groups}
    for group, firms in by_group.items():
        if group in assessed:
            cells = _cells(str(group), assessed[group], "; ".join(briefs.get(("group", group), [])))
            rows.append(TableRow(cells, link(base_url, today, group=group), is_group=True))
        for firm in firms:
            row, news = prices.get(firm, {}), "; ".join(briefs.get(("firm", firm), [])) or unpriced.get(firm, "")
            cells = _cells(wording.label(firm, row.get("name")), row, news)
            rows.append(TableRow(cells, link(base_url, today, firm), is_indented=group in assessed))
    return rows, in_the_news[MOST_ROWS:]


def _lines(items: list[Item], reading: Reading | None, left_out: list[str]) -> list[str]:
    """What neither the opening nor the table has said. Notices and doubts about the data are never cut."""
    today, lines = reading.as_of if reading else None, []
    if unseen := [item for item in _unfolded(items) if item.firm in left_out]:
        rest = list(dict.fromkeys(item.firm or "" for item in unseen[MOST_SPELT_OUT:]))
        more = f" There is also news of {named(rest, 40)}." * bool(rest)
        lines.append(f"Also: {'; '.join(item.dated_headline(today) for item in unseen[:MOST_SPELT_OUT])}.{more}")
    for position, item in enumerate(items):
        is_general_fall = item.scope == "system" and item.day == today and bool(item.fall)
        said = (position == 0 and not (item.is_summary and reading)) or (is_general_fall and bool(items[0].fall))
        headline = "" if said and (position == 0 or items[0].day == today) else f"{item.dated_headline(today)}."
        if item.needs_detail or item.firm is None:
            lines.append(f"{headline} {item.detail if item.needs_detail else ''}".strip())
    return list(filter(None, lines))


def _unless_overtaken(item: Item, reading: Reading | None) -> Item:
    """An end of trouble can wait for days. If there is a warning again by then, it must not say that all is well."""
    if reading is None or item.is_live or item.is_notice or item.day == reading.as_of or item.topic == "withdrawn":
        return item
    rows = {"firm": reading.prices, "group": reading.groups, "system": [reading.verdict]}[item.scope]
    row = next((row for row in rows if (row.get("firm"), row.get("firm_group")) == (item.firm, item.group)), None)
    if row is None or row["level"] not in MARKS or item.fall or item.rules[0].startswith("data_"):
        return item
    name = name_of(row) if item.firm else item.group or "The system"
    headline = f"{name} had been quieter, but is now at the {row['level']} level"
    return item._replace(headline=headline, brief="had been quieter before this fall", detail="")


def _case_notes(notes: Sequence[Row]) -> list[str]:
    return [
        f"{note['author']} {'acknowledged' if note['action'] == 'ack' else 'wrote on'} incident {note['incident_id']} "
        f"({note['subject']}) at {note['created_at']:%Y-%m-%d %H:%M} UTC"
        + (f": {note['note']}" if note["note"] else ".")
        for note in notes
    ]


def compose(
    monitor: MonitorSettings,
    reading: Reading | None,
    news: Sequence[Row],
    notices: Sequence[Row],
    case_notes: Sequence[Row] = (),
) -> Digest:
    """The gravest news that still holds leads, so that a catch-up does not cry over what has passed."""
    items = [_unless_overtaken(item, reading) for item in in_order(news, notices)]
    lead, fact = items[0], _gravest_fact(items, reading)
    tone = lead.severity if lead.is_live else "info" if lead.topic == "withdrawn" else "resolved"
    subject, also = _subject(monitor, reading, items, fact, tone), [item.headline for item in items[1:]]
    if reading is None or (lead.is_notice and not lead.is_summary):
        # The stored reading is older than a notice about the job, and must not pass for today's.
        opening = list(filter(None, [f"{lead.headline}.", lead.detail]))
        lines = _lines([lead._replace(detail=""), *items[1:]], reading, [])
        lines += [f"{item.dated_headline(None)}." for item in items[1:] if item.firm and not item.needs_detail]
        notes, dateline = [], monitor.name
        if reading:
            story = tell(reading)
            said = "It does not include this fall" if lead.is_live and lead.rules[0] in FALL_RULES else story.headline
            notes, dateline = [f"The latest reading is for {reading.as_of}. {said}."], story.dateline
        lines += _case_notes(case_notes)
        return Digest(subject, tone, fact, opening, dateline, monitor.url, [], lines, notes, also)
    story = tell(reading)
    rows, left_out = _table(items, reading, story, monitor.url)
    notes = [*filter(None, [groups.concentration(reading)]), *story.how_bad.notes]
    notes += [story.matters.answer] if reading.today["mean_covar_weighted"] is not None else []
    notes += [story.unknown.text] if story.unknown.answer != gaps.NOTHING else []
    named_firms = [row.get("firm") for row in falls.named_falls(reading)[: falls.MOST_FALLERS]] if lead.fall else []
    return Digest(
        subject=subject,
        tone=tone if lead.is_live or story.tone == "normal" else "info",
        title=fact,
        opening=[_first_sentence(lead, reading), *story.opening[1:]],
        dateline=story.dateline,
        url=link(monitor.url, reading.as_of),
        rows=rows,
        lines=_lines(items, reading, left_out) + _case_notes(case_notes),
        notes=notes,
        also=[x.headline for x in items[1:] if not (x.firm and x.firm in named_firms and _is_todays_fall(x, reading))],
        chart_firm=lead.firm,
        incident_url=f"{monitor.url.rstrip('/')}/incident?incident={lead.incident_id}" if lead.incident_id else None,
    )
