"""The non-parametric survival curve R (Kaplan-Meier or Turnbull), with its confidence band.

A "cell" is an interval of age in which failures can lie; the curve drops only in cells.
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from app.reliability.errors import ReliabilityError, require_level
from app.reliability.fitting._steps import Cells
from app.reliability.laws import Floats
from app.reliability.messages import Message
from app.reliability.observations import Observations

_MOST_CELLS = 300  # the work of a Turnbull estimate grows with the cube of this
_WIDEST_COUNTS = 1e12  # largest over smallest: beyond it their sums lose the small ones


class CurvePoint(NamedTuple):
    """The share still working just after `age`, with its confidence limits `low` and `high`."""

    age: float
    survival: float
    low: float
    high: float


@dataclass(frozen=True)
class SurvivalCurve:
    """A step function, level between `points` and unknown past `last_age`."""

    method: Literal["kaplan_meier", "turnbull"]
    level: float
    points: tuple[CurvePoint, ...]
    last_age: float | None
    warnings: tuple[Message, ...]


def survival_curve(
    observations: Observations, level: float = 0.9, max_points: int = 200
) -> SurvivalCurve:
    """Estimate the survival curve, with a pointwise confidence band at `level`.

    The method is Kaplan-Meier with delayed entry, or Turnbull where failures are known only to
    intervals. The band is symmetric in ln(-ln R). A drop that may lie anywhere in an interval is
    shown at the interval's end.
    """
    require_level(level)
    if max_points < 2:
        raise ReliabilityError("max_points", Message("curve.too_few_points", "must be 2 or more"))
    if not len(observations):
        return SurvivalCurve(
            "kaplan_meier",
            level,
            (),
            None,
            (Message("curve.no_lives", "There are no lives to draw."),),
        )
    if observations.count.max() > _WIDEST_COUNTS * observations.count.min():
        raise ReliabilityError(
            "observations",
            Message("curve.counts_far_apart", "counts must lie within a factor 1e12 of each other"),
        )

    warnings = []
    cells = Cells.of(observations)
    if cells.overlap and len(cells.ages) > _MOST_CELLS:
        cells = Cells.of(_rounded(observations))
        warnings.append(
            Message(
                "curve.rounded",
                "Ages were rounded to {values} values to draw the curve.",
                values=_MOST_CELLS,
            )
        )
    first_age = float(observations.entry.min())
    if first_age > 0:
        warnings.append(
            Message(
                "curve.late_entry",
                "No life was watched before age {age:g}, so the curve shows survival among "
                "those that reached it.",
                age=first_age,
            )
        )
    if cells.extinction and cells.extinction[0] < observations.lower.max():
        warnings.append(
            Message(
                "curve.falls_to_zero",
                "Every life watched at age {age:g} failed, so the curve falls to "
                "zero there although older lives entered later. Trust a fitted law instead.",
                age=cells.extinction[0],
            )
        )
    with np.errstate(all="ignore"):
        table = _table(cells, first_age, level)
    shown = np.linspace(0, len(table) - 1, min(len(table), max_points)).round().astype(int)
    return SurvivalCurve(
        method="turnbull" if observations.bracketed.any() else "kaplan_meier",
        level=level,
        points=tuple(CurvePoint(*row) for row in table[shown].tolist()),
        last_age=float(np.where(observations.failed, observations.upper, observations.lower).max()),
        warnings=tuple(warnings),
    )


def _table(cells: Cells, first_age: float, level: float) -> Floats:
    """Return rows of age, survival, low and high: one for the start, and one for each drop."""
    jumps, variance = cells.jumps()
    drops = jumps > 0
    hazard = np.cumsum(jumps)[drops]
    stretch = np.exp(special.ndtri((1 + level) / 2) * np.sqrt(variance[drops]) / hazard)
    band = np.exp([-hazard, -hazard * stretch, -hazard / stretch])
    table = np.vstack([[first_age, 1, 1, 1], np.column_stack([cells.ages[drops], *band])])
    if cells.extinction is None:
        return table
    age, failures = cells.extinction
    could_survive = 1 - ((1 - level) / 2) ** (1 / failures)  # the binomial limit when all fail
    return np.vstack([table, [age, 0, 0, table[-1, 3] * could_survive]])


def _rounded(lives: Observations) -> Observations:
    """Return the lives with each age moved to the nearest of a grid of their quantiles."""
    failed = lives.failed
    ages = np.concatenate([lives.entry[lives.entry > 0], lives.lower, lives.upper[failed]])
    shares = np.linspace(0, 1, _MOST_CELLS)
    grid = np.unique(np.quantile(np.unique(ages[ages > 0]), shares, method="nearest"))

    def nearest(column: Floats) -> Floats:
        moved = grid[np.searchsorted((grid[1:] + grid[:-1]) / 2, column)]
        return np.where((column > 0) & np.isfinite(column), moved, column)

    lower, upper, entry = map(nearest, (lives.lower, lives.upper, lives.entry))
    return Observations(lower, upper, entry, lives.count)
