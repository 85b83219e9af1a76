from app.base.background import PeriodicJob
from app.base.database import Database
from app.base.instants import now
from app.planning.due.rules import all_due
from app.settings import Settings
from app.work.requests.due_work import NOTICE, differences, raise_due_work

_ACTOR = "(due list)"


def raise_due_requests(database: Database, _settings: Settings) -> None:
    """Reading the due list also replans it, which spares the next planner the wait."""
    due, until = all_due(database), now() + NOTICE
    with database.read() as session:
        if not differences(session, due, until):
            return
    with database.write(_ACTOR) as change:
        raise_due_work(change, due, until)


jobs = [PeriodicJob(raise_due_requests, every_seconds=300)]
