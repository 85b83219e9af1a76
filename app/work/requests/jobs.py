from datetime import timedelta

from app.base.background import PeriodicJob
from app.base.database import Database
from app.settings import Settings
from app.work.requests.due_work import differences, due_work, raise_due_work

_ACTOR = "(due list)"


def raise_due_requests(database: Database, settings: Settings) -> None:
    """Bring the requests into line with the due list, taking the write lock only if they differ."""
    due, lead_time = due_work(database), timedelta(days=settings.lead_time_days)
    with database.read() as session:
        if not differences(session, due, lead_time):
            return
    with database.write(_ACTOR) as change:
        raise_due_work(change, due, lead_time)


jobs = [PeriodicJob(raise_due_requests, every_seconds=300)]
