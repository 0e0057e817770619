"""What people are told of each second opinion: what it adds, and each measure's label and unit."""

from enum import Enum, auto
from typing import NamedTuple


class Unit(Enum):
    FALL = auto()  # a log loss, shown as a fall in price
    POINTS = auto()  # a difference between losses, in percentage points
    SHARE = auto()
    NUMBER = auto()
    P_VALUE = auto()
    COUNT = auto()
    YES_NO = auto()
    MONEY = auto()


class Measure(NamedTuple):
    label: str
    unit: Unit


class Method(NamedTuple):
    """Tables show the measures listed here, in this order. CSV, JSON, SQL and Python hold them all, by name."""

    title: str
    adds: str
    reading: str  # how to read the table of firms
    system_measure: str  # the series and the ranking that stand for the method when methods are compared
    firm_measure: str  # both are empty for a method that measures no risk, and so is not compared
    system: dict[str, Measure]
    firms: dict[str, Measure]


RANKED = {"delta_covar": "ΔCoVaR", "shi": "SHI", "sfi": "SFI"}
CONTAGION_LEVEL = 0.05
FIT_CHECKS = {
    "sender_spread": "Spread of senders",
    "receiver_spread": "Spread of receivers",
    "dyadic": "Two-way dependence",
    "triadic": "Three-way dependence",
}
_MEAN_COVAR = Measure("Mean CoVaR", Unit.FALL)
_WITH_THE_SYSTEM = {
    "contribution": Measure("Contribution", Unit.FALL),
    "system_covar": Measure("Others' CoVaR", Unit.FALL),
    "exposure": Measure("Exposure", Unit.FALL),
    "covar": Measure("CoVaR", Unit.FALL),
}
_READING_COVAR = (
    "Percentages are one-day falls in price. Others' CoVaR is the other firms' tail loss when this firm is at its VaR, "
    "and Contribution is what its distress adds to that loss (ΔCoVaR). CoVaR and Exposure are the same for this firm, "
    "when the others are at their VaR."
)

