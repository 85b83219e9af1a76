"""Creating and amending components.

A repaired variant is the code under which a component is stocked after a repair. The component
itself is then called the new item, and together they are a family.
"""

from typing import Any

from sqlalchemy import ColumnElement, Select, or_, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.lookup import by_code, free_code, id_of
from app.base.messages import Message
from app.base.schemas import Amendment, amended
from app.catalogue.classes.rules import check_attributes
from app.catalogue.classes.tables import ComponentClass
from app.catalogue.components.schemas import ComponentIn
from app.catalogue.components.tables import Component, ComponentRecord
from app.catalogue.patterns.rules import sourcing_of
from app.catalogue.revisions.tables import BillLine


def create_component(change: Change, body: ComponentIn) -> Component:
    """Add a component, checking its code against the plant's code patterns."""
    session = change.session
    columns = _columns(session, body) | free_code(session, Component, body.code)
    columns["sourcing"] = sourcing_of(session, body.code, body.sourcing)
    if body.repaired_variant_of:
        new_item = by_code(session, Component, body.repaired_variant_of, "repaired_variant_of")
        if new_item.repaired_variant_of:
            raise Invalid(
                Message(
                    "component.variant_of_variant",
                    "{variant!r} is a variant itself; name {new_item!r}",
                    variant=new_item.code,
                    new_item=new_item.repaired_variant_of,
                ),
                field="repaired_variant_of",
            )
        columns["repaired_variant_of_id"] = new_item.id
    return change.add(Component, columns)


def amend_component(change: Change, component: Component, amendment: Amendment) -> Component:
    """Change a component. One that is in a bill of materials cannot become a consumable."""
    session = change.session
    body = amended(ComponentIn, component, amendment)
    if body.sourcing != component.sourcing:
        sourcing_of(session, body.code, body.sourcing)
    in_a_bill = BillLine.live().where(BillLine.component_id == component.id).limit(1)
    if body.tracking == "consumable" and (line := session.scalar(in_a_bill)):
        raise Conflict(
            Message(
                "component.consumable_in_bill",
                "the bill of revision {revision} holds it, and consumables stand outside"
                " bills; use untracked",
                revision=line.revision_id,
            ),
            field="tracking",
        )
    return change.amend(component, _columns(session, body), amendment.reason)


def family_ids(component: Component) -> Select[int]:
    """Return a subquery for the ids of the new item and its repaired variants."""
    new_item = component.new_item_id
    return select(Component.id).where(
        or_(Component.id == new_item, Component.repaired_variant_of_id == new_item)
    )


def of_component(
    session: Session, table: type[ComponentRecord], code: str | None
) -> list[ColumnElement[bool]]:
    """Return the WHERE conditions for an optional filter by component code; none without a code."""
    return [table.component_id == by_code(session, Component, code).id] if code else []


def repaired_variant(session: Session, new_item_id: int) -> Component | None:
    """Return the component under which a new item is stocked once repaired: its oldest variant."""
    variants = Component.live().where(Component.repaired_variant_of_id == new_item_id)
    return session.scalar(variants.order_by(Component.id).limit(1))


def life_limit_of(session: Session, component: Component) -> float | None:
    """Return the component's life limit in hours; a variant without one has its new item's."""
    new_item = session.get_one(Component, component.new_item_id)
    return component.life_limit_hours or new_item.life_limit_hours


def _columns(session: Session, body: ComponentIn) -> dict[str, Any]:
    """Check a component's tracking and attributes, and return its columns."""
    if body.tracking == "kept_quantity" and body.kept_quantity is None:
        reason = Message(
            "component.set_size_required", "is required by this tracking; give the size of a set"
        )
        raise Invalid(reason, field="kept_quantity")
    class_id = id_of(session, ComponentClass, body.component_class)
    check_attributes(session, class_id, body.attributes or {})
    columns = body.model_dump(exclude={"component_class", "repaired_variant_of"})
    return columns | {"class_id": class_id}
