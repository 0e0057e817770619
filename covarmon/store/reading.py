"""Everything that is known on one day, from which every message, page and command tells the same story."""

from dataclasses import dataclass
from datetime import date
from statistics import median

from covarmon.config.alerts import SEVERITIES, UNKNOWN_LEVEL
from covarmon.errors import InputError
from covarmon.store import moves
from covarmon.store.database import Database, Row


@dataclass(frozen=True)
class Reading:
    as_of: date
    first_day: date
    simulated: bool
    money_unit: str | None
    system: list[Row]  # this day's row of system_risk and the five before, newest first
    mean_covars: list[tuple[date, float]]  # of all days so far that had the same tail, oldest first
    firms: list[Row]  # those in the network, with their figures and sizes
    prices: list[Row]  # all members, with their moves and their place on the watchlist; see `moves.firm_moves`
    verdict: Row  # the system's assessment, with the typical firm's moves `day` and `week`
    groups: list[Row]  # each group's, gravest first
    record: Row  # see `moves.watchlist_record`; empty while no firm is listed
    link: Row | None  # the largest share among the links that stand clear of noise
    issues: list[Row]  # the day's data issues, and those that still hold
    never_fetched: list[str]
    open_alerts: list[Row]  # each open episode's latest event, gravest first
    incidents: list[Row]  # each open one with its latest turn, newest first

    @property
    def today(self) -> Row:
        return self.system[0]

    @property
    def level(self) -> str:
        return self.verdict["level"]

    @property
    def reason(self) -> str:
        return self.verdict["reason"]

    @property
    def has_watchlist(self) -> bool:
        """False only in a file that an earlier version wrote and that no run has completed yet."""
        return any(row["watch_score"] is not None for row in self.prices)

    def top(self, figure: str, most: int = 3) -> list[Row]:
        return sorted((row for row in self.firms if row[figure] is not None), key=lambda row: -row[figure])[:most]


def trading_day(db: Database, as_of: date | None = None) -> date:
    """The last published day on or before a date."""
    day = db.value("SELECT max(as_of) FROM internal.system_figures WHERE as_of <= ?", as_of or date.max)
    if day is None:
        first = db.value("SELECT min(as_of) FROM internal.system_figures")
        raise InputError(f"Nothing is published on or before {as_of}. The first day is {first}.")
    return day


def published_days(db: Database, start: date = date.min, end: date = date.max) -> list[date]:
    return db.column("SELECT as_of FROM internal.system_figures WHERE as_of BETWEEN ? AND ? ORDER BY as_of", start, end)


def firm_names(db: Database) -> dict[str, str | None]:
    return dict(db.execute("SELECT firm, name FROM firms ORDER BY firm").fetchall())


def alerts_between(db: Database, start: date, end: date) -> list[Row]:
    return db.rows("SELECT * FROM internal.alerts WHERE as_of BETWEEN ? AND ? ORDER BY as_of, alert_id", start, end)


def check_firm(db: Database, firm: str | None) -> None:
    firms = list(firm_names(db))
    if firm and firms and firm not in firms:
        raise InputError(f"There is no firm {firm!r}. Choose from: {', '.join(firms)}.")


def _open_alerts(db: Database, through: date) -> list[Row]:
    alerts = db.rows(
        """
        SELECT * FROM (
            SELECT * FROM internal.alerts WHERE as_of <= ?
            QUALIFY row_number() OVER (PARTITION BY rule, subject ORDER BY alert_id DESC) = 1
        ) WHERE event <> 'resolved' ORDER BY as_of DESC, alert_id
        """,
        through,
    )
    return sorted(alerts, key=lambda alert: -SEVERITIES.index(alert["severity"]))


def _open_incidents(db: Database, through: date) -> list[Row]:
    return db.rows(
        """
        SELECT incident_id, i.firm, i.firm_group, opened, n.day AS as_of, n.severity, n.headline
        FROM internal.incidents i JOIN internal.turns n USING (incident_id)
        WHERE (closed IS NULL OR closed > $1) AND n.day <= $1 AND kind <> 'closed'
        QUALIFY row_number() OVER (PARTITION BY incident_id ORDER BY n.day DESC, news_id DESC) = 1
        ORDER BY n.day DESC, fall DESC NULLS LAST, incident_id
        """,
        through,
    )


