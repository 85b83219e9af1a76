"""The free minimum of the cost of a life (Barlow, Hunter and Proschan)."""

import math

import numpy as np
from scipy.linalg.lapack import dgtsv

from app.reliability._arrays import running_sums, steps
from app.reliability.inspection._grid import shortest_path
from app.reliability.inspection._life import ConditionalLaw
from app.reliability.inspection._pricing import Course, Terms, depth, while_alive
from app.reliability.laws import Floats, floats

_LADDER = np.concatenate(
    ([0], np.geomspace(1e-12, 1e-4, 16), np.geomspace(1.5e-4, 1, 36), np.geomspace(1.15, 260, 44))
)
_RUNGS = np.diff(_LADDER)
_CHANCES = -np.diff(np.exp(-_LADDER))
_LISTED = 256
_GRID_PER_INTERVAL = 8
_ITERATIONS = 30
_GENTLE_RISE = 0.2  # in the log of the density, per interval


def optimal(life: ConditionalLaw, terms: Terms) -> Course:
    """Newton's method where the cost has one minimum, and a shortest path elsewhere."""
    sketch = _Sketch(life, terms)
    hours = _newton(life, terms, sketch.guess()) if sketch.is_plain() else None
    if hours is None:
        hours = shortest_path(life, terms, sketch.grid())
        if math.isinf(life.end) and len(hours) > 3:
            hours = _polished(life, terms, hours)
    return _course(life, terms, hours)


def _course(life: ConditionalLaw, terms: Terms, hours: Floats) -> Course:
    return Course(life, terms, hours, lambda _, hazard: terms.steady_interval(hazard))


def _polished(life: ConditionalLaw, terms: Terms, hours: Floats) -> Floats:
    smooth = _newton(life, terms, while_alive(life, hours, _LADDER[-1]))
    if smooth is None:
        return hours
    return min(smooth, hours, key=lambda tried: _course(life, terms, tried).cost)


class _Sketch:
    """The continuous approximation: each age takes the best interval for its own hazard.

    For short intervals that is the inspection density sqrt(Cg h(t) / (2 Ci)). `count` is its
    integral up to each of `hours`.
    """

    def __init__(self, life: ConditionalLaw, terms: Terms) -> None:
        self._life, self._terms = life, terms
        self.hours = life.hours_at(_LADDER)
        self.hours[0] = 0
        self._widths = np.maximum(steps(self.hours), 1e-100)
        self._hazard = _RUNGS / self._widths
        self._counts = self._widths / terms.steady_interval(self._hazard)
        self.count = running_sums(self._counts)
        self._needed = float(np.interp(depth(life), _LADDER, self.count))

    def is_plain(self) -> bool:
        """Whether the law has one hump, or changes so slowly that its humps do not matter."""
        if math.isfinite(self._life.end) or self.count[-1] < 3:
            return False
        if self._terms.is_limited and not self._life.is_deep:
            early, late = np.interp((0.1, 2.0), _LADDER, self.count)
            if late - early < 4:  # forced inspections can fall in or out of step with the hump
                return False
        slight = np.interp(1, self.count, _LADDER) / 5  # too few failures to draw an inspection
        seen = (_LADDER[1:] > min(slight, 0.01)) & (_LADDER[1:] < 10)
        change = steps(np.log((_CHANCES / self._widths)[seen]))
        past_peak = np.logical_or.accumulate(change < -1e-6)
        return bool((change < _GENTLE_RISE * self._counts[seen][1:])[past_peak].all())

    def guess(self) -> Floats:
        listed = min(math.ceil(self._needed) + 2, int(self.count[-1]), _LISTED)
        return floats(np.interp(np.arange(listed + 1), self.count, self.hours))

    def grid(self) -> Floats:
        """Hours that crowd both where inspections are due and where lives end."""
        life = self._life
        listed = min(self._needed + 2, self.count[-1], _LISTED)
        marks = np.linspace(0, listed, max(int(listed * _GRID_PER_INTERVAL), 200))
        paced = np.interp(marks, self.count, self.hours)
        if listed < _LISTED and math.isfinite(life.end):
            paced[-1] = life.end
        shares = life.hours_at(-np.log1p(-np.linspace(0, 1, 300)[1:-1]))
        even = np.linspace(0, min(paced[-1], shares[-1]), 300)  # limits reach where nothing fails
        grid = np.unique(np.concatenate((paced, even, shares[shares < paced[-1]])))
        return floats(grid[np.append(np.diff(grid) > 1e-12 * (life.start + grid[1:]), True)])


def _newton(life: ConditionalLaw, terms: Terms, hours: Floats) -> Floats | None:
    """Solve R(t_k-1) - R(t_k) = f(t_k) (c + t_k+1 - t_k) for all k at once, or give up.

    In the last equation the cost of a life at a steady hazard stands for c + t_k+1 - t_k.
    """
    gaps = terms.allowed(steps(hours))
    ahead = life.hazard(hours[-1:] + gaps[-1] / 2)
    closing = terms.steady_cost(terms.steady_interval(ahead), ahead)
    for _ in range(_ITERATIONS):
        change = _newton_step(life, terms, gaps, closing)
        size = float(np.abs(change / gaps).max())
        if not math.isfinite(size):
            return None
        gaps = terms.allowed(gaps + change / max(1, 2 * size))
        if size < 3e-3:  # convergence is quadratic, so about the square of this is left
            return running_sums(gaps)
    return None


def _newton_step(life: ConditionalLaw, terms: Terms, gaps: Floats, closing: Floats) -> Floats:
    """The change in each gap. Inspections joined by a gap held at a limit move as one."""
    hours, nudge = gaps.cumsum(), 1e-4 * gaps
    wear = np.concatenate(([0], life.wear(hours)))
    hazard, nudged = life.hazard(np.concatenate((hours, hours + nudge))).reshape(2, -1)
    survival = np.exp(-wear)
    density = hazard * survival[1:]
    slope = survival[1:] * ((nudged - hazard) / nudge - hazard * hazard)
    stake = np.concatenate((terms.fee + gaps[1:], closing))
    # Delaying an inspection hides the failures before it for longer, and saves on those it gains.
    loss, gain = survival[:-1] * -np.expm1(wear[:-1] - wear[1:]), density * stake
    bend, free = slope * stake, np.arange(len(gaps))
    if terms.is_limited:
        push = np.cumsum((gain - loss)[::-1])[::-1]
        held = np.where(push > 0, gaps >= terms.longest * (1 - 1e-9), False)
        free = free[~(held | ((push < 0) & (gaps <= terms.shortest * (1 + 1e-9))))]
        if not len(free):
            return np.zeros_like(gaps)
        loss, gain, bend = (np.add.reduceat(part, free) for part in (loss, gain, bend))
        density = density[np.append(free[1:], len(gaps)) - 1]
    above = -density[:-1] / gain[:-1]
    diagonal = density / loss - bend / gain
    diagonal[:-1] -= above
    shift = np.log(gain / loss)
    if len(free) > 1:
        shift = dgtsv(-density[:-1] / loss[1:], diagonal, above, shift)[3]
    else:
        shift /= diagonal
    change = np.zeros(len(gaps))
    change[free] = shift
    change[free[1:]] -= shift[:-1]
    return change
