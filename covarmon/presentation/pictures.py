"""Charts as pictures, for emails, reports and notebooks. They are drawn locally and fetch nothing."""

from datetime import date, timedelta
from typing import Any

import vl_convert

from covarmon.alerts.news import SYSTEM, Subject
from covarmon.presentation import exhibits
from covarmon.presentation.charts import Chart
from covarmon.store.database import Database


def _specification(chart: Chart, width: int, height: int, font: int) -> dict[str, Any]:
    """`width` and `height` are those of the plot. A chart with a row for each firm is as tall as its rows need."""
    fonts = {"labelFontSize": font, "titleFontSize": font, "titleFontWeight": "normal"}
    styled = (
        chart.configure_axis(gridColor="#e8eaed", **fonts)
        .configure_legend(**fonts)
        .configure_title(fontSize=font + 2, subtitleFontSize=font, limit=width + 40)
        .configure_text(fontSize=font)
        .configure_view(stroke=None)
    )
    specification = styled.to_dict(validate=False)
    has_rows = isinstance(specification.get("height"), dict)
    specification |= {"width": width, "height": {"step": font + 4} if has_rows else height}
    for layer in specification.get("layer", []):
        layer.pop("height", None)
    return specification


def svg(chart: Chart, width: int, height: int, font: int = 10) -> str:
    return vl_convert.vegalite_to_svg(_specification(chart, width, height, font), allowed_base_urls=[])


def png(chart: Chart, width: int, height: int, font: int = 12, scale: int = 2) -> bytes:
    return vl_convert.vegalite_to_png(_specification(chart, width, height, font), scale=scale, allowed_base_urls=[])


def email_chart(db: Database, as_of: date, firm: str | None = None) -> bytes:
    since = as_of - timedelta(days=365)
    exhibit = (
        exhibits.prices(db, Subject("firm", firm), since, as_of) if firm else exhibits.risk(db, SYSTEM, since, as_of)
    )
    return png(exhibit.chart, 580, 220)
