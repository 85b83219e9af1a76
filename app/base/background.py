"""Runs periodic background jobs. A feature lists its own as `jobs`, in its `jobs.py`."""

import asyncio
import logging
import os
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
_REPLY_SECONDS = 0.003  # a job that a write has woken lets the writer's reply go out first
_REST_TO_WORK = 1  # the least pause after a run, as a multiple of that run's duration

_CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
PROCESSES = min(_CORES or 1, 4)

background_workers = Workers(PROCESSES, waiting=256)
"""The processes of low priority in which all long background work runs; see `run_apart`."""


@dataclass(frozen=True)
class PeriodicJob:
    """A function that every service process calls at intervals.

    A process may die during a run, so the job must keep its state in the database.
    """

    work: Callable[[Database, Settings], None]
    every_seconds: float
    """The pause between the end of one run and the start of the next."""
    exclusive: bool = False
    """Skip a run while another process, on any machine, is running the same job."""
    after_writes: bool = False
    """The pause is cut short when this process stores a record."""


def all_jobs() -> list[PeriodicJob]:
    """Return every feature's periodic jobs."""
    return [job for module in feature_modules("jobs") for job in module.jobs]


@contextmanager
def running(jobs: Sequence[PeriodicJob], database: Database, settings: Settings) -> Iterator[None]:
    """Repeat the jobs until the block ends, each in a thread so that a slow one delays no other."""
    runners = [_Runner(job, database, settings) for job in jobs]
    woken = [runner.wake.set for runner in runners if runner.job.after_writes]
    database.commit_listeners += woken
    for runner in runners:
        runner.start()
    try:
        yield
    finally:
        for listener in woken:
            database.commit_listeners.remove(listener)
        for runner in runners:
            runner.stop.set()
            runner.wake.set()
        deadline = time.monotonic() + _GRACE_SECONDS
        for runner in runners:
            runner.join(max(0, deadline - time.monotonic()))
        background_workers.close()


class _Runner(threading.Thread):
    """Repeats one job until `stop` is set. Setting `wake` ends a pause early."""

    def __init__(self, job: PeriodicJob, database: Database, settings: Settings) -> None:
        super().__init__(name=job.work.__name__, daemon=True)
        self.job, self._database, self._settings = job, database, settings
        self.stop, self.wake = threading.Event(), threading.Event()

    def run(self) -> None:
        """Do the job, rest, and wait for its next turn or for a write, until told to stop."""
        while not self.stop.is_set():
            began = time.monotonic()
            JOB_RUNS.labels(self.name, self._run_once()).inc()
            rest = min(_REST_TO_WORK * (time.monotonic() - began), self.job.every_seconds)
            self.stop.wait(rest)
            if self.wake.wait(self.job.every_seconds - rest):
                self.stop.wait(_REPLY_SECONDS)
                self.wake.clear()

    def _run_once(self) -> str:
        """Do the job's work, log what goes wrong, and return `ok` or `failed`."""
        lock = try_lock(self._database, self.name) if self.job.exclusive else nullcontext(True)
        try:
            with lock as is_ours:
                if is_ours:
                    self.job.work(self._database, self._settings)
        except Unavailable as outage:
            _log.warning("job %s must wait: %s", self.name, outage)
        except Exception:
            _log.exception("job %s failed", self.name)
        else:
            return "ok"
        return "failed"


@contextmanager
def try_lock(database: Database, name: str) -> Iterator[bool]:
    """Try to take a named cross-process lock for the block, and yield whether it was taken.

    It never waits, and the lock is released if its process dies. On PostgreSQL it is a
    transaction-level advisory lock, which also works through a connection pooler. On SQLite it is a
    lock on an empty file.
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
    """Call `work(database, settings, *arguments)` in a worker process, and return its result."""
    result: T = asyncio.run(workers.run(_with_database, work, settings, *arguments))
    return result


def _with_database(work: Callable[..., T], settings: Settings, *arguments: Any) -> T:
    """Call `work` with this process's database, and close the connections afterwards."""
    with closing(_database_of(settings)) as database:
        return work(database, settings, *arguments)


@cache
def _database_of(settings: Settings) -> Database:
    """Make a worker process's `Database`, which keeps its compiled queries from call to call."""
    feature_modules("tables")
    return Database(settings)
