"""Scheduled backups, and their retention."""

import logging
import re
from datetime import timedelta
from pathlib import Path

from sqlalchemy import select

from app.base.background import PeriodicJob
from app.base.database import Database
from app.base.instants import DAY, now
from app.exchange.backup.saving import PARTIAL, backup_name, save_backup
from app.exchange.backup.tables import LastBackup
from app.settings import Settings

_log = logging.getLogger(__name__)
_SCHEDULED = re.compile(r"cadenza-scheduled-\d{8}T\d{6}Z\.zip")


def back_up_when_due(database: Database, settings: Settings) -> None:
    """Write a backup if the last good one is old enough, and only then delete the oldest."""
    if not (folder := settings.backup_folder):
        return
    with database.read() as session:
        last = session.scalar(select(LastBackup.started_at))
    started_at = now()
    if last and timedelta(0) <= started_at - last < timedelta(hours=settings.backup_every_hours):
        return
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    path = folder / backup_name("cadenza-scheduled", started_at)
    manifest = save_backup(database, path, overwrite=True)
    with database.write("(backups)") as change:
        change.session.merge(LastBackup(id=1, started_at=started_at, file_name=path.name))
    _log.info("saved %d rows to %s", manifest.rows, path)
    _prune(path, settings.backup_keep)


def _prune(newest: Path, keep: int) -> None:
    """Delete all but the newest `keep` scheduled backups, and partial ones over a day old."""
    files = [path for path in newest.parent.iterdir() if path != newest]
    earlier = sorted((path for path in files if _SCHEDULED.fullmatch(path.name)), reverse=True)
    abandoned = [
        path
        for path in files
        if _SCHEDULED.match(path.name)
        and path.suffix == PARTIAL
        and path.stat().st_mtime < now().timestamp() - DAY
    ]
    for path in [*earlier[keep - 1 :], *abandoned]:
        path.unlink(missing_ok=True)


jobs = [PeriodicJob(back_up_when_due, every_seconds=300, exclusive=True)]
