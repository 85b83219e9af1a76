"""What a report must say of its parts, by the tracking class of their components."""

from sqlalchemy.orm import Session

from app.base.errors import Invalid
from app.base.lookup import by_code
from app.catalogue.components.tables import Component
from app.history.interventions.schemas import InterventionIn, Material, renews_by_default
from app.history.parts.schemas import PartName
from app.plant.assets.tables import Asset

TRACKED_FIELDS = frozenset({"asset", "type", "renews", "installed_part", "materials", "historic"})
"""The fields of a report that `check_tracking` reads."""

_IDENTIFIED = ("lot", "serial")


def check_tracking(session: Session, body: InterventionIn) -> None:
    """A `historic` report is taken as it is: nobody can go back and read the plate."""
    if body.historic:
        return
    if body.installed_part:
        _check_installed(session, body.installed_part)
    elif renews_by_default(body.type, False) if body.renews is None else body.renews:
        _check_needs_no_part(session, by_code(session, Asset, body.asset))
    for index, material in enumerate(body.materials):
        _check_material(session, material, f"materials.{index}")


def _check_installed(session: Session, part: PartName) -> None:
    component = by_code(session, Component, part.component)
    if component.tracking == "consumable":
        raise Invalid(
            f"{component.code!r} is a consumable; list it under materials", field="installed_part"
        )
    _check_identified(component, part, "installed_part")


def _check_needs_no_part(session: Session, asset: Asset) -> None:
    component = by_code(session, Component, asset.component) if asset.component else None
    if component and component.tracking in _IDENTIFIED:
        raise Invalid(
            f"{component.code!r} is tracked by {component.tracking}; name the part that was"
            " fitted, or set renews to false if the old one stayed",
            field="installed_part",
        )


def _check_material(session: Session, material: Material, field: str) -> None:
    component = by_code(session, Component, material.component)
    _check_identified(component, material, field)
    if material.serial and material.quantity != 1:
        raise Invalid("must be 1 for a serial; list each by itself", field=f"{field}.quantity")
    if component.tracking == "kept_quantity" and material.quantity % component.set_size:
        raise Invalid(
            f"{component.code!r} is changed in sets of {component.kept_quantity}; give whole sets",
            field=f"{field}.quantity",
        )


def _check_identified(component: Component, item: PartName | Material, field: str) -> None:
    by = component.tracking
    if by in _IDENTIFIED and getattr(item, by) is None:
        raise Invalid(f"is required: {component.code!r} is tracked by {by}", field=f"{field}.{by}")
