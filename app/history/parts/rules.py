from collections.abc import Collection

from sqlalchemy import ColumnElement, SQLColumnExpression, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict
from app.base.lookup import by_code, id_list
from app.base.schemas import Amendment, amended
from app.base.tables import key_of
from app.catalogue.components.rules import family_ids
from app.catalogue.components.tables import Component
from app.history.parts.schemas import PartIn, PartName
from app.history.parts.tables import Part


def find_part(session: Session, name: PartName) -> Part | None:
    """A serial is the same piece under its new item's code and under a repaired variant's."""
    component = by_code(session, Component, name.component)
    if name.serial:
        same = Part.serial_key == key_of(name.serial), Part.component_id.in_(family_ids(component))
        return session.scalar(Part.live().where(*same))
    lots = Part.live().where(Part.component_id == component.id)
    return session.scalar(lots.where(Part.lot_key == key_of(name.lot or "")))


def of_part(
    part_id: SQLColumnExpression[int], serial: str | None, lot: str | None
) -> list[ColumnElement[bool]]:
    """A list's optional filters by serial and by lot."""
    codes = ((Part.serial_key, serial), (Part.lot_key, lot))
    return [part_id.in_(select(Part.id).where(key == key_of(code))) for key, code in codes if code]


def parts_by_id(session: Session, part_ids: Collection[int]) -> dict[int, Part]:
    parts = session.scalars(select(Part).where(Part.id.in_(id_list(part_ids))))
    return {part.id: part for part in parts}


def create_part(change: Change, body: PartIn) -> Part:
    if other := find_part(change.session, body):
        field = "serial" if body.serial else "lot"
        raise Conflict(f"part {other.id} already has it; use that part", field=field)
    keys = {
        "component_id": by_code(change.session, Component, body.component).id,
        "serial_key": body.serial and key_of(body.serial),
        "lot_key": body.lot and key_of(body.lot),
    }
    return change.add(Part, body.model_dump(exclude={"component"}) | keys)


def amend_part(change: Change, part: Part, amendment: Amendment) -> Part:
    hours = amended(PartIn, part, amendment).initial_hours
    return change.amend(part, {"initial_hours": hours}, amendment.reason)
