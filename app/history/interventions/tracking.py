"""Checks that a maintenance report names the serials and lots that its components require.

A component's `tracking` says how its pieces are identified, such as by serial or by lot. A
*renewal* is work that replaces a position's part or makes it as good as new.
"""

from sqlalchemy.orm import Session

from app.base.errors import Invalid
from app.base.lookup import by_code
from app.base.messages import Message
from app.catalogue.components.tables import Component
from app.history.interventions.effects import UsesParts
from app.history.interventions.schemas import InterventionIn, Material, renews_by_default
from app.history.parts.schemas import PartName
from app.plant.assets.tables import Asset
from app.plant.assets.tree import zone_of
from app.plant.changes.dated_fields import ASSET_FIELDS

TRACKED_FIELDS = frozenset({"asset", "type", "renews", "installed_part", "materials", "historic"})
"""The fields of a report that `check_tracking` reads."""

_IDENTIFIED = {
    "lot": Message("tracking.lot", "lot"),
    "serial": Message("tracking.serial", "serial"),
}


def check_tracking(session: Session, body: InterventionIn) -> None:
    """Refuse a report that leaves out a serial or a lot which its components call for.

    A `historic` report, as from an import, is exempt: its serials can no longer be looked up.
    """
    if body.historic:
        return
    renews = renews_by_default(body.type, False) if body.renews is None else body.renews
    if renews and not body.installed_part:
        _check_needs_no_part(session, body)
    check_parts_named(session, body)


def check_parts_named(session: Session, body: UsesParts) -> None:
    """Refuse an installed part or a material that does not suit its component's tracking."""
    if body.installed_part:
        _check_installed(session, body.installed_part)
    for index, material in enumerate(body.materials):
        _check_material(session, material, f"materials.{index}")


def _check_installed(session: Session, part: PartName) -> None:
    """Refuse a consumable as the installed part, or one without its serial or lot."""
    component = by_code(session, Component, part.component)
    if component.tracking == "consumable":
        raise Invalid(
            Message(
                "tracking.consumable_installed",
                "{component!r} is a consumable; list it under materials",
                component=component.code,
            ),
            field="installed_part",
        )
    _check_identified(component, part, "installed_part")


def _check_needs_no_part(session: Session, body: InterventionIn) -> None:
    """Refuse a renewal that names no part where the component is tracked by serial or lot."""
    asset = by_code(session, Asset, body.asset)
    component_id = asset.component_id
    if history := ASSET_FIELDS.histories(session, [asset.id]).get((asset.id, "component_id")):
        done_at = body.ended_at or body.started_at
        zone = done_at.tzinfo or zone_of(session, asset)
        component_id = history.at(done_at.replace(tzinfo=zone).timestamp())
    component = session.get_one(Component, component_id) if component_id else None
    if component and component.tracking in _IDENTIFIED:
        raise Invalid(
            Message(
                "tracking.part_required",
                "{component!r} is tracked by {identifier}; name the part that was"
                " fitted, or set renews to false if the old one stayed",
                component=component.code,
                identifier=_IDENTIFIED[component.tracking],
            ),
            field="installed_part",
        )


def _check_material(session: Session, material: Material, field: str) -> None:
    """Refuse a material that lacks its serial or lot, repeats a serial, or splits a set."""
    component = by_code(session, Component, material.component)
    _check_identified(component, material, field)
    if material.serial and material.quantity != 1:
        raise Invalid(
            Message("tracking.several_of_a_serial", "must be 1 for a serial; list each by itself"),
            field=f"{field}.quantity",
        )
    if component.tracking == "kept_quantity" and material.quantity % component.set_size:
        raise Invalid(
            Message(
                "tracking.whole_sets",
                "{component!r} is changed in sets of {size}; give whole sets",
                component=component.code,
                size=component.kept_quantity,
            ),
            field=f"{field}.quantity",
        )


def _check_identified(component: Component, item: PartName | Material, field: str) -> None:
    """Refuse an item that lacks the serial or lot by which its component is tracked."""
    by = component.tracking
    if by in _IDENTIFIED and getattr(item, by) is None:
        raise Invalid(
            Message(
                "tracking.identifier_required",
                "is required: {component!r} is tracked by {identifier}",
                component=component.code,
                identifier=_IDENTIFIED[by],
            ),
            field=f"{field}.{by}",
        )
