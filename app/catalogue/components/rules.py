from typing import Any

from sqlalchemy import ColumnElement, Select, or_, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.lookup import by_code, free_code
from app.base.schemas import Amendment, amended
from app.catalogue.classes.rules import check_attributes
from app.catalogue.classes.tables import ComponentClass
from app.catalogue.components.schemas import ComponentIn
from app.catalogue.components.tables import Component, ComponentRecord
from app.catalogue.patterns.rules import sourcing_of
from app.catalogue.revisions.tables import BillLine


def create_component(change: Change, body: ComponentIn) -> Component:
    session = change.session
    columns = _columns(session, body) | free_code(session, Component, body.code)
    columns["sourcing"] = sourcing_of(session, body.code, body.sourcing)
    if body.repaired_variant_of:
        new_item = by_code(session, Component, body.repaired_variant_of, "repaired_variant_of")
        if new_item.repaired_variant_of:
            raise Invalid(
                f"{new_item.code!r} is a variant itself; name {new_item.repaired_variant_of!r}",
                field="repaired_variant_of",
            )
        columns["repaired_variant_of_id"] = new_item.id
    return change.add(Component, columns)


def amend_component(change: Change, component: Component, amendment: Amendment) -> Component:
    session = change.session
    body = amended(ComponentIn, component, amendment)
    if body.sourcing != component.sourcing:
        sourcing_of(session, body.code, body.sourcing)
    in_a_bill = BillLine.live().where(BillLine.component_id == component.id).limit(1)
    if body.tracking == "consumable" and (line := session.scalar(in_a_bill)):
        raise Conflict(
            f"the bill of revision {line.revision_id} holds it, and consumables stand outside"
            " bills; use untracked",
            field="tracking",
        )
    return change.amend(component, _columns(session, body), amendment.reason)


def family_ids(component: Component) -> Select[int]:
    """A subquery: the new item and its repaired variants."""
    new_item = component.new_item_id
    return select(Component.id).where(
        or_(Component.id == new_item, Component.repaired_variant_of_id == new_item)
    )


def of_component(
    session: Session, table: type[ComponentRecord], code: str | None
) -> list[ColumnElement[bool]]:
    """A list's optional filter by component."""
    return [table.component_id == by_code(session, Component, code).id] if code else []


def _columns(session: Session, body: ComponentIn) -> dict[str, Any]:
    if body.tracking == "kept_quantity" and body.kept_quantity is None:
        raise Invalid("is required by this tracking; give the size of a set", field="kept_quantity")
    kind = by_code(session, ComponentClass, body.component_class) if body.component_class else None
    check_attributes(kind, body.attributes or {})
    columns = body.model_dump(exclude={"component_class", "repaired_variant_of"})
    return columns | {"class_id": kind.id if kind else None}
