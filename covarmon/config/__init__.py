"""covarmon.toml as typed, validated settings. Private to covarmon; the keys themselves are public."""

import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError, model_validator
from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict, SettingsError

from covarmon.config.alerts import AlertSettings, DestinationSettings, Policy, check_rule
from covarmon.config.analyses import AnalysisSettings
from covarmon.config.data import MAX_FIRMS, Correction, DataSettings, FileSource, Firm, StateSeries
from covarmon.config.model import ModelSettings
from covarmon.config.money import factor, parse_unit
from covarmon.config.operation import (
    ComputeSettings,
    DashboardSettings,
    MonitorSettings,
    StoreSettings,
    StressSettings,
)
from covarmon.errors import InputError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="COVARMON_", env_nested_delimiter="__", extra="forbid", frozen=True)

    monitor: MonitorSettings = MonitorSettings()
    data: DataSettings = DataSettings()
    firms: tuple[Firm, ...] = ()
    state: tuple[StateSeries, ...] = ()
    files: tuple[FileSource, ...] = ()
    corrections: tuple[Correction, ...] = ()
    model: ModelSettings = ModelSettings()
    stress: StressSettings = StressSettings()
    policy: Policy = Policy()
    alerts: AlertSettings = AlertSettings()
    destinations: tuple[DestinationSettings, ...] = ()
    analyses: AnalysisSettings = AnalysisSettings()
    store: StoreSettings = StoreSettings()
    compute: ComputeSettings = ComputeSettings()
    dashboard: DashboardSettings = DashboardSettings()

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return env_settings, init_settings

    @model_validator(mode="after")
    def _consistent(self) -> "Settings":
        for table, names in (
            ("firms", [firm.id for firm in self.firms]),
            ("state", [series.name for series in self.state]),
            ("destinations", [destination.name for destination in self.destinations]),
            ("corrections", [f"{correction.firm} on {correction.day}" for correction in self.corrections]),
        ):
            if repeated := [name for name, count in Counter(names).items() if count > 1]:
                raise ValueError(f"[[{table}]] lists {repeated[0]} twice; remove one")
        if len(self.firms) > MAX_FIRMS:
            raise ValueError(f"a monitor takes at most {MAX_FIRMS} firms; split them between monitors")
        for pattern in (pattern for destination in self.destinations for pattern in destination.rules):
            check_rule(pattern)
        if any(file.money_unit for file in self.files) and not parse_unit(self.data.money_unit):
            raise ValueError(
                "a file has a `money_unit` of its own, so set `money_unit` under [data] to the unit of the other "
                'files and of the results, written like "USD million"'
            )
        if not self.data.firms_file:  # Otherwise the groups are known once a run has read that table.
            check_routed_groups(self.firms, self.destinations)
        return self

    def _unit_factors(self) -> dict[str, list[float]]:
        """For each kind of size, what turns the amounts of its files into the monitor's unit, unless that is 1."""
        factors = sorted({(file.kind, factor(file.money_unit, self.data.money_unit)) for file in self.files})
        others = [(kind, value) for kind, value in factors if value != 1]
        return {kind: [value for same, value in others if same == kind] for kind, _ in others}

    def figures_fingerprint(self) -> dict[str, Any]:
        """The settings that shape stored figures. Changing one needs a restatement."""
        timing = {"transform", "lag_days", "max_age_days"}
        tables: dict[str, Any] = {
            "model": self.model.model_dump(mode="json", exclude={"specification"}),
            "stress": self.stress.model_dump(mode="json"),
            "data": self.data.model_dump(mode="json", include={"simulated", "max_gap_days", "reporting_lag_days"}),
            "monitor": self.monitor.model_dump(mode="json", include={"start"}),
            "state": {series.name: series.model_dump(include=timing) for series in self.state},
            "files": {
                f"{file.kind} {Path(file.path).name} {file.sheet or ''}".strip(): file.model_dump(
                    mode="json", include=timing | {"columns", "exclude"}
                )
                for file in self.files
                if file.kind in ("macro", "market")
            },
        }
        tables["unit_factor"] = self._unit_factors()
        tables["analyses"] = self.analyses.model_dump(mode="json", exclude={"daily", "since"})
        return flatten(tables)


