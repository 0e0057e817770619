"""Settings of the estimators. They import nothing heavy, so the numerics and the command line can share them."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, model_validator

VarName = Literal["pooled", "combined", "linear", "filtered", "caviar-symmetric", "caviar-asymmetric", "cornish-fisher"]

_ONE_PLAIN_NETWORK = {
    "members": 1,
    "scaling": "returns",
    "adaptive_margin": False,
    "calibrated_margin": False,
    "retune": True,
}
SPECIFICATIONS: dict[str, dict[str, Any]] = {
    "covarmon": {},
    "keilbar-wang": {"var": "linear", "network": _ONE_PLAIN_NETWORK | {"activation": "relu"}},
    "mathews": {"var": "linear", "network": _ONE_PLAIN_NETWORK | {"hidden": 10, "state_inputs": True}},
}


class Table(BaseModel):
    """A table of covarmon.toml: immutable, and a misspelt key is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class NetworkSettings(Table):
    activation: Literal["leaky-relu", "relu", "tanh"] = Field("leaky-relu", description="Hidden units' activation.")
    hidden: int = Field(5, ge=1, le=64, description="Hidden units in each network.")
    members: int = Field(2, ge=1, le=32, description="Networks averaged for each firm and scaling.")
    scaling: Literal["both", "returns", "volatility"] = Field(
        "both", description="Fit on returns, on returns divided by their volatility, or average the two."
    )
    state_inputs: bool = Field(False, description="Give the state variables to the networks as inputs.")
    l1: float = Field(0.0, ge=0, description="L1 penalty on the weights.")
    l2: float = Field(0.005, ge=0, description="L2 penalty on the weights.")
    dropout: float = Field(0.0, ge=0, lt=1, description="Share of hidden units dropped in each training step.")
    steps: int = Field(60, ge=1, le=10_000, description="Full-batch Adam steps.")
    learning_rate: float = Field(0.06, gt=0, description="First learning rate; it decays along a cosine.")
    smoothing: float = Field(0.08, gt=0, description="Width of the kernel that smooths the loss, in deviations.")
    adaptive_margin: bool = Field(True, description="Widen the quantile after large errors and when firms diverge.")
    calibrated_margin: bool = Field(True, description="Calibrate the quantile on the network's own past errors.")
    retune: bool = Field(False, description="Choose each firm's size and penalties anew every year.")


class CommunitySettings(Table):
    method: Literal["louvain", "infomap"] = Field("louvain", description="How firms are partitioned.")
    source: Literal["linear", "forest"] = Field("linear", description="The ΔCoVaR estimator behind the partition.")
    window: int = Field(750, ge=100, description="Trading days of history used.")
    significance: float = Field(0.02, ge=0.005, le=1, description="Level at which structure must beat noise.")


class ModelSettings(Table):
    tail: float = Field(0.05, ge=0.001, le=0.25, description="Tail probability: 0.05 is the 5% tail.")
    window: int = Field(250, ge=60, le=2500, description="Trading days in each rolling fit.")
    min_coverage: float = Field(0.8, ge=0.6, le=1, description="Share of the window for which a firm needs returns.")
    seed: int = Field(1, ge=0, lt=2**32, description="Seed of everything random.")
    var: VarName = Field("pooled", description="The VaR model.")
    linear_weight: float = Field(0.25, ge=0, le=1, description="Weight of the regression in the combined VaR.")
    volatility_decay: float = Field(0.94, gt=0.5, lt=1, description="Daily decay of the EWMA volatility.")
    filtered_window: int = Field(1000, ge=60, description="Most residuals in filtered historical simulation.")
    time_zones: bool = Field(
        True, description="Allow for exchanges that close hours apart, in the pooled VaR, communities and clear links."
    )
    specification: str = Field(
        "covarmon", description="Defaults to start from: covarmon, keilbar-wang or mathews. Other keys override them."
    )
    network: NetworkSettings = NetworkSettings()
    communities: CommunitySettings = CommunitySettings()

    @model_validator(mode="before")
    @classmethod
    def _start_from_specification(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        name = str(given.get("specification", "covarmon"))
        if name not in SPECIFICATIONS:
            raise ValueError(f"specification must be one of {', '.join(SPECIFICATIONS)}")
        base, network = SPECIFICATIONS[name], given.get("network", {})
        if isinstance(network, dict):
            network = base.get("network", {}) | network
        return base | given | {"network": network}
