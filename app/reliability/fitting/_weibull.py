"""The Weibull fit by profile likelihood, for one population or many, without interval censoring.

For a shape k the best scale has a closed form: scale^k = S(k) / r, where r counts the failures and
S(k) sums lower^k - entry^k over the lives, each watched from age `entry` to age `lower`. What is
left, the profile likelihood, is concave in k, so its slope r (1 / k + mean of ln(failure age) -
S'(k) / S(k)) has one root at most.
"""

from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from app.reliability.fitting._families import FLATTEST, STEEPEST
from app.reliability.laws import Floats
from app.reliability.observations import Observations

_NEWTON_STEPS = 20
_BISECTIONS = 40
_FROM_NEW = 1e6  # stands for ln(lower / entry) where entry is 0: (entry / lower)^k vanishes


class OnePopulation:
    """Sums and maxima over the rows of each population, where all rows are one population.

    `to_rows` goes the other way, and gives each row its population's value.
    """

    def total(self, weights: Floats, values: Floats) -> Floats:
        return weights @ values

    def largest(self, values: Floats) -> Floats:
        return cast(Floats, values.max())

    def to_rows(self, values: Floats) -> Floats:
        return values


class Populations(OnePopulation):
    """Sums and maxima by population, where the populations are runs of rows of the given sizes."""

    def __init__(self, sizes: NDArray[np.intp]) -> None:
        self._sizes = sizes
        self._starts = np.cumsum(sizes) - sizes

    def total(self, weights: Floats, values: Floats) -> Floats:
        return np.add.reduceat(weights * values, self._starts)

    def largest(self, values: Floats) -> Floats:
        return np.maximum.reduceat(values, self._starts)

    def to_rows(self, values: Floats) -> Floats:
        return np.repeat(values, self._sizes)


class WeibullMaxima(NamedTuple):
    """The fit of each population. With no maximum, the shape is at a bound or is NaN."""

    shape: Floats
    log_scale: Floats
    shape_error: Floats
    log_scale_error: Floats
    log_likelihood: Floats


class _Profile:
    """S(k) and its derivatives, in y = ln(age / oldest age watched) so that nothing overflows."""

    def __init__(self, lives: Observations, rows: OnePopulation) -> None:
        self._rows = rows
        watched, failed = lives.lower > lives.entry, lives.failed.astype(np.float64)
        self.log_oldest = np.log(rows.largest(lives.lower * watched))
        y = np.log(np.maximum(lives.lower, 5e-324))
        self._span = None
        if lives.entry.any():
            self._span = np.minimum(np.log1p((lives.lower - lives.entry) / lives.entry), _FROM_NEW)
            self._span[~watched] = 0
        y -= rows.to_rows(self.log_oldest)
        self.failures = rows.total(lives.count, failed)
        self.mean_failure = rows.total(lives.count, failed * y) / self.failures
        self._count = lives.count * watched
        self._y = np.minimum(y, 0, out=y)

    def moments(self, shape: Floats) -> tuple[Floats, Floats, Floats]:
        """Return S, S' / S and the observed information on ln k per failure, at this shape."""
        k, y, total = self._rows.to_rows(shape), self._y, self._rows.total
        power = k * y
        np.exp(power, out=power)
        if self._span is None:
            zeroth = total(self._count, power)
            power *= y
            first = total(self._count, power)
            power *= y
            second = total(self._count, power)
        else:
            power *= self._count
            share = -np.expm1(-k * self._span)
            missed = self._span * (1 - share)
            zeroth = total(power, share)
            first = total(power, y * share + missed)
            second = total(power, y * y * share + missed * (2 * y - self._span))
        mean = first / zeroth
        return zeroth, mean, 1 + shape * shape * (second / zeroth - mean * mean)


def weibull_maxima(lives: Observations, rows: OnePopulation) -> WeibullMaxima:
    """Fit a Weibull law to each population. Call it with numpy's warnings off.

    The method is Newton's on 1 / k, with bisection wherever a step leaves the bracket of the root.
    """
    profile = _Profile(lives, rows)
    failures = profile.failures
    shape = failures * 0 + 1.5
    low, high = shape * 0, shape * np.inf
    for step in range(_NEWTON_STEPS + _BISECTIONS):
        total, mean, information = profile.moments(shape)
        slope = 1 + shape * (profile.mean_failure - mean)
        shrink = np.maximum(1 - slope / np.maximum(information, 1e-12), 1e-12)
        proposal = np.minimum(np.maximum(shape / shrink, FLATTEST), STEEPEST)
        moving = abs(proposal - shape) > 1e-9 * shape
        if not moving.any():
            break
        low, high = np.where(slope > 0, shape, low), np.where(slope > 0, high, shape)
        trusted = (low < proposal) & (proposal < high) & (step < _NEWTON_STEPS)
        if not trusted.all():
            middle = np.sqrt(np.maximum(low, FLATTEST) * np.minimum(high, STEEPEST))
            proposal = np.where(trusted | ~moving, proposal, middle)
        shape = proposal

    location = np.log(total / failures) / shape
    log_shape_variance = 1 / (failures * information)
    log_density = np.log(shape) + shape * (profile.mean_failure - location) - 1
    return WeibullMaxima(
        shape=shape,
        log_scale=profile.log_oldest + location,
        shape_error=shape * np.sqrt(log_shape_variance),
        log_scale_error=np.sqrt(
            1 / (failures * shape * shape) + (mean - location) ** 2 * log_shape_variance
        ),
        log_likelihood=failures * (log_density - profile.mean_failure - profile.log_oldest),
    )
