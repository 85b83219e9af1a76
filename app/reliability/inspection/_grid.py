"""The optimum for any law and limits: a shortest path over a grid of ages, then refined.

Both stages minimise W, the cost of a life plus its length: W(t) = c + d + W(t + d) R(t + d) / R(t).

`model` holds the limits on an interval and c, its `cost_ratio`: the cost of an inspection over that
of an hour of hidden failure. R is the chance of survival, and `cum_hazard` the cumulative hazard
-ln R.

W is in hours, t is the age of an inspection and d the interval to the next. `life` is the
distribution of the remaining life.
"""

import math
from collections.abc import Callable

import numpy as np

from app.reliability.inspection._life import ConditionalLaw
from app.reliability.inspection._pricing import CostModel
from app.reliability.laws import Floats, floats

_OFFSETS = np.linspace(-1, 1, 13)
_REFINEMENTS = 14
_SHRINK = 3.5


def shortest_path(life: ConditionalLaw, model: CostModel, grid: Floats) -> Floats:
    """Return the hours of the cheapest inspections, from 0 up to the end of `grid`."""
    paths = _Paths(life, model, grid)
    hours = [0.0]
    while hours[-1] < grid[-1] * (1 - 1e-12) and len(hours) <= len(grid):
        hours.append(paths.best_next(hours[-1])[0])
    path = floats(hours)
    cell = np.minimum(np.searchsorted(grid, path[1:]), len(grid) - 1)
    reach = 2 * np.diff(grid, prepend=0)[cell]
    if model.is_limited:  # inspections tied by a limit must be able to move together
        reach[:] = np.median(reach)
    for _ in range(_REFINEMENTS):
        path = _refined(life, model, path, reach[: len(path) - 1], paths.closing)
        reach /= _SHRINK
    return np.append(0, np.cumsum(model.allowed(np.diff(path)))) if model.shortest else path


class _Paths:
    """Finds the least cost W at each age of a grid, by dynamic programming from its far end."""

    def __init__(self, life: ConditionalLaw, model: CostModel, grid: Floats) -> None:
        """Estimate W at the end of the grid, then work it out at each earlier age."""
        self._life, self._model, self._grid = life, model, grid
        self._cum_hazard = life.cum_hazard(grid)
        self._limits = floats([d for d in (model.shortest, model.longest) if 0 < d < math.inf])
        self._last, self._drift = model.cost_ratio + model.shortest, 0.0
        if grid[-1] < life.end:  # go on at a steady hazard
            hazard = 0.1 / (life.hours_at(self._cum_hazard[-1:] + 0.1) - grid[-1])
            hazard = np.fmin(hazard, 1e100)
            steady = model.steady_cost(model.steady_interval(hazard), hazard) + 1 / hazard
            self._last = float(steady[0])
            self._drift = self._last * float(np.fmax(hazard - life.hazard(grid[-1:]), 0)[0])
        self._value = np.full(len(grid), self._last)
        limit_cum_hazard = life.cum_hazard(grid[:, None] + self._limits)
        for index in range(len(grid) - 2, -1, -1):
            self._value[index] = self._value[index + 1]
            self._value[index] = self._best(
                grid[index], self._cum_hazard[index], limit_cum_hazard[index]
            )[1]

    def closing(self, hours: Floats) -> Floats:
        """Return the terminal cost: W extrapolated linearly from the end of the grid to `hours`."""
        return floats(self._last - self._drift * (hours - self._grid[-1]))

    def best_next(self, hour: float) -> tuple[float, float]:
        """Return the best inspection after one at `hour`, and W at that hour."""
        return self._best(
            hour, float(self._life.cum_hazard(hour)), self._life.cum_hazard(hour + self._limits)
        )

    def _best(
        self, hour: float, cum_hazard: float, limit_cum_hazard: Floats
    ) -> tuple[float, float]:
        """Find the best next inspection, and W: a grid age within the limits, or a limit itself."""
        grid, model = self._grid, self._model
        span = slice(*grid.searchsorted((hour + model.shortest, hour + model.longest), "right"))
        hours, cum_hazards, values = grid[span], self._cum_hazard[span], self._value[span]
        if len(self._limits):
            limits = hour + self._limits
            hours = np.concatenate((hours, limits))
            cum_hazards = np.concatenate((cum_hazards, limit_cum_hazard))
            values = np.concatenate((values, np.interp(limits, grid, self._value)))
        totals = hours + np.exp(cum_hazard - cum_hazards) * values
        best = totals.argmin()
        return hours[best], model.cost_ratio + totals[best] - hour


def _refined(
    life: ConditionalLaw,
    model: CostModel,
    path: Floats,
    reach: Floats,
    closing: Callable[[Floats], Floats],
) -> Floats:
    """Find the shortest path through a few ages within `reach` of each inspection of `path`.

    `closing` gives the cost W that remains after the last inspection.
    """
    options = np.concatenate((np.zeros((1, len(_OFFSETS))), reach[:, None] * _OFFSETS))
    options += path[:, None]
    if path[-1] >= life.end:
        options[-1] = np.maximum(options[-1], life.end)
    elif not model.is_limited:
        options[-1] = path[-1]
    survival = np.exp(-life.cum_hazard(options))
    gaps = options[1:, None, :] - options[:-1, :, None]
    slack = 1e-15 * path[-1]
    allowed = (gaps > max(model.shortest - slack, 0)) & (gaps <= model.longest + slack)
    steps = np.where(allowed, survival[:-1, :, None] * (model.cost_ratio + gaps), np.inf)
    value, choices = survival[-1] * closing(options[-1]), []
    for step in steps[::-1]:
        totals = step + value
        choices.append(totals.argmin(axis=1))
        value = totals.min(axis=1)
    if not math.isfinite(value[0]):
        return path
    picked = [0]
    for choice in reversed(choices):
        picked.append(choice[picked[-1]])
    refined = options[np.arange(len(path)), picked]
    return floats(refined[: np.searchsorted(refined, life.end) + 1])
