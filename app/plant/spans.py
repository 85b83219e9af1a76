"""Sets of time intervals ("stretches"), sorted and disjoint, in seconds since 1970."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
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
        """Build from stretches in any order; where they overlap or touch they become one."""
        edges = np.fromiter(chain.from_iterable(pairs), float)
        starts, ends = edges[::2], edges[1::2]
        if len(edges) == 0 or (len(edges) == 2 and edges[0] < edges[1]):
            return cls(starts, ends)
        return cls.merged(starts, ends)

    @classmethod
    def merged(cls, starts: Floats, ends: Floats) -> Self:
        """Build from the starts and ends of stretches in any order, dropping those of no length."""
        real = ends > starts
        starts, ends = starts[real], ends[real]
        if len(starts) < 2:
            return cls(starts, ends)
        starts.sort()
        ends.sort()
        gaps = starts[1:] > ends[:-1]
        if gaps.all():
            return cls(starts, ends)
        return cls(starts[np.append(True, gaps)], ends[np.append(gaps, True)])

    @classmethod
    def covered_by(cls, sets: Iterable["Spans"], at_least: int = 1) -> Self:
        """Return the time that lies in at least so many of the sets."""
        sets = list(sets)
        starts = np.concatenate([NEVER.starts, *(spans.starts for spans in sets)])
        ends = np.concatenate([NEVER.ends, *(spans.ends for spans in sets)])
        starts.sort()
        ends.sort()
        # n stretches overlap from the (i + n - 1)th start until the ith end.
        starts = starts[at_least - 1 :]
        return cls.merged(starts, ends[: len(starts)])

    def pairs(self) -> list[tuple[float, float]]:
        """List the stretches as start and end."""
        return list(zip(self.starts.tolist(), self.ends.tolist(), strict=True))

    def __len__(self) -> int:
        return len(self.starts)

    def __or__(self, other: "Spans") -> "Spans":
        if not (len(self) and len(other)):
            return self if len(self) else other
        return Spans.covered_by((self, other))

    def __and__(self, other: "Spans") -> "Spans":
        if other is ALWAYS or self is ALWAYS:
            return self if other is ALWAYS else other
        return Spans.covered_by((self, other), at_least=2)

    def __sub__(self, other: "Spans") -> "Spans":
        if not len(other):
            return self
        return self & Spans.merged(np.append(-np.inf, other.ends), np.append(other.starts, np.inf))

    @property
    def hours(self) -> float:
        return float((self.ends - self.starts).sum() / HOUR)

    def within(self, start: float, end: float) -> "Spans":
        """Return the part between two instants."""
        near = slice(self.ends.searchsorted(start, "right"), self.starts.searchsorted(end))
        starts, ends = np.maximum(self.starts[near], start), np.minimum(self.ends[near], end)
        return Spans(starts, ends) if end > start else Spans.of()

    def gaps_inside(self, other: "Spans") -> "Spans":
        """Return the gaps between these stretches that lie wholly inside a stretch of `other`."""
        starts, ends = self.ends[:-1], self.starts[1:]
        begun = other.starts.searchsorted(starts)
        spanned = np.append(-np.inf, other.ends)[begun] > ends
        return Spans(starts[spanned], ends[spanned])

    def holds(self, instants: ArrayLike) -> NDArray[np.bool_]:
        """Tell for each instant whether it lies in a stretch."""
        instants = floats(instants)
        begun = self.starts.searchsorted(instants, "right")
        return np.asarray(begun > self.ends.searchsorted(instants, "right"))


ALWAYS = Spans.of([(-np.inf, np.inf)])
NEVER = Spans.of()
