"""Tests for tail contagion, between pairs of firms and from one firm to all, and the effect that they would find."""

from collections.abc import Callable

import numpy as np
from scipy.special import stdtr

from covarmon.analyses.base import Day, Opinion
from covarmon.analyses.measures import CONTAGION_LEVEL
from covarmon.errors import InputError
from covarmon.models import tail_slopes
from covarmon.models.arrays import Flags, Floats, known_or, lagged, over
from covarmon.models.tail_slopes import FEWEST_DAYS, Slopes, beyond_one
from covarmon.models.volatility import WARM_UP, ewma_volatility
from covarmon.wording import listing

FEWEST_FIRMS = 4
PAIRS_PART = 0.2
"""The two tests share one chance of a false alarm. That of pairs has power to spare, and takes this part of it."""
FREEDOM = 150
"""Of Student's t. The errors rest on the days with a large loss, of which three years hold some 100 to 150."""
POWER = 0.8
STRENGTHS = np.arange(1, 21) / 10
"""The shares of a loss that are planted, one after another, until the test finds them."""
MOST_PLANTED_SOURCES = 10


def _tested(slopes: Slopes) -> int:
    return int(np.isfinite(slopes.slope * slopes.error).sum())


def _p_values(slopes: Slopes, tests: int, part: float) -> Floats:
    """One-sided, and corrected for the number of `tests` and for their `part` in the level (weighted Šidák)."""
    single = stdtr(FREEDOM, -over(slopes.slope, slopes.error))
    return -np.expm1(tests / part * np.log1p(-np.minimum(single, 1 - 1e-16)))


def source_p_values(sources: Slopes) -> Floats:
    return _p_values(sources, _tested(sources), 1 - PAIRS_PART)


class ContagionTests:
    """Both tests on a window of log returns (days, firms), NaN where unknown."""

    def __init__(self, returns: Floats) -> None:
        self.returns = returns
        self.moves = tail_slopes.scaled_moves(returns)
        pairs, self.sources = tail_slopes.between_pairs(self.moves), tail_slopes.of_sources(self.moves)
        self.pair_count = _tested(pairs)
        if not self.pair_count or _tested(self.sources) < FEWEST_FIRMS:
            raise InputError(
                f"tail-contagion needs at least four firms with {FEWEST_DAYS + WARM_UP} days of returns in common. "
                "Add firms or choose a later day."
            )
        # The mean of a few firms is a rough stand-in for the market. If that is skewed, every pair has a false slope.
        self._usual_slope = max(float(np.nanmedian(pairs.slope)), 0.0)
        self.pairs = self._beyond_usual(pairs)
        self.pair_p_values = _p_values(self.pairs, self.pair_count, PAIRS_PART)
        self.source_p_values = source_p_values(self.sources)

    def _beyond_usual(self, pairs: Slopes) -> Slopes:
        return pairs._replace(slope=pairs.slope - self._usual_slope)

    def _planted(self, source: int, strength: float) -> Floats:
        """The moves if `strength` of the source's loss beyond one deviation had passed to every other firm."""
        volatility = lagged(ewma_volatility(self.returns, tail_slopes.VOLATILITY_DECAY))
        passed = strength * volatility * beyond_one(self.returns / volatility)[:, [source]]
        passed[:, source] = 0.0
        return tail_slopes.scaled_moves(self.returns + known_or(passed, 0.0))

    def finds_pairs(self, source: int, strength: float) -> Flags:
        """For each target that can be tested, whether contagion from `source` to it alone would be found."""
        slopes = tail_slopes.from_source(self.moves, source, self._planted(source, strength))
        p_values = _p_values(self._beyond_usual(slopes), self.pair_count, PAIRS_PART)
        return p_values[np.isfinite(p_values)] < CONTAGION_LEVEL

    def finds_source(self, source: int, strength: float) -> Flags:
        """Whether contagion from `source` to every firm would be found."""
        slopes = tail_slopes.of_sources(self._planted(source, strength))
        return source_p_values(slopes)[[source]] < CONTAGION_LEVEL

    def detectable(self, finds: Callable[[int, float], Flags]) -> float:
        """The least strength that is found in a share POWER of the trials when it is planted here. NaN if none is."""
        tested = np.flatnonzero(np.isfinite(self.source_p_values))
        sources = tested[:: -(-len(tested) // MOST_PLANTED_SOURCES)]
        for strength in STRENGTHS:
            if np.concatenate([finds(source, strength) for source in sources]).mean() >= POWER:
                return float(strength)
        return np.nan


def analyse(day: Day) -> Opinion:
    first = max(0, day.row + 1 - day.settings.analyses.tail_contagion.window - WARM_UP)
    tests = ContagionTests(day.history.returns[first : day.row + 1])
    opinion = Opinion(
        {
            "pairs_found": (tests.pair_p_values < CONTAGION_LEVEL).sum(),
            "sources_found": (tests.source_p_values < CONTAGION_LEVEL).sum(),
            "pairs_tested": tests.pair_count,
            "days": np.isfinite(tests.moves).any(axis=1).sum(),
            "detectable_in_pair": tests.detectable(tests.finds_pairs),
            "detectable_from_source": tests.detectable(tests.finds_source),
        },
        {
            "source_p_value": tests.source_p_values,
            "source_slope": tests.sources.slope,
            "source_slope_error": tests.sources.error,
        },
        {"slope": tests.pairs.slope, "slope_error": tests.pairs.error, "p_value": tests.pair_p_values},
    )
    if untested := listing(np.array(day.firms)[np.isnan(tests.source_p_values)], 10):
        opinion.notes.append(f"No test for {untested}: there are too few days with a large loss.")
    if len(set(day.cohort.zones[day.row])) > 1:
        opinion.notes.append(
            "The firms close hours apart, and the test compares returns of the same date. It misses what passes to an "
            "earlier market overnight, and the firms' slopes partly reflect their time zone."
        )
    return opinion
