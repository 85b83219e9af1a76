"""The posterior over a lifetime distribution ("law"), and the figures derived from it.

It is held as a mixture of weighted candidate laws. A position is a place that holds one part, and
its peers, or pool, are the positions with the same component. R is the survival function.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from app.reliability._law_stack import LawStack
from app.reliability._ranges import require_count
from app.reliability.errors import require_level
from app.reliability.laws import Exponential, Floats, Law, floats
from app.reliability.predictive._averages import Averages
from app.reliability.predictive._early import EarlyFailures
from app.reliability.predictive._evidence import Indices
from app.reliability.predictive._mixture import Mixture
from app.reliability.predictive._quantiles import quantiles

_GOLDEN = (math.sqrt(5) - 1) / 2
_MOST_FAILURES = 1e4  # keeps one wild candidate from carrying a mean
_AS_GOOD_AS_STEADY = 0.12  # a Weibull spread this near to 1 is shown as the exponential law


@dataclass(frozen=True, eq=False)
class Posterior:
    """The posterior of one position's lifetime law. Each figure is computed on first use.

    `position_differs` is the chance that the position shares its law with no peer, and
    `line_differs` that its line shares its law with no other line. Each is 0 when there is nothing
    to differ from.
    """

    _averages: Averages = field(repr=False)
    _index: int = field(repr=False)
    position_differs: float
    line_differs: float

    @property
    def _mixture(self) -> Mixture:
        return self._averages.mixtures[self._index]

    @property
    def early_failures(self) -> EarlyFailures | None:
        """The share of lives that end soon after they begin, where the pool clearly has such."""
        return self._mixture.early

    @cached_property
    def mttf(self) -> float:
        """The posterior median of the MTTF."""
        return float(self._averages.mttfs[self._index])

    def mttf_interval(self, level: float = 0.9) -> tuple[float, float]:
        """Return the equal-tailed credible interval of the MTTF."""
        mixture = self._mixture
        low, high = np.exp(quantiles([mixture.log_mttf], [mixture.weight], _tails(level))[0])
        return float(low), float(high)

    @cached_property
    def law(self) -> Law:
        """The predictive law, to schedule against: survival averaged over the posterior.

        A few lives cannot rule out a vast MTTF, so the plain average has a tail too heavy to sum
        over. Past `mttf` the hazard is therefore kept at 1 / (5 `mttf`) or more, and among the last
        1% of lives it does not fall.
        """
        return self._averages.laws[self._index]

    @cached_property
    def summary_law(self) -> Law:
        """A parametric law to display: the likeliest family, its median spread and mean `mttf`."""
        mixture = self._mixture
        family = int(np.bincount(mixture.family, mixture.weight).argmax())
        within = mixture.family == family
        spread = quantiles([mixture.spread[within]], [mixture.weight[within]], 0.5).item()
        is_steady = family == 0 and mixture.shapes.weibulls < len(mixture.shapes) > 1
        if is_steady and abs(spread - 1) < _AS_GOOD_AS_STEADY:
            return Exponential(self.mttf)
        return mixture.named_law(family, math.log(self.mttf), spread)

    def failure_chance(self, age: float | None, hours: float) -> float:
        """Give the chance that a part working at `age` (None if unknown) fails within `hours`.

        The posterior already holds the part's survival so far, so each candidate is conditioned on
        it before they are averaged. Conditioning `law` would count that survival twice.
        """
        return float(self._mixture.weight @ -np.expm1(-self._hazards(age, hours)))

    def cumulative_hazard(self, age: float | None, hours: float) -> float:
        """Give the failures expected within `hours`, if repairs leave the part as old as it was."""
        return float(self._mixture.weight @ np.minimum(self._hazards(age, hours), _MOST_FAILURES))

    def _hazards(self, age: float | None, hours: float) -> Floats:
        """Give each candidate's cumulative hazard over the next `hours`."""
        if age is None:
            return floats(hours * np.exp(-self._mixture.log_mttf))
        log_age = np.log(np.maximum([age, age + hours], 1e-300))
        now, later = self._mixture.log_survival(log_age).T
        return floats(np.maximum(now - later, 0))

    def survival_band(self, ages: ArrayLike, level: float = 0.9) -> tuple[Floats, Floats]:
        """Return the lower and upper credible limits of R at each age."""
        ages, tails = floats(ages), _tails(level)
        with np.errstate(divide="ignore"):
            survival = 1 - self._mixture.cdf(np.log(np.maximum(ages.ravel(), 0)))
        limits = floats(
            [quantiles([column], [self._mixture.weight], tails) for column in survival.T]
        )
        low, high = limits.reshape(-1, 2).T.reshape(2, *ages.shape)
        return low, high

    def weighted_laws(self, size: int = 24) -> list[tuple[float, Law]]:
        """Return up to `size` laws spread evenly over the posterior; their weights sum to 1."""
        indices, counts = np.unique(self._spread_evenly(size), return_counts=True)
        return [(int(n) / size, self._mixture.law(i)) for i, n in zip(indices, counts, strict=True)]

    def even_draws(self, size: int) -> LawStack:
        """Return the laws of `weighted_laws` as `size` equally likely ones, side by side."""
        return self._mixture.stack(np.sort(self._spread_evenly(size)))

    def _spread_evenly(self, size: int) -> Indices:
        """Pick `size` candidates that are spread evenly over the posterior."""
        require_count(1, 10_000, size=size)
        mixture = self._mixture
        # One law from each equal slice of the MTTF; the golden ratio varies the spread taken.
        order = np.argsort(mixture.log_mttf)
        slices = np.floor(size * (np.cumsum(mixture.weight[order]) - mixture.weight[order] / 2))
        order = order[np.lexsort((mixture.spread[order], slices))]
        marks = (np.arange(size) + (0.5 + np.arange(size) * _GOLDEN) % 1) / size
        return order[np.searchsorted(np.cumsum(mixture.weight[order]), marks)]

    def draw_laws(self, rng: np.random.Generator, size: int) -> list[Law]:
        """Draw `size` candidate laws at random from the posterior."""
        weight = self._mixture.weight
        return [self._mixture.law(index) for index in rng.choice(len(weight), size, p=weight)]


def _tails(level: float) -> tuple[float, float]:
    """Give the shares at the two ends of an equal-tailed interval."""
    require_level(level)
    return (1 - level) / 2, (1 + level) / 2
