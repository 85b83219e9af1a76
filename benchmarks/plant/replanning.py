"""Replanning every position, beside the fastest peer merely fitting the same lives."""

import resource
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
from sqlalchemy import func, select

from app.base.background import PROCESSES
from app.base.derived.cache import all_caches, invalidate
from app.base.instants import now
from app.planning.due.tables import DueItem
from app.planning.jobs import replan_in_command
from app.planning.schedules.context import PlanningContext, planned_assets, planning_contexts
from app.plant.assets.tables import Asset
from app.reliability.laws import Floats, floats
from app.settings import Settings
from benchmarks.measure import best_times, duration, print_table
from benchmarks.peers import Flags, installed_peers
from benchmarks.plant.build import LINES, opened_at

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
    """Time what `cadenza rebuild` does: learn the prior, then load, walk, plan and store all."""
    run, settings = (
        Run(f"Cadenza, from records to stored dates, on {engine}"),
        Settings(database_url=url),
    )
    with opened_at(url) as database:
        with database.write_derived(10) as session:
            invalidate(session, *all_caches().values())
        with run.timed():
            replan_in_command(database, settings)
        with database.read() as session:
            planned = select(func.count(DueItem.asset_id.distinct()))
            assert session.scalar(planned) == len(session.scalars(planned_assets()).all())
    own, children = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    run.cpu_seconds += children.ru_utime + children.ru_stime
    unit = 2**20 if sys.platform == "darwin" else 2**10
    run.peak_megabytes = (own.ru_maxrss + (PROCESSES - 1) * children.ru_maxrss) / unit
    return run


def peer_fits(url: str) -> Run:
    """Time the fastest peer's Weibull fits of a sample of the positions, scaled up to all."""
    warnings.simplefilter("ignore")  # peers warn of every small set of lives
    with opened_at(url) as database, database.read() as session:
        planned = session.scalars(planned_assets().order_by(Asset.id)).all()
        sampled = [
            asset_id for index, asset_id in enumerate(planned) if index // LINES % _SAMPLED == 0
        ]
        sets = _lives(list(planning_contexts(session, sampled, now())))
    name, peer = _fastest_peer(sets[:: len(sets) // 10])
    run = Run(f"{name}, Weibull fits only (1 set in {_SAMPLED}, scaled up)")
    with run.timed(len(planned) / len(sets)):
        _fit_all(peer, sets)
    return run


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
