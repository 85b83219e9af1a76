"""The alerts that hold now."""

from collections.abc import Collection, Iterator
from datetime import timedelta

from app.base.database import Database
from app.base.derived.reading import catch_up
from app.base.instants import now
from app.planning.alerts.alert import Alert, AlertKind, kept_alerts
from app.planning.alerts.caches import caches
from app.planning.due.rules import all_due

DUE_SOON = timedelta(days=7)


def current_alerts(database: Database, kinds: Collection[str]) -> list[Alert]:
    """Return the alerts of these kinds. Other kinds are not worked out."""
    alerts = list(_due_alerts(database)) if "due_soon" in kinds or "overdue" in kinds else []
    for cache in (cache for cache in caches if cache.name in kinds):
        # Always from the table, so that every process gives a condition the same key.
        catch_up(database, cache)
        with database.read() as session:
            alerts += [
                alert for kept in kept_alerts(session, cache.name).values() for alert in kept
            ]
    return [alert for alert in alerts if alert.kind in kinds and not alert.withdrawn]


def _due_alerts(database: Database) -> Iterator[Alert]:
    """Yield an alert for each piece of work that is overdue, or due within `DUE_SOON`."""
    for item in all_due(database, until=now() + DUE_SOON):
        kind: AlertKind = "overdue" if item.overdue else "due_soon"
        yield Alert(kind, f"{kind}:{item.occurrence}", item.asset, item.model_dump(mode="json"))
