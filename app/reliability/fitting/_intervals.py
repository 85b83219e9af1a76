"""Likelihood-ratio confidence intervals for a fitted lifetime distribution ("law").

The laws whose log-likelihood lies within chi-square(1, level) / 2 of the maximum form a region. The
interval of any figure is the range that it takes over that region, so one walk along the region's
edge serves every parameter and the MTTF.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

import numpy as np
from scipy import optimize, special

from app.reliability.errors import NoMaximum, require_level
from app.reliability.fitting._families import Family, family_named
from app.reliability.fitting._fit import maximum_likelihood
from app.reliability.fitting._likelihood import Likelihood, Maximum
from app.reliability.observations import LARGEST, Observations

_ANGLES = np.linspace(0, math.pi, 9).tolist()
_FAR = 1e9  # in standard units: a search that goes so far has met no edge


class Interval(NamedTuple):
    """A confidence interval. An end is None where the observations set no limit on that side."""

    low: float | None
    high: float | None


@dataclass(frozen=True)
class Intervals:
    """The intervals of the mean time to failure and of each parameter, at one confidence level.

    `phase` is the part of the bathtub curve, given where a Weibull shape's interval excludes 1.
    """

    level: float
    mttf: Interval
    parameters: Mapping[str, Interval]
    phase: Literal["infant_mortality", "wear_out"] | None


def likelihood_intervals(
    observations: Observations, law_name: str, level: float = 0.9
) -> Intervals:
    """Return two-sided intervals around `fit(observations, law_name)`, or raise `NoMaximum`."""
    require_level(level)
    family = family_named(law_name)
    maximum = maximum_likelihood(observations, family)
    with np.errstate(all="ignore"):
        region = _Region(Likelihood(observations, family), family, maximum, level)
        mttf = region.range_of(family.mttf)
        parameters = {
            family.location.name: region.range_of(lambda at, _: family.location.value(at))
        }
        if family.spread:
            parameters[family.spread.name] = region.spread_range(family.spread.value)
    shape = parameters.get("shape", Interval(None, None))
    if shape.low is not None and shape.low > 1:
        return Intervals(level, mttf, parameters, "wear_out")
    if shape.high is not None and shape.high < 1:
        return Intervals(level, mttf, parameters, "infant_mortality")
    return Intervals(level, mttf, parameters, None)


def _crossing(
    height: Callable[[float], float], start: float, step: float, limit: float
) -> float | None:
    """Find where `height` falls to zero between `start` and `limit`; None if it never does.

    The search starts with `step` and doubles it until the root is bracketed for Brent's method.
    """
    if height(start) <= 0:
        return start
    inside = start
    while inside != limit:
        outside = min(inside + step, limit) if limit > start else max(inside - step, limit)
        if height(outside) <= 0:
            return float(optimize.brentq(height, inside, outside, xtol=1e-10, disp=False))
        inside, step = outside, 2 * step
    return None


class _Region:
    """The likelihood-ratio confidence region, explored in slices along which b is constant.

    A law is a point (a, b): b is one over its spread, and a its location over its spread, both on
    the likelihood's own scale. A flat law has a small b, and a steep one a large b.
    """

    def __init__(
        self, likelihood: Likelihood, family: Family, maximum: Maximum, level: float
    ) -> None:
        """Find the log-likelihood of the region's edge, and its flattest and steepest slices."""
        self._likelihood = likelihood
        self._a, self._b = likelihood.point(maximum)
        top = likelihood.derivatives(self._a, self._b)
        reach = float(special.ndtri((1 + level) / 2))
        self._floor = float(top[0]) - reach * reach / 2
        self._ridge_slope = float(-top[4] / top[3])
        self._step = _first_step(reach / np.sqrt(-top[3]))
        self._height, self._best_a = cache(self._find_height), cache(self._find_best_a)

        log_b = math.log(self._b)
        self._ends, self._open = [log_b, log_b], [False, False]
        if family.spread:
            step = _first_step(reach * maximum.errors[1] / maximum.spread)
            for side, limit in enumerate(map(math.log, (likelihood.flattest, likelihood.steepest))):
                end = _crossing(self._profile, log_b, step, limit)
                self._ends[side], self._open[side] = (limit, True) if end is None else (end, False)

    def _find_height(self, a: float, b: float) -> float:
        """Return the log-likelihood above the region's edge; very low if it is not computable."""
        height = float(self._likelihood.derivatives(a, b)[0]) - self._floor
        return max(height, -100) if math.isfinite(height) else -100

    def _find_best_a(self, b: float) -> float:
        """Return the a that maximises the likelihood for this b."""
        guesses = self._a + self._ridge_slope * (b - self._b), self._a, 0.0
        a = max(guesses, key=lambda guess: self._height(guess, b))
        try:
            return self._likelihood.maximise_from(a, b, free=1)[0]
        except NoMaximum:  # flat to rounding: any point of it serves
            return a

    def _profile(self, log_b: float) -> float:
        """Return the profile log-likelihood at ln(b), less the log-likelihood of the edge."""
        b = math.exp(log_b)
        return self._height(self._best_a(b), b)

    def _edge(self, angle: float, sign: int) -> tuple[float, float] | None:
        """Return the location and spread on the low (-1) or high (1) edge; None if it is open.

        The slice goes from the flattest to the steepest as `angle` goes from 0 to pi.
        """
        flat, steep = self._ends
        b = math.exp((flat + steep) / 2 - (steep - flat) / 2 * math.cos(angle))
        best_a = self._best_a(b)
        a = _crossing(lambda a: self._height(a, b), best_a, self._step, best_a + sign * _FAR)
        return None if a is None else self._likelihood.location_and_spread(a, b)

    def _extreme(self, figure: Callable[[float, float], float], sign: int) -> float | None:
        """Find the lowest (`sign` -1) or highest (1) value of `figure` on the region's edge.

        `figure` takes a location and a spread. Return None if it is unbounded on that side.
        """

        def shortfall(angle: float) -> float:
            edge = self._edge(angle, sign)
            return -LARGEST if edge is None else max(-sign * figure(*edge), -LARGEST)

        angles = _ANGLES if self._ends[0] < self._ends[1] else _ANGLES[:1]
        least, best = min((shortfall(angle), index) for index, angle in enumerate(angles))
        if len(angles) > 1:
            around = angles[max(best - 1, 0)], angles[min(best + 1, len(angles) - 1)]
            found = optimize.minimize_scalar(shortfall, bounds=around, options={"xatol": 1e-3})
            if best == 0 and self._open[0] and least <= found.fun:
                return None  # still moving where the search ends
            least = min(least, float(found.fun))
        return -sign * least if 0 < abs(least) < LARGEST else None

    def range_of(self, figure: Callable[[float, float], float]) -> Interval:
        """Return the interval of a figure of location and spread that rises with the location."""
        return Interval(self._extreme(figure, -1), self._extreme(figure, 1))

    def spread_range(self, figure: Callable[[float], float]) -> Interval:
        """Return the interval of a figure that rises or falls with the spread alone."""
        widest, narrowest = (
            None if is_open else figure(self._likelihood.location_and_spread(0, math.exp(end))[1])
            for end, is_open in zip(self._ends, self._open, strict=True)
        )
        rises = figure(2) > figure(1)
        return Interval(narrowest, widest) if rises else Interval(widest, narrowest)


def _first_step(wald: float) -> float:
    """Return a search's first step: the Wald half-width, where that is a usable number."""
    return float(wald) if 1e-9 < wald < 1 else 1.0
