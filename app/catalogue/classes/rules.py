"""Classes of components, and the check that a component's attributes suit its class."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.lookup import free_code, id_of
from app.base.messages import Message
from app.base.schemas import Amendment, amended
from app.catalogue.classes.schemas import ComponentClassIn
from app.catalogue.classes.tables import ComponentClass
from app.catalogue.components.tables import Component

_TYPES = {"number": float, "text": str, "flag": bool}


def create_class(change: Change, body: ComponentClassIn) -> ComponentClass:
    code = free_code(change.session, ComponentClass, body.code)
    return change.add(ComponentClass, _columns(change.session, body) | code)


def amend_class(change: Change, record: ComponentClass, amendment: Amendment) -> ComponentClass:
    """Change a class, unless that makes a cycle or invalidates its components' attributes."""
    session = change.session
    body = amended(ComponentClassIn, record, amendment)
    columns = _columns(session, body)
    subclass_ids = session.scalars(class_ids_below(record.id)).all()
    if columns["parent_id"] in subclass_ids:
        reason = Message(
            "class.cycle",
            "{parent!r} is this class or lies under it: that is a cycle; choose another parent",
            parent=body.parent,
        )
        raise Invalid(reason, field="parent")
    change.amend(record, columns, amendment.reason)
    for member in session.scalars(Component.live().where(Component.class_id.in_(subclass_ids))):
        try:
            check_attributes(session, member.class_id, member.attributes or {})
        except Invalid as fault:
            reason = Message(
                "class.member_would_not_belong",
                "component {component!r} would not belong ({field}: {fault}); amend it first",
                component=member.code,
                field=fault.field,
                fault=fault.reason,
            )
            raise Conflict(reason, field="attributes") from None
    return record


def class_ids_below(class_id: int) -> Select[int]:
    """Return a subquery for the ids of a class and of its subclasses at any depth."""
    classes = ComponentClass.__table__
    below = select(classes.c.id).where(classes.c.id == class_id).cte(recursive=True)
    children = select(classes.c.id).join(below, classes.c.parent_id == below.c.id)
    return select(below.union(children).c.id)


def check_attributes(session: Session, class_id: int | None, values: Mapping[str, object]) -> None:
    """Refuse attribute values that do not suit the class. Without a class none is allowed."""
    defined = _attributes_of(session, class_id)
    for name, value in values.items():
        if name not in defined:
            reason = Message(
                "attribute.unknown", "is not an attribute of the component_class; add it there"
            )
            raise Invalid(reason, field=f"attributes.{name}")
        if not isinstance(value, _TYPES[wanted := defined[name]["type"]]):
            reason = Message("attribute.wrong_type", "must be of the type {type}", type=wanted)
            raise Invalid(reason, field=f"attributes.{name}")
    for name, attribute in defined.items():
        if attribute["required"] and name not in values:
            reason = Message("attribute.required", "is required by the component_class")
            raise Invalid(reason, field=f"attributes.{name}")


def _attributes_of(session: Session, class_id: int | None) -> dict[str, Any]:
    """Return a class's own and inherited attributes by name. The nearest definition wins."""
    defined: dict[str, Any] = {}
    while class_id is not None:
        record = session.get_one(ComponentClass, class_id)
        defined = {attribute["name"]: attribute for attribute in record.attributes} | defined
        class_id = record.parent_id
    return defined


def _columns(session: Session, body: ComponentClassIn) -> dict[str, Any]:
    """Turn a class's body into its columns, with the parent's id in place of its code."""
    parent_id = id_of(session, ComponentClass, body.parent, "parent")
    return body.model_dump(exclude={"parent"}) | {"parent_id": parent_id}
