"""The non-parametric maximum-likelihood estimate of the cumulative hazard, a step function.

Hazard can only sit in certain cells of age (Turnbull's innermost intervals, split at entry ages as
Frydman showed). With a jump x_j in cell j, and n_j lives known to have come through that cell,

    ln L = sum over failures of ln(1 - exp(-(the jumps in the cells it may lie in))) - sum n_j x_j

which is concave. Where every failure lies in one cell, its maximum is the Kaplan-Meier estimate.
"""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, optimize

from app.reliability.laws import Floats, floats
from app.reliability.observations import Observations

Indices: TypeAlias = NDArray[np.intp]

_MOST_STEPS = 50
_MOST_HALVINGS = 30


def _covering(first: Indices, end: Indices, weights: Floats, size: int) -> Floats:
    """Return, for each of `size` cells, the total weight of the ranges [first, end) covering it."""
    change = np.bincount(first, weights, size + 1) - np.bincount(end, weights, size + 1)
    return floats(np.cumsum(change)[:size])


@dataclass(frozen=True, eq=False)
class Cells:
    """The cells of age in which failures can lie, each known by its last age.

    `count[i]` failures lie in cells `first[i]` up to `end[i]`, and `survivors` is n_j.

    `extinction` is the age of the first cell that no life came through, where survival falls to
    zero, and the number of failures that may lie in it. The cells from there on are left out.
    """

    ages: Floats
    survivors: Floats
    first: Indices
    end: Indices
    count: Floats
    extinction: tuple[float, float] | None

    @classmethod
    def of(cls, lives: Observations) -> Self:
        """Find the cells in which these lives can have failed."""
        # Place 2i + 1 is the i-th distinct age, and place 2i the gap before it.
        failed, count = lives.failed, lives.count[lives.failed]
        ages = np.unique(np.concatenate([lives.entry, lives.lower, lives.upper[failed]]))
        unseen = 2 * np.searchsorted(ages, lives.lower) + 2 - (lives.upper == lives.lower)
        entered = np.minimum(2 * np.searchsorted(ages, lives.entry) + 2, unseen)
        over = 2 * np.searchsorted(ages, lives.upper[failed]) + 2

        # A cell ends where a failure's range ends or a life enters, if some range has opened since.
        ends = np.unique(np.concatenate([over, entered]))
        ends = ends[np.diff(np.searchsorted(np.sort(unseen), ends), prepend=0) > 0]
        first, end = (np.searchsorted(ends, at, side="right") for at in (unseen[failed], over))
        ends = ends[_covering(first, end, np.ones(len(first)), len(ends)) > 0]

        start, stop, end = (
            np.searchsorted(ends, at, side="right") for at in (entered, unseen, over)
        )
        first, cell_ages = stop[failed], ages[(ends - 1) // 2]
        survivors = np.maximum(_covering(start, stop, lives.count, len(ends)), lives.count.min())
        deserted = np.flatnonzero(_covering(start, stop, np.ones(len(start)), len(ends)) == 0)
        if not deserted.size:
            return cls(cell_ages, survivors, first, end, count, None)
        size = deserted[0]
        kept = end <= size
        extinction = float(cell_ages[size]), float(count[~kept & (first <= size)].sum())
        return cls(
            cell_ages[:size], survivors[:size], first[kept], end[kept], count[kept], extinction
        )

    @property
    def overlap(self) -> bool:
        """Whether some failure may lie in more than one cell."""
        return bool((self.end - self.first > 1).any())

    def jumps(self) -> tuple[Floats, Floats]:
        """Return the hazard's jump in each cell, and the variance of their sum up to that cell."""
        shared = self._by_cell(self.count / (self.end - self.first))
        jumps = np.log1p(np.maximum(shared, 0) / self.survivors)
        if not self.overlap:  # Kaplan-Meier, with Greenwood's variance
            return jumps, np.cumsum(-np.expm1(-jumps) / self.survivors)
        jumps = self._maximise(jumps)
        used = np.flatnonzero(jumps)
        factor, scale = _factored(self._information(jumps)[np.ix_(used, used)])
        sums = (used[:, None] <= np.arange(len(jumps))) / scale[:, None]
        return jumps, (linalg.solve_triangular(factor, sums, lower=True) ** 2).sum(axis=0)

    def _by_cell(self, weights: Floats) -> Floats:
        """Sum, for each cell, the weights of the failures that may lie in it."""
        return _covering(self.first, self.end, weights, len(self.ages))

    def _by_failure(self, jumps: Floats) -> Floats:
        """Sum the jumps in the cells in which each failure may lie."""
        total = np.append(0, np.cumsum(jumps))
        return floats(np.maximum(total[self.end] - total[self.first], 1e-100))

    def _log_likelihood(self, jumps: Floats) -> float:
        chances = -np.expm1(-self._by_failure(jumps))
        return float(self.count @ np.log(chances) - self.survivors @ jumps)

    def _information(self, jumps: Floats) -> Floats:
        """Give minus the Hessian of the log-likelihood by the jumps."""
        size = len(jumps)
        curvatures = self.count / (2 * np.sinh(self._by_failure(jumps) / 2)) ** 2
        table = np.bincount(self.first * size + self.end - 1, curvatures, size * size)
        held = table.reshape(size, size).cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1]
        return floats(np.triu(held) + np.triu(held, 1).T)

    def _maximise(self, jumps: Floats) -> Floats:
        """Maximise the likelihood from these jumps, by Newton's method with a line search.

        Jumps must stay at zero or more, so each step is a non-negative least-squares problem.
        """
        for _ in range(_MOST_STEPS):
            gradient = (
                self._by_cell(self.count / np.expm1(self._by_failure(jumps))) - self.survivors
            )
            factor, scale = _factored(self._information(jumps))
            scaled_gradient = linalg.solve_triangular(factor, gradient / scale, lower=True)
            best = optimize.nnls(factor.T, factor.T @ (jumps * scale) + scaled_gradient)[0] / scale
            step, log_likelihood = best - jumps, self._log_likelihood(jumps)
            if gradient @ step < 1e-12 * abs(log_likelihood):
                return floats(best)
            for _ in range(_MOST_HALVINGS):
                if self._log_likelihood(jumps + step) > log_likelihood + gradient @ step / 4:
                    break
                step /= 2
            else:
                break
            jumps = jumps + step
        return jumps


def _factored(information: Floats) -> tuple[Floats, Floats]:
    """Return the Cholesky factor of the matrix scaled to a unit diagonal, and that scale."""
    scale = np.sqrt(np.maximum(np.diag(information), 1e-100))
    scaled = information / np.outer(scale, scale)
    np.fill_diagonal(scaled, 1 + 1e-9)  # cells that no failure tells apart make it singular
    return floats(np.linalg.cholesky(scaled)), scale
