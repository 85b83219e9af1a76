"""The log-likelihood of any mix of censoring and truncation, and its maximisation.

With H the cumulative hazard and h the hazard, each life (watched from age `entry`, last seen
working at `lower`, failed by `upper`) adds H(entry) - H(lower); an exact failure adds ln h(lower);
a failure within an interval adds ln(1 - exp(H(lower) - H(upper))).

A point is (a, b), with z = b x - a and x the age or its logarithm, centred and scaled. Without
truncation the log-likelihood is concave in these, so its only maximum is the highest.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from app.reliability.errors import NoMaximum
from app.reliability.fitting._families import FLATTEST, STEEPEST, Curve, Family
from app.reliability.laws import Floats
from app.reliability.messages import Message
from app.reliability.observations import Observations

_NARROW = 1e-6  # an interval this share of its age is a density times a width
_MOST_TRIALS = 300
_FAR_LEFT, _FAR_RIGHT = -30, 600  # values of z short of underflow and overflow

TOO_STEEP = Message(
    "fit.too_steep",
    "the failures lie so close to one age that no spread of lives can be estimated; "
    "fit the exponential law, or add failures at other ages",
)
TOO_FLAT = Message(
    "fit.too_flat",
    "the likelihood keeps rising as the law spreads out, which happens when the failures crowd "
    "the start of observation or no age is known closely; fit the exponential law, or add lives "
    "watched from new",
)


class Maximum(NamedTuple):
    """The maximum of a likelihood. `errors` are the standard errors of location and spread."""

    location: float
    spread: float
    errors: tuple[float, ...]
    log_likelihood: float


class _Ages(NamedTuple):
    """Ages on the scaled axis x, each with the weight of its term in the log-likelihood."""

    x: Floats
    weight: Floats

    def total(self, curve: Curve) -> Floats:
        """Return the weighted sum of a curve, with its derivatives by a, b, aa, ab and bb."""
        return np.asarray(_chain_rule(curve, self.x) @ self.weight)


def _chain_rule(curve: Curve, x: Floats) -> Floats:
    """Turn a curve in z into its value and its derivatives by a, b, aa, ab and bb."""
    value, slope, curvature = curve
    return np.array([value, -slope, slope * x, curvature, -curvature * x, curvature * x * x])


def _log_chance(gap: Floats) -> Floats:
    """Return ln(1 - exp(-gap)) and its derivatives in a and b, from those of the gap."""
    chance = -np.expm1(-gap[0])
    terms: Floats = gap * np.exp(-gap[0]) / chance
    terms[3:] -= terms[[1, 1, 2]] * gap[[1, 2, 2]] / chance
    terms[0] = np.log(chance)
    return terms


class Likelihood:
    """The log-likelihood of lives with at least one failure. Call it with numpy's warnings off."""

    def __init__(self, lives: Observations, family: Family) -> None:
        """Sort the lives into cumulative-hazard terms, exact failures and interval failures."""
        self._family = family
        lower, upper, entry, count = lives.lower, lives.upper, lives.entry, lives.count
        exact = upper - lower <= _NARROW * lower
        between, watched = lives.failed & ~exact, lower > entry
        self._set_axis(np.concatenate([lower[watched], upper[lives.failed]]))

        late = watched & (entry > 0)
        self._truncated = bool((entry > 0).any())
        ends = np.concatenate([lower[watched], entry[late]])
        self._ends = _Ages(self._x(ends), np.concatenate([-count[watched], count[late]]))
        self._exact = _Ages(self._x(lower[exact]), count[exact])
        self._found = _Ages(self._x(upper[between]), count[between])
        self._seen_working = lower[between] > 0
        self._last_seen = self._x(np.where(lower > 0, lower, upper)[between])

        self._exact_count = float(count[exact].sum())
        widths = np.where(upper > lower, upper - lower, 1)[exact]
        units = np.log(lower[exact]) if family.logarithmic else 0
        self._constant = float(count[exact] @ (np.log(widths) - units - math.log(self._unit)))

    def _set_axis(self, ages: Floats) -> None:
        """Put every age between x = -1 and 0, so that (0, 1) is a safe start at any scale."""
        y = np.log(ages) if self._family.logarithmic else ages
        self._origin = float(y.max())
        typical = 1.0 if self._family.logarithmic else self._origin
        span = max(float(np.ptp(y)), typical / STEEPEST) or typical
        self._unit = span if self._family.spread else 1.0
        self.flattest = self._unit / typical * FLATTEST
        self.steepest = self._unit / typical * STEEPEST
        if not self._family.logarithmic:  # one far survivor must not make the rest look tied
            self.steepest *= min(self._origin / float(np.median(y)), 1e6)

    def _x(self, ages: Floats) -> Floats:
        """Put ages on the centred and scaled axis x."""
        return ((np.log(ages) if self._family.logarithmic else ages) - self._origin) / self._unit

    def location_and_spread(self, a: float, b: float) -> tuple[float, float]:
        """Turn a point (a, b) into the law's location and spread."""
        return self._origin + self._unit * (a / b), self._unit / b

    def point(self, maximum: Maximum) -> tuple[float, float]:
        """Turn a maximum into its point (a, b)."""
        return (maximum.location - self._origin) / maximum.spread, self._unit / maximum.spread

    def derivatives(self, a: float, b: float) -> Floats:
        """Return the log-likelihood, and its derivatives by a, b, aa, ab and bb."""
        total = self._ends.total(self._family.cumulative_hazard(b * self._ends.x - a))
        if self._exact_count:
            total += self._exact.total(self._family.log_hazard(b * self._exact.x - a))
            total += self._exact_count * np.array([0, 0, 1, 0, 0, -1 / b]) / b
            total[0] += self._exact_count * np.log(b)
        if len(self._last_seen):
            total += self._intervals(a, b)
        total[0] += self._constant
        return total

    def _intervals(self, a: float, b: float) -> Floats:
        """Return the interval-censored failures' part of what `derivatives` returns."""

        def at_ends(curve: Callable[[Floats], Curve]) -> list[Floats]:
            ends = self._last_seen, self._found.x
            return [_chain_rule(curve(np.minimum(b * x - a, _FAR_RIGHT)), x) for x in ends]

        start, end = at_ends(self._family.cumulative_hazard)
        terms = _log_chance(end - start * self._seen_working)
        early = b * self._found.x - a < _FAR_LEFT
        if early.any():  # ln(F(upper) - F(lower)), from the logarithms of both
            start, end = at_ends(self._family.left_tail)
            tail = np.where(self._seen_working, _log_chance(start - end), 0) - end
            terms = np.where(early, tail, terms)
        return np.asarray(terms @ self._found.weight)

    def maximum(self) -> Maximum:
        """Maximise over every parameter, with errors from the observed information."""
        free = len(self._family.parameters)
        a, b = self.maximise_from(0.0, 1.0, free)
        if self._family.spread and self._truncated:
            a, b = self._highest_maximum(a, b)
        if self._family.spread and not self.flattest < b < self.steepest:
            raise NoMaximum(TOO_STEEP if b >= self.steepest else TOO_FLAT)
        top = self.derivatives(a, b)
        curvatures, axes = np.linalg.eigh(_information(top, free))
        jacobian = np.array([[1, -a / b], [0, -1 / b]])[:free, :free]
        errors = self._unit / b * np.sqrt((jacobian @ axes) ** 2 @ (1 / curvatures))
        return Maximum(*self.location_and_spread(a, b), tuple(errors.tolist()), float(top[0]))

    def _highest_maximum(self, a: float, b: float) -> tuple[float, float]:
        """Return the best of the maximum (a, b) and those found by restarting from small b.

        Left truncation can create a second local maximum among the laws with a wide spread.
        """
        for flat in (self.flattest * 50, self.flattest * 10, self.flattest):
            try:
                rival = self.maximise_from(0.0, flat, free=1)
            except NoMaximum:
                continue
            if self.derivatives(*rival)[0] > self.derivatives(a, b)[0]:
                a, b = self.maximise_from(*rival, free=2)
        return a, b

    def maximise_from(self, a: float, b: float, free: int) -> tuple[float, float]:
        """Return the maximum reached from (a, b) by Newton's method, or raise `NoMaximum`.

        `free` is 1 to move a alone, and 2 to move both. A step is halved until the likelihood
        rises.
        """
        da, db, to_beat = 0.0, 0.0, -math.inf
        for _ in range(_MOST_TRIALS):
            there = self.derivatives(a + da, b + db) if b + db > 0 else None
            if there is None or not (np.isfinite(there).all() and there[0] >= to_beat):
                da, db = da / 2, db / 2
                if _negligible(da, db, a, b):
                    break
                continue
            a, b = a + da, b + db
            if db and not self.flattest / 100 < b < self.steepest * 100:
                break
            (da, db), concave = _newton_step(there, free)
            if concave and _negligible(da, db, a, b):
                return a + da, b + db
            to_beat = there[0] - 1e-9 * abs(there[0])  # no lower, within rounding
        raise NoMaximum(TOO_STEEP if b > 1 else TOO_FLAT)


def _negligible(da: float, db: float, a: float, b: float) -> bool:
    """Tell whether a step is too small to matter."""
    return not max(abs(da) / (1 + abs(a)), abs(db) / b) > 1e-7


def _information(derivatives: Floats, free: int) -> Floats:
    """Return the observed information (minus the Hessian) for the first `free` parameters."""
    return -derivatives.take([[3, 4], [4, 5]])[:free, :free]


def _newton_step(derivatives: Floats, free: int) -> tuple[list[float], bool]:
    """Return Newton's step in a and b, and whether the surface is concave there.

    Where it is not, the step is turned uphill.
    """
    slope = derivatives[1 : 1 + free]
    curvatures, axes = np.linalg.eigh(_information(derivatives, free))
    floor = 1e-14 * np.abs(curvatures).max() + 1e-6 * np.abs(slope).max()
    step = axes @ (slope @ axes / np.maximum(np.abs(curvatures), floor))
    return [*step.tolist(), 0.0][:2], bool(curvatures[0] > floor)
