"""The data types for the lives of a position, which is a place in a machine that holds one part."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from app.reliability.laws import floats
from app.reliability.observations import Observations

Outcome = Literal["failed", "found_failed", "degraded", "replaced", "removed", "retired", "running"]
State = Literal["running", "failed", "empty", "retired"]


class Life(NamedTuple):
    """One observed stretch of a part's running time, which ends in a failure or is censored.

    Ages are operating hours; instants are seconds since 1970.
    """

    lower: float
    """The last age at which the part is known to have worked."""
    upper: float
    """Equal to `lower` for a failure at a known age; infinite for a survivor."""
    entry: float
    """The age at which observation began (left truncation)."""
    age_known: bool
    """If not, ages count from the start of the records."""
    outcome: Outcome
    started_at: float
    ended_at: float | None
    asset_id: int
    intervention_id: int | None = None
    """The report that ended it."""
    failure_id: int | None = None
    component_id: int | None = None
    """The component that was fitted while it ran."""

    @property
    def failed(self) -> bool:
        return self.upper < math.inf

    @property
    def exposure(self) -> float:
        """Hours watched; a failure known only to an interval counts to its middle."""
        return ((self.lower + self.upper) / 2 if self.failed else self.lower) - self.entry


def as_observations(lives: Iterable[Life]) -> Observations:
    """Turn lives into observations, sorted so that no sum depends on the order of entry."""
    lower, upper, entry = floats(sorted(life[:3] for life in lives)).reshape(-1, 3).T
    return Observations(lower, upper, entry, np.ones(len(lower)))


@dataclass(frozen=True)
class PositionState:
    """The present state of a position and of the part in it. Hours are operating hours."""

    state: State
    since: float
    """When this life was last started or restarted, or when the other state began."""
    zero_hours: float
    """The position's cumulative operating hours at the point where the part's age is zero."""
    survived: float
    """The age at which it was last known to work: by an inspection, or on starting."""
    seen_at: float
    """When that was."""
    age_known: bool
    degraded: bool
    """The last finding on this life was `degraded`."""


@dataclass(frozen=True, eq=False)
class LifeRecord:
    """A position's lives in order of time, and its present state."""

    lives: list[Life]
    position_state: PositionState | None
    """None where no date and no record says when the position began."""
    unplaced_failures: int = 0
    """Failures with no running time before them, which end no life."""
    start_inherited_from: str | None = None
    """The code of the ancestor whose `in_service_since` the position took, having none."""

    @cached_property
    def failures(self) -> int:
        return sum(life.failed for life in self.lives)
