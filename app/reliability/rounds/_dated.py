"""Plans dated stops of a line that several inspections share. Times are hours on any one axis."""

import math
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from app.reliability._ranges import require_amount
from app.reliability.errors import ReliabilityError
from app.reliability.laws import Floats, floats
from app.reliability.messages import Message
from app.reliability.rounds._assignment import Indices, assign

_MOST_JOBS = 1000
_MOST_TIMES = 1000
_DEAREST = 1e60
_SLACK = 1 + 1e-9  # three jobs of 0.1 h fit a stop of 0.3 h
_NO_TIME = Message("rounds.no_time", "No stop can be made between its earliest and latest times.")
_TOO_LONG = Message(
    "rounds.too_long",
    "It takes longer than any stop allowed between its earliest and latest times.",
)
_NO_ROOM = Message("rounds.no_room", "The stops between its earliest and latest times are full.")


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
            reason = Message(
                "rounds.latest_first", "must not come before earliest, for {job}", job=self.name
            )
            raise ReliabilityError("latest", reason)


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
    """The stops that were chosen, with their jobs and costs.

    `separate_cost` gives each placed job a paid stop of its own, at its best allowed time.
    """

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
    times, room, free = times[order], room[order], order < len(free_stops)

    duration = floats([job.duration_hours for job in jobs])
    wanted = floats([_extra_costs(job, times) for job in jobs]).reshape(len(jobs), len(times))
    for column in np.flatnonzero(free):
        if (only := free_stops[order[column]].only) is not None:
            wanted[[job.name not in only for job in jobs], column] = np.inf
    fixed_cost = np.where(free, 0.0, stop_cost)
    at, reasons = place_jobs(wanted, duration, fixed_cost=fixed_cost, room=room, quick=quick)
    extra = _where_they_fit(wanted, duration, room)
    least = extra.min(axis=1, initial=np.inf)

    placed, stops = at < len(times), []
    for stop in np.unique(at[placed]):
        here = np.flatnonzero(at == stop)
        names = tuple(jobs[int(i)].name for i in here)
        hours, added = float(duration[here].sum()), float(extra[here, stop].sum())
        used = free_stops[order[stop]] if free[stop] else None
        stops.append(SharedStop(float(times[stop]), used, names, hours, added))
    return StopCalendar(
        stops=tuple(stops),
        unplaced=tuple(Unplaced(jobs[index].name, reason) for index, reason in reasons.items()),
        cost=math.fsum(stop.extra_cost + (0 if stop.free else stop_cost) for stop in stops),
        separate_cost=float((least[placed] + stop_cost).sum()),
    )


def place_jobs(
    costs: Floats, duration: Floats, *, fixed_cost: Floats, room: Floats, quick: bool
) -> tuple[Indices, dict[int, Message]]:
    """Give each job a stop, where job i costs `costs[i, s]` at stop s, or infinity if barred.

    Stops are in order of time. Return each job's stop, which is `len(room)` if it has none, and
    for each such job the reason.
    """
    extra = _where_they_fit(costs, duration, room)
    least = extra.min(axis=1, initial=np.inf)
    possible = np.isfinite(least)
    at = np.full(len(duration), len(fixed_cost))
    if possible.any():
        regret = extra[possible] - least[possible, None]
        at[possible] = assign(regret, duration[possible], fixed_cost, room * _SLACK, quick=quick)
    reasons = {
        job: _NO_ROOM if possible[job] else _TOO_LONG if np.isfinite(costs[job]).any() else _NO_TIME
        for job in np.flatnonzero(at == len(fixed_cost)).tolist()
    }
    return at, reasons


def _where_they_fit(costs: Floats, duration: Floats, room: Floats) -> Floats:
    """Return `costs[job, stop]` with infinity wherever the job is longer than the stop."""
    return np.where(duration[:, None] <= room * _SLACK, costs, np.inf)


def _extra_costs(job: Job, times: Floats) -> Floats:
    """Return the job's cost at each time, infinite where it is not allowed."""
    allowed = (times >= job.earliest) & (times <= job.latest)
    costs = np.full(len(times), np.inf)
    if allowed.any():
        costs[allowed] = floats(job.extra_cost(times[allowed]))
    if not (np.abs(costs[allowed]) < _DEAREST).all():
        reason = Message(
            "rounds.cost_not_finite",
            "must be finite, below {most:g}, for {job}",
            most=_DEAREST,
            job=job.name,
        )
        raise ReliabilityError("extra_cost", reason)
    return costs


def _check(jobs: Sequence[Job], times: Floats, longest_stop_hours: float) -> None:
    """Refuse too many jobs or times, a time that is not finite, and a stop of no length."""
    if len(jobs) > _MOST_JOBS:
        reason = Message(
            "rounds.too_many_jobs", "give at most {most}; plan one line at a time", most=_MOST_JOBS
        )
        raise ReliabilityError("jobs", reason)
    if len(times) > _MOST_TIMES or not np.isfinite(times).all():
        reason = Message(
            "rounds.too_many_times",
            "give at most {most} finite times, free stops included",
            most=_MOST_TIMES,
        )
        raise ReliabilityError("candidate_times", reason)
    if not longest_stop_hours > 0:
        raise ReliabilityError(
            "longest_stop_hours",
            Message("rounds.no_stop_length", "must be above zero; leave it out for no limit"),
        )
