"""Grid search for the minimum of a cost curve that may have kinks and several local minima."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from app.reliability.laws import Floats

_DIPS = 4
_ZOOM = np.linspace(0, 1, 17)  # each pass narrows a dip eightfold


def dips(costs: Floats) -> NDArray[np.intp]:
    """Return the indices of the few deepest local minima, deepest first."""
    walled = np.concatenate(([np.inf], costs, [np.inf]))
    found = np.flatnonzero((costs <= walled[:-2]) & (costs <= walled[2:]))
    return found[np.argsort(costs[found], kind="stable")[:_DIPS]]


def lowest_point(cost: Callable[[Floats], Floats], grid: Floats, passes: int = 8) -> float:
    """Return the point at which `cost` is least. `cost` takes and returns a flat array.

    It scans the rising `grid`, and then zooms in on the deepest local minima `passes` times.
    """

    def scan(points: Floats) -> Floats:
        """Evaluate the cost at points of any shape, with infinity in place of NaN."""
        with np.errstate(all="ignore"):
            costs = cost(points.ravel()).reshape(points.shape)
        return np.where(np.isnan(costs), np.inf, costs)

    coarse = scan(grid)
    best = dips(coarse)
    rows = np.arange(len(best))
    points = np.tile(grid, (len(best), 1))
    for _ in range(passes):
        low = points[rows, np.maximum(best - 1, 0), None]
        high = points[rows, np.minimum(best + 1, points.shape[1] - 1), None]
        points = low + (high - low) * _ZOOM
        costs = scan(points)
        best = costs.argmin(axis=1)
    # A minimum at a kink that lies on the grid is given exactly.
    on_grid = coarse.min() <= costs.min()
    return float(grid[coarse.argmin()] if on_grid else points.flat[costs.argmin()])
