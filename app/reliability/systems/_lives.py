"""The reliability R(t) and MTTF of a block diagram that starts new and is never repaired.

A "law" is a unit's lifetime distribution. Ages t are in hours, and F = 1 - R.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import TypeAlias

import numpy as np
from scipy.interpolate import PchipInterpolator

from app.reliability.laws import Floats, floats
from app.reliability.systems._blocks import (
    Block,
    Standby,
    Unit,
    checked_times,
    needs_of,
    units_of,
    with_switch_in_series,
)
from app.reliability.systems._voting import at_least

Survival: TypeAlias = Callable[[Floats], Floats]

# Curves are sampled where the cumulative hazard -ln R takes these values, so that the samples
# follow the law, be it sharp or spread over decades.
HAZARDS = np.concatenate([np.geomspace(1e-10, 0.01, 90, False), np.geomspace(0.01, 150, 270)])
_LOG_AGES = (-230.0, 340.0)


def reliability_over_time(block: Block, hours: Sequence[float]) -> tuple[float, ...] | None:
    """Return the reliability at each of `hours` without repair; None unless all have a law."""
    times = checked_times(hours)
    if any(unit.law is None for unit in units_of(block)):
        return None
    with np.errstate(all="ignore"):
        return tuple(_survival(block)(times).tolist())


def mean_life(block: Block) -> float:
    """Return the MTTF of a diagram in which every unit has a law.

    It is the integral of the reliability, by Gauss-Legendre panels in log age.
    """
    if isinstance(block, Unit) and block.law:
        return block.law.mttf
    if isinstance(block, Standby) and block.switch is None:
        return sum(mean_life(inner) for inner in block.blocks)
    with np.errstate(all="ignore"):
        survival = _survival(block)
        knots = np.log(_quantiles(survival))
        edges = np.union1d(knots, np.linspace(knots[0], knots[-1], len(knots)))
        nodes, weights = np.polynomial.legendre.leggauss(6)
        half = np.diff(edges)[:, None] / 2
        ages = np.exp(edges[:-1, None] + half * (1 + nodes))
        return float(np.exp(edges[0]) + (survival(ages) * ages * half * weights).sum())


def _survival(block: Block) -> Survival:
    """Build the survival function of a block from those of the blocks inside it."""
    if isinstance(block, Unit):
        assert block.law is not None
        return block.law.survival
    if isinstance(block, Standby) and block.switch:
        return _survival(with_switch_in_series(block))
    if isinstance(block, Standby):
        return reduce(_convolve, (_quick_survival(inner) for inner in block.blocks))
    needs = needs_of(block)
    curves = [_survival(inner) for inner in block.blocks]
    return lambda ages: at_least(needs, np.stack([curve(ages) for curve in curves]))


def _quick_survival(block: Block) -> Survival:
    """Return a block's survival function, tabulated unless it is a single unit's."""
    survival = _survival(block)
    return survival if isinstance(block, Unit) else _tabulate(survival, _quantiles(survival))


def _quantiles(survival: Survival) -> Floats:
    """Find the ages at which -ln R reaches each of HAZARDS, by bisection in log age."""
    low, high = (np.full_like(HAZARDS, end) for end in _LOG_AGES)
    for _ in range(44):
        middle = (low + high) / 2
        early = survival(np.exp(middle)) > np.exp(-HAZARDS)
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return floats(np.exp(high))


def _tabulate(survival: Survival, ages: Floats) -> Survival:
    """Approximate a survival function by a spline through its values at these ages.

    The spline is monotone, of log hazard on log age, where a Weibull law is a straight line.
    """
    knots = np.unique(np.log(ages).round(11))
    knots = np.concatenate([[knots[0] - 1e-10], knots, [knots[-1] + 1e-10]])
    hazards = np.clip(-np.log(survival(np.exp(knots)).clip(0, 1)), 1e-17, 800)
    spline = PchipInterpolator(knots, np.log(np.maximum.accumulate(hazards)))

    def tabulated(at: Floats) -> Floats:
        logs = np.log(at)
        inside = np.exp(-np.exp(spline(logs.clip(knots[0], knots[-1]))))
        return floats(np.where(logs < knots[0], 1, np.where(logs > knots[-1], 0, inside)))

    return tabulated


def _convolve(first: Survival, second: Survival) -> Survival:
    """Return the survival function of the sum of two lives, as in a cold standby.

    R(t) = R1(t) + the integral over u < t of R2(t - u) dF1(u).
    A Stieltjes sum over cells that follow both laws, with Richardson extrapolation. A first pass
    finds where the sum of the lives falls, and a second tabulates it there.
    """
    early, late = _quantiles(first), _quantiles(second)

    def trapezoids(first_values: Floats, second_values: Floats) -> Floats:
        return floats(
            (-np.diff(first_values) * (second_values[:, 1:] + second_values[:, :-1])).sum(axis=1)
            / 2
        )

    def summed(ages: Floats) -> Floats:
        """Return the survival of the sum of the two lives at these ages."""
        total = ages[:, None]
        cuts = [0 * total, total, np.minimum(early[::2], total), (total - late[::2]).clip(0)]
        edges = np.sort(np.hstack(cuts))
        points = np.repeat(edges, 2, axis=1)[:, :-1]
        points[:, 1::2] += np.diff(edges) / 2
        first_values, second_values = first(points), second((total - points).clip(0))
        fine, coarse = (
            trapezoids(first_values, second_values),
            trapezoids(first_values[:, ::2], second_values[:, ::2]),
        )
        return floats(first_values[:, -1] + (4 * fine - coarse) / 3)

    rough = _tabulate(summed, np.append((early + late)[::3], early[-1] + late[-1]))
    return _tabulate(summed, _quantiles(rough))
