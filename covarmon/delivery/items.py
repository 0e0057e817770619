"""The news and notices of one message, gravest first."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from covarmon.alerts.news import Topic
from covarmon.store.database import Row
from covarmon.store.outbox import SUMMARY

AS_IF_IT_FELL = {"critical": 0.15, "warning": 0.05, "info": 0.0}
"""News is ranked by its fall in price, and at least as a fall of this size."""
PRICE_RULES = ("firm_loss", "joint_breach", "general_fall")


class Item(NamedTuple):
    severity: str
    is_live: bool  # false for the end of a trouble, and for news of one that has since ended
    rules: list[str]
    firm: str | None
    headline: str
    detail: str
    brief: str = ""
    as_of: date | None = None  # None for a notice
    urgent: bool = True
    fall: float | None = None
    topic: Topic | None = None

    @property
    def is_notice(self) -> bool:
        return self.as_of is None

    @property
    def is_summary(self) -> bool:
        return self.rules[0] in (SUMMARY, "weekly_summary")

    @property
    def needs_detail(self) -> bool:
        """The table and the story say all there is to say about a fall, but not about the job, the data or a model."""
        explains = any(rule in ("data_suspect", "data_stale", "model_backtest") for rule in self.rules)
        return bool(self.detail) and (self.is_notice or (explains and self.is_live))

    def dated_headline(self, today: date | None) -> str:
        return self.headline + (f" ({self.as_of})" if self.as_of and self.as_of != today else "")

    def dated_brief(self, today: date) -> str:
        """An earlier day's fall is not in the table's other cells, so its headline stands in."""
        if self.brief and self.as_of == today:
            return self.brief
        return self.dated_headline(today) if self.fall or not self.brief else f"{self.brief} ({self.as_of})"

    @property
    def gravity(self) -> float:
        return max(self.fall or 0.0, AS_IF_IT_FELL[self.severity]) + 10 * self.urgent


def _news_items(news: Sequence[Row]) -> list[Item]:
    """Of each incident, its gravest news and its latest."""
    ended = {row["incident_id"] for row in news if row["kind"] == "closed"} - {None}
    groups: dict[object, list[Item]] = {}
    for row in news:
        has_passed = row["incident_id"] in ended and row["kind"] != "closed"
        item = Item(
            severity=row["severity"],
            is_live=row["kind"] != "closed" and not has_passed,
            rules=row["rules"].split(),
            firm=row["firm"],
            headline=f"Since passed: {row['headline']}" if has_passed else row["headline"],
            **{name: row[name] for name in ("detail", "brief", "as_of", "urgent", "fall", "topic")},
        )
        groups.setdefault(row["incident_id"] or f"alone {row['news_id']}", []).append(item)
    items: list[Item] = []
    for group in groups.values():
        gravest = max(group, key=lambda item: item.gravity)
        items += [item for item in group if item is gravest or item is group[-1] or item.needs_detail]
    return items


def _notice_items(notices: Sequence[Row]) -> list[Item]:
    """Newest first. A trouble of the job that a later notice has ended is no longer live."""
    items, over = [], set()
    for row in reversed(notices):
        rule = row.get("rule", "run_failed")
        is_live = not row["is_over"] and rule not in over
        headline = row["headline"] if is_live or row["is_over"] else f"Since passed: {row['headline']}"
        items.append(Item(row["severity"], is_live, [rule], row.get("firm"), headline, row["message"]))
        if row["is_over"]:
            over.add(rule)
    return items


def _place(item: Item) -> int:
    if not item.is_live:
        return 6
    if item.is_notice and item.rules[0] in PRICE_RULES:
        return 0  # A loss on a day that is not yet published.
    if item.is_notice:
        return {"critical": 1, "warning": 3}.get(item.severity, 5)
    return 2 if item.urgent else 4


def in_order(news: Sequence[Row], notices: Sequence[Row]) -> list[Item]:
    return sorted(_notice_items(notices) + _news_items(news), key=lambda item: (_place(item), -item.gravity))
