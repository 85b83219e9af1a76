from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict
from app.base.lookup import by_code
from app.base.tables import key_of
from app.catalogue.components.tables import Component
from app.history.parts.schemas import PartIn, PartName
from app.history.parts.tables import Part


def find_part(session: Session, name: PartName) -> Part | None:
    component = by_code(session, Component, name.component)
    column, code = (Part.serial_key, name.serial) if name.serial else (Part.lot_key, name.lot or "")
    return session.scalar(
        Part.live().where(Part.component_id == component.id, column == key_of(code))
    )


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
