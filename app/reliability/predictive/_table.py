"""A lifetime distribution ("law") interpolated from a table of its cumulative hazard.

t is age, R is the survival function, and H = -ln R is the cumulative hazard.
"""

from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from app.reliability._arrays import running_sums, steps
from app.reliability.laws import Floats, Law, floats

_LEAST_SLOPE = 1e-3  # keeps the spline rising, and so invertible, between two far-apart modes
_HAZARD_LADDER = np.concatenate((np.geomspace(1e-9, 1, 30), np.arange(1.5, 50, 0.75)))
_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)


class PredictiveLaw(Law):
    """ln H against ln t, where H = -ln R, as a rising quadratic spline (Schumaker's).

    A Weibull law is a straight line on these axes, and the table goes on as one at both ends, with
    a hazard that does not fall at the far end. The density is continuous and the inverse exact.
    """

    name: ClassVar[str] = "predictive"

    def __init__(self, log_age: Floats, log_hazard: Floats) -> None:
        self._x, self._y, self._slope, self._quadratic = _spline_through(log_age, log_hazard)

    @classmethod
    def many(cls, log_age: Floats, log_hazard: Floats) -> list[Self]:
        """Make a law from each column of the two tables, which is quicker than one by one."""
        splines = _spline_through(log_age, log_hazard).transpose(2, 0, 1).copy()
        laws = [cls.__new__(cls) for _ in splines]
        for law, spline in zip(laws, splines, strict=True):
            law._x, law._y, law._slope, law._quadratic = spline
        return laws

    @cached_property
    def mttf(self) -> float:
        return float(self._areas[1][-1])

    def log_survival(self, age: ArrayLike) -> Floats:
        return floats(-np.exp(np.minimum(self._spline(_log(age)), 700)))

    def hazard(self, age: ArrayLike) -> Floats:
        x = _log(age)
        rate = np.interp(x, self._x, self._slope) * np.exp(np.minimum(self._spline(x) - x, 700))
        return floats(np.where(np.less(age, 0), 0, rate))

    def density(self, age: ArrayLike) -> Floats:
        return self.hazard(age) * self.survival(age)

    def age_at(self, log_survival: ArrayLike) -> Floats:
        """Return the age at which ln R falls to the given value, by inverting the spline."""
        hazard = np.abs(log_survival)
        y = _log(hazard)
        piece = self._y[1:].searchsorted(y, "right")
        rise, slope = y - self._y[piece], self._slope[piece]
        run = 2 * rise / (slope + np.sqrt(slope * slope + 4 * self._quadratic[piece] * rise))
        with np.errstate(over="ignore"):
            age = np.exp(self._x[piece] + run)
        return floats(np.where((hazard == 0) | np.isinf(hazard), hazard, age))

    def restricted_mean(self, age: ArrayLike) -> Floats:
        edges, areas = self._areas
        age = floats(np.minimum(np.maximum(age, 0), edges[-1]))
        piece = edges[1:].searchsorted(age, "right")
        return floats(areas[piece] + self._area(edges[piece], age))

    def _spline(self, x: Floats) -> Floats:
        """Give ln H at x = ln(age)."""
        piece = self._x[1:].searchsorted(x, "right")
        run = x - self._x[piece]
        return floats(self._y[piece] + run * (self._slope[piece] + run * self._quadratic[piece]))

    def _area(self, start: Floats, end: Floats) -> Floats:
        """Integrate R over short spans, by Gauss-Legendre quadrature."""
        half = (end - start) / 2
        ages = start[..., None] + half[..., None] * (1 + _GAUSS_POINTS)
        return floats(half * (self.survival(ages) @ _GAUSS_WEIGHTS))

    @cached_property
    def _areas(self) -> tuple[Floats, Floats]:
        """Ages close enough for `_area`, and the integral of R up to each."""
        edges = np.sort(np.concatenate(([0], np.exp(self._x), self.age_at(-_HAZARD_LADDER))))
        return edges, running_sums(self._area(edges[:-1], edges[1:]))


def _spline_through(log_age: Floats, log_hazard: Floats) -> Floats:
    """Fit the spline, and return its x, y, slope and quadratic coefficient at each knot.

    x is ln t and y is ln H. Knots run along the first axis of the arguments.
    """
    gap = steps(log_age)
    secant = np.maximum(steps(log_hazard) / gap, _LEAST_SLOPE)
    before, after = secant[:-1], secant[1:]
    inner = (before * gap[1:] + after * gap[:-1]) / (gap[1:] + gap[:-1])
    inner = np.minimum(inner, 1.9 * np.minimum(before, after))
    at_knots = np.concatenate((secant[:1], inner, secant[-1:]))
    # A knot half-way along each gap takes the slope that makes the gap's rise come out right;
    # one more beyond each end starts the straight lines.
    spline = np.zeros((4, 2 * len(log_age) + 1, *log_age.shape[1:]))
    x, y, slope, quadratic = spline
    x[1::2], x[2:-1:2] = log_age, log_age[:-1] + gap / 2
    slope[1::2], slope[2:-1:2] = at_knots, 2 * secant - (at_knots[:-1] + at_knots[1:]) / 2
    x[0], x[-1] = x[1] - gap[0], x[-2] + gap[-1]
    slope[0], slope[-1] = slope[1], np.maximum(slope[-2], 1)
    run = steps(x)
    y[1:] = (run * (slope[:-1] + slope[1:]) / 2).cumsum(axis=0)
    y += log_hazard[0] - y[1]
    quadratic[:-1] = steps(slope) / run / 2
    return spline


def _log(values: ArrayLike) -> Floats:
    """Take the logarithm, with zero and infinity moved to where it is finite."""
    return np.log(np.minimum(np.maximum(values, 5e-324), 1e308))
