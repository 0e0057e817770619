"""The briefing: one self-contained HTML page about one day."""

from datetime import date, timedelta

from covarmon import __version__
from covarmon.presentation import charts, network_charts, summary, tables
from covarmon.presentation.guides import GUIDES
from covarmon.presentation.html import render
from covarmon.presentation.pictures import svg
from covarmon.store import history
from covarmon.store.database import Database
from covarmon.store.reading import read_day


def briefing(db: Database, name: str, as_of: date | None = None) -> str:
    reading = read_day(db, as_of)
    day = reading.as_of
    system, ranking, links = (
        history.system(db, day - timedelta(days=730), day),
        history.ranking(db, day),
        history.links(db, day),
    )
    pictures = [
        ("Mean CoVaR against its fence", svg(charts.mean_covar(system)), GUIDES["mean_covar"]),
        ("Network risk (SNRI)", svg(charts.snri(system)), GUIDES["snri"]),
        ("Who spreads and who absorbs losses", svg(network_charts.hazard_against_fragility(ranking)), GUIDES["hazard"]),
    ]
    if len(links):
        threshold = network_charts.default_threshold(links)
        graph = network_charts.graph(links, ranking, history.seats(db), threshold)
        title = f"Links of {threshold:.0%} or more on {links['as_of'].iloc[0]:%Y-%m-%d}"
        pictures.append((title, svg(graph, 520), f"{GUIDES['network']} {GUIDES['links']}"))
    return render(
        "briefing.html",
        name=name,
        reading=reading,
        tone=summary.tone(reading),
        dateline=summary.data_age(reading),
        figures=summary.key_figures(reading) + [("In history", summary.in_history(reading))],
        alerts=[summary.alert_item(alert, None, as_news=False) for alert in reading.open_alerts],
        movers=tables.movers(ranking, 5),
        table=tables.as_text(tables.ranking_table(ranking)),
        pictures=pictures,
        version=__version__,
    )
