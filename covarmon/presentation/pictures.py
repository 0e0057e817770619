"""Charts as pictures, for the email and the briefing. They are drawn locally and fetch nothing."""

from datetime import date, timedelta
from typing import Any

import vl_convert

from covarmon import wording
from covarmon.presentation import charts
from covarmon.store import history
from covarmon.store.database import Database
from covarmon.store.reading import firm_names


def system_risk(db: Database, since: date, as_of: date) -> charts.Chart:
    chart = charts.mean_covar(history.system(db, since, as_of))
    return charts.titled(chart, "System risk against its fence", as_of, simulated=db.state.simulated, size=13)


def prices(db: Database, firm: str | None, since: date, as_of: date) -> charts.Chart:
    """A firm's price against the typical firm's, or without a firm the latter alone."""
    title = f"{wording.label(firm, firm_names(db).get(firm))} against its peers" if firm else "The typical firm's price"
    chart = charts.price_against_peers(history.prices(db, firm, since, as_of), firm)
    return charts.titled(chart, title, as_of, simulated=db.state.simulated, size=13)


def _specification(chart: charts.Chart, width: int, height: int, font: int) -> dict[str, Any]:
    fonts = {"labelFontSize": font, "titleFontSize": font, "titleFontWeight": "normal"}
    styled = chart.configure_axis(gridColor="#e8eaed", **fonts).configure_legend(**fonts).configure_view(stroke=None)
    specification = styled.to_dict(validate=False) | {"width": width, "height": height}
    for layer in specification.get("layer", []):
        layer.pop("height", None)
    return specification


def svg(chart: charts.Chart, width: int, height: int) -> str:
    return vl_convert.vegalite_to_svg(_specification(chart, width, height, 10), allowed_base_urls=[])


def email_chart(db: Database, as_of: date, firm: str | None = None) -> bytes:
    since = as_of - timedelta(days=365)
    chart = prices(db, firm, since, as_of) if firm else system_risk(db, since, as_of)
    return vl_convert.vegalite_to_png(_specification(chart, 580, 220, 12), scale=2, allowed_base_urls=[])
