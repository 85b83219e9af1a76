"""The cheapest inspection sequence when every interval may differ (Barlow, Hunter and Proschan).

`model` holds the limits on an interval and c, its `cost_ratio`: the cost of an inspection over that
of an hour of hidden failure. R is the chance of survival, and `cum_hazard` the cumulative hazard
-ln R.

`life` is the distribution of the remaining life, f its density and h its hazard. "Gaps" are the
hours between inspections, and a "hump" is a mode of f.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgtsv

from app.reliability._arrays import running_sums, steps
from app.reliability.inspection._grid import shortest_path
from app.reliability.inspection._life import ConditionalLaw
from app.reliability.inspection._pricing import (
    CostModel,
    InspectionSequence,
    cum_hazard_horizon,
    cut_at_cum_hazard,
)
from app.reliability.laws import Floats, floats

LADDER = np.concatenate(
    ([0], np.geomspace(1e-12, 1e-4, 16), np.geomspace(1.5e-4, 1, 36), np.geomspace(1.15, 260, 44))
)
_RUNGS = np.diff(LADDER)
_CHANCES = -np.diff(np.exp(-LADDER))
_LISTED = 256
_GRID_PER_INTERVAL = 8
ITERATIONS = 30
CONVERGED = 3e-3  # convergence is quadratic, so about the square of this is left
NUDGE = 1e-4  # of a gap, for the slope of the hazard
_GENTLE_RISE = 0.2  # in the log of the density, per interval


def optimal(life: ConditionalLaw, model: CostModel) -> InspectionSequence:
    """Find the cheapest sequence: by Newton's method if it has one minimum, else on a grid."""
    approximation, hours = Approximation(life.hours_at(LADDER)[None], model), None
    if _has_one_minimum(life, model, approximation):
        hours = _newton(life, model, approximation.guess(cum_hazard_horizon(life)))
    if hours is None:
        hours = shortest_path(life, model, _grid(life, approximation))
        if math.isinf(life.end) and len(hours) > 3:
            hours = _polished(life, model, hours)
    return _sequence(life, model, hours)


def _sequence(life: ConditionalLaw, model: CostModel, hours: Floats) -> InspectionSequence:
    """Build the sequence that inspects at `hours`, then at the best interval for each hazard."""
    return InspectionSequence(life, model, hours, lambda _, hazard: model.steady_interval(hazard))


def _polished(life: ConditionalLaw, model: CostModel, hours: Floats) -> Floats:
    """Refine a sequence from the grid by Newton's method, if that makes it cheaper."""
    smooth = _newton(life, model, cut_at_cum_hazard(life, hours, LADDER[-1]))
    if smooth is None:
        return hours
    return min(smooth, hours, key=lambda tried: _sequence(life, model, tried).cost)


class Approximation:
    """The continuous approximation: each age takes the best interval for its own hazard.

    For short intervals that is the inspection density sqrt(h(t) / (2 c)). `hours` has a row for
    each life, at the cumulative hazards of `LADDER`; `count` is the density's integral up to each.
    """

    def __init__(self, hours: Floats, model: CostModel) -> None:
        hours[:, 0] = 0
        self.hours = hours
        self._widths = np.maximum(hours[:, 1:] - hours[:, :-1], 1e-100)
        self._counts = self._widths / model.steady_interval(_RUNGS / self._widths)
        self.count = np.zeros_like(hours)
        self._counts.cumsum(axis=1, out=self.count[:, 1:])

    def needed(self, cum_hazard: float, row: int = 0) -> float:
        """Return how many inspections come before the cumulative hazard reaches `cum_hazard`."""
        return float(np.interp(cum_hazard, LADDER, self.count[row]))

    def has_one_hump(self) -> NDArray[np.bool_]:
        """Tell which laws have one hump, or change so slowly that their humps do not matter."""
        first = floats([[np.interp(1, count, LADDER)] for count in self.count])
        slight = np.minimum(first / 5, 0.01)  # too few failures to draw an inspection
        seen = (LADDER[1:-1] > slight) & (LADDER[2:] < 10)
        density = np.log(_CHANCES / self._widths)
        change = density[:, 1:] - density[:, :-1]
        past_peak = seen & np.logical_or.accumulate(seen & (change < -1e-6), axis=1)
        is_gentle = change < _GENTLE_RISE * self._counts[:, 1:]
        return np.asarray((is_gentle | ~past_peak).all(axis=1) & (self.count[:, -1] >= 3))

    def guess(self, cum_hazard: float, row: int = 0) -> Floats:
        """Return one life's inspections up to `cum_hazard`, from which Newton's method starts."""
        count = self.count[row]
        listed = min(math.ceil(self.needed(cum_hazard, row)) + 2, int(count[-1]), _LISTED)
        return floats(np.interp(np.arange(listed + 1), count, self.hours[row]))


