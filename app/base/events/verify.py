"""Checks the event log against itself, and the records against the log, all in streams.

Each event's hash covers the one before it, and the *head* is the last hash. A redaction erases
texts from events; its *seal* is a checksum of all events so rewritten. A *retired* hash is one of
release 0.1.0 that a redaction has replaced.
"""

import re
from collections.abc import Iterator, Mapping
from hashlib import sha256
from heapq import merge
from itertools import groupby
from operator import itemgetter
from typing import Any

from pydantic_core import PydanticSerializationError, from_json, to_jsonable_python
from sqlalchemy import Column, ColumnDefault, Connection, DefaultClause, Select, cast, func, select

from app.base.errors import Invalid
from app.base.events.chain import snapshot
from app.base.events.rewriting import Seal, holds, is_among_retired, is_retired
from app.base.events.tables import Event, EventHead, Redaction
from app.base.messages import Listing, Message
from app.base.tables import Record, Table, record_tables

_State = dict[str, Any]


def noted_hash(typed: str | None, field: str) -> str | None:
    """Normalise a hash that a user kept from an earlier run; refuse one that is no SHA-256."""
    noted = typed if typed is None else typed.strip().lower()
    if noted is not None and not re.fullmatch("[0-9a-f]{64}", noted):
        reason = Message(
            "verify.not_a_head", "must be the 64 characters that an earlier run printed"
        )
        raise Invalid(reason, field=field)
    return noted


def faults(connection: Connection, noted_head: str | None = None) -> Iterator[Message]:
    """Yield a message for each sign of tampering. The log must hold the hash `noted_head`."""
    checks = {Event.__tablename__: _chain_faults(connection, noted_head)}
    for table in record_tables().values():
        checks[table.__tablename__] = _record_faults(connection, table)
    for other in Table.metadata.tables.values():
        for column in other.columns:
            if "sha256_in" in column.info:
                checks[str(column)] = _content_faults(connection, column)
    for name, check in checks.items():
        try:
            yield from check
        except (ValueError, TypeError, PydanticSerializationError):
            yield Message(
                "verify.unreadable",
                "The check of {table} stopped at a value that Cadenza cannot have written.",
                table=name,
            )


def _rows(
    connection: Connection, query: Select[*tuple[Any, ...]], batch: int = 1000
) -> Iterator[_State]:
    """Stream a query's rows as dictionaries, a batch at a time."""
    with connection.execute(query.execution_options(yield_per=batch)) as result:
        names = list(result.keys())
        for row in result:
            yield dict(zip(names, row, strict=True))


def _chain_faults(connection: Connection, noted_head: str | None) -> Iterator[Message]:
    """Check each event against the one before it, then the head, the seal and the noted hash."""
    last_id, last_hash = 0, ""
    noted_found = not noted_head
    seal, retired_hashes = Seal(), set()
    for event in _rows(connection, select(Event.__table__).order_by(Event.id)):
        if event["id"] > last_id + 1:
            yield _removed(last_id + 1, event["id"] - 1)
        elif not holds(last_hash, event):
            yield Message(
                "verify.event_altered",
                "Event {id} was altered, or the hash of the one before it was.",
                id=event["id"],
            )
        last_id, last_hash = event["id"], event["hash"]
        seal.add(event)
        noted_found = noted_found or last_hash == noted_head
        if not noted_found and is_retired(event):
            retired_hashes.add(bytes.fromhex(last_hash))
    head = connection.execute(select(EventHead.last_id, EventHead.last_hash)).first()
    if head and head.last_id > last_id:
        yield _removed(last_id + 1, head.last_id)
    elif head != (last_id, last_hash):
        yield Message(
            "verify.wrong_head",
            "The log ends at event {id}, which is not the head that the service left.",
            id=last_id,
        )
    logged_seal = connection.scalar(select(Redaction.seal).order_by(Redaction.id.desc()).limit(1))
    if str(seal) != (logged_seal or str(Seal())):
        yield Message(
            "verify.seal_broken",
            "The erased events are not those that the logged redactions left:"
            " one was altered, or a text was erased without a redaction.",
        )
    if not noted_found and not is_among_retired(noted_head or "", retired_hashes):
        yield Message(
            "verify.noted_head_missing",
            "No event has the noted hash: the log was rewritten or cut short since it was noted.",
        )


def _removed(first: int, last: int) -> Message:
    """Word the finding that a run of events is missing from the log."""
    return Message(
        "verify.events_removed",
        "Event {first} was removed.",
        "Events {first} to {last} were removed.",
        first=first,
        last=last,
        count=last - first + 1,
    )


