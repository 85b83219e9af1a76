"""Components to order: one alert for each shortage. A subject is a new item with its variants."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.lookup import id_list
from app.catalogue.components.tables import Component
from app.history.parts.tables import Part
from app.planning.alerts.cache import Alert, AlertSource, Found, Held, states_since
from app.planning.due.staleness import outdated_since
from app.planning.spares.reorders import NEW_ITEM_ID, reorders_by_item
from app.plant.assets.tables import Asset

# Parts age, and records dated ahead come into force, with no event to say so.
_KEPT = timedelta(hours=1)


def _touched(session: Session, event_id: int) -> set[int]:
    components, parts = set(), set()
    for record, state in states_since(session, event_id):
        components.add(state["id"] if record == "component" else state.get("component_id") or 0)
        components.add(state.get("repaired_variant_of_id") or 0)
        parts.add(state.get("part_id") or 0)
    assets = id_list(outdated_since(session, event_id))
    named = (
        Component.id.in_(id_list(components))
        | Component.id.in_(select(Asset.component_id).where(Asset.id.in_(assets)))
        | Component.id.in_(select(Part.component_id).where(Part.id.in_(id_list(parts))))
    )
    return components.union(session.scalars(select(NEW_ITEM_ID).where(named))) - {0}


def _look(session: Session, ids: set[int] | None, held: Held, at: datetime) -> Iterator[Found]:
    for item_id, reorder in reorders_by_item(session, at, ids).items():
        alerts = []
        if reorder:
            # An order or a receipt too small to end the shortage does not make it news again.
            key = held[item_id][0].key if item_id in held else f"reorder:{reorder.episode}"
            alerts.append(Alert("reorder", key, None, reorder.model_dump(mode="json")))
        yield Found(item_id, alerts, at + _KEPT)


REORDERS = AlertSource("reorder", _touched, _look)
