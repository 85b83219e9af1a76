"""The columns that a report and a bench repair share: times, pauses, parts and materials."""

from datetime import datetime
from typing import Any, Protocol

from sqlalchemy.orm import Session

from app.base.errors import Invalid
from app.base.instants import check_order
from app.base.lookup import by_code
from app.base.messages import Message
from app.catalogue.components.tables import Component
from app.history.interventions.effects import UsesParts
from app.history.interventions.schemas import Material, Pause
from app.history.parts.schemas import PartName
from app.plant.assets.tables import Asset
from app.plant.assets.tree import to_utc


class WorkFields(UsesParts, Protocol):
    pauses: list[Pause]


def work_columns(
    session: Session, asset: Asset | None, body: WorkFields, start: datetime, end: datetime | None
) -> dict[str, Any]:
    """Return these columns with instants in UTC, and codes as the catalogue has them."""

    def spelt(item: Material | PartName, field: str) -> dict[str, Any]:
        """Return a material or a part as JSON, with the catalogue's spelling of its code."""
        component = by_code(session, Component, item.component, f"{field}.component")
        return item.model_dump() | {"component": component.code}

    fitted, out = body.installed_part, body.removed_part
    return {
        "started_at": start,
        "ended_at": end,
        "pauses": _pauses(session, asset, body.pauses, start, end),
        "materials": [spelt(item, f"materials.{at}") for at, item in enumerate(body.materials)],
        "installed_part": fitted and spelt(fitted, "installed_part"),
        "removed_part": out and spelt(out, "removed_part"),
    }


def _pauses(
    session: Session,
    asset: Asset | None,
    pauses: list[Pause],
    start: datetime,
    end: datetime | None,
) -> list[dict[str, Any]]:
    """Check that each pause lies inside the work, and give it in UTC."""
    settled = []
    for index, pause in enumerate(pauses):
        field = f"pauses.{index}"
        first = to_utc(session, asset, pause.started_at, f"{field}.started_at")
        last = to_utc(session, asset, pause.ended_at, f"{field}.ended_at")
        check_order(first, last, "its started_at", f"{field}.ended_at")
        if end is None or first < start or last > end:
            reason = Message(
                "report.pause_outside", "must lie between the report's started_at and ended_at"
            )
            raise Invalid(reason, field=field)
        in_utc = Pause(started_at=first, ended_at=last, reason=pause.reason)
        settled.append(in_utc.model_dump(mode="json"))
    return settled