def check_routed_groups(firms: Iterable[Firm], destinations: Iterable[DestinationSettings]) -> None:
    groups = sorted({firm.group for firm in firms if firm.group})
    if unknown := [group for route in destinations for group in route.groups if group not in groups]:
        remedy = "set `group` under [[firms]], or in the table that `data.firms_file` names"
        known = f"the groups are {', '.join(groups)}" if groups else remedy
        raise ValueError(f"[[destinations]] names the group {unknown[0]!r}, which no firm is in; {known}")


def flatten(tables: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in tables.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def table_type(annotation: Any) -> type[BaseModel] | None:
    """The settings class behind a table or a list of tables."""
    candidates = (annotation, *get_args(annotation))
    return next((kind for kind in candidates if isinstance(kind, type) and issubclass(kind, BaseModel)), None)


def explain(error: ValidationError, root: type[BaseModel] = Settings) -> str:
    """One line for each problem. The value is never quoted, since it may be a secret."""
    lines = []
    for problem in error.errors():
        path = problem["loc"]
        message = problem["msg"].removeprefix("Value error, ")
        if problem["type"] == "extra_forbidden":
            table = root
            for part in (part for part in path[:-1] if isinstance(part, str)):
                table = table_type(table.model_fields[part].annotation) or table
            keys = [field.alias or name for name, field in table.model_fields.items()]
            close = get_close_matches(str(path[-1]), keys, 1)
            message = (
                f"no such setting; did you mean {close[0]}?" if close else f"no such setting; use {', '.join(keys)}"
            )
        place = "".join(f" (entry {part + 1})" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")
        lines.append(f"  {place}: {message}" if place else f"  {message}")
    return "\n".join(lines)


def parse_settings(text: str, origin: str) -> Settings:
    try:
        tables = tomllib.loads(text)
        if private := [key for key in tables if key.startswith("_")]:
            raise InputError(f"{origin}: there is no setting {private[0]}; remove it.")
        return Settings(**tables)
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{origin} is not valid TOML: {error}. Mend that line; a Windows path needs 'single quotes'."
        ) from None
    except ValidationError as error:
        raise InputError(f"Wrong setting in {origin} or in a COVARMON_ variable:\n{explain(error)}") from None
    except SettingsError as error:
        raise InputError(f"A COVARMON_ variable cannot be read ({error}); write lists as JSON.") from None


def _read(path: Path) -> str:
    if not path.is_file():
        raise InputError(
            f"There is no monitor in {path.parent}: {path.name} is missing. "
            "Name its folder with --dir, create one with `covarmon init`, or try `covarmon demo`."
        )
    raw = path.read_bytes()
    try:
        return raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it again as UTF-8.") from None


def load_settings(path: Path) -> Settings:
    return parse_settings(_read(path), str(path))


def salvage_settings(path: Path) -> Settings:
    """The settings, or if one is wrong, the parts of the file that are still good for telling people about it."""
    with suppress(InputError, OSError):
        return load_settings(path)
    tables: dict[str, Any] = {}
    with suppress(InputError, OSError, tomllib.TOMLDecodeError):
        tables = tomllib.loads(_read(path))

    def valid(kind: type[BaseModel], entries: object) -> Iterator[Any]:
        for entry in entries if isinstance(entries, list) else [entries]:
            with suppress(ValidationError):
                yield kind.model_validate(entry)

    return Settings.model_construct(
        monitor=next(valid(MonitorSettings, tables.get("monitor")), MonitorSettings()),
        alerts=next(valid(AlertSettings, tables.get("alerts")), AlertSettings()),
        destinations=tuple(valid(DestinationSettings, tables.get("destinations"))),
    )