def _assessed(db: Database, day: date, scope: str) -> list[Row]:
    sql = "SELECT *, name AS firm_group, day_move AS day, week_move AS week FROM internal.assessments"
    return db.rows(f"{sql} WHERE as_of = ? AND scope = ?", day, scope)


def _verdict(db: Database, day: date, prices: list[Row]) -> Row:
    """A file that an earlier version wrote has no assessment until its next run."""
    if assessed := _assessed(db, day, "system"):
        return assessed[0]
    known = {name: [row[name] for row in prices if row[name] is not None] for name in ("day", "week", "drawdown")}
    unjudged = {"level": UNKNOWN_LEVEL, "reason": "this version has not judged the day; the next run does"}
    return unjudged | {"cause": "unknown"} | {name: median(moves) if moves else None for name, moves in known.items()}


def _groups(db: Database, day: date, incidents: list[Row]) -> list[Row]:
    """Gravest first. Short of critical, trouble of its own counts for more than a share in a general fall."""
    in_trouble = {incident["firm_group"] for incident in incidents}

    def gravity(row: Row) -> tuple[bool, bool, bool, float]:
        is_own = row["firm_group"] in in_trouble or (row["level"] == "warning" and row["is_own_fall"])
        return row["level"] == "critical", is_own, row["level"] != "normal", row["drawdown"] or 0.0

    return sorted(_assessed(db, day, "group"), key=gravity, reverse=True)


def _firms(db: Database, day: date) -> list[Row]:
    return db.rows(
        """
        SELECT * FROM (FROM internal.firm_figures WHERE as_of = $1) JOIN firms USING (firm)
        LEFT JOIN (FROM internal.sized_figures WHERE as_of = $1) USING (as_of, firm) ORDER BY firm
        """,
        day,
    )


def _clearest_link(db: Database, day: date) -> Row | None:
    sql = (
        "SELECT source, target, share FROM spillovers WHERE as_of = ? AND is_clear ORDER BY share DESC, source, target"
    )
    return next(iter(db.rows(f"{sql} LIMIT 1", day)), None)


def _issues(db: Database, day: date, through: date) -> list[Row]:
    return db.rows(
        "SELECT series, kind, arg_max(detail, date) AS detail FROM data_issues "
        "WHERE date BETWEEN ? AND ? OR kind = 'time_zones' GROUP BY ALL ORDER BY kind, series",
        day,
        through,
    )


def read_day(db: Database, as_of: date | None = None) -> Reading:
    day, state = trading_day(db, as_of), db.state
    through = day if day < trading_day(db) else date.max  # Alerts go on through days with too few firms for a reading.
    sql = "SELECT as_of, mean_covar, tail FROM internal.system_figures WHERE as_of <= ? ORDER BY as_of"
    history, prices, incidents = (
        db.execute(sql, day).fetchall(),
        moves.firm_moves(db, day),
        _open_incidents(db, through),
    )
    mean_covars = [(when, value) for when, value, tail in history if tail == history[-1][2]]
    week_ago = mean_covars[-6:][0][0]
    return Reading(
        as_of=day,
        first_day=mean_covars[0][0],
        simulated=state.simulated,
        money_unit=state.money_unit,
        system=db.rows("FROM system_risk WHERE as_of BETWEEN ? AND ? ORDER BY as_of DESC", week_ago, day),
        mean_covars=[(when, value) for when, value in mean_covars if value is not None],
        firms=_firms(db, day),
        prices=prices,
        verdict=_verdict(db, day, prices),
        groups=_groups(db, day, incidents),
        record=moves.watchlist_record(db, day) if any(row["listed_since"] for row in prices) else {},
        link=_clearest_link(db, day),
        issues=_issues(db, day, through),
        never_fetched=state.never_fetched,
        open_alerts=_open_alerts(db, through),
        incidents=incidents,
    )
