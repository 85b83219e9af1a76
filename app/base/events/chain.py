"""What an event holds of a record, and how it is linked to the event before it.

An event's hash covers its numbers and its structure directly, and each of its texts through a
commitment: the SHA-256 of a random salt and the text. Erasing a text drops it with its salt and
keeps the commitment. So the hash stays the same and still covers all the rest, but cannot be used
to test a guess at the erased text.

The column `proof` holds what the hash needs beyond the event's own fields:

- NULL: written by release 0.1.0, which hashed the fields whole and without a salt.
- A seed in hex, from which each text's salt is derived.
- A JSON object, once a redaction has rewritten the event: see `rewriting.py`.
"""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from functools import cache
from hashlib import sha256, shake_128
from typing import Any

from pydantic_core import from_json, to_json
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.events.tables import EventHead
from app.base.tables import Record

FIELDS = (
    "id",
    "at",
    "actor",
    "action",
    "record",
    "record_id",
    "asset_id",
    "reason",
    "before",
    "after",
)
FINGERPRINT = "fingerprint:"
SALT_BYTES = 16
PLAIN_KEY = "[a-z0-9_]++"
"""A JSON key of this form belongs to the structure. Any other is a text, which can be erased."""

_LAST_EVENT = select(EventHead.last_id)
_STRUCTURE_THEN_TEXT = re.compile(rf'(?!\Z)((?:[^"]++|"{PLAIN_KEY}":)*+)("(?:[^"\\]++|\\.)*+"|\Z)')


def last_event_id(session: Session) -> int:
    """Return the id of the newest event, by which derived data can tell whether it is current."""
    return session.execute(_LAST_EVENT).scalar_one()


def link(previous_hash: str, event: Mapping[str, Any]) -> str:
    """Compute an event's hash from its fields, its proof and the hash of the event before it."""
    if event["proof"] is None:
        return sha256(to_json([previous_hash, *(event[name] for name in FIELDS)])).hexdigest()
    structure, texts = split_event(previous_hash, event)
    salts = salts_of(event["proof"], len(texts))
    return sha256(b"".join([to_json(structure), *map(commitment, salts, texts)])).hexdigest()


def split_event(previous_hash: str, event: Mapping[str, Any]) -> tuple[list[Any], list[str]]:
    """Split an event into its structure and its erasable texts, the first being `previous_hash`."""
    texts = [previous_hash, event["actor"], event["reason"] or ""]
    structure = [event[name] for name in ("id", "at", "action", "record", "record_id", "asset_id")]
    structure.append(event["reason"] is None)
    for state in (event["before"], event["after"]):
        pieces = split_state(state or "")
        texts += filter(None, pieces[2::3])
        pieces[2::3] = map(bool, pieces[2::3])
        structure.append(pieces)
    return structure, texts


def split_state(state: str) -> list[Any]:
    """Split a record's JSON so that `pieces[2::3]` are its erasable strings, with their quotes.

    The other pieces are structure. Joining all of them gives the JSON again.
    """
    return _STRUCTURE_THEN_TEXT.split(state)


def salts_of(proof: str, count: int) -> list[bytes]:
    """Return the salts of an event's `count` texts; an erased text has its commitment instead."""
    if proof.startswith("{"):
        salts = list(map(bytes.fromhex, from_json(proof)["salts"]))
        if len(salts) != count or not set(map(len, salts)) <= {SALT_BYTES, sha256().digest_size}:
            raise ValueError("the proof does not fit the event")
        return salts
    stream = shake_128(bytes.fromhex(proof)).digest(count * SALT_BYTES)
    return [stream[start : start + SALT_BYTES] for start in range(0, len(stream), SALT_BYTES)]


def commitment(salt: bytes, text: str) -> bytes:
    """Hash a text with its salt. For an erased text, `salt` is the commitment already."""
    return sha256(salt + text.encode()).digest() if len(salt) == SALT_BYTES else salt


def stored_values(record: Record) -> dict[str, Any]:
    return {column.key: getattr(record, column.key) for column in record.__table__.columns}


@cache
def secret_columns(table: type[Record]) -> tuple[str, ...]:
    return tuple(column.key for column in table.__table__.columns if column.info.get("secret"))


def snapshot(table: type[Record], values: Mapping[str, Any]) -> str:
    """Write a record's columns as JSON: empty ones left out, secrets as fingerprints."""
    kept = {
        name: value.astimezone(UTC) if type(value) is datetime else value
        for name, value in values.items()
        if value is not None and value != []
    }
    for name in secret_columns(table):
        if name in kept:
            kept[name] = FINGERPRINT + sha256(to_json(kept[name])).hexdigest()[:16]
    return to_json(kept).decode()
