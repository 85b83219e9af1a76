"""Clears up after an import or an undo whose process died."""

from app.base.background import PeriodicJob
from app.base.database import Database
from app.exchange.imports.rehearsal.long_write import discard_abandoned
from app.settings import Settings


def discard_abandoned_imports(database: Database, _settings: Settings) -> None:
    discard_abandoned(database)


jobs = [PeriodicJob(discard_abandoned_imports, every_seconds=300)]