def _has_one_minimum(life: ConditionalLaw, model: CostModel, approximation: Approximation) -> bool:
    """Tell whether Newton's method is sure to find the cheapest sequence."""
    if math.isfinite(life.end):
        return False
    if (
        model.is_limited
        and not life.is_in_tail
        and approximation.needed(2) - approximation.needed(0.1) < 4
    ):
        return False  # forced inspections can fall in or out of step with the hump
    return bool(approximation.has_one_hump()[0])


def _grid(life: ConditionalLaw, approximation: Approximation) -> Floats:
    """Return a grid of hours that is densest where inspections are due and where lives end."""
    count, hours = approximation.count[0], approximation.hours[0]
    listed = min(approximation.needed(cum_hazard_horizon(life)) + 2, count[-1], _LISTED)
    marks = np.linspace(0, listed, max(int(listed * _GRID_PER_INTERVAL), 200))
    paced = np.interp(marks, count, hours)
    if listed < _LISTED and math.isfinite(life.end):
        paced[-1] = life.end
    shares = life.hours_at(-np.log1p(-np.linspace(0, 1, 300)[1:-1]))
    even = np.linspace(0, min(paced[-1], shares[-1]), 300)  # limits reach where nothing fails
    grid = np.unique(np.concatenate((paced, even, shares[shares < paced[-1]])))
    return floats(grid[np.append(np.diff(grid) > 1e-12 * (life.start + grid[1:]), True)])


def _newton(life: ConditionalLaw, model: CostModel, hours: Floats) -> Floats | None:
    """Return the optimal inspection hours by Newton's method from `hours`; None if it fails.

    It solves R(t_k-1) - R(t_k) = f(t_k) (c + t_k+1 - t_k) for all inspections t_k at once. In the
    last equation the cost of a life at a steady hazard stands for c + t_k+1 - t_k.
    """
    gaps = model.allowed(steps(hours))
    ahead = life.hazard(hours[-1:] + gaps[-1] / 2)
    closing = model.steady_cost(model.steady_interval(ahead), ahead)
    for _ in range(ITERATIONS):
        change = _newton_step(life, model, gaps, closing)
        size = float(np.abs(change / gaps).max())
        if not math.isfinite(size):
            return None
        gaps = model.allowed(gaps + change / max(1, 2 * size))
        if size < CONVERGED:
            return running_sums(gaps)
    return None


def _newton_step(life: ConditionalLaw, model: CostModel, gaps: Floats, closing: Floats) -> Floats:
    """Return Newton's change in each gap. Inspections joined by a gap at a limit move as one.

    `closing` is the cost of the life that remains after the last inspection.
    """
    hours, nudge = gaps.cumsum(), NUDGE * gaps
    cum_hazard = np.concatenate(([0], life.cum_hazard(hours)))
    hazard, nudged = life.hazard(np.concatenate((hours, hours + nudge))).reshape(2, -1)
    onward_cost = np.concatenate((model.cost_ratio + gaps[1:], closing))
    loss, gain, gain_slope, density = newton_terms(cum_hazard, (hazard, nudged), nudge, onward_cost)
    free = np.arange(len(gaps))
    if model.is_limited:
        descent = np.cumsum((gain - loss)[::-1])[::-1]
        held = np.where(descent > 0, gaps >= model.longest * (1 - 1e-9), False)
        free = free[~(held | ((descent < 0) & (gaps <= model.shortest * (1 + 1e-9))))]
        if not len(free):
            return np.zeros_like(gaps)
        loss, gain, gain_slope = (np.add.reduceat(part, free) for part in (loss, gain, gain_slope))
        density = density[np.append(free[1:], len(gaps)) - 1]
    above = -density[:-1] / gain[:-1]
    diagonal = density / loss - gain_slope / gain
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


def newton_terms(
    cum_hazard: Floats, hazards: tuple[Floats, Floats], nudge: Floats, onward_cost: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return what delaying each inspection loses and gains an hour, the gain's slope, and f.

    A delay hides the failures before the inspection for longer, and saves `onward_cost` on those
    that it then finds. `hazards` are at each inspection and `nudge` later; `cum_hazard` starts at
    zero.
    """
    (hazard, nudged), survival = hazards, np.exp(-cum_hazard)
    density = hazard * survival[..., 1:]
    slope = survival[..., 1:] * ((nudged - hazard) / nudge - hazard * hazard)
    loss = survival[..., :-1] * -np.expm1(cum_hazard[..., :-1] - cum_hazard[..., 1:])
    return loss, density * onward_cost, slope * onward_cost, density
