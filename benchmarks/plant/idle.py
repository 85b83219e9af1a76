"""Waits until a plant's background work is done, so that it disturbs no measurement."""

import time

from sqlalchemy import bindparam, exists, select

from app.base.derived.tables import CacheEntry
from app.base.instants import now
from benchmarks.plant.build import opened_at

_IDLE_SECONDS, _LONGEST_START_SECONDS = 15, 900


def await_background_work(url: str) -> None:
    """Wait until the work that follows a start is done: the rankings, and the first requests."""
    owed = (CacheEntry.expires_at <= bindparam("at")) | (CacheEntry.refresh_at <= bindparam("at"))
    deadline, idle_seconds = time.monotonic() + _LONGEST_START_SECONDS, 0
    with opened_at(url) as database:
        while idle_seconds < _IDLE_SECONDS:
            assert time.monotonic() < deadline
            time.sleep(1)
            with database.read() as session:
                is_busy = session.scalar(select(exists().where(owed)), {"at": now()})
            idle_seconds = 0 if is_busy else idle_seconds + 1
