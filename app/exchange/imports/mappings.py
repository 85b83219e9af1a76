"""Parses, merges and saves mappings: the settings that say how an import reads its file."""

import json
from typing import Any

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.lookup import by_code, find
from app.base.messages import Message
from app.base.schemas import checked
from app.base.tables import key_of
from app.exchange.imports._columns import check_fields
from app.exchange.imports.kinds import KINDS, kind_name
from app.exchange.imports.schemas import Mapping, SavedMappingAmendment, SavedMappingIn
from app.exchange.imports.tables import SavedMapping


def save_mapping(change: Change, body: SavedMappingIn) -> SavedMapping:
    """Store a mapping under a name that no other has."""
    if other := find(change.session, SavedMapping, body.name):
        raise Conflict(
            Message(
                "mapping.name_taken",
                "mapping {id} has it; amend that, or choose another",
                id=other.id,
            ),
            field="name",
        )
    kind = kind_name(body.kind)
    check_fields(KINDS[kind], body.mapping)
    names = {"code": body.name, "code_key": key_of(body.name), "kind": kind}
    return change.add(SavedMapping, names | {"mapping": body.mapping.model_dump(mode="json")})


def keep_mapping(change: Change, body: SavedMappingIn) -> SavedMapping:
    """Save a mapping, adding a number to its name if a different mapping already has that name.

    If an identical mapping has the name, it is returned and nothing is saved.
    """
    name, number = body.name, 1
    while other := find(change.session, SavedMapping, name):
        if (other.kind, other.mapping) == (body.kind, body.mapping.model_dump(mode="json")):
            return other
        number += 1
        name = f"{body.name[:190]} {number}"
    return save_mapping(change, body.model_copy(update={"name": name}))


def amend_mapping(change: Change, saved: SavedMapping, body: SavedMappingAmendment) -> SavedMapping:
    """Replace a saved mapping's settings."""
    check_fields(KINDS[saved.kind], body.mapping)
    return change.amend(saved, {"mapping": body.mapping.model_dump(mode="json")}, body.reason)


def json_object(text: str | None, field: str) -> dict[str, Any]:
    """Parse a form field that holds a JSON object; a blank one is empty."""
    try:
        given = json.loads(text, parse_constant=str) if text and text.strip() else {}
        json.dumps(given, ensure_ascii=False, allow_nan=False).encode()
    except (ValueError, RecursionError) as error:
        reason = Message("mapping.not_json", "is not JSON: {error}", error=str(error))
        raise Invalid(reason, field=field) from None
    if not isinstance(given, dict):
        reason = Message(
            "mapping.not_an_object", 'must be a JSON object, such as {{"columns": {{...}}}}'
        )
        raise Invalid(reason, field=field)
    return given


def chosen_mapping(
    session: Session, text: str | None, name: str | None, kind: str | None, strict: bool
) -> tuple[str, Mapping]:
    """Return an import's kind and mapping. What the JSON `text` gives overrides the saved one."""
    saved = by_code(session, SavedMapping, name, "mapping_name") if name else None
    mapping = overridden(saved.mapping if saved else {}, text, strict)
    return kind or (saved.kind if saved else "interventions"), mapping


def overridden(entries: dict[str, Any], text: str | None, strict: bool) -> Mapping:
    """Return a validated mapping of `entries`, with the settings in the JSON `text` laid over them.

    Objects such as `columns` are merged key by key. `strict` turns on the setting of that name.
    """
    fields = dict(entries)
    for part, value in json_object(text, "mapping").items():
        both = isinstance(value, dict) and isinstance(fields.get(part), dict)
        fields[part] = fields[part] | value if both else value
    try:
        return checked(Mapping, fields | ({"strict": True} if strict else {}))
    except Invalid as refusal:
        raise Invalid(refusal.reason, field=f"mapping.{refusal.field}") from None
