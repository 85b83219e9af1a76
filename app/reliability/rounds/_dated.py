"""A dated calendar of shared stops. Times are hours on any one axis."""

import math
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from app.reliability._ranges import require_amount
from app.reliability.errors import ReliabilityError
from app.reliability.laws import Floats, floats
from app.reliability.rounds._assignment import assign

_MOST_JOBS = 1000
_MOST_TIMES = 1000
_DEAREST = 1e60
_SLACK = 1 + 1e-9  # three jobs of 0.1 h fit a stop of 0.3 h
_NO_TIME = "No stop can be made between its earliest and latest times."
_TOO_LONG = "It takes longer than any stop allowed between its earliest and latest times."
_NO_ROOM = "The stops between its earliest and latest times are full."


@dataclass(frozen=True)
class Job:
    """An inspection to place. `extra_cost(times)` is what doing it then adds to its best cost."""

    name: str
    extra_cost: Callable[[Floats], ArrayLike]
    earliest: float = -math.inf
    latest: float = math.inf
    duration_hours: float = 0.0

    def __post_init__(self) -> None:
        require_amount(duration_hours=self.duration_hours)
        if not self.earliest <= self.latest:
            raise ReliabilityError("latest", f"must not come before earliest, for {self.name}")


@dataclass(frozen=True, eq=False)
class FreeStop:
    """A stop that production has already planned. With `only`, it is open to just those jobs."""

    time: float
    length_hours: float
    only: Container[str] | None = None

    def __post_init__(self) -> None:
        require_amount(length_hours=self.length_hours)


@dataclass(frozen=True)
class SharedStop:
    time: float
    free_stop: FreeStop | None
    jobs: tuple[str, ...]
    duration_hours: float
    extra_cost: float

    @property
    def free(self) -> bool:
        return self.free_stop is not None


@dataclass(frozen=True)
class Unplaced:
    name: str
    reason: str


@dataclass(frozen=True)
class StopCalendar:
    """`separate_cost` gives each placed job a paid stop of its own, at its best allowed time."""

    stops: tuple[SharedStop, ...]
    unplaced: tuple[Unplaced, ...]
    cost: float
    separate_cost: float

    @property
    def saving(self) -> float:
        return self.separate_cost - self.cost


def plan_stops(
    stop_cost: float,
    jobs: Sequence[Job],
    candidate_times: ArrayLike,
    free_stops: Sequence[FreeStop] = (),
    longest_stop_hours: float = math.inf,
    *,
    quick: bool = False,
) -> StopCalendar:
    """Choose stops and give each job one, so that stop costs plus extra costs are least.

    The jobs of a stop are done one after another. Limits are never broken: a job that cannot be
    placed within them comes back in `unplaced`. The plan is the best possible for up to ten jobs,
    or when no stop is full and costs grow with distance from each job's best time. Otherwise it
    is the best that a local search finds. `quick` is for planning many times over: it lowers ten
    to six, and cuts the search short.
    """
    require_amount(stop_cost=stop_cost)
    paid = np.unique(floats(candidate_times))
    times = np.append([stop.time for stop in free_stops], paid)
    _check(jobs, times, longest_stop_hours)
    room = np.append([s.length_hours for s in free_stops], np.full(len(paid), longest_stop_hours))
    order = np.argsort(times, kind="stable")
    times, room, free = times[order], room[order] * _SLACK, order < len(free_stops)

    duration = floats([job.duration_hours for job in jobs])
    wanted = floats([_extra_costs(job, times) for job in jobs]).reshape(len(jobs), len(times))
    for column in np.flatnonzero(free):
        if (only := free_stops[order[column]].only) is not None:
            wanted[[job.name not in only for job in jobs], column] = np.inf
    extra = np.where(duration[:, None] <= room, wanted, np.inf)
    least = extra.min(axis=1, initial=np.inf)
    possible = np.isfinite(least)
    at = np.full(len(jobs), len(times))
    if possible.any():
        regret = extra[possible] - least[possible, None]
        fee = np.where(free, 0.0, stop_cost)
        at[possible] = assign(regret, duration[possible], fee, room, quick=quick)

    placed, stops = at < len(times), []
    for stop in np.unique(at[placed]):
        here = np.flatnonzero(at == stop)
        names = tuple(jobs[int(i)].name for i in here)
        hours, added = float(duration[here].sum()), float(extra[here, stop].sum())
        used = free_stops[order[stop]] if free[stop] else None
        stops.append(SharedStop(float(times[stop]), used, names, hours, added))
    reasons = np.select(
        [possible, np.isfinite(wanted).any(axis=1)], [_NO_ROOM, _TOO_LONG], _NO_TIME
    )
    return StopCalendar(
        stops=tuple(stops),
        unplaced=tuple(
            Unplaced(jobs[int(i)].name, str(reasons[i])) for i in np.flatnonzero(~placed)
        ),
        cost=math.fsum(stop.extra_cost + (0 if stop.free else stop_cost) for stop in stops),
        separate_cost=float((least[placed] + stop_cost).sum()),
    )


def _extra_costs(job: Job, times: Floats) -> Floats:
    """The job's cost at each time, infinite where it is not allowed."""
    allowed = (times >= job.earliest) & (times <= job.latest)
    costs = np.full(len(times), np.inf)
    if allowed.any():
        costs[allowed] = floats(job.extra_cost(times[allowed]))
    if not (np.abs(costs[allowed]) < _DEAREST).all():
        raise ReliabilityError("extra_cost", f"must be finite, below {_DEAREST:g}, for {job.name}")
    return costs


def _check(jobs: Sequence[Job], times: Floats, longest_stop_hours: float) -> None:
    if len(jobs) > _MOST_JOBS:
        raise ReliabilityError("jobs", f"give at most {_MOST_JOBS}; plan one line at a time")
    if len(times) > _MOST_TIMES or not np.isfinite(times).all():
        reason = f"give at most {_MOST_TIMES} finite times, free stops included"
        raise ReliabilityError("candidate_times", reason)
    if not longest_stop_hours > 0:
        raise ReliabilityError(
            "longest_stop_hours", "must be above zero; leave it out for no limit"
        )
