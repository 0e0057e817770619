"""The scale of levels, the thresholds of the policy and its rules, and where messages go."""

from enum import IntEnum
from fnmatch import fnmatchcase
from typing import Literal

from pydantic import Field, SecretStr, model_validator

from covarmon.config.model import Table
from covarmon.errors import InputError

Severity = Literal["info", "warning", "critical"]
SEVERITIES: tuple[Severity, ...] = ("info", "warning", "critical")
Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
UNKNOWN_LEVEL = "unknown"
LEVELS_GRAVEST_FIRST = ("critical", "warning", UNKNOWN_LEVEL, "watch", "normal")
GENERAL_WEAKNESS = 1 / 3
"""With over this share of the firms on the watchlist, weakness is general."""


class Level(IntEnum):
    """The one scale. It is stored by name, in lower case."""

    NORMAL = 0
    WATCH = 1
    WARNING = 2
    CRITICAL = 3

    @property
    def severity(self) -> Severity:
        """Alerts and destinations call a watch `info`."""
        return SEVERITIES[max(self - 1, 0)]

    @classmethod
    def of(cls, severity: str) -> "Level":
        return cls.WATCH if severity == "info" else cls[severity.upper()]


def _fall(default: float, description: str) -> float:
    return Field(default, gt=0, lt=1, description=description)


class Policy(Table):
    """The thresholds that belong to no single rule. Falls are shares of the price."""

    system_critical_day: float = _fall(0.08, "The typical firm's fall in a day that is critical.")
    system_critical_week: float = _fall(0.20, "The same over five trading days.")
    system_watch_day: float = _fall(
        0.03, "The typical firm's fall in a day that is a watch, or with `joint_breach` more."
    )
    system_sinking: float = _fall(0.12, "Its fall from the 60-day high that makes unusually high risk a warning.")
    firm_day: float = _fall(0.15, "A firm's fall in a day that is a warning.")
    firm_week: float = _fall(0.30, "The same over five trading days.")
    firm_critical_week: float = _fall(0.40, "A firm's fall over five trading days that is critical.")
    firm_watch_day: float = _fall(0.10, "A firm's fall in a day that is a watch, or at `firm_loss.open` VaRs more.")
    far_below_high: float = _fall(0.25, "The fall from the year's high that is a watch.")
    missing_share: float = _fall(0.05, "With over this share of its firms missing, a system or group is not normal.")
    firm_beyond_day: float = _fall(0.09, "A firm's fall in a day is its own from this far beyond the typical firm's.")
    firm_beyond_week: float = _fall(0.17, "The same over five trading days.")
    group_beyond_day: float = _fall(0.05, "A group's fall in a day is its own from this far beyond the other firms'.")
    group_beyond_week: float = _fall(0.10, "The same over five trading days or more.")
    system_further_fall: float = _fall(0.10, "In the system's incident, a price this far below those told is news.")
    further_fall: float = _fall(0.25, "The same in the incident of a group or a firm.")
    quiet_days: int = Field(12, ge=1, description="Trading days with no warning or 20-day low that close an incident.")


class Switch(Table):
    enabled: bool = Field(True, description="Whether the rule raises alerts. The day's level is judged either way.")


class Rule(Switch):
    calm_days: int = Field(5, ge=1, description="Trading days in a row below the closing level that resolve it.")


class Stress(Rule):
    close: float = Field(0.5, description="The closing level. The opening level and window are those of [stress].")


class Thresholds(Rule):
    open: float = Field(gt=0, description="The rule's measure must pass this level to open an episode.")
    close: float = Field(description="The closing level.")

    @model_validator(mode="after")
    def _closes_lower(self) -> "Thresholds":
        if self.close >= self.open:
            raise ValueError(f"close ({self.close:g}) must be lower than open ({self.open:g})")
        return self


class Fence(Thresholds):
    window: int = Field(250, ge=60, description="Trading days of history behind the fence.")


class JointBreach(Thresholds):
    share: float = Field(0.75, gt=0, le=1, description="The share of firms that must all pass the multiple of VaR.")


