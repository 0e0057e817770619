"""One day's reading, as every message, page and command shows it."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from covarmon.config.alerts import SEVERITIES
from covarmon.errors import InputError
from covarmon.presentation.wording import ratio_change
from covarmon.store.database import Database

Row = dict[str, Any]


@dataclass(frozen=True)
class Reading:
    as_of: date
    simulated: bool
    system: list[Row]  # this day's row of system_risk and the five before, newest first
    stress_since: date | None
    percentiles: Row  # the share of days so far that were no higher: mean_covar, snri
    firms: list[Row]
    absent: list[Row]  # firms without a usable price, or with too few returns to be in the network
    open_alerts: list[Row]  # each open episode's latest event, gravest first

    @property
    def today(self) -> Row:
        return self.system[0]

    def change(self, column: str, days: int = 1) -> float | None:
        """The like-for-like relative change of `snri` or `mean_covar`."""
        name = f"{column}_comparable"
        return ratio_change(self.today[name], self.system[days][name]) if days < len(self.system) else None

    def top(self, figure: str, most: int = 3) -> list[Row]:
        return sorted((row for row in self.firms if row[figure] is not None), key=lambda row: -row[figure])[:most]

    @property
    def state(self) -> str:
        if self.today["is_stress"] is None:
            return "Too little history to judge stress"
        return f"Stress day (since {self.stress_since})" if self.today["is_stress"] else "Not a stress day"


def trading_day(db: Database, as_of: date | None = None) -> date:
    """The last published day on or before a date."""
    day = db.value("SELECT max(as_of) FROM system_risk WHERE as_of <= ?", as_of or date.max)
    if day is None:
        first = db.value("SELECT min(as_of) FROM system_risk")
        raise InputError(f"Nothing is published on or before {as_of}. The first day is {first}.")
    return day


def check_firm(db: Database, firm: str | None) -> None:
    firms = db.column("SELECT firm FROM firms ORDER BY firm")
    if firm and firms and firm not in firms:
        raise InputError(f"There is no firm {firm!r}. Choose from: {', '.join(firms)}.")


def _absent(db: Database, day: date) -> list[Row]:
    firms = db.rows(
        """
        SELECT firm, status FROM internal.firm_days WHERE date = $1 AND status <> 'left' AND (
            status IN ('missing', 'halted', 'invalid', 'untraded', 'ended') OR (status = 'resumed' AND move IS NULL)
            OR firm NOT IN (SELECT firm FROM internal.firm_figures WHERE as_of = $1)
        ) ORDER BY firm
        """,
        day,
    )
    return firms + [{"firm": firm, "status": "missing"} for firm in db.fact("never_fetched") or ()]


def read_day(db: Database, as_of: date | None = None) -> Reading:
    day = trading_day(db, as_of)
    system = db.rows("SELECT * FROM system_risk WHERE as_of <= ? ORDER BY as_of DESC LIMIT 6", day)
    alerts = db.rows(
        """
        SELECT * FROM (
            SELECT a.*, firm_group FROM internal.alerts a LEFT JOIN firms USING (firm) WHERE as_of <= ?
            QUALIFY row_number() OVER (PARTITION BY rule, subject ORDER BY alert_id DESC) = 1
        ) WHERE event <> 'resolved' ORDER BY alert_id
        """,
        day if day < trading_day(db) else date.max,  # Alerts go on through days with too few firms for a reading.
    )
    return Reading(
        as_of=day,
        simulated=bool(db.fact("simulated")),
        system=system,
        stress_since=db.value(
            "SELECT min(as_of) FROM system_risk WHERE as_of <= $1 AND as_of > "
            "(SELECT coalesce(max(as_of), DATE '1800-01-01') FROM system_risk WHERE as_of <= $1 AND is_stress "
            "IS NOT TRUE)",
            day,
        ),
        percentiles=db.rows(
            "SELECT avg((mean_covar <= ?)::INT) AS mean_covar, avg((snri_comparable <= ?)::INT) AS snri, "
            "min(as_of) AS since FROM system_risk WHERE as_of <= ?",
            system[0]["mean_covar"],
            system[0]["snri_comparable"],
            day,
        )[0],
        firms=db.rows("SELECT * FROM internal.firm_figures JOIN firms USING (firm) WHERE as_of = ? ORDER BY firm", day),
        absent=_absent(db, day),
        open_alerts=sorted(alerts, key=gravity),
    )


def gravity(alert: Row) -> tuple:
    """Sorts the gravest first: unresolved, then by severity, the system before firms and risk before data."""
    return (
        alert["event"] == "resolved",
        -SEVERITIES.index(alert["severity"]),
        alert["rule"].startswith(("data_", "model_")),
        alert["firm"] is not None,
        -alert["as_of"].toordinal(),
        -(alert["measure"] or 0) if alert["rule"] == "firm_loss" else 0,
    )