METHODS = {
    "forest": Method(
        "Quantile forests",
        "Estimates CoVaR with decision trees, which can find thresholds that a straight line would miss.",
        f"{_READING_COVAR} Out of range: the scenario is worse than every day that the forest saw.",
        "mean_covar",
        "contribution",
        {
            "mean_covar": _MEAN_COVAR,
            "mean_var": Measure("Mean VaR", Unit.FALL),
            "state_outside_range": Measure("A state variable is out of range", Unit.YES_NO),
        },
        _WITH_THE_SYSTEM | {"var": Measure("VaR", Unit.FALL), "outside_range": Measure("Out of range", Unit.YES_NO)},
    ),
    "partial-linear": Method(
        "Partial linear CoVaR",
        "Fits a curve instead of a line, to show whether a firm follows the others more closely as their losses grow.",
        f"{_READING_COVAR} A slope is the firm's extra loss for each 1% more that the others lose. "
        "Curved: a test rejects a straight line.",
        "mean_covar",
        "contribution",
        {"mean_covar": _MEAN_COVAR, "share_nonlinear": Measure("Firms with a curved link", Unit.SHARE)},
        _WITH_THE_SYSTEM
        | {
            "market_covar": Measure("CoVaR given the index", Unit.FALL),
            "mcr_distress": Measure("Slope, bad day", Unit.NUMBER),
            "mcr_median": Measure("Slope, usual day", Unit.NUMBER),
            "nonlinear": Measure("Curved", Unit.YES_NO),
        },
    ),
    "risk-beta": Method(
        "Systemic risk beta",
        "Picks the few drivers of each firm's tail risk, then ranks the firms whose risk moves the system's.",
        "Beta is the rise in the system's VaR for each point of the firm's, and Impact is beta times the firm's VaR on "
        "the quarter's first day (the realised beta). Percentages are one-day falls in price. VaR here follows only "
        "the firm's drivers, not its own falls. The p-value tests the beta on up to five years; a firm without a rank "
        "may still matter. Out of range: today's figures are extrapolated. "
        "One quarter's order says little of the next.",
        "mean_realised_beta",
        "quarter_rank",
        {
            "mean_realised_beta": Measure("Mean impact on the system", Unit.FALL),
            "firms_ranked": Measure("Firms ranked", Unit.COUNT),
            "link_density": Measure("Pairs of firms with a link", Unit.SHARE),
        },
        {
            "quarter_rank": Measure("Quarter's rank", Unit.COUNT),
            "quarter_realised_beta": Measure("Impact", Unit.FALL),
            "beta": Measure("Beta", Unit.NUMBER),
            "beta_error": Measure("Std. error", Unit.NUMBER),
            "p_value": Measure("p-value", Unit.P_VALUE),
            "var": Measure("VaR today", Unit.FALL),
            "realised_beta": Measure("Impact today", Unit.FALL),
            "outside_range": Measure("Out of range", Unit.YES_NO),
        },
    ),
    "relations": Method(
        "Social relations",
        "Splits the links between firms into how much each firm sends and how much it receives.",
        "Each is the firm's mean ΔCoVaR link, out or in, less the mean of all links, in percentage points of loss.",
        "grand_mean",
        "sender_effect",
        {
            "grand_mean": Measure("Mean ΔCoVaR between firms", Unit.FALL),
            "sender_p_value": Measure("Do firms differ as senders? (p-value)", Unit.P_VALUE),
            "receiver_p_value": Measure("Do firms differ as receivers? (p-value)", Unit.P_VALUE),
            "effect_correlation": Measure("Correlation of sending with receiving", Unit.NUMBER),
            "dyadic_correlation": Measure("Correlation of a link with its reverse", Unit.NUMBER),
        }
        | {
            f"fit_{name}_p_value": Measure(f"Does the model fit? {label} (p-value; small is a misfit)", Unit.P_VALUE)
            for name, label in FIT_CHECKS.items()
        },
        {"sender_effect": Measure("Sends", Unit.POINTS), "receiver_effect": Measure("Receives", Unit.POINTS)},
    ),
    "connectedness": Method(
        "Connectedness",
        "Measures how far firms move together on all days, not only bad ones, and whose moves come first.",
        "From others is the share of the firm's return variance that is due to the other firms. To others adds up its "
        "shares of theirs, so it can pass 100%. Leads and Follows count firms, by Granger tests.",
        "diebold_yilmaz",
        "to_others",
        {
            "diebold_yilmaz": Measure("Variance due to other firms", Unit.SHARE),
            "granger_density": Measure("Pairs in which one firm leads the other", Unit.SHARE),
        },
        {
            "to_others": Measure("To others", Unit.SHARE),
            "from_others": Measure("From others", Unit.SHARE),
            "granger_out": Measure("Leads", Unit.COUNT),
            "granger_in": Measure("Follows", Unit.COUNT),
        },
    ),
    "srisk": Method(
        "SRISK",
        "Brings in size and debt: the capital that each firm would lack after a long fall of the market.",
        "A negative shortfall is a surplus. Fall in a crisis (LRMES) is the value that the firm loses in that long "
        "fall. Fall on a bad day (MES) is its mean fall on the market's worst days.",
        "srisk",
        "srisk",
        {
            "srisk": Measure("Total capital shortfall", Unit.MONEY),
            "firms_covered": Measure("Firms with the sizes needed", Unit.COUNT),
            "mean_lrmes": Measure("Mean fall in a crisis", Unit.SHARE),
        },
        {
            "rank": Measure("Rank", Unit.COUNT),
            "srisk": Measure("Capital shortfall", Unit.MONEY),
            "lrmes": Measure("Fall in a crisis", Unit.SHARE),
            "mes": Measure("Fall on a bad day", Unit.FALL),
            "beta": Measure("Market beta", Unit.NUMBER),
        },
    ),
    "tail-contagion": Method(
        "Tail contagion",
        "Tests whether a firm's large losses pass to others more than its ordinary moves do, which the networks miss.",
        "A large loss is the part of a day's loss beyond one standard deviation. The table tests each firm as a source "
        "that hits all the others. Its extra slope is how much more its large losses pass to them than theirs pass to "
        "it, beyond what is usual here. The p-values allow for the number of firms and pairs, so most are near 1. The "
        "test shows what goes together on the same day, and not its cause.",
        "",
        "",
        {
            "sources_found": Measure("Firms found to hit all the others", Unit.COUNT),
            "pairs_found": Measure("Pairs found", Unit.COUNT),
            "pairs_tested": Measure("Pairs tested", Unit.COUNT),
            "days": Measure("Trading days", Unit.COUNT),
        },
        {
            "source_slope": Measure("Extra slope", Unit.NUMBER),
            "source_slope_error": Measure("Std. error", Unit.NUMBER),
            "source_p_value": Measure("p-value", Unit.P_VALUE),
        },
    ),
    "ranks": Method(
        "Rank intervals",
        "Shows how far each firm's rank by ΔCoVaR, hazard (SHI) and fragility (SFI) could be due to chance.",
        "1 is the highest. In brackets are the ranks that the firm takes in 90% of the refits on resampled days (a "
        "block bootstrap). Do not read an order into firms whose intervals overlap widely.",
        "",
        "",
        {
            f"{name}_places": Measure(f"Places that the average interval spans, by {label}", Unit.COUNT)
            for name, label in RANKED.items()
        },
        {f"{name}_rank": Measure(f"Rank by {label}", Unit.COUNT) for name, label in RANKED.items()},
    ),
}
