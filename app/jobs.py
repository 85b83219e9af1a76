"""Works through the queue of jobs. Any number of workers share it: each job has its own lock."""

from contextlib import closing
from functools import cache

from fastapi import FastAPI
from sqlalchemy import ColumnElement, select

from app.base.background import PeriodicJob, run_apart, try_lock
from app.base.database import Database
from app.base.http.call import API
from app.base.jobs.rules import UNFINISHED, prune_jobs
from app.base.jobs.running import run_job
from app.base.jobs.tables import BackgroundRequest
from app.base.workers import Workers
from app.main import create_app
from app.settings import Settings

_IS_AN_IMPORT = BackgroundRequest.path.startswith(f"{API}/imports")


def run_queued_imports(database: Database, settings: Settings) -> None:
    """Run the waiting imports and undos, at normal priority since they take the write lock."""
    _run_queued(database, settings, _IS_AN_IMPORT, low_priority=False)


def run_queued_calculations(database: Database, settings: Settings) -> None:
    """Run the waiting backtests and simulations, at low priority."""
    _run_queued(database, settings, ~_IS_AN_IMPORT, low_priority=True)


def _run_queued(
    database: Database, settings: Settings, chosen: ColumnElement[bool], *, low_priority: bool
) -> None:
    """Run the unfinished jobs that match `chosen`, one by one, in a separate process."""
    with database.read() as session:
        query = select(BackgroundRequest.id).where(UNFINISHED, chosen)
        waiting = session.scalars(query.order_by(BackgroundRequest.id)).all()
    with closing(Workers(processes=1, waiting=0, low_priority=low_priority)) as process:
        for job_id in waiting:
            with try_lock(database, f"job {job_id}") as is_ours:
                if is_ours:
                    run_apart(process, settings, _run, job_id)


def prune_old_jobs(database: Database, _settings: Settings) -> None:
    """Delete the results of old jobs, and the bodies of abandoned uploads."""
    prune_jobs(database)


def _run(database: Database, settings: Settings, job_id: int) -> None:
    """Run one job, by replaying its stored HTTP request against this process's application."""
    run_job(_application(settings), database, job_id)


@cache
def _application(settings: Settings) -> FastAPI:
    return create_app(settings)


jobs = [
    PeriodicJob(run_queued_imports, every_seconds=1),
    PeriodicJob(run_queued_calculations, every_seconds=1),
    PeriodicJob(prune_old_jobs, every_seconds=3600, exclusive=True),
]
