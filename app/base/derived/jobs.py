"""Frees the memory of the processes that refresh caches, once they are no longer needed."""

from app.base.background import PeriodicJob, background_workers
from app.base.database import Database
from app.settings import Settings

_IDLE_SECONDS = 600


def end_idle_processes(_database: Database, _settings: Settings) -> None:
    background_workers.close_if_idle(_IDLE_SECONDS)


jobs = [PeriodicJob(end_idle_processes, every_seconds=60)]
