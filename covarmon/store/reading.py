"""Everything that is known on one day, from which every message, page and command tells the same story."""

from dataclasses import dataclass
from datetime import date

from covarmon.config.alerts import SEVERITIES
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
    mean_covars: list[tuple[date, float]]  # of all days so far, oldest first
    firms: list[Row]  # those in the network, with their figures and sizes
    prices: list[Row]  # all members, with their moves and their place on the watchlist; see `moves.firm_moves`
    typical: Row  # see `moves.typical_moves`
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
        SELECT incident_id, i.firm, opened, n.as_of, n.severity, n.headline,
               max(n.as_of) FILTER (n.severity = 'critical') OVER (PARTITION BY incident_id) AS last_critical
        FROM internal.incidents i JOIN internal.news n USING (incident_id)
        WHERE (closed IS NULL OR closed > $1) AND n.as_of <= $1 AND kind IN ('opened', 'worse')
        QUALIFY row_number() OVER (PARTITION BY incident_id ORDER BY news_id DESC) = 1
        ORDER BY n.as_of DESC, fall DESC NULLS LAST, incident_id
        """,
        through,
    )


def _firms(db: Database, day: date) -> list[Row]:
    return db.rows(
        """
        SELECT * FROM (FROM internal.firm_figures WHERE as_of = $1) JOIN firms USING (firm)
        LEFT JOIN (FROM internal.sized_figures WHERE as_of = $1) USING (as_of, firm) ORDER BY firm
        """,
        day,
    )


def _clearest_link(db: Database, day: date, firms: int) -> Row | None:
    """A link must also carry more than an even share."""
    links = db.rows(
        """
        SELECT source, target, share FROM (FROM spillovers WHERE as_of = $1) s
        JOIN (FROM internal.watch_figures WHERE as_of = $1) w ON w.firm = s.target AND w.clear_source = s.source
        WHERE share > $2 ORDER BY share DESC, source, target LIMIT 1
        """,
        day,
        1 / max(firms - 1, 1),
    )
    return links[0] if links else None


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
    sql = "SELECT as_of, mean_covar FROM internal.system_figures WHERE as_of <= ? ORDER BY as_of"
    mean_covars, firms = db.execute(sql, day).fetchall(), _firms(db, day)
    week_ago, prices = mean_covars[-6:][0][0], moves.firm_moves(db, day)
    return Reading(
        as_of=day,
        first_day=mean_covars[0][0],
        simulated=state.simulated,
        money_unit=state.money_unit,
        system=db.rows("FROM system_risk WHERE as_of BETWEEN ? AND ? ORDER BY as_of DESC", week_ago, day),
        mean_covars=[(when, value) for when, value in mean_covars if value is not None],
        firms=firms,
        prices=prices,
        typical=moves.typical_moves(db, day),
        record=moves.watchlist_record(db, day) if any(row["listed_since"] for row in prices) else {},
        link=_clearest_link(db, day, len(firms)),
        issues=_issues(db, day, through),
        never_fetched=state.never_fetched,
        open_alerts=_open_alerts(db, through),
        incidents=_open_incidents(db, through),
    )
