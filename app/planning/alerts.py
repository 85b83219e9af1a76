"""Conditions that someone should hear of, each with a key that stays the same while it lasts."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Any, Literal

from app.base.database import Database
from app.base.instants import now
from app.planning.due.rules import all_due

DUE_SOON = timedelta(days=7)

AlertKind = Literal["due_soon", "overdue", "limit_crossed", "reorder"]


@dataclass(frozen=True)
class Alert:
    kind: AlertKind
    key: str
    asset: str | None
    data: dict[str, Any]


def current_alerts(database: Database) -> list[Alert]:
    alerts = []
    for item in all_due(database, until=now() + DUE_SOON):
        kind: AlertKind = "overdue" if item.overdue else "due_soon"
        data = item.model_dump(mode="json")
        alerts.append(Alert(kind, f"{kind}:{item.occurrence}", item.asset, data))
    return alerts
