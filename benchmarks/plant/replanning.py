"""Replanning every position, beside the fastest peer merely fitting the same lives."""

import resource
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from app.base.instants import now
from app.base.paging import Paging
from app.planning.due.items import items_of
from app.planning.due.rules import due_page
from app.planning.schedules.context import PlanningContext, planned_assets, planning_contexts
from app.reliability.laws import Floats, floats
from benchmarks.measure import best_times, duration, print_table
from benchmarks.peers import Flags, installed_peers
from benchmarks.plant.build import LINES, opened_at

_TURN = 10 * LINES  # positions that Cadenza plans before the peer takes its turn
_SAMPLED = 5  # the peer fits one set of lives in so many


@dataclass
class Run:
    work: str
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    peak_megabytes: float | None = None

    @contextmanager
    def timed(self, scale: float = 1) -> Iterator[None]:
        start, cpu_start = time.perf_counter(), time.process_time()
        yield
        self.seconds += scale * (time.perf_counter() - start)
        self.cpu_seconds += scale * (time.process_time() - cpu_start)


def from_records(url: str, engine: str) -> Run:
    """The first reading of the due list, which loads, walks, plans and stores everything."""
    run = Run(f"Cadenza, from records to stored dates, on {engine}")
    with opened_at(url) as database, run.timed():
        assert due_page(database, Paging()).items
    unit = 2**20 if sys.platform == "darwin" else 2**10
    run.peak_megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
    return run


def from_lives(url: str) -> list[Run]:
    """The peer's run, and Cadenza's: posterior, predictive law, schedule, window and dates."""
    warnings.simplefilter("ignore")  # peers warn of every small set of lives
    with opened_at(url) as database, database.read() as session:
        positions = planning_contexts(session, session.scalars(planned_assets()).all(), now())
        turn = list(islice(positions, _TURN))
        name, peer = _fastest_peer(_lives(turn[::LINES]))
        theirs = Run(f"{name}, Weibull fits only (1 set in {_SAMPLED}, scaled up)")
        ours = Run("Cadenza, from lives to dates")
        while turn:
            sample = _lives(turn[::_SAMPLED])
            with theirs.timed(len(turn) / len(sample)):
                _fit_all(peer, sample)
            with ours.timed():
                assert all(items_of(context) for context in turn)
            turn = list(islice(positions, _TURN))
    return [theirs, ours]


def print_runs(runs: Sequence[Run]) -> None:
    """The first run is the peer's."""
    rows = [
        (
            run.work,
            duration(run.seconds),
            f"{run.seconds / runs[0].seconds:.2f}",
            duration(run.cpu_seconds),
            f"{run.cpu_seconds / runs[0].cpu_seconds:.2f}",
            f"{run.peak_megabytes:.0f} MB" if run.peak_megabytes else "",
        )
        for run in runs
    ]
    print_table(("All plans", "Time", "Times the peer's", "CPU", "Times the peer's", "Peak"), rows)


def _lives(positions: Sequence[PlanningContext]) -> list[tuple[Floats, Flags]]:
    """A peer gets the easier problem: a hidden failure counts at the middle of its interval."""
    return [
        (floats([life.exposure for life in lives]), np.array([life.failed for life in lives]))
        for lives in (context.record.lives for context in positions)
    ]


def _fit_all(peer: Callable[..., object], sets: Sequence[tuple[Floats, Flags]]) -> None:
    for lives in sets:
        with suppress(Exception):  # each peer refuses too few failures in its own way
            peer(*lives)


def _fastest_peer(sets: Sequence[tuple[Floats, Flags]]) -> tuple[str, Callable[..., object]]:
    peers = installed_peers()
    for peer in peers.values():
        peer(*max(sets, key=lambda lives: lives[1].sum()))  # one that never works must not win
    times = best_times({name: partial(_fit_all, peer, sets) for name, peer in peers.items()}, 2)
    name = min(times, key=times.__getitem__)
    return name, peers[name]
