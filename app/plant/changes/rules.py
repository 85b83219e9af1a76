"""Voids (withdraws) dated changes, and applies future-dated ones when their time comes.

A dated change gives a field of an asset or calendar a new value from an instant on. It is created
by a PATCH with `effective_at`.
"""

from datetime import datetime
from typing import Any

from sqlalchemy import Select

from app.base.change import Change
from app.base.events.chain import stored_values
from app.base.messages import as_message
from app.base.reactions import react_to
from app.base.validation import conflicts_with
from app.plant.assets.structure import check_structure
from app.plant.assets.tables import Asset
from app.plant.changes.dated_fields import ASSET_FIELDS, CALENDAR_FIELDS, DatedFields
from app.plant.changes.tables import AssetChange, CalendarChange, DatedChange

ALL_DATED: tuple[DatedFields[Any, Any], ...] = (ASSET_FIELDS, CALENDAR_FIELDS)


def void_asset_change(change: Change, dated: AssetChange, reason: str) -> AssetChange:
    """Undo a dated change of an asset. Refused if the tree would then have a cycle at any time."""
    before = stored_values(change.session.get_one(Asset, dated.asset_id))
    asset = ASSET_FIELDS.void(change, dated, reason)
    if dated.field == "parent":
        check_structure(change.session, asset, field=None)
    conflicts = conflicts_with(change.session, asset) if dated.field == "component" else []
    return dated.with_warnings([*map(as_message, conflicts), *react_to(change, asset, before)])


def void_calendar_change(change: Change, dated: CalendarChange, reason: str) -> CalendarChange:
    """Undo a dated change of a calendar."""
    CALENDAR_FIELDS.void(change, dated, reason)
    return dated


def due_changes(table: type[DatedChange], now: datetime) -> Select[Any]:
    """Select the changes that were dated ahead, and whose time has come."""
    return table.live().where(table.pending.is_(True), table.effective_at <= now)


def apply_due_changes(change: Change) -> None:
    """Write the changes whose time has come into the columns of their assets and calendars.

    Calculations read the history and do not depend on this. Lists and API replies read the columns.
    """
    for fields in ALL_DATED:
        for dated in change.session.scalars(due_changes(fields.table, change.now)).all():
            owner = change.session.get_one(fields.owner, getattr(dated, fields.owner_column))
            change.amend(dated, {"pending": False})
            if not owner.voided_at:
                before = stored_values(owner)
                fields.bring_up_to_date(change, owner, dated.reason)
                react_to(change, owner, before)
