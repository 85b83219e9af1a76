"""Clears away files that were uploaded and never imported."""

from datetime import timedelta

from sqlalchemy import delete, select

from app.base.background import PeriodicJob
from app.base.database import Database
from app.base.instants import now
from app.settings import Settings
from app.web.imports.tables import Upload

_KEPT_FOR = timedelta(days=1)


def prune_uploads(database: Database, _settings: Settings) -> None:
    """Delete the uploads that are more than a day old."""
    is_old = Upload.uploaded_at < now() - _KEPT_FOR
    with database.read() as session:
        if session.scalar(select(Upload.key).where(is_old).limit(1)) is None:
            return
    with database.write("(housekeeping)") as change:
        change.session.execute(delete(Upload).where(is_old))


jobs = [PeriodicJob(prune_uploads, every_seconds=3600)]
