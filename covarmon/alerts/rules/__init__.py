"""The alert rules. Each turns figures into a `Signal`; its settings have the same name under [alerts]."""

from collections.abc import Callable

from covarmon.alerts.figures import Figures, Signal
from covarmon.alerts.rules import data, firm, model, system
from covarmon.alerts.rules.general_fall import general_fall
from covarmon.config import Settings

SYSTEM_RULES: dict[str, Callable[[Figures, Settings], Signal]] = {
    "stress": system.stress,
    "covar_surge": system.covar_surge,
    "joint_breach": system.joint_breach,
    "general_fall": general_fall,
    "snri_outlier": system.snri_outlier,
}
FIRM_RULES = {
    "firm_loss": firm.loss,
    "firm_covar": firm.jump("covar"),
    "firm_sfi": firm.jump("sfi"),
    "firm_shi": firm.jump("shi"),
    "watchlist": firm.watchlist,
    "data_missing": data.missing,
    "data_suspect": data.suspect,
}
"""These make up a firm's incident, as SYSTEM_RULES make up the system's."""
RULES = (
    SYSTEM_RULES
    | FIRM_RULES
    | {"community_change": model.community_change, "model_backtest": model.backtest, "data_stale": data.stale}
)
ONE_DAY_RULES = ("joint_breach", "general_fall", "firm_loss", "data_suspect")
"""These see a move on its own day only, so a price that arrives late would otherwise escape them."""
