"""An alert, and the rows that cache the alerts that are slow to compute.

An alert's *subject* is the record that it is about: a position or a component.
"""

from collections.abc import Collection
from dataclasses import asdict, dataclass
from typing import Any, Literal

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.derived.cache import Row
from app.base.lookup import id_list
from app.planning.alerts.tables import AlertSubject

AlertKind = Literal["due_soon", "overdue", "limit_crossed", "reorder"]


@dataclass(frozen=True)
class Alert:
    """A condition that subscribers hear of once: `key` stays the same while it lasts."""

    kind: AlertKind
    key: str
    asset: str | None
    data: dict[str, Any]
    withdrawn: bool = False
    """It no longer holds, and is kept only for its key, should it come back."""


def kept_alerts(
    session: Session, kind: str, subject_ids: Collection[int] | None = None
) -> dict[int, list[Alert]]:
    """Return the stored alerts of one kind by subject, withdrawn ones included."""
    query = select(AlertSubject.subject_id, AlertSubject.alerts).where(
        AlertSubject.kind == kind, AlertSubject.alerts.is_not(None)
    )
    if subject_ids is not None:
        query = query.where(AlertSubject.subject_id.in_(id_list(subject_ids)))
    rows = session.execute(query.order_by(AlertSubject.subject_id))
    return {subject_id: [Alert(**stored) for stored in alerts] for subject_id, alerts in rows}


def alert_row(kind: AlertKind, subject_id: int, alerts: list[Alert]) -> Row:
    """Return the `AlertSubject` row that stores one subject's alerts."""
    return {"kind": kind, "subject_id": subject_id, "alerts": [asdict(alert) for alert in alerts]}
