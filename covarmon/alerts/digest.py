"""What one message says, and its compact form for chat."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from covarmon.config.operation import MonitorSettings
from covarmon.presentation import summary, wording
from covarmon.presentation.summary import Item, alert_item
from covarmon.store.reading import Reading, Row, gravity

MOST_ITEMS = 25
MOST_COMPACT_ITEMS = 5


@dataclass(frozen=True)
class Digest:
    subject: str
    title: str
    dateline: str
    url: str
    news: list[Item]
    still_open: list[Item] = field(default_factory=list)
    state: str = ""
    figures: list[tuple[str, str]] = field(default_factory=list)

    def sections(self) -> Iterator[tuple[str, list[Item], str]]:
        for heading, items in (("", self.news), ("Open alerts", self.still_open)):
            if items:
                yield heading, items[:MOST_ITEMS], _more(len(items) - MOST_ITEMS)

    def compact(self) -> str:
        """For chat: the gravest item in full, then headlines."""
        items = self.news + self.still_open
        lines = [f"• [{item.tag}] {item.headline}" for item in items[:MOST_COMPACT_ITEMS]]
        lines[0] += f". {items[0].detail[:500]}"
        lines += [_more(len(items) - MOST_COMPACT_ITEMS), *(f"{label}: {text}" for label, text in self.figures[:2])]
        return "\n".join(wording.one_line(line) for line in [*lines, self.dateline, self.url] if line)


def _more(hidden: int) -> str:
    return f"And {hidden} more; the monitor lists them all." if hidden > 0 else ""


def _notice_item(notice: Row) -> Item:
    tone = "resolved" if notice["is_over"] else notice["severity"]
    return Item(tone, f"{tone}, {notice['created_at']:%Y-%m-%d %H:%M} UTC", notice["headline"], notice["message"])


def compose(
    monitor: MonitorSettings,
    reading: Reading | None,
    alerts: Sequence[Row],
    notices: Sequence[Row],
    open_alerts: Sequence[Row] = (),
) -> Digest:
    """The subject names the gravest news that still holds, so that a catch-up does not cry over what has passed."""

    def episode(alert: Row) -> tuple:
        return alert["rule"], alert["subject"], alert["opened"]

    over = {episode(alert) for alert in alerts if alert["event"] == "resolved"}
    latest = {episode(alert): alert for alert in alerts if alert["event"] != "resolved"}
    ordered = sorted(
        [*latest.values(), *(a for a in alerts if a["event"] == "resolved")],
        key=lambda alert: (episode(alert) in over, gravity(alert)),
    )
    items = [alert_item(alert, monitor.url) for alert in ordered]
    for k, alert in enumerate(ordered):
        if alert["event"] != "resolved" and episode(alert) in over:
            items[k] = replace(items[k], tone="resolved", headline=f"Since resolved: {alert['headline']}")
    job = [_notice_item(notice) for notice in reversed(notices)]
    failing = job[:1] if job and job[0].tone == "critical" else []
    live = [item for item in items if item.tone != "resolved"]
    news = failing + live + job[len(failing) :] + items[len(live) :]

    lead = news[0]
    mark = {"critical": "CRITICAL: ", "warning": "Warning: "}.get(lead.tone, "")
    name = monitor.name + (
        ", simulated" if reading and reading.simulated and "simulated" not in monitor.name.lower() else ""
    )
    firms = dict.fromkeys(a["firm"] for a in ordered if a["firm"] and episode(a) not in over)
    led = {alert["firm"] for alert, item in zip(ordered, items, strict=True) if item is lead}
    named = f", on {wording.listing(firms, 3)}" if firms.keys() - led else ""
    others = f" (+{len(news) - 1} more{named})" if len(news) > 1 else ""
    subject = wording.one_line(f"[{name}] {mark}{lead.headline[:200]}{others}")
    if reading is None:
        return Digest(subject, lead.headline, monitor.name, monitor.url, news)
    late = [notice for notice in notices if notice.get("rule") == "data_late"]
    state = reading.state[0].lower() + reading.state[1:]
    if failing or (late and not late[-1]["is_over"]):
        state = "today's risk is unknown"
    mentioned = {episode(alert) for alert in alerts}
    return Digest(
        subject,
        f"{monitor.name}: {state}",
        summary.data_age(reading),
        summary.link(monitor.url, reading.as_of),
        news,
        [
            alert_item(a, monitor.url, as_news=False, brief=bool(alerts))
            for a in open_alerts
            if episode(a) not in mentioned
        ],
        f"The reading for {reading.as_of}",
        summary.key_figures(reading),
    )
