"""Lifetime data as arrays: exact, interval-censored, right-censored and left-truncated lives."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from app.reliability.errors import ReliabilityError
from app.reliability.laws import Floats, floats
from app.reliability.messages import Message

LARGEST = 1e100  # of an age or a count, so that their products and sums stay finite
_TOO_LARGE = Message("observations.too_large", "must be 1e100 at most")


@dataclass(frozen=True, eq=False)
class Observations:
    """A set of lives as columns, in which row i stands for `count[i]` lives.

    They were watched from age `entry[i]`. They failed at `lower` when `upper` equals it, within
    (lower, upper] when `upper` is larger, and were still working at `lower` when `upper` is
    infinite. Build one with `of`, which checks.
    """

    lower: Floats
    upper: Floats
    entry: Floats
    count: Floats

    @classmethod
    def of(
        cls, lower: ArrayLike, upper: ArrayLike, entry: ArrayLike = 0.0, count: ArrayLike = 1.0
    ) -> Self:
        """Build observations from columns or single numbers, refusing any that make no sense."""
        columns = (np.atleast_1d(floats(column)) for column in (lower, upper, entry, count))
        lives = cls(*np.broadcast_arrays(*columns))
        _check(
            (lives.lower >= 0) & (lives.lower <= LARGEST),
            "lower",
            Message("observations.bad_lower", "must be 0 to 1e100"),
        )
        _check((lives.upper <= LARGEST) | ~lives.failed, "upper", _TOO_LARGE)
        _check(
            lives.upper >= lives.lower,
            "upper",
            Message("observations.upper_below_lower", "must not be below lower"),
        )
        _check(
            lives.upper > 0,
            "upper",
            Message(
                "observations.failure_at_zero",
                "must be above zero: a failure needs some running time",
            ),
        )
        _check(
            (lives.entry >= 0) & (lives.entry <= lives.lower),
            "entry",
            Message("observations.bad_entry", "must be 0 to lower"),
        )
        _check(lives.count > 0, "count", Message("observations.bad_count", "must be above zero"))
        _check(lives.count <= LARGEST, "count", _TOO_LARGE)
        return lives

    @classmethod
    def joined(cls, parts: Iterable["Observations"]) -> Self:
        """Join all the rows of `parts`, which may be none."""
        tables = [(part.lower, part.upper, part.entry, part.count) for part in parts]
        return cls(*np.concatenate([np.empty((4, 0)), *tables], axis=1))

    def __len__(self) -> int:
        return len(self.lower)

    def where(self, rows: NDArray[np.bool_] | NDArray[np.intp] | slice) -> Self:
        """Pick rows by a mask, by their numbers or by a slice."""
        return type(self)(self.lower[rows], self.upper[rows], self.entry[rows], self.count[rows])

    @property
    def failed(self) -> NDArray[np.bool_]:
        return np.isfinite(self.upper)

    @property
    def bracketed(self) -> NDArray[np.bool_]:
        """The rows whose failure is known only to an interval."""
        return self.failed & (self.upper > self.lower)

    @property
    def failures(self) -> float:
        return float(self.count @ self.failed)

    @property
    def suspensions(self) -> float:
        """The number of right-censored lives: those still working when last seen."""
        return float(self.count @ ~self.failed)

    @property
    def exposure(self) -> float:
        """Total time watched; a failure known only to an interval counts to its middle."""
        end = np.where(self.failed, (self.lower + self.upper) / 2, self.lower)
        return float(self.count @ (end - self.entry))


def _check(holds: NDArray[np.bool_], column: str, reason: Message) -> None:
    """Refuse the first row for which the condition does not hold."""
    if not holds.all():
        raise ReliabilityError(f"observations.{np.argmin(holds)}.{column}", reason)