class GeneralFall(Rule):
    day: float = Field(0.05, gt=0, lt=1, description="The typical firm's fall in a day that is a warning.")
    week: float = Field(0.12, gt=0, lt=1, description="The same over five trading days.")


class Loss(Thresholds):
    collapse: float = Field(0.25, gt=0, lt=1, description="A fall of this share is critical, whatever the VaR.")


class Jump(Thresholds):
    lasting_days: int = Field(3, ge=1, description="Trading days for which the rise must hold.")
    baseline_days: int = Field(60, ge=10, description="Trading days before those that it is compared with.")


class CommunityChange(Rule):
    stability: float = Field(0.8, ge=0, le=1, description="Least stability, both before and after the change.")
    lasting_days: int = Field(15, ge=1, description="Trading days for which the new peers must hold.")


class Missing(Rule):
    days: int = Field(3, ge=1, description="Trading days without a price that open an episode.")
    closed_days: int = Field(8, ge=1, description="The same if an exchange's holidays explain them.")


class Revised(Switch):
    size: float = Field(0.05, gt=0, description="The least change in a published log return that is worth a message.")


class Backtest(Thresholds):
    window: int = Field(250, ge=60, description="Trading days tested.")


class Weekly(Table):
    enabled: bool = Field(False, description="Send the reading once a week, so that silence cannot hide a dead job.")
    weekday: Weekday = Field("friday", description="It goes out with the first run on or after this day's close.")


class AlertSettings(Table):
    stress: Stress = Stress()
    covar_surge: Fence = Fence(open=1.5, close=0.5)
    joint_breach: JointBreach = JointBreach(open=1.4, close=1.0)
    general_fall: GeneralFall = GeneralFall()
    snri_outlier: Fence = Fence(open=3.0, close=1.0)
    firm_covar: Jump = Jump(open=1.0, close=0.4)
    firm_sfi: Jump = Jump(open=1.0, close=0.4)
    firm_shi: Jump = Jump(open=1.0, close=0.4)
    firm_loss: Loss = Loss(open=4.0, close=2.0)
    watchlist: Thresholds = Thresholds(open=0.6, close=0.4, calm_days=1)
    community_change: CommunityChange = CommunityChange()
    data_missing: Missing = Missing(calm_days=1)
    data_suspect: Rule = Rule()
    data_stale: Rule = Rule(calm_days=1)
    model_backtest: Backtest = Backtest(open=4.0, close=2.0, calm_days=20)
    data_late: Switch = Switch()
    data_revised: Revised = Revised()
    run_failed: Switch = Switch()
    weekly_summary: Weekly = Weekly()

    @model_validator(mode="before")
    @classmethod
    def _complete_from_defaults(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        defaults = {name: field.default.model_dump() for name, field in cls.model_fields.items()}
        return {name: defaults.get(name, {}) | rule if isinstance(rule, dict) else rule for name, rule in given.items()}


def check_rule(pattern: str) -> None:
    if not any(fnmatchcase(rule, pattern) for rule in AlertSettings.model_fields):
        raise InputError(f"No rule matches {pattern!r}. The rules are: {', '.join(AlertSettings.model_fields)}.")


class DestinationSettings(Table):
    name: str = Field(pattern=r"\S", description="Name shown in `deliveries`.")
    url_env: str | None = Field(None, description="Name of the environment variable that holds the Apprise URL.")
    url: SecretStr | None = Field(None, description="The Apprise URL itself, if it holds no secret.")
    min_severity: Severity = Field("info", description="Send nothing milder.")
    rules: tuple[str, ...] = Field(("*",), description="Rules to send; patterns such as `data_*` work.")
    groups: tuple[str, ...] = Field((), description="Send news of firms and groups only for these groups.")

    @model_validator(mode="after")
    def _one_url(self) -> "DestinationSettings":
        if (self.url is None) == (self.url_env is None):
            raise ValueError("give either url_env or url")
        if self.url_env is not None and not self.url_env.isidentifier():
            raise ValueError("url_env is the name of a variable, such as DESK_URL; put the URL into that variable")
        return self
