"""Finds, registers and amends parts.

A *part* is one piece with a serial number (a *serial*) or a batch (a *lot*) of a catalogue
component. A *repaired variant* is the component code under which repaired pieces are stocked; its
*new item* is the code for new ones.
"""

from collections.abc import Collection
from datetime import datetime
from typing import Any

from sqlalchemy import ColumnElement, SQLColumnExpression, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.lookup import by_code, id_list
from app.base.messages import Message
from app.base.schemas import Amendment, amended
from app.base.tables import key_of
from app.catalogue.components.rules import family_ids
from app.catalogue.components.tables import Component
from app.catalogue.revisions.rules import revision_at, revisions_of
from app.history.parts.schemas import PartIn, PartName
from app.history.parts.tables import Part
from app.plant.assets.tree import to_utc


def find_part(session: Session, name: PartName) -> Part | None:
    """Find a registered serial or lot.

    A serial is the same piece under its new item's code and under a repaired variant's.
    """
    component = by_code(session, Component, name.component)
    if name.serial:
        same = Part.serial_key == key_of(name.serial), Part.component_id.in_(family_ids(component))
        return session.scalar(Part.live().where(*same))
    lots = Part.live().where(Part.component_id == component.id)
    return session.scalar(lots.where(Part.lot_key == key_of(name.lot or "")))


def of_part(
    part_id: SQLColumnExpression[int], serial: str | None, lot: str | None
) -> list[ColumnElement[bool]]:
    """Return the SQL filters that limit the column `part_id` to a serial and a lot, if given."""
    codes = ((Part.serial_key, serial), (Part.lot_key, lot))
    return [part_id.in_(select(Part.id).where(key == key_of(code))) for key, code in codes if code]


def parts_by_id(session: Session, part_ids: Collection[int]) -> dict[int, Part]:
    parts = session.scalars(select(Part).where(Part.id.in_(id_list(part_ids))))
    return {part.id: part for part in parts}


def part_name(part: Part) -> Message:
    """Name a part for a message, by its serial or its lot."""
    if part.serial:
        return Message("name.serial", "serial {serial!r}", serial=part.serial)
    return Message("name.lot", "lot {lot!r}", lot=part.lot)


def find_or_create_part(change: Change, name: PartName, first_seen_at: datetime) -> Part:
    """Return the part that a report names, registering it if it is not yet known."""
    body = PartIn(component=name.component, serial=name.serial, lot=name.lot)
    return find_part(change.session, body) or create_part(change, body, first_seen_at)


def create_part(change: Change, body: PartIn, first_seen_at: datetime | None = None) -> Part:
    """Register a serial or a lot. A serial starts on the revision current when first seen."""
    session = change.session
    if other := find_part(session, body):
        reason = Message("part.exists", "part {id} already has it; use that part", id=other.id)
        raise Conflict(reason, field="serial" if body.serial else "lot")
    component = by_code(session, Component, body.component)
    columns = _amendable_columns(session, component, body) | {
        "component_id": component.id,
        "serial": body.serial,
        "serial_key": body.serial and key_of(body.serial),
        "lot": body.lot,
        "lot_key": body.lot and key_of(body.lot),
    }
    if body.serial and body.component_revision is None:
        latest = revision_at(session, component.new_item_id, first_seen_at or change.now)
        columns["component_revision_id"] = latest and latest.id
    return change.add(Part, columns)


def amend_part(change: Change, part: Part, amendment: Amendment) -> Part:
    """Correct a part. Its component, serial and lot never change."""
    body = amended(PartIn, part, amendment)
    if same_revision := body.component_revision == part.component_revision:
        body.component_revision = None  # it may have been voided since
    component = change.session.get_one(Component, part.component_id)
    columns = _amendable_columns(change.session, component, body)
    if same_revision:
        del columns["component_revision_id"]
    return change.amend(part, columns, amendment.reason)


def _amendable_columns(session: Session, component: Component, body: PartIn) -> dict[str, Any]:
    """Check a part's hours, expiry and revision, and return them as columns."""
    revision_id = None
    if letter := body.component_revision:
        ids = {row.revision: row.id for row in revisions_of(session, component.new_item_id)}
        if (revision_id := ids.get(letter.upper())) is None:
            reason = Message(
                "part.no_such_revision",
                "{component!r} has no revision {letter!r}; check the letter",
                component=component.code,
                letter=letter,
            )
            raise Invalid(reason, field="component_revision")
    return {
        "initial_hours": body.initial_hours,
        "expires_at": to_utc(session, None, body.expires_at, "expires_at"),
        "component_revision_id": revision_id,
    }
