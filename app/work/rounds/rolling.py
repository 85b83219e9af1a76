"""Lays out a calendar one stop at a time. Times are hours since 1970.

All pending work is assigned together, the first stop is fixed, and the positions served there are
replanned from it. Every later date so follows from the stops before it, and limits hold throughout.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from app.reliability.laws import Floats, floats
from app.reliability.rounds import FreeStop, Job, SharedStop, plan_stops
from app.work.rounds.work import ProjectedPosition, Work

MOST_STOPS = 200
MOST_WORK = 1000
_NEAR, _FAR = 24, 32  # how many times are tried around the first due date, and over all of them
_FREE_STOPS_AT_ONCE = 100
_URGENCY = 1e6  # in stop costs for each hour by which work past its limit waits


@dataclass(frozen=True)
class Openings:
    """When the line may stop. `times` rise, and run some way past the calendar's end."""

    now: float
    horizon: float
    times: Floats
    free_stops: Sequence[FreeStop]
    stop_cost: float
    longest_stop_hours: float


@dataclass(frozen=True)
class Placed:
    work: Work
    age_hours: float
    extra_cost: float


@dataclass
class StopLayout:
    stops: list[tuple[SharedStop, list[Placed]]] = field(default_factory=list)
    unplaced: list[tuple[Work, str]] = field(default_factory=list)
    cut_short: bool = False


def lay_out(positions: Sequence[ProjectedPosition], openings: Openings, until: float) -> StopLayout:
    layout, times, free = StopLayout(), openings.times, list(openings.free_stops)
    pending = {work.name: work for one in positions for work in one.next_work(openings.horizon)}
    free_times = floats([one.time for one in free])
    given_up: set[str] = set()
    reasons: dict[Work, str] = {}
    on_offer = times
    while pending:
        jobs = [_job(work, openings, free_times) for work in pending.values()]
        plan = plan_stops(
            *(openings.stop_cost, jobs, _worth_trying(on_offer, list(pending.values()))),
            *(free[:_FREE_STOPS_AT_ONCE], openings.longest_stop_hours),
            quick=True,
        )
        stop = plan.stops[0] if plan.stops and plan.stops[0].time <= until else None
        left = [pending[one.name] for one in plan.unplaced]
        # The first reason is the true one: later, the stops that were full have merely passed.
        reasons = {pending[one.name]: one.reason for one in plan.unplaced} | reasons
        if stop is None:
            layout.unplaced += [(work, reasons[work]) for work in left]
            break
        overrun = (on_offer > stop.time) & (on_offer <= stop.time + stop.duration_hours)
        if not stop.free and overrun.any():  # no stop can begin during this one: plan without them
            on_offer = on_offer[~overrun]
            continue
        if len(layout.stops) == MOST_STOPS or sum(len(w) for _, w in layout.stops) >= MOST_WORK:
            layout.cut_short = True
            break
        for work in (one for one in left if openings.now <= one.latest <= stop.time):
            layout.unplaced.append((pending.pop(work.name), reasons[work]))
            given_up.add(work.name)
        placed = _served([pending[name] for name in stop.jobs], stop.time, openings)
        layout.stops.append((stop, placed))
        served = {one.work.position: one.work.kind for one in placed}
        pending = {name: work for name, work in pending.items() if work.position not in served}
        for position, kind in served.items():
            position.done(kind, stop.time)
            following = position.next_work(openings.horizon)
            pending |= {work.name: work for work in following if work.name not in given_up}
        # A paid stop may extend a planned one, but two paid stops never run together.
        later = times >= stop.time if stop.free else times > stop.time + stop.duration_hours
        on_offer = times = times[later]
        free = [one for one in free if one.time >= stop.time and one is not stop.free_stop]
    layout.unplaced = [(work, reason) for work, reason in layout.unplaced if work.due <= until]
    return layout


def _job(work: Work, openings: Openings, free_times: Floats) -> Job:
    """The costs here steer the choice of stops; the reply has the true ones."""

    def urgency(at: Floats) -> Floats:
        return _URGENCY * (openings.stop_cost or 1) * (at - openings.now)

    def cost(at: Floats) -> Floats:
        # Only each position's next work is in view, so without this a position that needs little
        # would join every stop of one that needs much, each time as if it were the last chance.
        hasty = (at < work.ripe) & ~np.isin(at, free_times)
        return work.price(at) + openings.stop_cost * hasty

    if work.latest < openings.now:  # past its limit: the first stop with room, whatever that costs
        return Job(work.name, urgency, duration_hours=work.duration_hours)
    return Job(work.name, cost, work.earliest, work.latest, work.duration_hours)


def _worth_trying(times: Floats, pending: Sequence[Work]) -> Floats:
    """Every time near the first due date, and fewer beyond: those stops are not yet fixed."""
    if not len(times):
        return times
    due = np.sort(times.searchsorted([work.due for work in pending]))
    last_chances = np.sort(times.searchsorted([work.latest for work in pending], "right")) - 1
    near = due[0] + np.arange(-_NEAR, _NEAR)
    far = np.linspace(0, due[-1] + _NEAR, _FAR).astype(int)
    tried = np.concatenate((near, far, due[:_FAR], last_chances[:_FAR]))
    return floats(times[np.unique(tried.clip(0, len(times) - 1))])


def _served(work: Sequence[Work], time: float, openings: Openings) -> list[Placed]:
    """A part that is replaced at this stop is not also inspected."""
    replaced = {one.position for one in work if one.kind == "replacement"}
    return [
        Placed(one, max(float(one.position.ages_at(time)), 0), _extra_cost(one, time, openings))
        for one in work
        if one.kind == "replacement" or one.position not in replaced
    ]


def _extra_cost(work: Work, time: float, openings: Openings) -> float:
    """Against the best time at which it could have had a stop to itself."""
    if work.duration_hours > openings.longest_stop_hours:
        return 0.0  # it could have had none
    latest = work.latest if work.latest >= openings.now else math.inf
    alone = openings.times[(openings.times >= work.earliest) & (openings.times <= latest)]
    prices = work.price(np.append(time, alone))
    return float(prices[0] - prices.min())
