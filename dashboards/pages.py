"""The pages, by their address."""

from collections.abc import Callable

from covarmon.dashboards import widgets
from covarmon.dashboards.views import (
    data,
    firm,
    group,
    incident,
    models,
    network,
    opinions,
    query,
    scenario,
    stress,
    today,
)

PAGES: dict[str, tuple[str, Callable[[widgets.View], None]]] = {
    "today": ("Today", today.draw),
    "incident": ("Incident", incident.draw),
    "group": ("Group", group.draw),
    "firm": ("Firm", firm.draw),
    "network": ("Network", network.draw),
    "stress": ("Stress", stress.draw),
    "scenario": ("Scenario", scenario.draw),
    "models": ("Models", models.draw),
    "opinions": ("Second opinions", opinions.draw),
    "data": ("Data", data.draw),
    "sql": ("SQL", query.draw),
}
