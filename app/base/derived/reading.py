"""Reads caches, first recomputing whatever new events or the passing of time have outdated.

Writers never update a cache; the next reader does. A cache stores rows by subject, which is the id
of a record such as a position. Its backlog lists the subjects that need recomputing.
"""

import threading
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from datetime import datetime
from functools import cache as memoised

from sqlalchemy.orm import Session

from app.base.database import Database
from app.base.derived.backlog import Backlog, find_backlogs
from app.base.derived.cache import Cache, Computed, Row
from app.base.derived.storing import store_backlog
from app.base.errors import Unavailable
from app.base.instants import now

Scope = Callable[[Session], Collection[int] | None]
"""Lists the subjects that a reader wants to see; None stands for all."""

# These only save work: without them, several threads would compute the same rows side by side.
_computing: dict[str, threading.Lock] = defaultdict(threading.Lock)
_SHORT_WAIT_SECONDS = 0.5


@dataclass(frozen=True)
class Overlay:
    """The corrections that bring a cache's stored rows up to date, for one reader."""

    replaced: Collection[int]
    """The subjects whose stored rows must be ignored."""
    rows: list[Row]
    """The rows that those subjects have instead."""
    stale: Collection[int]
    """The subjects whose stored rows are served although they are out of date."""


@dataclass(frozen=True)
class CacheReading:
    """One snapshot of the database, with an overlay for each cache that was asked for."""

    session: Session
    at: datetime
    overlays: Sequence[Overlay]


@contextmanager
def read_caches(
    database: Database, *caches: Cache, scope: Scope = lambda _: None, patience_seconds: float = 0
) -> Iterator[CacheReading]:
    """Yield the caches as of now, computing what is outdated in `scope`.

    Saving the result is best effort, so reading works while the database is locked or full. The
    write lock is awaited for as long as the computing took, and then for `patience_seconds`.
    """
    await_other_threads(*caches)
    with ExitStack() as locks:
        for has_waited in (False, True):
            began = time.monotonic()
            with database.read() as session:
                at = now()
                backlogs = find_backlogs(session, caches, at, memoised(lambda: scope(session)))
                behind = [backlog.cache for backlog in backlogs if backlog.needs_work]
                if has_waited or _take_locks(locks, behind, wait=False):
                    results = [_work_through(session, backlog) for backlog in backlogs]
                    yield CacheReading(session, at, [overlay for overlay, _ in results])
                    break
            # Another thread is doing this work, so wait for it and then look again.
            locks.close()
            _take_locks(locks, behind, wait=True)
        work = list(zip(backlogs, results, strict=True))
        if not behind or _stored(database, work, patience_seconds=time.monotonic() - began):
            return
    if patience_seconds:  # no reader waits for this thread any longer
        _stored(database, work, patience_seconds=patience_seconds)


def await_other_threads(*caches: Cache) -> None:
    """Wait a little for threads that are updating these caches, rather than repeat their work."""
    for cache in caches:
        if _computing[cache.name].acquire(timeout=_SHORT_WAIT_SECONDS):
            _computing[cache.name].release()


def _stored(
    database: Database,
    work: Sequence[tuple[Backlog, tuple[Overlay, Computed]]],
    *,
    patience_seconds: float,
) -> bool:
    """Save what was computed for each backlog; False if the write lock did not come in time."""
    try:
        with database.write_derived(patience_seconds) as session:
            for backlog, (overlay, computed) in work:
                if backlog.needs_work:
                    adjusted = overlay.rows[len(computed.rows) :]
                    store_backlog(session, backlog, computed, adjusted)
    except Unavailable:
        return False
    return True


def _take_locks(held: ExitStack, caches: Sequence[Cache], *, wait: bool) -> bool:
    """Acquire each cache's thread lock, to be released with `held`; return whether all were.

    Without `wait`, it stops at the first lock that another thread holds.
    """
    for name in sorted(cache.name for cache in caches):
        if not _computing[name].acquire(blocking=wait):
            return False
        held.callback(_computing[name].release)
    return True


def catch_up(
    database: Database, *caches: Cache, scope: Scope = lambda _: None, patience_seconds: float = 10
) -> None:
    """Bring the caches' tables up to date, if the write lock comes free in time."""
    with read_caches(database, *caches, scope=scope, patience_seconds=patience_seconds):
        pass


def _work_through(session: Session, backlog: Backlog) -> tuple[Overlay, Computed]:
    """Compute the rows that a reader needs now, and return them as an overlay and for storing.

    `wanted` subjects are computed in full. `drifted` ones changed only slightly, so their stored
    rows get a cheap correction.
    """
    cache, at = backlog.cache, backlog.at
    computed = cache.compute(session, backlog.wanted, at) if backlog.wanted else Computed()
    if not (cache.adjust and backlog.drifted):
        return Overlay(backlog.wanted, computed.rows, backlog.stale), computed
    rows = computed.rows + cache.adjust(session, backlog.drifted, at)
    return Overlay(backlog.wanted | backlog.drifted, rows, backlog.stale), computed
