from collections.abc import Collection, Iterator
from datetime import timedelta

from app.base.database import Database
from app.base.instants import now
from app.planning.alerts.cache import Alert, AlertKind, kept_alerts
from app.planning.alerts.limits import LIMITS_CROSSED
from app.planning.alerts.reorders import REORDERS
from app.planning.due.rules import all_due

DUE_SOON = timedelta(days=7)


def current_alerts(database: Database, kinds: Collection[str]) -> list[Alert]:
    """Only the kinds that are asked for are worked out."""
    alerts = list(_due_alerts(database)) if "due_soon" in kinds or "overdue" in kinds else []
    for source in (LIMITS_CROSSED, REORDERS):
        if source.kind in kinds:
            alerts += kept_alerts(database, source)
    return [alert for alert in alerts if alert.kind in kinds]


def _due_alerts(database: Database) -> Iterator[Alert]:
    for item in all_due(database, until=now() + DUE_SOON):
        kind: AlertKind = "overdue" if item.overdue else "due_soon"
        yield Alert(kind, f"{kind}:{item.occurrence}", item.asset, item.model_dump(mode="json"))
