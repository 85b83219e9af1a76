"""Prepares events for the hash-chained audit log as far as possible before taking the write lock.

An event's hash is the same as `chain.link` gives. Only its id, its instant and the previous hash
are unknown until the lock is held. A "draft" is an event without those, and a "commitment" is a
salted hash of one of its texts, which lets the text be erased later.
"""

from binascii import hexlify
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from hashlib import sha256
from itertools import islice
from secrets import token_hex
from typing import Any

from pydantic_core import to_json
from sqlalchemy import (
    Connection,
    Insert,
    Integer,
    LargeBinary,
    Text,
    cast,
    func,
    insert,
    literal,
    select,
)

from app.base.change import Change, event_of_state
from app.base.events.chain import SALT_BYTES, commitment, salts_of, split_event
from app.base.events.tables import Event
from app.base.tables import Record
from app.exchange.imports.rehearsal.bulk import BoundRows, insert_bound, temporary_table

Draft = tuple[str, str, int, int | None, str | None, str | None, str, str]
"""The values of an event's `_DRAFTED` columns."""

HashInput = tuple[bytes, bytes, bytes]
"""An event's structure after its id and instant, the salt for the previous hash, and the
commitments to its other texts."""

_DRAFTED = ("action", "record", "record_id", "asset_id", "reason", "before", "after", "proof")
_HASH_LENGTH = 64
_HASHED_AT_ONCE = 5000


def draft_events(
    action: str,
    table: type[Record],
    states: Sequence[tuple[Mapping[str, Any] | None, Mapping[str, Any]]],
    actor: str,
    reason: str | None,
) -> tuple[list[Draft], list[HashInput]]:
    """Return a draft event for each (before, after) pair in `states`, and its hash's inputs."""
    shared = {"id": None, "at": None, "actor": actor, "reason": reason}
    shared |= {"action": action, "record": table.record_name()}
    drafts: list[Any] = []
    hash_inputs = []
    for before, after in states:
        event = shared | event_of_state(table, before, after)
        event["proof"] = token_hex(SALT_BYTES)
        structure, texts = split_event("", event)
        salts = salts_of(event["proof"], len(texts))
        commitments = b"".join(map(commitment, salts[1:], texts[1:]))
        drafts.append(tuple(map(event.get, _DRAFTED)))
        hash_inputs.append((to_json(structure[2:])[1:], salts[0], commitments))
    return drafts, hash_inputs


class StagedEvents:
    """Drafts in a temporary table, from which a few statements move them into the log."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._table = temporary_table(connection, "staged_events", Event, ("id", *_DRAFTED), "id")
        self._count = 0

    def add(self, drafts: Sequence[Draft]) -> None:
        """Store drafts after those given before. Until they are logged, their ids count from 0."""
        rows = [(number, *draft) for number, draft in enumerate(drafts, self._count)]
        insert_bound(self._connection, self._table, BoundRows(("id", *_DRAFTED), rows))
        self._count += len(rows)

    def append_to_log(self, change: Change, hash_inputs: Iterable[HashInput]) -> None:
        """Link the drafts to the end of the log. `hash_inputs` has one item for each, in order.

        A thread works out the hashes, while the database stores the events whose hashes are ready.
        """
        head_id, stored = change.head[0], 0
        chain = _chained_hashes(change, hash_inputs)
        with ThreadPoolExecutor(1) as thread:
            pieces = deque(
                thread.submit(b"".join, islice(chain, _HASHED_AT_ONCE))
                for _ in range(0, self._count, _HASHED_AT_ONCE)
            )
            while pieces:
                hashes = pieces.popleft().result()
                while pieces and pieces[0].done():
                    hashes += pieces.popleft().result()
                self._connection.execute(self._moving(change, head_id, stored, hashes))
                stored += len(hashes) // _HASH_LENGTH
                change.head = (head_id + stored, hashes[-_HASH_LENGTH:].decode())

    def _moving(self, change: Change, head_id: int, first: int, hashes: bytes) -> Insert:
        """Build the statement that logs the drafts from number `first` on, one for each hash."""
        staged = self._table.c
        start = cast((staged.id - first) * _HASH_LENGTH + 1, Integer)
        own_hash = func.substr(literal(hashes, LargeBinary), start, _HASH_LENGTH)
        is_sqlite = self._connection.dialect.name == "sqlite"
        events = select(
            staged.id + (head_id + 1),
            literal(change.now, Event.at.type),
            literal(change.actor, Text),
            cast(own_hash, Text) if is_sqlite else func.encode(own_hash, "escape"),
            *(staged[name] for name in _DRAFTED),
        ).where(staged.id.between(first, first + len(hashes) // _HASH_LENGTH - 1))
        return insert(Event).from_select(["id", "at", "actor", "hash", *_DRAFTED], events)


def _chained_hashes(change: Change, hash_inputs: Iterable[HashInput]) -> Iterator[bytes]:
    """Yield the hash, in hex, of each event that follows the log's head."""
    layout = b"[%d," + to_json(change.now) + b",%b%b%b"
    last_hash = change.head[1].encode()
    for event_id, (structure, salt, commitments) in enumerate(hash_inputs, change.head[0] + 1):
        previous = sha256(salt + last_hash).digest()
        last_hash = hexlify(sha256(layout % (event_id, structure, previous, commitments)).digest())
        yield last_hash