def _record_faults(connection: Connection, table: type[Record]) -> Iterator[Message]:
    """Check that each record's events follow on from one another, and end in the stored row."""
    name = table.record_name()
    columns = Table.metadata.tables[table.__tablename__].columns
    defaults = {column.key: _default(connection, column) for column in columns}
    logged = select(Event.record_id, Event.id, Event.before, Event.after).where(
        Event.record == name
    )
    events = _rows(connection, logged.order_by(Event.record_id, Event.id))
    records = _rows(connection, table.published().with_only_columns(*columns).order_by(table.id))
    steps = merge(
        ((event["record_id"], event["id"], event["before"], event["after"]) for event in events),
        ((record["id"], None, snapshot(table, record), None) for record in records),
        key=itemgetter(0),
    )
    for record_id, history in groupby(steps, itemgetter(0)):
        last_id, left = None, None
        for _, event_id, found, after in history:
            if found != left and (fault := _mismatch(left, found, defaults, last_id)):
                yield _about(name, record_id, fault, before_event=event_id)
            last_id, left = event_id, after
        if left is not None:
            yield _about(name, record_id, Message("verify.deleted", "was deleted"))


def _about(record: str, record_id: int, fault: Message, before_event: int | None = None) -> Message:
    """Word a finding about one record, naming the event before which it arose if known."""
    if before_event:
        return Message(
            "verify.record_before_event",
            "{record} {id} {fault} before event {event}.",
            record=record,
            id=record_id,
            fault=fault,
            event=before_event,
        )
    return Message(
        "verify.record", "{record} {id} {fault}.", record=record, id=record_id, fault=fault
    )


def _mismatch(
    left: str | None, found: str | None, defaults: Mapping[str, Any], event_id: int | None
) -> Message | None:
    """Describe how a record's state differs from what its last event logged; None if it agrees.

    `left` is the JSON that event `event_id` logged, or None if there was no event. `found` is the
    next event's `before`, or the stored row. A column that the event does not name was empty or did
    not exist yet, so it may hold its default. A column that no longer exists is not compared.
    """
    if left is None:
        return Message("verify.inserted", "was inserted without an event")
    if found is None:
        return Message("verify.id_reused", "was deleted, and its id used again,")
    was, now = _parsed(left), _parsed(found)
    changed = Listing(
        column
        for column, default in defaults.items()
        if now.get(column) not in ([was[column]] if column in was else [None, default])
    )
    if not changed:
        return None
    return Message(
        "verify.disagrees",
        "disagrees with event {event} in {fields}",
        event=event_id,
        fields=changed,
    )


def _parsed(state: str) -> _State:
    """Parse a record's logged state, leaving out empty lists."""
    return {column: value for column, value in dict(from_json(state)).items() if value != []}


def _default(connection: Connection, column: Column[Any]) -> Any:
    """Return the value that a migration gave existing rows when it added the column."""
    if isinstance(column.server_default, DefaultClause):
        value = connection.scalar(select(cast(column.server_default.arg, column.type)))
    else:
        value = column.default.arg if isinstance(column.default, ColumnDefault) else None
    return to_jsonable_python(value)


def _content_faults(connection: Connection, content: Column[bytes]) -> Iterator[Message]:
    """Check stored files against the SHA-256 by which their records name them."""
    digest = content.table.c[content.info["sha256_in"]]
    altered = [
        row[digest.key]
        for row in _rows(connection, select(digest, content), batch=1)
        if sha256(row[content.key]).hexdigest() != row[digest.key]
    ]
    for name, table in record_tables().items():
        for key in table.__table__.foreign_keys:
            if key.column is digest:
                lost = ~select(digest).where(digest == key.parent).exists()
                ids = select(table.id).order_by(table.id)
                for row in _rows(connection, ids.where(key.parent.in_(altered))):
                    yield Message(
                        "verify.file_altered",
                        "The file of {record} {id} was altered.",
                        record=name,
                        id=row["id"],
                    )
                for row in _rows(connection, ids.where(lost)):
                    yield Message(
                        "verify.file_removed",
                        "The file of {record} {id} was removed.",
                        record=name,
                        id=row["id"],
                    )


def redaction_notes(connection: Connection) -> Iterator[Message]:
    """Describe each redaction, so that whoever verifies can tell whether it was authorised."""
    for row in _rows(connection, select(Redaction.__table__).order_by(Redaction.id)):
        yield Message(
            "verify.redaction",
            "Redaction {id}: on {at:%Y-%m-%d}, {account} erased {fields} of {record} {record_id}.",
            id=row["id"],
            at=row["redacted_at"],
            account=row["redacted_by"],
            fields=Listing(row["fields"]),
            record=row["record"],
            record_id=row["record_id"],
        )
    retired = Event.proof.startswith("{") & ~Event.proof.contains("salts")
    first, last = connection.execute(
        select(func.min(Event.id), func.max(Event.id)).where(retired)
    ).one()
    if first:
        yield Message(
            "verify.retired",
            "Events {first} to {last} were hashed by release 0.1.0, and a redaction now vouches"
            " for them. A head noted before that redaction no longer does, so note the one below.",
            first=first,
            last=last,
        )
