"""The two one-parameter methods: a fixed interval, and a fixed risk in each interval."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize

from app.reliability.inspection._life import ConditionalLaw
from app.reliability.inspection._pricing import Course, Terms, depth, while_alive
from app.reliability.laws import Floats, floats

_LISTED = 1024
_SCANNED = 120
_POLISHED = 5


def periodic(life: ConditionalLaw, terms: Terms, interval: float) -> Course:
    """Inspect every `interval` hours."""
    needed = min(float(life.hours_at(depth(life))) / interval + 2, _LISTED)
    hours = while_alive(life, interval * np.arange(int(needed) + 1.0), math.inf)
    fixed = Terms(terms.fee, interval, interval)
    return Course(life, fixed, hours, lambda _, hazard: np.full_like(hazard, interval))


def best_interval(life: ConditionalLaw, terms: Terms) -> float:
    """Find the cheapest fixed interval.

    A narrow law has a local minimum wherever a multiple of the interval falls just after most
    lives end, so those intervals join the scan.
    """

    def cost(interval: float) -> float:
        return periodic(life, terms, interval).cost

    guess = float(terms.steady_interval(floats([1 / life.mean]))[0])
    # The cost of an interval d is above both c m / d and d - m, which brackets the best one.
    ceiling = cost(guess)
    low, high = terms.fee * life.mean / ceiling, ceiling + life.mean
    marks = life.hours_at((0.1, 0.7, 1.5, 3.0, 5.0, 8.0, 14.0))
    if math.isinf(life.end) and marks[1] - marks[0] > 3 * guess:
        scan = np.geomspace(low, min(high, 8 * guess), 8)
    else:
        multiples = np.unique(np.ceil(life.mean / guess * np.geomspace(0.4, 2.5, 24)))
        aimed = (marks[1:, None] / np.append(1, multiples)).ravel()
        scan = np.append(np.geomspace(low, high, _SCANNED), aimed)
    return _cheapest(cost, terms.allowed(np.append(scan, guess)))


def constant_risk(life: ConditionalLaw, terms: Terms, step: float) -> Course:
    """Inspect each time the wear has risen by `step` = -ln(1 - p), or when a limit says so."""
    hours, last = np.zeros(1), float(life.hours_at(depth(life)))
    while len(hours) <= _LISTED and hours[-1] < last:
        hours = np.append(hours, _run(life, terms, step, hours[-1], _LISTED + 1 - len(hours)))
    hours = while_alive(life, hours, depth(life) + step)
    if last <= hours[-1] < life.end < math.inf:  # equal risks would never reach the law's end
        hours[-1] = hours[-2] + terms.allowed(life.end - hours[-2])
    return Course(life, terms, hours, lambda _, hazard: terms.allowed(step / hazard))


def best_step(life: ConditionalLaw, terms: Terms) -> float:
    """Find the cumulative hazard between inspections that costs least (Munford and Shahani)."""
    early, late = life.hours_at((0.1, 2.0))
    rates = floats([1 / life.mean, 1.9 / (late - early)])
    steps = Terms(terms.fee).steady_interval(rates) * rates
    plain = math.isinf(life.end) and not terms.is_limited
    scan = np.geomspace(steps.min() / 30, min(steps.max() * 30, 30), 12 if plain else _SCANNED)
    return _cheapest(lambda step: constant_risk(life, terms, step).cost, scan)


def _run(life: ConditionalLaw, terms: Terms, step: float, start: float, most: int) -> Floats:
    """List the inspections after `start` for as long as the risk, or one same limit, sets them."""
    wear = float(life.wear(start))
    counts = np.arange(min(most, math.ceil(depth(life) / step) + 1) + 1.0)
    free = life.hours_at(wear + step * counts)
    free[0] = start
    wanted = np.diff(free)
    first = float(terms.allowed(wanted[0]))
    if first == wanted[0]:
        hours, holds = free, terms.allowed(wanted) == wanted
    else:
        hours = while_alive(life, start + first * np.arange(most + 1.0), math.inf)
        holds = terms.allowed(life.hours_at(life.wear(hours[:-1]) + step) - hours[:-1]) == first
    return hours[1 : 2 + np.logical_and.accumulate(holds[1:]).sum()]


def _cheapest(cost: Callable[[float], float], scan: Floats) -> float:
    """Scan for local minima, then polish the lowest few by Brent's method."""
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
