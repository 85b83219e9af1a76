"""The MTTF and the predictive law of many posteriors, worked out together in arrays.

A mixture is a posterior, held as weighted candidate lifetime distributions ("laws"). Its predictive
law is their weighted average, tabulated at ages called knots.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from app.reliability._arrays import steps
from app.reliability.laws import Floats, floats
from app.reliability.predictive._mixture import Mixture
from app.reliability.predictive._quantiles import quantiles
from app.reliability.predictive._table import PredictiveLaw

_KNOTS = np.linspace(0, 1, 40)
_LONGEST_REMAINING = 5.0  # MTTFs: past the MTTF, the hazard stays above the inverse of this
_LAST_LIVES = 0.01  # the share of lives among which the hazard may no longer fall
_LAST_HAZARD = 25.0  # the cumulative hazard beyond which 1 - F has lost its digits


class Averages:
    """Figures of several mixtures. When one is first asked for, it is worked out for them all."""

    def __init__(self, mixtures: Sequence[Mixture]) -> None:
        self.mixtures = mixtures
        self._weights = [mixture.weight for mixture in mixtures]

    @cached_property
    def mttfs(self) -> Floats:
        """The median MTTF of each mixture."""
        log_mttfs = [mixture.log_mttf for mixture in self.mixtures]
        return np.exp(quantiles(log_mttfs, self._weights, 0.5)[:, 0])

    @cached_property
    def laws(self) -> dict[int, PredictiveLaw]:
        """The predictive law of each mixture, by its index."""
        by_length = defaultdict(list)
        for index, (mixture, knots) in enumerate(zip(self.mixtures, self._knots(), strict=True)):
            log_age = mixture.with_early_knots(knots)
            failed = mixture.weight @ mixture.cdf(log_age)
            first, end = failed.searchsorted((1e-10, -math.expm1(-_LAST_HAZARD)))
            by_length[end - first].append((index, (log_age[first:end], failed[first:end])))
        laws: dict[int, PredictiveLaw] = {}
        for tables in by_length.values():
            indices = [index for index, _ in tables]
            log_age, failed = floats([table for _, table in tables]).transpose(1, 2, 0)
            hazard = _with_bounded_tail(np.exp(log_age) / self.mttfs[indices], -np.log1p(-failed))
            laws.update(zip(indices, PredictiveLaw.many(log_age, np.log(hazard)), strict=True))
        return laws

    def _knots(self) -> Floats:
        """Give a row of ln(age) for each mixture, crowded where most lives end."""
        locations = [mixture.location for mixture in self.mixtures]
        low, middle, high = quantiles(locations, self._weights, (0.25, 0.5, 0.75)).T[..., None]
        spread = np.exp([[mixture.weight @ np.log(mixture.spread)] for mixture in self.mixtures])
        width = np.hypot(spread, high - low)
        latest = np.log(self.mttfs[:, None] * _LONGEST_REMAINING * _LAST_HAZARD) - middle
        first, last = np.arcsinh((-np.maximum(8 / width, 12), np.maximum(latest / width, 4)))
        return floats(middle + width * np.sinh(first + (last - first) * _KNOTS))


def _with_bounded_tail(age: Floats, hazard: Floats) -> Floats:
    """Raise cumulative hazards where their tails are too heavy to sum a schedule over.

    The axes are (knot, law), and ages are in MTTFs.
    """
    span = steps(age)
    rate = np.maximum(steps(hazard), steps(np.maximum(age, 1)) / _LONGEST_REMAINING) / span
    among_last = hazard[1:] >= -math.log(_LAST_LIVES)
    rate = np.maximum(rate, np.maximum.accumulate(rate * among_last))
    return np.concatenate((hazard[:1], hazard[0] + (rate * span).cumsum(axis=0)))
