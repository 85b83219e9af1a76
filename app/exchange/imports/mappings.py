"""Mappings as callers send them, and those saved by name."""

import json

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.lookup import by_code, find
from app.base.schemas import checked
from app.base.tables import key_of
from app.exchange.imports._columns import check_fields
from app.exchange.imports.kinds import KINDS, kind_name
from app.exchange.imports.schemas import Mapping, SavedMappingAmendment, SavedMappingIn
from app.exchange.imports.tables import SavedMapping


def save_mapping(change: Change, body: SavedMappingIn) -> SavedMapping:
    if other := find(change.session, SavedMapping, body.name):
        raise Conflict(f"mapping {other.id} has it; amend that, or choose another", field="name")
    kind = kind_name(body.kind)
    check_fields(KINDS[kind], body.mapping)
    names = {"code": body.name, "code_key": key_of(body.name), "kind": kind}
    return change.add(SavedMapping, names | {"mapping": body.mapping.model_dump(mode="json")})


def amend_mapping(change: Change, saved: SavedMapping, body: SavedMappingAmendment) -> SavedMapping:
    check_fields(KINDS[saved.kind], body.mapping)
    return change.amend(saved, {"mapping": body.mapping.model_dump(mode="json")}, body.reason)


def chosen_mapping(
    session: Session, text: str | None, name: str | None, kind: str | None, strict: bool
) -> tuple[str, Mapping]:
    """The kind and mapping of an import. What the JSON `text` gives overrides the saved one."""
    saved = by_code(session, SavedMapping, name, "mapping_name") if name else None
    try:
        given = json.loads(text, parse_constant=str) if text and text.strip() else {}
        json.dumps(given, ensure_ascii=False, allow_nan=False).encode()
    except (ValueError, RecursionError) as error:
        raise Invalid(f"is not JSON: {error}", field="mapping") from None
    if not isinstance(given, dict):
        raise Invalid('must be a JSON object, such as {"columns": {...}}', field="mapping")
    fields = dict(saved.mapping) if saved else {}
    for part, value in given.items():
        both = isinstance(value, dict) and isinstance(fields.get(part), dict)
        fields[part] = fields[part] | value if both else value
    try:
        mapping = checked(Mapping, fields | ({"strict": True} if strict else {}))
    except Invalid as refusal:
        raise Invalid(refusal.reason, field=f"mapping.{refusal.field}") from None
    return kind or (saved.kind if saved else "interventions"), mapping
