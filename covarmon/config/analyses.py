"""Settings of the second opinions."""

from datetime import date
from typing import Literal

from pydantic import Field

from covarmon.config.model import Table

AnalysisName = Literal["forest", "partial-linear", "risk-beta", "relations", "connectedness", "srisk", "tail-contagion"]


class ForestSettings(Table):
    trees: int = Field(50, ge=10, description="Trees in each forest.")
    leaf: int = Field(20, ge=1, description="Fewest days in a leaf.")
    state: bool = Field(True, description="Use the state variables.")
    local_slope: bool = Field(True, description="Correct for the spread of the source's return inside a leaf.")
    pairs: bool = Field(True, description="Fit every ordered pair as well as each firm with the system.")


class PartialLinearSettings(Table):
    oversmooth: float = Field(1.5, gt=0, description="Multiple of the Yu-Jones bandwidth.")
    significance: float = Field(0.05, gt=0, lt=1, description="Level of the uniform band and of the test of linearity.")
    pairs: bool = Field(True, description="Fit every ordered pair as well as each firm with the system.")


class RiskBetaSettings(Table):
    exceedance: float = Field(0.1, gt=0, lt=0.5, description="Returns below this quantile are loss exceedances.")
    significance: float = Field(0.05, gt=0, lt=1, description="Level of the sequential tests.")
    beta_significance: float = Field(
        0.1, gt=0, le=1, description="Level at which a firm's beta must be significant to be ranked; 1 ranks them all."
    )
    volatility: bool = Field(True, description="Offer the firm's volatility in the last quarter as a risk driver.")
    leave_firm_out: bool = Field(True, description="Measure each firm against the system without it.")


class RelationsSettings(Table):
    rank: int = Field(0, ge=0, le=3, description="Dimensions of the multiplicative effects; 0 for none.")
    covariates: bool = Field(True, description="Use volatility, a shared group, and size and leverage if given.")
    draws: int = Field(1000, ge=100, description="Gibbs draws kept, after a quarter as many discarded.")


class ConnectednessSettings(Table):
    lags: int = Field(1, ge=1, le=5, description="Lags in the regressions.")
    horizon: int = Field(10, ge=1, description="Days ahead in the variance decomposition.")
    significance: float = Field(0.05, gt=0, lt=1, description="Level of each Granger test.")


class SriskSettings(Table):
    beta: Literal["rolling", "dcc"] = Field("rolling", description="Least squares on the window, or GJR-GARCH/DCC.")
    capital_ratio: float = Field(0.08, gt=0, lt=1, description="The prudential capital ratio k.")
    market_fall: float = Field(0.4, gt=0, lt=1, description="The fall of the market in a crisis.")


class TailContagionSettings(Table):
    window: int = Field(750, ge=120, description="Trading days tested, or as many as there are.")


class AnalysisSettings(Table):
    daily: tuple[AnalysisName, ...] = Field((), description="Second opinions to compute and store in every run.")
    since: date | None = Field(
        None, description="Compute them for every day back to this one. Default: weekly for a year, then every day."
    )
    forest: ForestSettings = ForestSettings()
    partial_linear: PartialLinearSettings = PartialLinearSettings()
    risk_beta: RiskBetaSettings = RiskBetaSettings()
    relations: RelationsSettings = RelationsSettings()
    connectedness: ConnectednessSettings = ConnectednessSettings()
    srisk: SriskSettings = SriskSettings()
    tail_contagion: TailContagionSettings = TailContagionSettings()

    def without_pairs(self) -> "AnalysisSettings":
        """Fitting every pair is nearly all of the work, and grows with the square of the number of firms."""
        tables = {"forest": self.forest, "partial_linear": self.partial_linear}
        return self.model_copy(update={name: t.model_copy(update={"pairs": False}) for name, t in tables.items()})
