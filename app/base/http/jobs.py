"""Housekeeping of what requests leave behind."""

from datetime import timedelta

from sqlalchemy import delete, select

from app.base.background import PeriodicJob
from app.base.database import Database
from app.base.http.tables import KeptAnswer
from app.base.instants import now
from app.settings import Settings

ANSWERS_KEPT = timedelta(days=90)
_BATCH = 20_000


def prune_kept_answers(database: Database, _settings: Settings) -> None:
    """Forget the answers to old `Idempotency-Key`s, a batch at a time to keep the lock short."""
    at = KeptAnswer.answered_at
    while True:
        with database.read() as session:
            old = select(at).where(at < now() - ANSWERS_KEPT).order_by(at).limit(_BATCH)
            instants = session.scalars(old).all()
        if not instants:
            return
        with database.write("(housekeeping)") as change:
            change.session.execute(delete(KeptAnswer).where(at <= instants[-1]))


def empty_write_ahead_log(database: Database, _settings: Settings) -> None:
    """Give back the disk space that SQLite's log took during a large write."""
    database.empty_log()


jobs = [
    PeriodicJob(prune_kept_answers, every_seconds=3600),
    PeriodicJob(empty_write_ahead_log, every_seconds=600),
]
