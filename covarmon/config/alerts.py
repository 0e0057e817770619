"""Settings of the alert rules and of where messages go."""

from fnmatch import fnmatchcase
from typing import Literal

from pydantic import Field, SecretStr, model_validator

from covarmon.config.model import Table
from covarmon.errors import InputError

Severity = Literal["info", "warning", "critical"]
SEVERITIES: tuple[Severity, ...] = ("info", "warning", "critical")
Weekday = Literal["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]


class Switch(Table):
    enabled: bool = Field(True, description="Whether the rule runs.")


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
    day: float = Field(0.05, gt=0, lt=1, description="The fall in price of most firms in a day that opens an episode.")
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
    groups: tuple[str, ...] = Field((), description="Send firm alerts only for these groups. Default: all.")

    @model_validator(mode="after")
    def _one_url(self) -> "DestinationSettings":
        if (self.url is None) == (self.url_env is None):
            raise ValueError("give either url_env or url")
        if self.url_env is not None and not self.url_env.isidentifier():
            raise ValueError("url_env is the name of a variable, such as DESK_URL; put the URL into that variable")
        return self
