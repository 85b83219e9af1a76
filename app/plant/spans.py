"""Sets of time: sorted stretches that do not overlap, in seconds since 1970."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from app.base.instants import HOUR
from app.reliability.laws import Floats, floats


@dataclass(frozen=True, eq=False)
class Spans:
    """Each stretch includes its start and not its end. Combine with `|`, `&` and `-`."""

    starts: Floats
    ends: Floats

    @classmethod
    def of(cls, pairs: Iterable[tuple[float, float]] = ()) -> Self:
        """From stretches in any order; where they overlap or touch they become one."""
        table = floats(list(pairs)).reshape(-1, 2)
        return cls.merged(table[:, 0], table[:, 1])

    @classmethod
    def merged(cls, starts: Floats, ends: Floats) -> Self:
        real = ends > starts
        starts, ends = np.sort(starts[real]), np.sort(ends[real])
        if len(starts) == 0:
            return cls(starts, ends)
        gaps = starts[1:] > ends[:-1]
        return cls(starts[np.append(True, gaps)], ends[np.append(gaps, True)])

    @classmethod
    def covered_by(cls, sets: Iterable["Spans"], at_least: int = 1) -> Self:
        """The time that lies in at least so many of the sets."""
        sets = list(sets)
        starts = np.sort(np.concatenate([[], *(one.starts for one in sets)]))
        ends = np.sort(np.concatenate([[], *(one.ends for one in sets)]))
        # n stretches overlap from the (i + n - 1)th start until the ith end.
        starts = starts[at_least - 1 :]
        return cls.merged(starts, ends[: len(starts)])

    def __len__(self) -> int:
        return len(self.starts)

    def __or__(self, other: "Spans") -> "Spans":
        return Spans.covered_by((self, other)) if len(other) else self

    def __and__(self, other: "Spans") -> "Spans":
        return Spans.covered_by((self, other), at_least=2)

    def __sub__(self, other: "Spans") -> "Spans":
        if not len(other):
            return self
        return self & Spans.merged(np.append(-np.inf, other.ends), np.append(other.starts, np.inf))

    @property
    def hours(self) -> float:
        return float((self.ends - self.starts).sum() / HOUR)

    def within(self, start: float, end: float) -> "Spans":
        near = slice(self.ends.searchsorted(start, "right"), self.starts.searchsorted(end))
        starts, ends = np.maximum(self.starts[near], start), np.minimum(self.ends[near], end)
        return Spans(starts, ends) if end > start else Spans.of()

    def gaps_inside(self, other: "Spans") -> "Spans":
        """Those of the gaps between these stretches that one stretch of `other` spans whole."""
        starts, ends = self.ends[:-1], self.starts[1:]
        begun = other.starts.searchsorted(starts)
        spanned = np.append(-np.inf, other.ends)[begun] > ends
        return Spans(starts[spanned], ends[spanned])

    def holds(self, instants: ArrayLike) -> NDArray[np.bool_]:
        instants = floats(instants)
        begun = self.starts.searchsorted(instants, "right")
        return np.asarray(begun > self.ends.searchsorted(instants, "right"))
