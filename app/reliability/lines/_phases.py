"""Each machine's runs and stops, drawn before the line runs.

A machine ages only while it works, so its sequence of runs and stops does not depend on its
neighbours: they only decide how fast it is used up. Each random stream is keyed by seed,
replication, station name, machine and purpose, so two configurations share their random numbers.

A phase is one run or one stop. Heads are a machine's parallel tools: each broken one slows it.
"""

import hashlib
import heapq
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import count
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from app.reliability.laws import Floats, Law, floats
from app.reliability.lines._stations import Duration, Heads, Station, Study

_Streams: TypeAlias = Callable[[str], np.random.Generator]
_BATCH = 256


@dataclass(frozen=True)
class Phases:
    """The phases of all machines, end to end; `first[machine, replication]` is where each begins.

    A phase with a `rate` in parts an hour lasts `hours` of work. One with none is a stop, and
    lasts `hours` on the clock.
    """

    hours: Floats
    rate: Floats
    first: NDArray[np.intp]


def draw_phases(stations: Sequence[Station], study: Study) -> Phases:
    """Draw the runs and stops of every machine in every replication."""
    drawn = []
    namesakes: Counter[str] = Counter()
    with np.errstate(over="ignore"):
        for station in stations:
            namesakes[station.name] += 1
            for machine in range(station.machines):
                for replication in range(study.replications):
                    key = f"{study.seed} {replication} {machine} {namesakes[station.name]}"
                    streams = _streams(f"{key} {station.name}")
                    drawn.append(_machine(station, streams, study.total_hours))
    starts = np.cumsum([0] + [phases.shape[1] for phases in drawn[:-1]])
    hours, rate = np.hstack(drawn)
    return Phases(hours, rate, starts.reshape(-1, study.replications))


def service_age(station: Station) -> float:
    """Return the hours of work after which a machine is serviced; infinite if it never is."""
    if station.life is None or station.service is None:
        return math.inf
    return float(station.life.age_at(math.log(station.service.threshold)))


def _streams(key: str) -> _Streams:
    """Return a function that gives one repeatable random generator for each purpose."""

    @cache
    def stream(purpose: str) -> np.random.Generator:
        digest = hashlib.sha256(f"{purpose} {key}".encode(errors="replace")).digest()
        return np.random.default_rng(int.from_bytes(digest[:16]))

    return stream


def _draw(duration: Duration, streams: _Streams, purpose: str, size: int = _BATCH) -> Floats:
    """Draw a batch of durations from a law, or repeat a fixed one."""
    if isinstance(duration, Law):
        return floats(np.minimum(duration.sample(streams(purpose), size), 1e100))
    return np.full(size, float(duration))


def _one_by_one(duration: Duration, streams: _Streams, purpose: str) -> Iterator[float]:
    """Yield durations one at a time, without end."""
    while True:
        yield from _draw(duration, streams, purpose).tolist()


def _machine(station: Station, streams: _Streams, horizon: float) -> Floats:
    """Draw one machine's phases as two rows, hours and rate, that end in an endless run.

    Events are columns of (hours worked so far, hours stopped, change in the heads that work).
    """
    events = [np.zeros((3, 0))]
    if station.life:
        events.append(_breakdowns(station, station.life, streams, horizon))
    if station.heads:
        events.append(_head_failures(station, station.heads, streams, horizon))
    merged = np.hstack(events)
    ages, stops, changes = merged[:, np.argsort(merged[0], kind="stable")]
    heads = station.heads.count if station.heads else 1
    phases = np.zeros((2, 2 * len(ages) + 1))
    phases[0, ::2] = np.diff(ages, prepend=0, append=np.inf)
    phases[0, 1::2] = stops
    phases[1, ::2] = (1 + np.append(0, changes.cumsum()) / heads) * 3600 / station.cycle_seconds
    return floats(phases[:, phases[0] > 0])


def _breakdowns(station: Station, life: Law, streams: _Streams, horizon: float) -> Floats:
    """Draw the failures and services of the machine as a whole; either one renews it.

    Return the events up to `horizon` hours, as columns in the form that `_machine` describes.
    """
    due = service_age(station)
    batches, covered = [], 0.0
    while covered <= horizon:
        lives = _draw(life, streams, "life")
        stops = _draw(station.repair, streams, "repair")
        stops += _draw(station.operator_delay, streams, "delay")
        if station.service:
            stops = np.where(lives > due, _draw(station.service.takes, streams, "service"), stops)
        batches.append(np.stack([np.minimum(lives, due), stops]))
        covered += batches[-1].sum()
    runs, stops = np.hstack(batches)
    needed = np.searchsorted((runs + stops).cumsum(), horizon) + 1
    return np.stack([runs.cumsum(), stops, np.zeros_like(stops)])[:, :needed]


def _head_failures(station: Station, heads: Heads, streams: _Streams, horizon: float) -> Floats:
    """Draw the failures of a machine's heads, as event columns (see `_machine`).

    Heads break one by one. A stop replaces the broken ones, and the others keep their age.
    """
    lives = _one_by_one(heads.life, streams, "head life")
    repairs = _one_by_one(heads.repair, streams, "head repair")
    delays = _one_by_one(station.operator_delay, streams, "head delay")
    ends = sorted(next(lives) for _ in range(heads.count))
    events, stopped = [], 0.0
    for failures in count(1):
        age = heapq.heappop(ends)
        if failures % heads.stop_at:
            events.append((age, 0.0, -1))
        else:
            events.append((age, next(repairs) + next(delays), heads.stop_at - 1))
            stopped += events[-1][1]
            for _ in range(heads.stop_at):
                heapq.heappush(ends, age + next(lives))
        if age + stopped > horizon:
            break
    return floats(events).T
