"""Events that are hashed as far as possible before the write lock is taken.

An event's hash is that of `chain.link`. Only its id, its instant, its record's id and the hash
before it are unknown until the lock is held, and they stand at the start of what is hashed.
"""

from collections.abc import Mapping, Sequence
from hashlib import sha256
from secrets import token_hex
from typing import Any

from pydantic_core import to_json

from app.base.change import Change, event_of_state
from app.base.events.chain import SALT_BYTES, commitment, salts_of, split_event
from app.base.events.tables import Event
from app.base.tables import Record
from app.exchange.imports.rehearsal.bulk import BoundRows, bind_rows, insert_bound

Draft = tuple[int, int | None, str | None, str, str, bytes, bytes, bytes]
"""An event's record id, asset id, before, after and proof; then the end of its structure, the
salt of the previous hash, and the commitments to its other texts."""

_COLUMNS = (
    *("id", "at", "actor", "action", "record", "record_id", "asset_id", "after", "hash", "proof"),
    *("before", "reason"),
)
_KNOWN_LATER = dict.fromkeys(("id", "at", "action", "record"))


def draft_events(
    table: type[Record],
    states: Sequence[tuple[Mapping[str, Any] | None, Mapping[str, Any]]],
    actor: str,
    reason: str | None,
) -> list[Draft]:
    """Serialise records' columns, before and after, and commit to their texts."""
    shared, drafts = _KNOWN_LATER | {"actor": actor, "reason": reason}, []
    for before, after in states:
        event, proof = event_of_state(table, before, after), token_hex(SALT_BYTES)
        structure, texts = split_event("", event | shared)
        salts = salts_of(proof, len(texts))
        commitments = b"".join(map(commitment, salts[1:], texts[1:]))
        stated = (event["record_id"], event["asset_id"], event["before"], event["after"], proof)
        drafts.append((*stated, to_json(structure[5:])[1:], salts[0], commitments))
    return drafts


def with_ids_raised(drafts: list[Draft], shift: int) -> list[Draft]:
    """Give the drafts of new records higher ids, in their snapshots too."""
    raised: list[Draft] = []
    for old, asset_id, _, after, proof, structure, salt, commitments in drafts:
        new = old + shift
        after = after.replace(f'"id":{old},', f'"id":{new},', 1)
        structure = structure.replace(rb"\"id\":%d," % old, rb"\"id\":%d," % new, 1)
        raised.append((new, asset_id, None, after, proof, structure, salt, commitments))
    return raised


def append_events(
    change: Change, action: str, record: str, drafts: list[Draft], reason: str | None
) -> None:
    """Link drafts into the log."""
    connection, actor = change.session.connection(), change.actor
    ((stored_at,),) = bind_rows(connection.dialect, Event, [{"at": change.now}]).rows
    shared = to_json([change.now, action, record])[1:-1]
    last_id, last_hash = change.head
    rows, is_new = [], action == "created"
    for record_id, asset_id, before, after, proof, structure, salt, commitments in drafts:
        last_id += 1
        previous = sha256(salt + last_hash.encode()).digest()
        hashed = b"[%d,%b,%d,%b%b%b" % (
            last_id,
            shared,
            record_id,
            structure,
            previous,
            commitments,
        )
        last_hash = sha256(hashed).hexdigest()
        row = (last_id, stored_at, actor, action, record, record_id, asset_id, after, last_hash)
        rows.append((*row, proof) if is_new else (*row, proof, before, reason))
    insert_bound(connection, Event, BoundRows(_COLUMNS[:-2] if is_new else _COLUMNS, rows))
    change.head = (last_id, last_hash)
