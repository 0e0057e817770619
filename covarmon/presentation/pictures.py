"""Charts as pictures, for the email and the briefing. They are drawn locally and fetch nothing."""

from datetime import date, timedelta
from typing import Any

import vl_convert

from covarmon.presentation import charts, wording
from covarmon.store import history
from covarmon.store.database import Database


def _specification(chart: charts.Chart, simulated: bool, width: int) -> dict[str, Any]:
    title = {"title": {"text": wording.SIMULATED, "fontWeight": "normal", "anchor": "start"}} if simulated else {}
    fonts = {"labelFontSize": 12, "titleFontSize": 12, "titleFontWeight": "normal"}
    sized = (
        chart.properties(width=width, **title).configure_axis(gridColor="#e8eaed", **fonts).configure_legend(**fonts)
    )
    return sized.configure_view(stroke=None).to_dict(validate=False)


def svg(chart: charts.Chart, width: int = 640) -> str:
    return vl_convert.vegalite_to_svg(_specification(chart, False, width), allowed_base_urls=[])


def email_chart(db: Database, as_of: date) -> bytes:
    chart = charts.mean_covar(history.system(db, as_of - timedelta(days=365), as_of))
    return vl_convert.vegalite_to_png(_specification(chart, db.fact("simulated"), 580), scale=2, allowed_base_urls=[])
