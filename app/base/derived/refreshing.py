"""The background work that keeps caches fresh. Any number of processes share it, by batch.

A cache stores rows by subject, which is the id of a record such as a position.
"""

from collections.abc import Callable, Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from functools import partial

from sqlalchemy import Select, select

from app.base.background import PROCESSES, background_workers, run_apart, try_lock
from app.base.database import Database
from app.base.derived.backlog import FEW_SUBJECTS
from app.base.derived.cache import Cache, all_caches
from app.base.derived.reading import catch_up
from app.base.derived.storing import store_batch
from app.base.derived.tables import CacheCursor, CacheEntry
from app.base.events.chain import last_event_id
from app.base.instants import now
from app.base.lookup import id_list
from app.settings import Settings

_PATIENCE_SECONDS = 60


def follow_log(database: Database, *caches: Cache) -> None:
    """Mark the subjects that new events have outdated, so that the next reader need not.

    They are recomputed here only if they are few. An on-demand cache that nobody has read is
    skipped.
    """
    with database.read() as session:
        ever_read = set(session.scalars(select(CacheCursor.cache)))
    if followed := [cache for cache in caches if cache.name in ever_read or not cache.on_demand]:
        catch_up(database, *followed, scope=lambda _: ())


def refresh(
    database: Database,
    settings: Settings,
    cache: Cache,
    processes: int = PROCESSES,
    *,
    also_here: bool = False,
    among: Collection[int] | None = None,
) -> int:
    """Recompute the subjects that are outdated or due for a refresh, and return how many.

    A long backlog is shared among `processes` low-priority processes; with 0, all of it is done
    here. With `also_here`, for a command that serves no requests, this process counts as one of
    them. With `among`, only the batches of those subjects are computed.
    """
    with database.read() as session:
        owed = session.scalars(_owed(cache, now())).all()
        owed = owed if among is None else list(set(owed).intersection(among))
    if len(owed) > FEW_SUBJECTS and processes and not also_here:
        batches = run_apart(background_workers, settings, _batches, cache.name, owed)
    else:
        batches = _batches_of(database, cache, owed) if owed else {}
    if sum(map(len, batches.values())) <= FEW_SUBJECTS or not processes:
        return sum(_refresh_batch(database, cache, *batch) for batch in batches.items())
    left = iter(list(batches.items()))  # threads may share a list's iterator

    def work_through(refresh_batch: Callable[[int, Collection[int]], int]) -> int:
        """Take batches from those left until there is none, and count their subjects."""
        return sum(refresh_batch(number, subject_ids) for number, subject_ids in left)

    apart = partial(run_apart, background_workers, settings, _refresh_named, cache.name)
    with ThreadPoolExecutor(processes) as threads:
        shares = [threads.submit(work_through, apart) for _ in range(processes - also_here)]
        own = work_through(partial(_refresh_batch, database, cache)) if also_here else 0
        return own + sum(share.result() for share in shares)


def warm_up(settings: Settings) -> None:
    """Start a background process and have it load the caches' code, which takes a second."""
    run_apart(background_workers, settings, _load_caches)


def _load_caches(_database: Database, _settings: Settings) -> None:
    all_caches()


def _owed(cache: Cache, at: datetime) -> Select[int]:
    """Select the subjects that are outdated, or due for a refresh, at an instant."""
    is_owed = (CacheEntry.expires_at <= at) | (CacheEntry.refresh_at <= at)
    return select(CacheEntry.subject_id).where(CacheEntry.cache == cache.name, is_owed)


def _batches(
    database: Database, _settings: Settings, name: str, subject_ids: Collection[int]
) -> Mapping[int, Collection[int]]:
    """Run `_batches_of` in a background process, since a whole plant takes a while to group."""
    return _batches_of(database, all_caches()[name], subject_ids)


def _batches_of(
    database: Database, cache: Cache, subject_ids: Collection[int]
) -> Mapping[int, Collection[int]]:
    """Group subjects into the cache's batches, by batch number."""
    with database.read() as session:
        return cache.batches(session, subject_ids)


def _refresh_named(
    database: Database, _settings: Settings, name: str, number: int, subject_ids: Collection[int]
) -> int:
    """Run `_refresh_batch` in a background process, which is given the cache by its name."""
    return _refresh_batch(database, all_caches()[name], number, subject_ids)


def _refresh_batch(
    database: Database, cache: Cache, number: int, subject_ids: Collection[int]
) -> int:
    """Compute and store one batch, and return its number of subjects.

    Returns 0 if another process is working on the batch or has just finished it.
    """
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
