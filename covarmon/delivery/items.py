"""The news and notices of one message, gravest first."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from covarmon import wording
from covarmon.alerts.news import FALL_RULES
from covarmon.config.alerts import Level
from covarmon.presentation.story.falls import gravity
from covarmon.store.database import Row
from covarmon.store.outbox import SUMMARY

TOGETHER = {"missing": "have stopped trading, or have no price", "data_missing": "are trading again"}
"""By topic, what firms can do together that makes one item."""
EXPLAINED = ("data_suspect", "data_stale", "model_backtest")


class Item(NamedTuple):
    severity: str
    is_live: bool  # false for the end of a trouble, and for news of one that has since ended
    rules: list[str]
    firm: str | None
    headline: str
    detail: str
    brief: str = ""
    day: date | None = None  # None for a notice
    urgent: bool = True
    fall: float | None = None
    topic: str | None = None
    group: str | None = None  # its own, or its firm's
    incident_id: int | None = None
    is_late: bool = False
    gathered: tuple["Item", ...] = ()  # the firms' items that it stands for

    @property
    def is_notice(self) -> bool:
        return self.day is None

    @property
    def is_summary(self) -> bool:
        return self.rules[0] in (SUMMARY, "weekly_summary")

    @property
    def scope(self) -> str:
        return "firm" if self.firm else "group" if self.group else "system"

    @property
    def needs_detail(self) -> bool:
        """The table and the story say all there is to say about a fall, but not about the job, the data or a model."""
        explains = self.topic == "withdrawn" or (self.is_live and any(rule in EXPLAINED for rule in self.rules))
        return bool(self.detail) and (self.is_notice or explains or (self.topic == "closed" and not self.firm))

    def dated_headline(self, today: date | None) -> str:
        if self.is_late:
            return f"{self.headline}, on {self.day} (known only now)"
        return self.headline + (f" ({self.day})" if self.day and self.day != today else "")

    def dated_brief(self, today: date) -> str:
        """An earlier day's fall is not in the table's other cells, so its headline stands in."""
        if self.brief and self.day == today:
            return self.brief
        return self.dated_headline(today) if self.fall or not self.brief else f"{self.brief} ({self.day})"

    @property
    def rank(self) -> tuple[bool, int, float]:
        """Sorts the gravest first."""
        return not self.urgent, *gravity(Level.of(self.severity).name.lower(), self.scope, self.topic, self.fall or 0.0)


def _news_items(news: Sequence[Row]) -> list[Item]:
    """Of each incident, its gravest news and its latest. News that was replaced before it went out is left out."""
    standing = [row for row in news if not row["superseded"]] or news
    ended = {row["incident_id"] for row in standing if row["kind"] == "closed"} - {None}
    by_incident: dict[object, list[Item]] = {}
    for row in standing:
        is_end, day = row["kind"] in ("closed", "ended", "withdrawn"), row["day"] or row["as_of"]
        has_passed = not is_end and bool(row["incident_id"] in ended or row["superseded"])
        item = Item(
            severity=row["severity"],
            is_live=not (is_end or has_passed),
            rules=row["rules"].split(),
            headline=f"Since passed: {row['headline']}" if has_passed else row["headline"],
            day=day,
            group=row["firm_group"],
            is_late=day < row["as_of"] and not is_end,
            **{name: row[name] for name in ("firm", "detail", "brief", "urgent", "fall", "topic", "incident_id")},
        )
        is_turn = row["incident_id"] and row["kind"] not in ("withdrawn", "continues")
        by_incident.setdefault(row["incident_id"] if is_turn else f"alone {row['news_id']}", []).append(item)
    items: list[Item] = []
    for turns in by_incident.values():
        gravest = min(turns, key=lambda item: item.rank)
        items += [item for item in turns if item is gravest or item is turns[-1] or item.needs_detail or item.is_late]
    return items


def _under_their_groups(items: list[Item]) -> list[Item]:
    """A group's news stands for that of its firms, unless a firm's is graver."""
    gathered: list[Item] = []
    for item in sorted(items, key=lambda item: (item.scope != "group", item.rank)):
        heads = (k for k, head in enumerate(gathered) if head.scope == "group" and head.group == item.group)
        k = next((k for k in heads if gathered[k].is_live >= item.is_live), None) if item.firm else None
        if k is None or item.needs_detail or (item.is_live and item.rank[:2] < gathered[k].rank[:2]):
            gathered.append(item)
        else:
            gathered[k] = gathered[k]._replace(gathered=(*gathered[k].gathered, item))
    return gathered


def _together(items: list[Item]) -> list[Item]:
    """Firms that stop on the same day are one item, and so are those that resume."""
    by_occasion: dict[object, list[Item]] = {}
    for position, item in enumerate(items):
        is_shared = item.firm and item.topic in TOGETHER
        by_occasion.setdefault((item.topic, item.day, item.is_live) if is_shared else position, []).append(item)

    def as_one(same: list[Item]) -> Item:
        firms = wording.listing(str(item.firm) for item in same)
        headline = f"{len(same)} firms {TOGETHER[str(same[0].topic)]}: {firms}"
        return same[0]._replace(firm=None, group=None, headline=headline, gathered=tuple(same))

    return [same[0] if len(same) == 1 else as_one(same) for same in by_occasion.values()]


def _notice_items(notices: Sequence[Row]) -> list[Item]:
    """Newest first. A trouble of the job that a later notice has ended is no longer live."""
    items, over = [], set()
    for row in reversed(notices):
        about = row.get("rule", "run_failed"), row.get("firm")
        is_live = not row["is_over"] and about not in over
        headline = row["headline"] if is_live or row["is_over"] else f"Since passed: {row['headline']}"
        items.append(Item(row["severity"], is_live, [about[0]], about[1], headline, row["message"]))
        if row["is_over"]:
            over.add(about)
    return items


def _place(item: Item) -> int:
    if item.topic == "withdrawn" or (item.is_notice and not item.is_live and item.rules[0] in FALL_RULES):
        return 4
    if not item.is_live:
        return 7
    if item.is_notice and item.rules[0] in FALL_RULES:
        return 0  # A loss on a day that is not yet published.
    if item.is_notice:
        return {"critical": 1, "warning": 3}.get(item.severity, 6)
    return 2 if item.urgent else 5


def in_order(news: Sequence[Row], notices: Sequence[Row]) -> list[Item]:
    items = _notice_items(notices) + _together(_under_their_groups(_news_items(news)))
    return sorted(items, key=lambda item: (_place(item), item.rank))
