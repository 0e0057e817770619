"""What a monitor remembers about itself from one run to the next."""

import json
from dataclasses import dataclass, field, fields
from datetime import date
from typing import Any, Literal, get_args


@dataclass(slots=True)
class MonitorState:
    """Each field is one row of `internal.facts`, under the same name and as JSON. Never rename one.

    A field's default is what a file without that row means: a new monitor, or one from before the field existed.
    """

    estimated_through: date | None = None
    """The last day with stored figures. The panel is frozen up to here."""
    alerts_through: date | None = None
    """The last day that the alert rules have judged."""
    incidents_through: date | None = None
    """The last day whose alerts are gathered into incidents. None in a file from before there were incidents."""
    policy_since: date | None = None
    """The first day of the policy with levels; earlier rules judged those before. None in a file of format 1 or 2."""
    judged_in_run: int | None = None
    """The latest run that judged any day. Prices that have changed since are still to be judged."""
    complete: bool = False
    """Whether the figures have their alerts, so that the file may be published."""

    defaults: int = 1
    """The edition of the default settings that the figures were made with; see `config.editions`."""
    fingerprint: dict[str, Any] | None = None
    """The settings that shaped the figures."""
    simulated: bool = False
    """Whether the data is the simulated market's."""
    variables: list[str] = field(default_factory=list)
    """The state variables in use."""
    markets: list[str] = field(default_factory=list)
    """The market indices, in the order of the configuration."""
    never_fetched: list[str] = field(default_factory=list)
    """Configured firms for which no price has ever arrived."""
    ids_by_code: dict[str, str] = field(default_factory=dict)
    """For each vendor's code that a file gives beside a firm's name, the id that the firm is stored under."""
    money_unit: str | None = None
    """The unit of every market value and balance sheet, such as "USD million". None if it is unknown."""
    foreign_sizes: list[list[str]] = field(default_factory=list)
    """The kind and the firm of each series of sizes that is withheld, since its file shows another currency."""
    quoted_in: dict[str, str] = field(default_factory=dict)
    """The currency of each firm's prices at Yahoo, such as GBp for pence."""
    sizes_currency: str | None = None
    """The currency of the stored sizes, if they come from Yahoo."""
    sizes_due: dict[str, str] = field(default_factory=dict)
    """For each firm, the day from which Yahoo is to be asked for its shares and balance sheets again."""
    fetched_through: dict[str, str] = field(default_factory=dict)
    """For each state series, the newest trading day of the last run in which it arrived."""
    awaited_since: dict[str, str] = field(default_factory=dict)
    """For each series that a vendor is failing to give, the newest trading day when it was first missed."""
    joining_days: dict[str, str] = field(default_factory=dict)
    """For each firm that was added later and has not been backdated, the day from which it is a member."""
    analysis_starts: dict[str, str] = field(default_factory=dict)
    """For each second opinion, the day from which it is stored."""
    analysis_histories: list[str] = field(default_factory=list)
    """The second opinions that also keep a weekly history of the year before that day."""

    timeliness: Literal["current", "late"] | None = None
    """As of the latest run. None for a monitor that was never up to date."""
    failure: str | None = None
    """The cause of the failure that people were last told of, until a run succeeds."""
    told: list[str] | None = None
    """The notices already sent about the days that now wait. None before the first run, and in a file of format 1."""
    weekly_sent: date | None = None
    """The day of the latest weekly summary, by the market's clock."""
    refused_urls: list[str] = field(default_factory=list)
    """The problems with destinations' URLs that people have been told of."""
    notify: list[str] = field(default_factory=list)
    """The destinations that COVARMON_NOTIFY last named."""
    views: str | None = None
    """A hash of the definitions and comments of the views."""

    @property
    def begun(self) -> bool:
        """Whether any day has been estimated. A first run that failed before that binds no later one."""
        return bool(self.estimated_through or self.alerts_through)

    @classmethod
    def from_facts(cls, facts: dict[str, str]) -> "MonitorState":
        values: dict[str, Any] = {}
        for entry in fields(cls):
            value = json.loads(facts.get(entry.name, "null"))
            if value is not None:
                values[entry.name] = date.fromisoformat(value) if date in get_args(entry.type) else value
        return cls(**values)

    def as_facts(self) -> dict[str, str]:
        return {entry.name: json.dumps(getattr(self, entry.name), default=str) for entry in fields(self)}
