"""Second opinions. Each is a module with `analyse(day: Day) -> Opinion`. Private to covarmon."""

from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from covarmon.analyses.base import Day, Opinion


class Method(NamedTuple):
    title: str
    system_measure: str  # the series and the ranking that stand for the method when methods are compared
    firm_measure: str
    system_label: str
    in_percent: bool = True


METHODS = {
    "forest": Method("Quantile forests", "mean_covar", "contribution", "Mean CoVaR"),
    "partial-linear": Method("Partial linear CoVaR", "mean_covar", "contribution", "Mean CoVaR"),
    "risk-beta": Method("Systemic risk beta", "mean_realised_beta", "realised_beta", "Mean realised beta"),
    "relations": Method("Social relations", "grand_mean", "sender_effect", "Mean ΔCoVaR between firms"),
    "connectedness": Method("Connectedness", "diebold_yilmaz", "to_others", "Variance from other firms"),
    "srisk": Method("SRISK", "srisk", "srisk", "Capital shortfall (currency)", in_percent=False),
}


def run_method(name: str, day: "Day") -> "Opinion":
    return import_module(f"{__name__}.{name.replace('-', '_')}").analyse(day)
