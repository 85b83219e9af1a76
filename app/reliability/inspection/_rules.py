"""The two one-parameter methods: a fixed interval, and a fixed risk in each interval.

`model` holds the limits on an interval and c, its `cost_ratio`: the cost of an inspection over that
of an hour of hidden failure. R is the chance of survival, and `cum_hazard` the cumulative hazard
-ln R.

`life` is the distribution of the remaining life.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize

from app.reliability.inspection._life import ConditionalLaw
from app.reliability.inspection._pricing import (
    CostModel,
    InspectionSequence,
    cum_hazard_horizon,
    cut_at_cum_hazard,
)
from app.reliability.laws import Floats, floats

_LISTED = 1024
_SCANNED = 120
_POLISHED = 5


def periodic(life: ConditionalLaw, model: CostModel, interval: float) -> InspectionSequence:
    """Inspect every `interval` hours."""
    needed = min(float(life.hours_at(cum_hazard_horizon(life))) / interval + 2, _LISTED)
    hours = cut_at_cum_hazard(life, interval * np.arange(int(needed) + 1.0), math.inf)
    fixed = CostModel(model.cost_ratio, interval, interval)
    return InspectionSequence(life, fixed, hours, lambda _, hazard: np.full_like(hazard, interval))


def best_interval(life: ConditionalLaw, model: CostModel) -> float:
    """Find the cheapest fixed interval.

    A narrow law has a local minimum wherever a multiple of the interval falls just after most
    lives end, so those intervals join the scan.
    """

    def cost(interval: float) -> float:
        return periodic(life, model, interval).cost

    guess = float(model.steady_interval(floats([1 / life.mean]))[0])
    # The cost of an interval d is above both c m / d and d - m, which brackets the best one.
    ceiling = cost(guess)
    low, high = model.cost_ratio * life.mean / ceiling, ceiling + life.mean
    marks = life.hours_at((0.1, 0.7, 1.5, 3.0, 5.0, 8.0, 14.0))
    if math.isinf(life.end) and marks[1] - marks[0] > 3 * guess:
        scan = np.geomspace(low, min(high, 8 * guess), 8)
    else:
        multiples = np.unique(np.ceil(life.mean / guess * np.geomspace(0.4, 2.5, 24)))
        aimed = (marks[1:, None] / np.append(1, multiples)).ravel()
        scan = np.append(np.geomspace(low, high, _SCANNED), aimed)
    return _cheapest(cost, model.allowed(np.append(scan, guess)))


def constant_risk(life: ConditionalLaw, model: CostModel, step: float) -> InspectionSequence:
    """Inspect each time the cumulative hazard has risen by `step`, or when a limit says so.

    `step` is -ln(1 - p), with p the chance of failure within an interval.
    """
    hours, last = np.zeros(1), float(life.hours_at(cum_hazard_horizon(life)))
    while len(hours) <= _LISTED and hours[-1] < last:
        hours = np.append(hours, _run(life, model, step, hours[-1], _LISTED + 1 - len(hours)))
    hours = cut_at_cum_hazard(life, hours, cum_hazard_horizon(life) + step)
    if last <= hours[-1] < life.end < math.inf:  # equal risks would never reach the law's end
        hours[-1] = hours[-2] + model.allowed(life.end - hours[-2])
    return InspectionSequence(life, model, hours, lambda _, hazard: model.allowed(step / hazard))


def best_step(life: ConditionalLaw, model: CostModel) -> float:
    """Find the cumulative hazard between inspections that costs least (Munford and Shahani)."""
    early, late = life.hours_at((0.1, 2.0))
    rates = floats([1 / life.mean, 1.9 / (late - early)])
    steps = CostModel(model.cost_ratio).steady_interval(rates) * rates
    plain = math.isinf(life.end) and not model.is_limited
    scan = np.geomspace(steps.min() / 30, min(steps.max() * 30, 30), 12 if plain else _SCANNED)
    return _cheapest(lambda step: constant_risk(life, model, step).cost, scan)


def _run(life: ConditionalLaw, model: CostModel, step: float, start: float, most: int) -> Floats:
    """Return up to `most` constant-risk inspections after `start`, while one rule sets them all.

    The rule is the one that sets the first: the risk `step`, or the shortest or longest interval.
    """
    cum_hazard = float(life.cum_hazard(start))
    counts = np.arange(min(most, math.ceil(cum_hazard_horizon(life) / step) + 1) + 1.0)
    free = life.hours_at(cum_hazard + step * counts)
    free[0] = start
    wanted = np.diff(free)
    first = float(model.allowed(wanted[0]))
    if first == wanted[0]:
        hours, holds = free, model.allowed(wanted) == wanted
    else:
        hours = cut_at_cum_hazard(life, start + first * np.arange(most + 1.0), math.inf)
        holds = (
            model.allowed(life.hours_at(life.cum_hazard(hours[:-1]) + step) - hours[:-1]) == first
        )
    return hours[1 : 2 + np.logical_and.accumulate(holds[1:]).sum()]


def _cheapest(cost: Callable[[float], float], scan: Floats) -> float:
    """Return the value that minimises `cost`: try `scan`, then refine by Brent's method."""
    scan = np.unique(scan)
    costs = np.nan_to_num(floats([cost(value) for value in scan]), nan=np.inf)
    walled = np.concatenate(([np.inf], costs, [np.inf]))
    dips = np.flatnonzero((costs <= walled[:-2]) & (costs <= walled[2:]))
    found = [(costs.min(), scan[costs.argmin()])]
    for dip in dips[np.argsort(costs[dips], kind="stable")[:_POLISHED]]:
        bounds = scan[max(dip - 1, 0)], scan[min(dip + 1, len(scan) - 1)]
        tolerance = {"xatol": 1e-9 * bounds[0]}
        best = optimize.minimize_scalar(cost, bounds=bounds, method="bounded", options=tolerance)
        found.append((best.fun, best.x))
    return float(min(found)[1])
