"""Scores failure forecasts against what then happened, beside three simple baselines ("rivals").

A position is a place that holds one part. The cut-off is the date on which a forecast is made.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import optimize, special

from app.reliability.laws import Floats, floats

RivalName = Literal["own_rate", "plant_prior", "fading_prior"]
RIVALS: tuple[RivalName, ...] = get_args(RivalName)

_FADING_DAYS = 270.0
_SHORTEST_DAYS = 1.0
_CALIBRATION_EDGES = floats([0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 1])


@dataclass(frozen=True)
class PastFailures:
    """One position's failures, in days before the cut-off, oldest first."""

    days_ago: Floats
    watched_until: float = 0.0
    """Days before the cut-off, where its records had ended by then."""


def rival_chances(plant: Sequence[PastFailures], within_days: float) -> Floats:
    """Give each position's chance of failing within so many days, with a column for each rival.

    All rest on the n failures after a position's first and the T days since that one. Its own rate
    is (n + 1/2) / T. The plant prior is a gamma law of rates fitted to the whole plant, and the
    fading prior is the same with failures and days weighted by exp(-days ago / 270).
    """
    failures = floats([len(position.days_ago) - 1 for position in plant])
    last = floats([position.watched_until for position in plant])
    first = np.maximum([position.days_ago[0] for position in plant], last + _SHORTEST_DAYS)
    faded = floats([np.exp(-position.days_ago[1:] / _FADING_DAYS).sum() for position in plant])
    faded_days = _FADING_DAYS * (np.exp(-last / _FADING_DAYS) - np.exp(-first / _FADING_DAYS))
    columns = (
        -np.expm1(-within_days * (failures + 0.5) / (first - last)),
        _gamma_poisson_chances(failures, first - last, within_days),
        _gamma_poisson_chances(faded, faded_days, within_days),
    )
    return np.stack(columns, axis=1)


def _gamma_poisson_chances(failures: Floats, days: Floats, within_days: float) -> Floats:
    """Return each position's chance of failing within h = `within_days`, by a gamma-Poisson model.

    It is 1 - (1 + h / (b + T)) ** -(a + n), for n `failures` in T `days`. The gamma prior's shape a
    and rate b are fitted to all the positions by marginal likelihood.
    """

    def loss(logs: Floats) -> float:
        a, b = math.exp(logs[0]), math.exp(logs[0] + logs[1])
        counts = special.gammaln(a + failures) - special.gammaln(a)
        return -float((counts - a * np.log1p(days / b) - failures * np.log(b + days)).sum())

    mean_gap = math.log(max(days.sum(), 1e-9) / max(failures.sum(), 0.5))
    bounds = [(-6, 8), (mean_gap - 8, mean_gap + 8)]
    logs = optimize.minimize(loss, [0, mean_gap], bounds=bounds).x
    a, b = math.exp(logs[0]), math.exp(logs[0] + logs[1])
    return floats(-np.expm1(-(a + failures) * np.log1p(within_days / (b + days))))


def brier_terms(chances: Floats, failed: Floats) -> Floats:
    """Give (chance - outcome) squared for each forecast. Their mean is the Brier score."""
    return floats((chances - failed) ** 2)


def standard_error(terms: Floats, positions: ArrayLike) -> float | None:
    """Return the standard error of the mean of `terms`, clustered by position.

    None for the terms of a single position.
    """
    _, group = np.unique(positions, return_inverse=True)
    sums = np.bincount(group, terms - terms.mean())
    if len(sums) < 2:
        return None
    return math.sqrt(sums @ sums * len(sums) / (len(sums) - 1)) / len(terms)


@dataclass(frozen=True)
class CalibrationBin:
    """The forecasts with a chance from `low` to `high`, and the share of them that came true."""

    low: float
    high: float
    forecasts: int
    failures: int
    mean_chance: float
    share_failed: float


def calibration(chances: Floats, failed: Floats) -> list[CalibrationBin]:
    """Group the forecasts by their chance, leaving out the empty groups."""
    bins = _CALIBRATION_EDGES[1:-1].searchsorted(chances, "right")
    return [
        CalibrationBin(
            low=float(_CALIBRATION_EDGES[index]),
            high=float(_CALIBRATION_EDGES[index + 1]),
            forecasts=int(np.count_nonzero(bins == index)),
            failures=round(failed[bins == index].sum()),
            mean_chance=float(chances[bins == index].mean()),
            share_failed=float(failed[bins == index].mean()),
        )
        for index in np.unique(bins)
    ]


def share_in_band(ranks: Floats, ended: NDArray[np.bool_], level: float) -> float:
    """Estimate the share of lives that end inside the central band of their forecast laws.

    A life's rank is its forecast's distribution function at the age where it ended, or was last
    seen working. One that has not ended counts by its chance of yet ending inside, so a calibrated
    forecast scores `level` on average however many lives are still running.
    """
    low, high = (1 - level) / 2, (1 + level) / 2
    yet_inside = np.maximum(high - np.maximum(ranks, low), 0) / np.maximum(1 - ranks, low)
    return float(np.where(ended, (low <= ranks) & (ranks <= high), yet_inside).mean())
