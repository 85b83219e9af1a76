import time
from datetime import timedelta

from app.base.background import PeriodicJob
from app.base.database import Database
from app.planning.due.caches import PLAN_DATES
from app.planning.large_plants import apart_if_large, share_out_backlog
from app.settings import Settings
from app.work.requests.due_work import differences, due_work, raise_due_work

_ACTOR = "(due list)"
_ASSETS_AT_ONCE = 50
_PAUSE_SECONDS = 0.1  # between two transactions, so that other writers get the lock


def raise_due_requests(database: Database, settings: Settings) -> None:
    """Raise, move and withdraw work requests so that they match the due list.

    For a large plant this runs in other processes, so that the service stays responsive.
    """
    share_out_backlog(database, PLAN_DATES, None)
    apart_if_large(database, settings, _match_due_list)


def _match_due_list(database: Database, settings: Settings) -> None:
    """Bring the requests into line with the due list, locking for a few assets at a time."""
    due, lead_time = due_work(database), timedelta(days=settings.lead_time_days)
    with database.read() as session:
        differing = sorted(differences(session, due, lead_time).asset_ids)
    for first in range(0, len(differing), _ASSETS_AT_ONCE):
        if first:
            time.sleep(_PAUSE_SECONDS)
        part = due.of_assets(set(differing[first : first + _ASSETS_AT_ONCE]))
        with database.write(_ACTOR) as change:
            raise_due_work(change, part, lead_time)


jobs = [PeriodicJob(raise_due_requests, every_seconds=300)]
