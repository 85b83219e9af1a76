"""Work that no request starts. A feature lists its own as `jobs`, in a module of that name."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from app.base.database import Database
from app.base.errors import Unavailable
from app.base.monitoring.metrics import JOB_RUNS
from app.settings import Settings

_log = logging.getLogger(__name__)
_GRACE_SECONDS = 5


@dataclass(frozen=True)
class PeriodicJob:
    """Every service process runs every job, and may die in one: keep its state in the database."""

    work: Callable[[Database, Settings], None]
    every_seconds: float
    """The pause between the end of one run and the start of the next."""


@contextmanager
def running(jobs: Sequence[PeriodicJob], database: Database, settings: Settings) -> Iterator[None]:
    """Each job has a thread, so that a slow one delays no other."""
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
            job.work(database, settings)
            outcome = "ok"
        except Unavailable as outage:
            _log.warning("job %s must wait: %s", name, outage)
        except Exception:
            _log.exception("job %s failed", name)
        JOB_RUNS.labels(name, outcome).inc()
        stop.wait(job.every_seconds)
