"""Schedules a line's maintenance stops with a rolling horizon. Times are hours since 1970.

All pending work is assigned together, the first stops are fixed, and the positions served there are
replanned from them. Every later date thus follows from the stops before it, and limits always hold.

An opening is a time at which a stop could begin. It is free if the line stands still anyway, and
otherwise paid, at the stop cost. To price work is to compute its cost at each opening.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.base.messages import Message
from app.reliability.laws import Floats, floats
from app.reliability.rounds import place_jobs
from app.work.rounds.tables import PlannedStop
from app.work.rounds.work import Work, work_key

MOST_STOPS = 200
MOST_WORK = 1000
_NEAR, _FAR = 24, 32  # how many times are tried around the first due date, and over all of them
_FREE_STOPS_AT_ONCE = 100
_MANY_JOBS = 20  # with more than these, one assignment fixes several stops
_LIKELY_SHARE = 0.7  # of an interval, before which work seldom joins a stop
_URGENCY = 1e6  # in stop costs for each hour by which work past its limit waits

Window = tuple[float, float]


class Opening(NamedTuple):
    """A time at which the line may stop, or stands anyway."""

    time: float
    room_hours: float
    is_free: bool = False
    planned: PlannedStop | None = None
    asset_ids: Collection[int] | None = None
    """The assets that stand still; None for the whole line."""


@dataclass(frozen=True)
class StopOptions:
    """When the line may stop, and what a stop costs. Times are in hours."""

    now: float
    horizon: float
    """Some way past the last stop wanted, since work due later may still join that."""
    openings: Sequence[Opening]
    stop_cost: float
    windows: Mapping[str, Window]
    """By work key: the earliest and latest time that the weekly schedule allows its next run."""


@dataclass(frozen=True)
class Placed:
    work: Work
    age_hours: float
    extra_cost: float


@dataclass
class StopLayout:
    stops: list[tuple[Opening, list[Placed]]] = field(default_factory=list)
    unplaced: list[tuple[Work, Message]] = field(default_factory=list)
    cut_short: bool = False


@dataclass(frozen=True, eq=False)
class _Pending:
    """A piece of work, priced at every opening."""

    work: Work
    latest: float
    prices: Floats
    steering: Floats
    """The costs that the solver sees: `prices` with penalties, and infinite where not allowed."""


def lay_out(work: Iterable[Work], options: StopOptions, until: float) -> StopLayout:
    """Assign this work, and the later work that follows from it, to stops up to `until`."""
    return _Rolling(options, until).run(work)


class _Rolling:
    """The state of a layout: the stops fixed so far, and the work that is still pending."""

    def __init__(self, options: StopOptions, until: float) -> None:
        """Put the openings in order of time, and their figures in arrays."""
        self._options, self._until = options, until
        self._openings = sorted(
            options.openings, key=lambda opening: (opening.time, not opening.is_free)
        )
        self._times = floats([opening.time for opening in self._openings])
        self._room = floats([opening.room_hours for opening in self._openings])
        self._free = np.array([opening.is_free for opening in self._openings], dtype=bool)
        self._partial = [
            (index, opening.asset_ids)
            for index, opening in enumerate(self._openings)
            if opening.asset_ids is not None
        ]
        self._ahead = np.ones(len(self._times), dtype=bool)
        self._pending: dict[str, _Pending] = {}
        self._given_up: set[str] = set()
        self._reasons: dict[Work, Message] = {}
        self._layout = StopLayout()

    def run(self, first_work: Iterable[Work]) -> StopLayout:
        """Place the work in stops, earliest stop first, until no work or no opening is left."""
        for work in first_work:
            self._pending[work.key] = self._priced(work, self._options.windows.get(work.key))
        on_offer: NDArray[np.bool_] | None = self._ahead
        while self._pending and on_offer is not None:
            on_offer = self._fix_next_stops(on_offer)
        layout = self._layout
        layout.unplaced = [pair for pair in layout.unplaced if pair[0].timing.due <= self._until]
        return layout

    def _fix_next_stops(self, on_offer: NDArray[np.bool_]) -> NDArray[np.bool_] | None:
        """Assign all pending work to the openings marked in `on_offer`, and fix the first stops.

        Return the mask of the openings that are still available, or None when the layout is done.
        """
        jobs, layout = list(self._pending.values()), self._layout
        tried = self._worth_trying(on_offer, jobs)
        at, reasons = place_jobs(
            floats([job.steering[tried] for job in jobs]),
            floats([job.work.duration_hours for job in jobs]),
            fixed_cost=np.where(self._free[tried], 0, self._options.stop_cost),
            room=self._room[tried],
            quick=True,
        )
        left = [jobs[index] for index in reasons]
        for index, reason in reasons.items():
            # The first reason is the true one: later, the stops that were full have passed.
            self._reasons.setdefault(jobs[index].work, reason)
        used = [
            stop
            for stop in np.unique(at[at < len(tried)])
            if self._times[tried[stop]] <= self._until
        ]
        if not used:
            layout.unplaced += [(job.work, self._reasons[job.work]) for job in left]
            return None
        replan_at = math.inf
        for stop in used if len(jobs) > _MANY_JOBS else used[:1]:
            index, served = tried[stop], [jobs[job] for job in np.flatnonzero(at == stop)]
            time, is_free = self._times[index], self._free[index]
            outdated = any(self._pending.get(job.work.key) is not job for job in served)
            if time >= replan_at or outdated or not on_offer[index]:
                break
            end = time + sum(job.work.duration_hours for job in served)
            overrun = on_offer & ~self._free & (self._times > time) & (self._times <= end)
            if not is_free and overrun.any():  # no stop can begin during this one
                return np.where(overrun, False, on_offer)
            if len(layout.stops) == MOST_STOPS or sum(len(s[1]) for s in layout.stops) >= MOST_WORK:
                layout.cut_short = True
                return None
            self._give_up(left, time)
            following = self._serve(index, served)
            replan_at = min([replan_at, *(_first_likely_time(job, time) for job in following)])
            # A paid stop may extend a planned one, but two paid stops never run together.
            later = self._times >= time if is_free else self._times > end
            self._ahead = on_offer = self._ahead & np.where(self._free, self._times >= time, later)
            self._ahead[index] = False
        return on_offer

    def _give_up(self, left: list[_Pending], time: float) -> None:
        """Mark as unplaced the jobs in `left`, which got no stop, whose deadline is by `time`."""
        for job in left:
            if self._options.now <= job.latest <= time and self._pending.get(job.work.key) is job:
                self._layout.unplaced.append((job.work, self._reasons[job.work]))
                self._given_up.add(job.work.key)
                del self._pending[job.work.key]

    def _serve(self, index: int, served: list[_Pending]) -> list[_Pending]:
        """Record a stop at opening `index` with this work, and return the work that follows it."""
        time = float(self._times[index])
        replaced = {job.work.position for job in served if job.work.kind == "replacement"}
        placed, following = [], []
        for job in served:
            self._pending.pop(job.work.key)
        for job in served:
            work, position = job.work, job.work.position
            if position and position in replaced and work.kind == "inspection":
                continue  # a part that is replaced at this stop is not also inspected
            age = max(position.age_at(time), 0) if position else 0.0
            placed.append(Placed(work, age, self._extra_cost(job, index)))
            if position:
                following += self._replanned(work, time)
        self._layout.stops.append((self._openings[index], placed))
        return following

    def _replanned(self, done: Work, time: float) -> list[_Pending]:
        """Advance a position past the work `done` at `time`; queue and return its next work."""
        assert done.position
        other_key = work_key(
            "inspection" if done.kind == "replacement" else "replacement", done.asset_id
        )
        self._pending.pop(other_key, None)
        done.position.done(done.kind, time)
        # An inspection leaves the replacement on the day that the week has given it.
        windows = (
            {other_key: self._options.windows.get(other_key)} if done.kind == "inspection" else {}
        )
        following = {
            work.key: self._priced(
                work, window if (window := windows.get(work.key)) and window[1] > time else None
            )
            for work in done.position.next_work(self._options.horizon)
            if work.key not in self._given_up
        }
        self._pending |= following
        return list(following.values())

    def _priced(self, work: Work, window: Window | None) -> _Pending:
        """Price the work at every opening. A `window` with an end overrides the work's limits."""
        options, timing, times = self._options, work.timing, self._times
        prices, earliest, latest = timing.price(times), timing.earliest, timing.latest
        if window and window[1] < math.inf:
            (earliest, latest), steering = window, prices
        elif latest < options.now:  # past its limit: the first stop with room, whatever that costs
            earliest, latest = window[0] if window else -math.inf, math.inf
            steering = _URGENCY * (options.stop_cost or 1) * (times - options.now)
        else:
            # Only each position's next work is in view, so without this a position that needs
            # little would join every stop of one that needs much, as if each were the last chance.
            steering = prices + options.stop_cost * ((times < timing.worthwhile_from) & ~self._free)
            earliest = max(earliest, window[0]) if window and window[0] <= latest else earliest
        steering = np.where((times >= earliest) & (times <= latest), steering, np.inf)
        steering[[index for index, ids in self._partial if work.asset_id not in ids]] = np.inf
        return _Pending(work, latest, prices, steering)

    def _worth_trying(self, on_offer: NDArray[np.bool_], jobs: list[_Pending]) -> NDArray[np.intp]:
        """Return the indices of the openings to give the solver, which cannot try them all.

        These are the first free ones, all near the first due date, and a sample of the rest.
        """
        free = np.flatnonzero(on_offer & self._free)[:_FREE_STOPS_AT_ONCE]
        paid = np.flatnonzero(on_offer & ~self._free)
        if not len(paid):
            return free
        times = self._times[paid]
        due = np.sort(times.searchsorted([min(job.work.timing.due, job.latest) for job in jobs]))
        last_chances = np.unique(times.searchsorted([job.latest for job in jobs], "right")) - 1
        near = due[0] + np.arange(-_NEAR, _NEAR)
        # Many jobs make each opening dear to try, and the far ones are only a sketch.
        far_count = _FAR if len(jobs) <= _MANY_JOBS else _FAR // 2
        far = np.linspace(0, due[-1] + _NEAR, far_count).astype(int)
        tried = np.concatenate((near, far, due[:far_count], last_chances[:_FAR]))
        return np.union1d(free, paid[tried.clip(0, len(paid) - 1)])

    def _extra_cost(self, job: _Pending, index: int) -> float:
        """Return how much more the work costs at this opening than at its best paid opening."""
        timing = job.work.timing
        latest = timing.latest if timing.latest >= self._options.now else math.inf
        alone = ~self._free & (self._times >= timing.earliest) & (self._times <= latest)
        alone &= self._room >= job.work.duration_hours
        return float(job.prices[index] - job.prices[alone].min(initial=job.prices[index]))


def _first_likely_time(job: _Pending, served_at: float) -> float:
    """Estimate the earliest time at which a position served at `served_at` needs this job."""
    timing = job.work.timing
    return max(timing.worthwhile_from, served_at + _LIKELY_SHARE * (timing.due - served_at))
