"""Hold what each monitor told against what its prices did. The checks read only the public views."""

import math
from pathlib import Path

import pandas as pd

import covarmon
from benchmarks.harness import data_folder, gsib_options, monitor, row
from covarmon import admin
from covarmon.folder import Folder

LIGHT = "[model]\nnetwork = { steps = 20, members = 1 }\ncommunities = { window = 100 }\n"
"""For the large markets. Prices and VaR, on which nearly all verdicts rest, are the same as by default."""
# Falls are positive log losses. A firm's is "beyond" by what exceeds the median firm's, if that fell too.
PRICES = """
WITH levels AS (
    SELECT date, firm, -log_return AS day, sum(coalesce(log_return, 0)) OVER (PARTITION BY firm ORDER BY date) AS price
    FROM firm_status LEFT JOIN returns USING (date, firm)
), falls AS (
    SELECT *, lag(price, 5) OVER past - price AS week, max(price) OVER past - price < ln(20) AS is_alive,
           price <= min(price) OVER (past ROWS 59 PRECEDING) AS is_low
    FROM levels WINDOW past AS (PARTITION BY firm ORDER BY date)
), firms AS (
    SELECT *, median(day) OVER same AS typical_day, median(week) OVER same AS typical_week,
           day - greatest(typical_day, 0) AS beyond_day, week - greatest(typical_week, 0) AS beyond_week
    FROM falls WHERE day IS NOT NULL WINDOW same AS (PARTITION BY date)
), paths AS (
    SELECT date, typical_day AS day, typical_week AS week, sum(-typical_day) OVER (ORDER BY date) AS price
    FROM (SELECT DISTINCT date, typical_day, typical_week FROM firms)
), system AS (
    SELECT *, max(price) OVER (ORDER BY date ROWS 59 PRECEDING) - price AS sunk,
           price <= min(price) OVER (ORDER BY date ROWS 19 PRECEDING) AS is_low,
           EXISTS (
               FROM incidents WHERE firm IS NULL AND opened <= date AND date < coalesce(closed, 'infinity')
           ) AS is_open
    FROM paths
), days AS (SELECT as_of AS date, row_number() OVER (ORDER BY as_of) AS n FROM system_risk),
told AS (
    SELECT as_of AS date, n, firm, severity FROM incident_news JOIN days ON date = as_of
    WHERE kind <> 'closed' AND headline LIKE '%fell%'
)
"""


def _loss(share: float) -> float:
    return -math.log(1 - share)


