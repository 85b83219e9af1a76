"""Works through the queue of jobs. Any number of workers share it: each job has its own lock."""

from contextlib import closing
from functools import cache

from fastapi import FastAPI
from sqlalchemy import select

from app.base.background import PeriodicJob, run_apart, try_lock
from app.base.database import Database
from app.base.http.call import API
from app.base.jobs.rules import UNFINISHED, prune_jobs
from app.base.jobs.running import run_job
from app.base.jobs.tables import BackgroundRequest
from app.base.workers import Workers, workers
from app.main import create_app
from app.settings import Settings


def run_queued_jobs(database: Database, settings: Settings) -> None:
    """Run the waiting jobs in turn, in a process apart so that requests stay quick.

    A calculation has low priority. An import has not, since others wait while it holds the lock.
    """
    jobs = select(BackgroundRequest.id, BackgroundRequest.path).where(UNFINISHED)
    with database.read() as session:
        waiting = session.execute(jobs.order_by(BackgroundRequest.id)).all()
    with (
        closing(Workers(processes=1, waiting=0)) as calculating,
        closing(Workers(processes=1, waiting=0, low_priority=False)) as writing,
    ):
        for job_id, path in waiting:
            with try_lock(database, f"job {job_id}") as is_ours:
                if is_ours:
                    process = writing if path.startswith(f"{API}/imports") else calculating
                    run_apart(process, settings, _run, job_id)


def prune_old_jobs(database: Database, _settings: Settings) -> None:
    prune_jobs(database)


def _run(database: Database, settings: Settings, job_id: int) -> None:
    with closing(workers):  # a simulation starts processes of its own
        run_job(_application(settings), database, job_id)


@cache
def _application(settings: Settings) -> FastAPI:
    return create_app(settings)


jobs = [
    PeriodicJob(run_queued_jobs, every_seconds=1),
    PeriodicJob(prune_old_jobs, every_seconds=3600, exclusive=True),
]
