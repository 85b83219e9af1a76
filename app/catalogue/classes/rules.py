from collections.abc import Mapping

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.lookup import free_code
from app.base.schemas import Amendment, amended
from app.catalogue.classes.schemas import ComponentClassIn
from app.catalogue.classes.tables import ComponentClass
from app.catalogue.components.tables import Component

_TYPES = {"number": float, "text": str, "flag": bool}


def create_class(change: Change, body: ComponentClassIn) -> ComponentClass:
    code = free_code(change.session, ComponentClass, body.code)
    return change.add(ComponentClass, body.model_dump() | code)


def amend_class(change: Change, kind: ComponentClass, amendment: Amendment) -> ComponentClass:
    """Refused if a member would no longer belong."""
    body = amended(ComponentClassIn, kind, amendment)
    change.amend(kind, body.model_dump(), amendment.reason)
    for member in change.session.scalars(Component.live().where(Component.class_id == kind.id)):
        try:
            check_attributes(kind, member.attributes or {})
        except Invalid as fault:
            reason = f"component {member.code!r} would not belong ({fault}); amend it first"
            raise Conflict(reason, field="attributes") from None
    return kind


def check_attributes(kind: ComponentClass | None, values: Mapping[str, object]) -> None:
    """Hold a component's attributes against its class. Without a class it has none."""
    defined = {one["name"]: one for one in kind.attributes} if kind else {}
    for name, value in values.items():
        field = f"attributes.{name}"
        if name not in defined:
            raise Invalid("is not an attribute of the component_class; add it there", field=field)
        if not isinstance(value, _TYPES[defined[name]["type"]]):
            raise Invalid(f"must be of the type {defined[name]['type']}", field=field)
    for name, attribute in defined.items():
        if attribute["required"] and name not in values:
            raise Invalid("is required by the component_class", field=f"attributes.{name}")
