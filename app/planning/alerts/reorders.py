"""Caches the alerts for components to order: one for each shortage.

A *new item* is a component as bought new; its repaired variants are counted with it. The cache's
subjects are new items.
"""

from collections.abc import Collection
from datetime import datetime, timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.derived.cache import Affected, Cache, Computed, Validity
from app.base.derived.changes import Changes
from app.base.lookup import id_list
from app.catalogue.components.tables import Component
from app.history.parts.tables import Part
from app.planning.alerts.alert import Alert, alert_row, kept_alerts
from app.planning.alerts.tables import AlertSubject
from app.planning.dependencies import STOCK_TABLES, all_but
from app.planning.spares.reorders import NEW_ITEM_ID, reorders_by_item
from app.planning.staleness import positions_affected
from app.plant.assets.tables import Asset

# Parts age, clocks run and records dated ahead come into force, with no event to say so.
_KEPT = timedelta(hours=1)
_NAMING_A_COMPONENT = ("assets", "parts", "stock_movements", "stock_orders", "stocking_rules")


def _items(session: Session) -> Collection[int]:
    """List the ids of all components, counting a repaired variant as its new item."""
    return set(session.scalars(select(NEW_ITEM_ID)))


def _affected(session: Session, changes: Changes) -> Affected:
    """Find the items whose stock or demand the changes may have moved."""
    if changes.touch("procedures", "stores", "tasks", "task_skips"):
        return Affected(_items(session))
    components = changes.values("component_id", *_NAMING_A_COMPONENT)
    for column in ("id", "repaired_variant_of_id"):
        components |= changes.values(column, "components")
    parts = id_list(changes.values("part_id", "part_movements"))
    assets = id_list(positions_affected(session, changes).at_once)
    named = (
        Component.id.in_(id_list(components))
        | Component.id.in_(select(Asset.component_id).where(Asset.id.in_(assets)))
        | Component.id.in_(select(Part.component_id).where(Part.id.in_(parts)))
    )
    return Affected(components.union(session.scalars(select(NEW_ITEM_ID).where(named))))


def _shortages(session: Session, item_ids: Collection[int], at: datetime) -> Computed:
    """Work out an alert for each of the items that must be ordered. It holds for an hour."""
    held, computed = kept_alerts(session, "reorder", item_ids), Computed()
    for item_id, reorder in reorders_by_item(session, at, set(item_ids)).items():
        computed.validity[item_id] = Validity(expires_at=at + _KEPT)
        if reorder:
            # An order or a receipt too small to end the shortage does not make it news again.
            key = held[item_id][0].key if item_id in held else f"reorder:{reorder.episode}"
            alert = Alert("reorder", key, None, reorder.model_dump(mode="json"))
            computed.rows.append(alert_row("reorder", item_id, [alert]))
    return computed


REORDERS = Cache(
    name="reorder",
    subject=AlertSubject.subject_id,
    own_rows=[AlertSubject.kind == "reorder"],
    depends_on=STOCK_TABLES,
    ignores=all_but(STOCK_TABLES),
    subjects=_items,
    affected=_affected,
    compute=_shortages,
    on_demand=True,
)
