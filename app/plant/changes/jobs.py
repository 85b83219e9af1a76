from app.base.background import PeriodicJob
from app.base.database import Database
from app.base.instants import now
from app.plant.changes.rules import ALL_DATED, apply_due_changes, due_changes
from app.settings import Settings

_ACTOR = "(dated change)"


def apply_dated_changes(database: Database, _settings: Settings) -> None:
    """Apply the future-dated changes whose time has come. Takes the write lock only if any has."""
    with database.read() as session:
        due = any(session.scalar(due_changes(kind.table, now()).limit(1)) for kind in ALL_DATED)
    if due:
        with database.write(_ACTOR) as change:
            apply_due_changes(change)


jobs = [PeriodicJob(apply_dated_changes, every_seconds=2)]
