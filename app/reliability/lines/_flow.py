"""Run a line as a continuous flow, from one event to the next.

Between events every station runs at a steady rate, so the work does not grow with the number of
parts. An event is a machine changing phase, a buffer filling or emptying, or the end of a period.
Arrays have one column for each lane: one replication under one set of buffer sizes. All lanes
step together, each to its own next event.

A phase is one run or one stop of a machine.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import NDArray

from app.reliability.laws import Floats, floats
from app.reliability.lines._phases import Phases
from app.reliability.lines._stations import Station, Study
from app.reliability.progress import report_progress

_STEPS_BETWEEN_REPORTS = 200


@dataclass(frozen=True)
class Tallies:
    """The totals of a simulation run.

    `parts` is the output, indexed [period, lane]. `hours` is indexed [state, station, lane], and
    the states are working, down, starved and blocked.
    """

    parts: Floats
    hours: Floats


def run_line(
    stations: Sequence[Station],
    study: Study,
    phases: Phases,
    layouts: Sequence[Sequence[int]] | None = None,
) -> Tallies:
    """Run every replication under each layout of buffer sizes, by default the line's own."""
    layouts = layouts or [[station.buffer_after for station in stations[:-1]]]
    machines = _Machines(stations, phases, len(layouts))
    buffers = _Buffers(floats(layouts).T.repeat(study.replications, axis=1))
    log = _OutputLog(study, *machines.capacity.shape)
    steps = count(1)
    # A rate of zero gives a time of infinity or NaN, and fmin passes over both.
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        while log.running:
            if next(steps) % _STEPS_BETWEEN_REPORTS == 0:
                report_progress(log.hours_run(), study.total_hours)
            fed, drained = buffers.limits(machines.capacity)
            flow = np.minimum(fed, drained)
            load = np.fmax(flow / machines.capacity, 0)
            waits = np.concatenate([machines.waits(load), buffers.waits(flow), log.left[None]])
            step = np.fmin.reduce(waits)
            log.advance(step, flow[-1], machines.up, load, starving=fed <= drained)
            buffers.advance(step)
            machines.advance(step)
    return Tallies(log.parts[1:], log.hours)


class _Machines:
    """The current phase of each machine. A station's machines share its load equally."""

    def __init__(self, stations: Sequence[Station], phases: Phases, layouts: int) -> None:
        counts = [station.machines for station in stations]
        self._phases = phases
        self._station = np.repeat(np.arange(len(counts)), counts)
        self._first = np.cumsum([0, *counts[:-1]])
        self._counts = floats(counts)[:, None]
        self._phase = np.tile(phases.first, layouts)
        self._left = phases.hours[self._phase]
        self._read_phases()

    def _read_phases(self) -> None:
        """Set each station's capacity, and its share of machines up, from their phases."""
        self.capacity = self._phases.rate[self._phase]
        self._sound = self.capacity > 0
        self.up = floats(self._sound)
        if len(self._station) > len(self._first):
            self.capacity = np.add.reduceat(self.capacity, self._first)
            self.up = np.add.reduceat(self.up, self._first) / self._counts

    def waits(self, load: Floats) -> Floats:
        """Return the hours until each machine's phase ends.

        A machine wears in proportion to its load, and is repaired by the clock.
        """
        self._pace = np.where(self._sound, load.take(self._station, axis=0), 1)
        self._waits = floats(self._left / self._pace)
        return self._waits

    def advance(self, step: Floats) -> None:
        """Move on by `step` hours, starting the next phase of each machine whose phase ends."""
        ended = self._waits <= step
        self._phase += ended
        left = np.maximum(self._left - self._pace * step, 0)
        self._left = np.where(ended, self._phases.hours[self._phase], left)
        self._read_phases()


class _Buffers:
    """The level of each buffer. One of size zero is both empty and full: a rigid link."""

    def __init__(self, sizes: Floats) -> None:
        self._sizes = sizes
        self._levels = np.zeros_like(sizes)
        self._chains = np.zeros((2, len(sizes) + 1, sizes.shape[1]), dtype=np.complex128)
        self._slack = np.zeros(self._chains.shape, dtype=bool)

    def limits(self, capacity: Floats) -> tuple[Floats, Floats]:
        """Return the rate at which each station can be fed, and at which it can be drained.

        These are the least capacity upstream through empty buffers, and downstream through full
        ones. Each is a running minimum that starts afresh at a buffer with slack. Complex numbers
        are ordered by their real part first, so a real part that falls there restarts it exactly.
        """
        np.greater(self._levels, 0, out=self._slack[0, 1:])
        np.less(self._levels, self._sizes, out=self._slack[1, :0:-1])
        self._chains.real = -self._slack.cumsum(axis=1)
        self._chains.imag[0] = capacity
        self._chains.imag[1] = capacity[::-1]
        least = np.minimum.accumulate(self._chains, axis=1).imag
        return least[0], least[1, ::-1]

    def waits(self, flow: Floats) -> Floats:
        """Return the hours until each buffer is full or empty."""
        self._net = flow[:-1] - flow[1:]
        self._ends = self._sizes * (self._net > 0)
        self._waits = floats(np.abs((self._ends - self._levels) / self._net))
        return self._waits

    def advance(self, step: Floats) -> None:
        """Move each buffer's level on by `step` hours, at the flows last given to `waits`."""
        self._levels = np.where(self._waits <= step, self._ends, self._levels + self._net * step)


class _OutputLog:
    """Output by period, and the stations' time. Period zero is the warm-up.

    A lane that has finished keeps no hours left, so it stands still until the others have too.
    """

    def __init__(self, study: Study, stations: int, lanes: int) -> None:
        self._period_hours = study.hours / study.periods
        self._warm_up_hours = study.warm_up_hours
        self._period = np.zeros(lanes, dtype=np.intp)
        self._made = np.zeros(lanes)
        self.left = np.full(lanes, float(study.warm_up_hours))
        self.parts = np.zeros((study.periods + 1, lanes))
        self.hours = np.zeros((4, stations, lanes))
        self.running = lanes

    def advance(
        self,
        step: Floats,
        output: Floats,
        up: Floats,
        load: Floats,
        starving: NDArray[np.bool_],
    ) -> None:
        """Add `step` hours of output, and of each station's state, to the totals."""
        sound = up * step
        working = sound * load
        idle = sound - working
        starved = idle * starving
        self.hours += (working, step - sound, starved, idle - starved)
        self._made += output * step
        self.left -= step
        if np.count_nonzero(self.left) < self.running:
            self._close_periods()

    def hours_run(self) -> float:
        """Return the hours simulated in the lane that is furthest behind, warm-up included."""
        period_ends = self._warm_up_hours + self._period * self._period_hours
        return float((period_ends - self.left).min())

    def _close_periods(self) -> None:
        """Store the output of each lane whose period has ended, and start its next period."""
        lanes = np.flatnonzero((self.left == 0) & (self._period < len(self.parts)))
        period = self._period[lanes]
        self.parts[period, lanes] = self._made[lanes]
        self._made[lanes] = 0
        self.hours[:, :, lanes[period == 0]] = 0
        self._period[lanes] += 1
        going_on = lanes[period + 1 < len(self.parts)]
        self.left[going_on] = self._period_hours
        self.running -= len(lanes) - len(going_on)
