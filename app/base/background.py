"""Work that no request starts. A feature lists its own as `jobs`, in a module of that name."""

import asyncio
import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import Any, TypeVar

from sqlalchemy import func, select

from app.base.database import Database
from app.base.errors import Unavailable
from app.base.monitoring.metrics import JOB_RUNS
from app.base.workers import Workers
from app.features import feature_modules
from app.settings import Settings

T = TypeVar("T")

_log = logging.getLogger(__name__)
_GRACE_SECONDS = 5


@dataclass(frozen=True)
class PeriodicJob:
    """Work that every worker repeats. A worker may die in it, so keep its state in the database."""

    work: Callable[[Database, Settings], None]
    every_seconds: float
    """The pause between the end of one run and the start of the next."""
    exclusive: bool = False
    """A run is left out while another process, on any machine, is in one."""


def all_jobs() -> list[PeriodicJob]:
    """Return every feature's periodic jobs."""
    return [job for module in feature_modules("jobs") for job in module.jobs]


@contextmanager
def running(jobs: Sequence[PeriodicJob], database: Database, settings: Settings) -> Iterator[None]:
    """Repeat the jobs until the block ends, each in a thread so that a slow one delays no other."""
    stop = threading.Event()
    threads = [
        threading.Thread(target=_repeat, args=(job, database, settings, stop), daemon=True)
        for job in jobs
    ]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        deadline = time.monotonic() + _GRACE_SECONDS
        for thread in threads:
            thread.join(max(0, deadline - time.monotonic()))


def _repeat(
    job: PeriodicJob, database: Database, settings: Settings, stop: threading.Event
) -> None:
    name = job.work.__name__
    while not stop.is_set():
        outcome = "failed"
        try:
            with try_lock(database, name) if job.exclusive else nullcontext(True) as is_ours:
                if is_ours:
                    job.work(database, settings)
            outcome = "ok"
        except Unavailable as outage:
            _log.warning("job %s must wait: %s", name, outage)
        except Exception:
            _log.exception("job %s failed", name)
        JOB_RUNS.labels(name, outcome).inc()
        stop.wait(job.every_seconds)


@contextmanager
def try_lock(database: Database, name: str) -> Iterator[bool]:
    """Hold the named lock for the block, or yield False at once if anybody else holds it.

    The lock ends with its process, however that dies. On PostgreSQL it is an advisory lock that
    lasts for a transaction, which a pooler passes on. On SQLite it is a lock on an empty file.
    """
    key = int.from_bytes(sha256(name.encode()).digest()[:7])
    if not database.is_sqlite:
        with database.read() as session:
            yield session.execute(select(func.pg_try_advisory_xact_lock(key))).scalar_one()
        return
    folder = Path(f"{database.engine.url.database}-locks")
    folder.mkdir(mode=0o700, exist_ok=True)
    with closing(sqlite3.connect(folder / f"{key:x}", timeout=0, isolation_level=None)) as lock:
        try:
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
        yield lock.in_transaction


def run_apart(workers: Workers, settings: Settings, work: Callable[..., T], *arguments: Any) -> T:
    """Call `work(database, settings, *arguments)` in one of the processes, and wait for it."""
    result: T = asyncio.run(workers.run(_with_database, work, settings, *arguments))
    return result


def _with_database(work: Callable[..., T], settings: Settings, *arguments: Any) -> T:
    return work(_database_of(settings), settings, *arguments)


@cache
def _database_of(settings: Settings) -> Database:
    feature_modules("tables")
    return Database(settings)