CHECKS = {
    "General falls with no incident open": f"""
        SELECT is_open FROM system JOIN days USING (date) WHERE day >= {_loss(0.05)} OR week >= {_loss(0.12)}""",
    "Crashes of 8% not told as critical": f"""
        SELECT date IN (SELECT date FROM told WHERE firm IS NULL AND severity = 'critical')
        FROM system JOIN days USING (date) WHERE day >= {_loss(0.08)} AND is_low""",
    "A firm's own 15% in a day, not told": f"""
        SELECT EXISTS (FROM told t WHERE t.firm = f.firm AND t.n = days.n) FROM firms f JOIN days USING (date)
        WHERE day >= {_loss(0.15)} AND beyond_day >= 0.1 AND is_low AND is_alive""",
    "A firm's own 30% in five days, not told": f"""
        SELECT EXISTS (FROM told t WHERE t.firm = f.firm AND t.n BETWEEN days.n - 4 AND days.n)
        FROM firms f JOIN days USING (date)
        WHERE week >= {_loss(0.3)} AND beyond_week >= 0.2 AND is_low AND is_alive""",
    "Eight days without a price, and no alert": """
        SELECT EXISTS (
            FROM episodes e WHERE e.firm = s.firm AND rule LIKE 'data%'
            AND opened <= date AND date < coalesce(resolved, 'infinity')
        ) FROM (
            SELECT date, firm, status IN ('ok', 'first', 'resumed', 'excluded', 'left') AS has_price FROM firm_status
            WINDOW past AS (PARTITION BY firm ORDER BY date)
            QUALIFY lag(has_price, 8) OVER past AND NOT bool_or(has_price) OVER (past ROWS 7 PRECEDING)
        ) s JOIN days USING (date)""",
    "A firm's closing that misstates its damage": """
        SELECT abs(try_cast(regexp_extract(n.headline, '([0-9.]+)%', 1) AS DOUBLE) / 100 - damage) <= 0.05 FROM (
            SELECT incident_id, 1 - exp(any_value(now.price) - max(high.price)) AS damage
            FROM incidents i JOIN levels now ON now.firm = i.firm AND now.date = i.closed
            JOIN levels high ON high.firm = i.firm AND high.date BETWEEN i.opened - 362 AND i.opened
            WHERE NOT EXISTS (
                FROM firm_status s WHERE s.firm = i.firm AND status IN ('resumed', 'excluded')
                AND s.date BETWEEN i.opened - 365 AND i.closed
            ) GROUP BY incident_id HAVING damage > 0.15
        ) JOIN incident_news n USING (incident_id)
        WHERE kind = 'closed' AND n.headline NOT LIKE '%no longer watched'""",
    "Stress days, or 30% below the high, called normal": f"""
        SELECT level <> 'normal' FROM assessments JOIN system_risk USING (as_of)
        JOIN (SELECT as_of, median(drawdown) AS drawdown FROM firm_risk GROUP BY as_of) USING (as_of)
        WHERE scope = 'system' AND (is_stress OR drawdown >= {_loss(0.3)})""",
    "Firms singled out for a shared fall": f"""
        SELECT NOT coalesce(
            typical_day >= {_loss(0.04)} AND beyond_day < 0.05 AND beyond_week < 0.1 AND day < {_loss(0.25)}, false
        ) FROM told LEFT JOIN firms USING (date, firm) WHERE firm IS NOT NULL""",
    "System incidents on hardly any fall": f"""
        SELECT day >= {_loss(0.03)} OR week >= {_loss(0.06)} OR sunk >= {_loss(0.1)}
        FROM incidents JOIN system ON date = opened WHERE firm IS NULL""",
}
"""Each gives a row for each case, which is true if the monitor got it right."""
BURDEN = """
SELECT (SELECT count(DISTINCT date) FROM told) * 252 / count(*) AS news, avg(is_open::INT) AS open,
       (SELECT count(*) FROM incidents WHERE firm IS NULL) AS incidents,
       (SELECT count(*) FROM (
            SELECT o.n - lag(c.n) OVER (ORDER BY opened) AS pause FROM incidents
            JOIN days o ON o.date = opened LEFT JOIN days c ON c.date = closed WHERE firm IS NULL
        ) WHERE pause <= 10) AS reopened
FROM system JOIN days USING (date)
"""


def record(folder: Path) -> dict[str, str]:
    results, found = covarmon.open_monitor(folder), {}
    for name, query in CHECKS.items():
        is_right = results.sql(PRICES + query).iloc[:, 0].fillna(False).astype(bool)
        found[name] = f"{(~is_right).sum()} of {len(is_right):,}"
    burden, days = results.sql(PRICES + BURDEN).iloc[0], results.view("system_risk")["as_of"]
    years = pd.Series([day.year for day in admin.replay(Folder.at(folder)).messages])
    return {
        "Years": f"{days.min().year}-{days.max().year}",
        **found,
        "Days a year with news of a fall": f"{burden['news']:.1f}",
        "Days a year with any message": f"{len(years) * 252 / len(days):.1f}",
        "In the busiest year": f"{years.value_counts().max()}",
        "Days with the system's incident open": f"{burden['open']:.0%}",
        "Its incidents that reopen within ten days": f"{burden['reopened']:.0f} of {burden['incidents']:.0f}",
    }


def run(work: Path) -> None:
    data = data_folder()
    markets: dict[str, tuple[list[object], str]] = {
        "gsib": (gsib_options("2001-01-02"), ""),
        "turkey": (["--prices", data / "turkey"], ""),
        "global-18": (["--prices", data / "global-18/prices.csv", "--start", "2005-01-03"], ""),
        "us-2023": (["--prices", data / "us-2023/prices.csv", "--start", "2020-01-02"], LIGHT),
        "europe-45": (["--prices", data / "europe-45/prices.csv", "--start", "2007-01-02"], LIGHT),
        "us-2008": (["--prices", data / "us-2008", "--start", "2006-01-03"], LIGHT),
    }
    records = []
    for name, (options, settings) in markets.items():
        monitor(work / "verdicts" / name, *options, extra=settings)
        records.append(record(work / "verdicts" / name))
    row("", *markets)
    for measure in records[0]:
        row(measure, *(found[measure] for found in records))
