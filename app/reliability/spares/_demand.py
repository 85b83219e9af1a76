"""The distribution of demand during a lead time."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from app.reliability._ranges import require_amount, require_chance
from app.reliability.errors import ReliabilityError
from app.reliability.laws import Floats, floats
from app.reliability.messages import Message

_MOST_UNITS = 2_000_000
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Demand:
    """The distribution of the units needed during one lead time.

    `pmf[k]` is the chance that exactly k units are needed before an order placed now arrives.
    """

    pmf: Floats

    def __post_init__(self) -> None:
        if self.pmf.ndim != 1 or (self.pmf < 0).any() or not math.isclose(self.pmf.sum(), 1):
            raise ReliabilityError(
                "pmf", Message("spares.bad_chances", "must be a list of chances that add up to 1")
            )

    @classmethod
    def poisson(cls, mean: float) -> Self:
        """Return the demand for units needed one at a time, at a steady rate."""
        require_amount(demand=mean)
        units = _units_up_to(mean + 10 * math.sqrt(mean) + 20)
        return cls._of_logs(special.xlogy(units, mean) - special.gammaln(units + 1))

    @classmethod
    def bursty(cls, mean: float, dispersion: float) -> Self:
        """Return a negative binomial demand, of variance `dispersion` x mean; Poisson up to 1."""
        require_amount(demand=mean, dispersion=dispersion)
        if dispersion < 1 + 1e-6 or mean < _ROUNDING:
            return cls.poisson(mean)
        units = _units_up_to(mean + 10 * math.sqrt(mean * dispersion) + 25 * dispersion)
        ways = special.gammaln(units + mean / (dispersion - 1)) - special.gammaln(units + 1)
        return cls._of_logs(ways + units * math.log1p(-1 / dispersion))

    @classmethod
    def of_samples(cls, units: ArrayLike) -> Self:
        """Return the distribution of simulated or observed totals, each rounded up."""
        totals = np.ceil(floats(units)).ravel()
        if not (len(totals) and totals.min() >= 0):
            raise ReliabilityError(
                "units",
                Message("spares.bad_totals", "give at least one total, and none below zero"),
            )
        _require_countable(totals.max())
        return cls(floats(np.bincount(totals.astype(np.intp)) / len(totals)))

    @classmethod
    def _of_logs(cls, log_weights: Floats) -> Self:
        """Build a demand from the logarithms of weights that are proportional to the chances."""
        weights = np.exp(log_weights - log_weights.max())
        return cls(weights / weights.sum())

    def __add__(self, other: "Demand") -> "Demand":
        """Return the sum of two independent demands."""
        size = len(self.pmf) + len(other.pmf) - 1
        _require_countable(size)
        padded = 1 << size.bit_length()
        pmf = np.fft.irfft(np.fft.rfft(self.pmf, padded) * np.fft.rfft(other.pmf, padded), padded)
        pmf = np.trim_zeros(np.where(pmf[:size] > 1e-15, pmf[:size], 0), "b")
        return Demand(floats(pmf / pmf.sum()))

    @cached_property
    def _tail_chances(self) -> Floats:
        """P(demand > k)."""
        return floats(np.minimum(np.append(np.cumsum(self.pmf[:0:-1])[::-1], 0), 1))

    @property
    def mean(self) -> float:
        return float(self._tail_chances.sum())

    def stockout_risk(self, stock: float) -> float:
        """Return the chance that demand exceeds `stock`, which is negative if units are owed."""
        return float(self._tail_chances[int(min(stock, len(self.pmf) - 1))]) if stock >= 0 else 1.0

    def service_level(self, stock: float) -> float:
        """Return the chance that `stock` covers the demand."""
        return 1 - self.stockout_risk(stock)

    def reorder_point(self, service_level: float) -> int:
        """Return the least stock that covers the demand with the given chance."""
        require_chance(service_level=service_level)
        return int(np.argmax(self._tail_chances <= 1 - service_level + _ROUNDING))

    def fill_rate(self, reorder_point: int, order_quantity: int) -> float:
        """Return the share of units served from the shelf: 1 - (E(D-r)+ - E(D-r-Q)+) / Q.

        D is the demand, r the reorder point, Q the order quantity, and E(x)+ the mean of max(x, 0).
        """
        require_amount(reorder_point=reorder_point)
        if order_quantity < 1:
            raise ReliabilityError(
                "order_quantity", Message("spares.quantity_too_small", "must be 1 or more")
            )
        short = self._tail_chances[reorder_point : reorder_point + order_quantity].sum()
        return 1 - float(short) / order_quantity


def _units_up_to(most: float) -> Floats:
    """Return the whole numbers from 0 to `most`, refusing too many."""
    _require_countable(most)
    return np.arange(math.ceil(most) + 1, dtype=float)


def _require_countable(most: float) -> None:
    if most > _MOST_UNITS:
        reason = Message(
            "spares.demand_too_large",
            "may pass {units:,} units in one lead time; count it in a larger unit",
            units=_MOST_UNITS,
        )
        raise ReliabilityError("demand", reason)
