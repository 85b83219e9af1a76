"""Holds the event log against itself, and the records against the log, all in streams."""

from collections.abc import Iterator, Mapping
from hashlib import sha256
from heapq import merge
from itertools import groupby
from operator import itemgetter
from typing import Any

from pydantic_core import PydanticSerializationError, from_json, to_jsonable_python
from sqlalchemy import Column, ColumnDefault, Connection, DefaultClause, Select, cast, select

from app.base.events.chain import link, snapshot
from app.base.events.tables import Event, EventHead
from app.base.tables import Record, Table, record_tables

_State = dict[str, Any]


def faults(connection: Connection, noted_head: str | None = None) -> Iterator[str]:
    """A sentence for each sign of tampering. `noted_head` is a hash that the log must hold."""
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
            yield f"The check of {name} stopped at a value that Cadenza cannot have written."


def _rows(
    connection: Connection, query: Select[*tuple[Any, ...]], batch: int = 1000
) -> Iterator[_State]:
    with connection.execute(query.execution_options(yield_per=batch)) as result:
        names = list(result.keys())
        for row in result:
            yield dict(zip(names, row, strict=True))


def _chain_faults(connection: Connection, noted_head: str | None) -> Iterator[str]:
    last_id, last_hash = 0, ""
    noted_found = not noted_head
    for event in _rows(connection, select(Event.__table__).order_by(Event.id)):
        if event["id"] > last_id + 1:
            yield _removed(last_id + 1, event["id"] - 1)
        elif link(last_hash, event) != event["hash"]:
            yield f"Event {event['id']} was altered, or the hash of the one before it was."
        last_id, last_hash = event["id"], event["hash"]
        noted_found = noted_found or last_hash == noted_head
    head = connection.execute(select(EventHead.last_id, EventHead.last_hash)).first()
    if head and head.last_id > last_id:
        yield _removed(last_id + 1, head.last_id)
    elif head != (last_id, last_hash):
        yield f"The log ends at event {last_id}, which is not the head that the service left."
    if not noted_found:
        yield "No event has the noted hash: the log was rewritten or cut short since it was noted."


def _removed(first: int, last: int) -> str:
    return (
        f"Event {first} was removed."
        if first == last
        else f"Events {first} to {last} were removed."
    )


def _record_faults(connection: Connection, table: type[Record]) -> Iterator[str]:
    """Each record's events and then the record itself, merged from two ordered streams."""
    name = table.record_name()
    columns = Table.metadata.tables[table.__tablename__].columns
    defaults = {column.key: _default(connection, column) for column in columns}
    logged = select(Event.record_id, Event.id, Event.before, Event.after).where(
        Event.record == name
    )
    events = _rows(connection, logged.order_by(Event.record_id, Event.id))
    records = _rows(connection, select(table.__table__).order_by(table.id))
    steps = merge(
        ((event["record_id"], event["id"], event["before"], event["after"]) for event in events),
        ((record["id"], None, snapshot(table, record), None) for record in records),
        key=itemgetter(0),
    )
    for record_id, story in groupby(steps, itemgetter(0)):
        last_id, left = None, None
        for _, event_id, found, after in story:
            if found != left and (fault := _break(left, found, defaults, last_id)):
                when = f" before event {event_id}" if event_id else ""
                yield f"{name} {record_id} {fault}{when}."
            last_id, left = event_id, after
        if left is not None:
            yield f"{name} {record_id} was deleted."


def _break(
    left: str | None, found: str | None, defaults: Mapping[str, Any], event_id: int | None
) -> str | None:
    """How a record came to be `found` in another state than its event had `left` it in.

    A column that the event does not name was empty or did not exist yet, so it may hold its
    default. A column that no longer exists is not compared.
    """
    if left is None:
        return "was inserted without an event"
    if found is None:
        return "was deleted, and its id used again,"
    was, now = _parsed(left), _parsed(found)
    changed = [
        column
        for column, default in defaults.items()
        if now.get(column) not in ([was[column]] if column in was else [None, default])
    ]
    return f"disagrees with event {event_id} in {', '.join(changed)}" if changed else None


def _parsed(state: str) -> _State:
    return {column: value for column, value in dict(from_json(state)).items() if value != []}


def _default(connection: Connection, column: Column[Any]) -> Any:
    """What a migration that added the column put in the rows that were there."""
    if isinstance(column.server_default, DefaultClause):
        value = connection.scalar(select(cast(column.server_default.arg, column.type)))
    else:
        value = column.default.arg if isinstance(column.default, ColumnDefault) else None
    return to_jsonable_python(value)


def _content_faults(connection: Connection, content: Column[bytes]) -> Iterator[str]:
    """Files lie outside the log. Their records, which are in it, name them by SHA-256."""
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
                for fate, which in (("altered", key.parent.in_(altered)), ("removed", lost)):
                    for row in _rows(connection, select(table.id).where(which).order_by(table.id)):
                        yield f"The file of {name} {row['id']} was {fate}."
