"""The parts in a technician's report: what was fitted, what came out, and the materials."""

from datetime import datetime
from typing import Any

from pydantic import Field
from sqlalchemy.orm import Session

from app.analysis.traces.configuration import Scope, installed_in
from app.analysis.traces.schemas import InstalledPart
from app.base.errors import Invalid
from app.base.lookup import by_code
from app.base.messages import Message
from app.base.schemas import Body, Code, Label, Positive
from app.catalogue.components.tables import Component
from app.history.parts.schemas import Destination
from app.history.scan.matches import matches_of
from app.plant.assets.filters import AssetWindow
from app.plant.assets.tables import Asset
from app.web.forms import Form


class _Fitted(Body):
    serial: Code | None = None
    lot: Code | None = None


class _Removed(Body):
    to: Destination | None = None
    location: Label | None = None


class _MaterialUsed(Body):
    component: Code
    quantity: Positive = 1
    serial: Code | None = None
    """Or the lot: the component's tracking tells which."""


class _PartsUsed(Body):
    renews: bool | None = None
    installed_part: _Fitted | None = None
    removed_part: _Removed = _Removed()
    materials: list[_MaterialUsed] = Field(default_factory=list, max_length=200)
    new_serial: bool = False
    """The technician confirms that a serial which Cadenza does not know is right."""
    new_material: bool = False
    """Likewise for the materials."""


def serial_in_place(session: Session, asset: Asset, at: datetime | None) -> InstalledPart | None:
    """Return the serial that fills a position at an instant, by default now."""
    if asset.component is None:
        return None
    scope = Scope.at(session, AssetWindow(asset.code), at, None)
    present = [presence.reply() for presence in installed_in(session, scope)]
    own = [part for part in present if part.asset == asset.code and part.serial]
    return next((part for part in own if not (part.assembly or part.as_material)), None)


def parts_used(session: Session, asset: Asset, form: Form, at: datetime) -> dict[str, Any]:
    """Return a report's `installed_part`, `removed_part` and `materials`, for work begun `at`."""
    used = form.body(_PartsUsed)
    materials = [_material(session, used, row) for row in range(len(used.materials))]
    fields = {"materials": materials, "installed_part": None, "removed_part": None}
    if used.renews is False or used.installed_part is None or asset.component is None:
        return fields
    fitted = {"component": asset.component} | used.installed_part.model_dump()
    if serial := used.installed_part.serial:
        component = by_code(session, Component, asset.component)
        _check_known(session, component, serial, used.new_serial, "installed_part.serial")
    removed = None
    if old := serial_in_place(session, asset, at):
        if used.removed_part.to is None:
            reason = Message(
                "report.removed_where", "say where the old part, {serial}, went", serial=old.serial
            )
            raise Invalid(reason, field="removed_part.to")
        removed = {"component": old.component, "serial": old.serial, **dict(used.removed_part)}
    return fields | {"installed_part": fitted, "removed_part": removed}


def _material(session: Session, used: _PartsUsed, row: int) -> dict[str, Any]:
    """Turn one row of parts used into a report's material, with its serial or lot."""
    material = used.materials[row]
    component = by_code(session, Component, material.component, f"materials.{row}.component")
    named = {"component": component.code, "quantity": material.quantity}
    if component.tracking != "serial":
        return named | {"lot": material.serial}
    if material.serial:
        _check_known(
            session, component, material.serial, used.new_material, f"materials.{row}.serial"
        )
    return named | {"serial": material.serial}


def _check_known(
    session: Session, component: Component, serial: str, is_new: bool, field: str
) -> None:
    """Refuse a serial that Cadenza does not know, unless it is confirmed as new.

    A typing slip would otherwise create a part. A serial is known under the component or under a
    repaired variant of it; the two have the same `new_item_id`.
    """
    codes = [match.component for match in matches_of(session, serial) if match.kind == "serial"]
    items = [by_code(session, Component, code).new_item_id for code in codes if code]
    if is_new or component.new_item_id in items:
        return
    reason = Message(
        "report.unknown_serial",
        "no {component} has the serial {serial!r}; check it against the plate, or tick that it is"
        " a new one",
        component=component.name,
        serial=serial,
    )
    raise Invalid(reason, field=field)
