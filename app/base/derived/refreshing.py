"""The background work that keeps caches fresh. Any number of processes share it, by batch."""

import os
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import datetime

from sqlalchemy import Select, select

from app.base.background import run_apart, try_lock
from app.base.database import Database
from app.base.derived.backlog import FEW_SUBJECTS
from app.base.derived.cache import Cache, all_caches
from app.base.derived.reading import catch_up
from app.base.derived.storing import store_batch
from app.base.derived.tables import CacheCursor, CacheEntry
from app.base.events.chain import last_event_id
from app.base.instants import now
from app.base.lookup import id_list
from app.base.workers import Workers
from app.settings import Settings

_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
PROCESSES = min(_CORES or 1, 4)
_PATIENCE_SECONDS = 60


def follow_log(database: Database, *caches: Cache) -> None:
    """Take in new events before a reader has to. Only a few subjects are computed here."""
    with database.read() as session:
        ever_read = set(session.scalars(select(CacheCursor.cache)))
    for cache in caches:
        if cache.name in ever_read or not cache.on_demand:
            catch_up(database, cache, scope=lambda _: ())


def refresh(
    database: Database, settings: Settings, cache: Cache, processes: int = PROCESSES
) -> int:
    """Compute the subjects that are outdated or due for a refresh, and return how many.

    A long backlog goes to processes of low priority, which requests need not share a core with.
    """
    with database.read() as session:
        owed = session.scalars(_owed(cache, now())).all()
        batches = cache.batches(session, owed) if owed else {}
    if sum(map(len, batches.values())) <= FEW_SUBJECTS or not processes:
        return sum(_refresh_batch(database, cache, *batch) for batch in batches.items())
    with (
        closing(Workers(processes, waiting=0)) as workers,
        ThreadPoolExecutor(processes) as threads,
    ):
        jobs = [
            threads.submit(run_apart, workers, settings, _refresh_named, cache.name, number, ids)
            for number, ids in batches.items()
        ]
        return sum(job.result() for job in jobs)


def _owed(cache: Cache, at: datetime) -> Select[int]:
    is_owed = (CacheEntry.expires_at <= at) | (CacheEntry.refresh_at <= at)
    return select(CacheEntry.subject_id).where(CacheEntry.cache == cache.name, is_owed)


def _refresh_named(
    database: Database, _settings: Settings, name: str, number: int, subject_ids: Collection[int]
) -> int:
    return _refresh_batch(database, all_caches()[name], number, subject_ids)


def _refresh_batch(
    database: Database, cache: Cache, number: int, subject_ids: Collection[int]
) -> int:
    """Compute and store one batch, unless another process is at it or has just finished it."""
    with try_lock(database, f"{cache.name} {number}") as is_ours:
        if not is_ours:
            return 0
        with database.read() as session:
            at, event_id = now(), last_event_id(session)
            in_batch = CacheEntry.subject_id.in_(id_list(subject_ids))
            if not session.scalar(_owed(cache, at).where(in_batch).limit(1)):
                return 0
            computed = cache.compute(session, subject_ids, at)
        with database.write_derived(_PATIENCE_SECONDS) as session:
            store_batch(session, cache, subject_ids, computed, event_id)
    return len(subject_ids)
