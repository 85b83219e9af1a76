"""A write transaction. Every record it adds, amends or voids leaves one event.

To void a record is to soft-delete it; a live record is one that is not voided. The events form a
hash-chained audit log, whose head is the id and hash of the last event.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from secrets import token_hex
from typing import Any, NamedTuple, TypeVar, cast

from sqlalchemy import (
    ColumnDefault,
    Connection,
    Insert,
    Select,
    bindparam,
    func,
    insert,
    inspect,
    select,
    union_all,
    update,
)
from sqlalchemy.orm import Session, make_transient_to_detached

from app.base.engines.direct import DirectStatement
from app.base.errors import Conflict
from app.base.events.chain import SALT_BYTES, link, snapshot, stored_values
from app.base.events.tables import Event, EventHead, ReservedIds
from app.base.instants import now
from app.base.lookup import remembered
from app.base.messages import Message
from app.base.tables import Record, record_tables

R = TypeVar("R", bound=Record)

_LOCK_HEAD = DirectStatement(select(EventHead.last_id, EventHead.last_hash).with_for_update())
_MOVE_HEAD = DirectStatement(update(EventHead), ("last_id", "last_hash"))
_ADD_EVENTS = insert(Event)
_ADD_EVENT = DirectStatement(_ADD_EVENTS, Event.__table__.columns.keys())


def is_voided(record: Record) -> Message:
    """Return the error message for an attempt to change a voided record."""
    return Message(
        "record.voided",
        "{record} {id} is voided; create a new one instead",
        record=record.record_name(),
        id=record.id,
    )


class Change:
    """One write transaction, through which records are added, amended and voided.

    `Database.write` makes it. It holds the one write lock, so what it reads stays true.
    """

    def __init__(self, session: Session, actor: str) -> None:
        self.session = session
        self.actor = actor
        self.head = self._locked_head()
        """The id and the hash of the last event."""
        self._saved_head = self.head
        self.now = now()

    def add(self, table: type[R], values: Mapping[str, Any]) -> R:
        """Insert one record with the next id, log it and return it. The caller validates it."""
        statements = _insert_statements(table)
        row = {**statements.blank_row, **values}
        named_ids = {f"{name}_of": row[key] for name, key in statements.code_keys.items()}
        (stored,) = statements.insert_next.run(self.session.connection(), row | named_ids)
        record = cast(R, inspect(table).class_manager.new_instance())
        vars(record).update(
            zip([*statements.blank_row, *statements.code_keys], stored, strict=True)
        )
        make_transient_to_detached(record)
        self.session.add(record)
        self._log("created", table, [(None, row | {"id": record.id})])
        return record

    def add_rows(self, table: type[Record], rows: Sequence[Mapping[str, Any]]) -> range:
        """Insert and log many records at once, and return their ids. The caller validates them."""
        ids, blank = self._new_ids(table, len(rows)), blank_row(table)
        if rows:
            whole = [{**blank, **row, "id": row_id} for row, row_id in zip(rows, ids, strict=True)]
            self._insert(table, whole)
            self._log("created", table, [(None, row) for row in whole])
        return ids

    def add_over_pending(self, table: type[R], record_id: int, values: Mapping[str, Any]) -> R:
        """Overwrite a pending row with a real record of the same id, and log it as created.

        A pending row is one that an import wrote ahead of its commit, and that stays hidden until
        then. Other rows may already refer to its id.
        """
        row = {**blank_row(table), **values, "id": record_id}
        changed = {name: value for name, value in row.items() if name != "id"}
        self.session.connection().execute(update(table).where(table.id == record_id), changed)
        self._log("created", table, [(None, row)])
        return self.session.get_one(table, record_id)

    def amend(self, record: R, values: Mapping[str, Any], reason: str | None = None) -> R:
        """Change columns. Values that change nothing leave no event and no new version."""
        return self._alter("amended", record, values, reason)

    def void(self, record: R, reason: str) -> R:
        """Mark a record as voided. Raises `Conflict` while a live record refers to it."""
        self._refuse_if_needed(record)
        return self._alter("voided", record, {"voided_at": self.now, "void_reason": reason}, reason)

    def void_rows(self, table: type[Record], ids: Sequence[int], reason: str) -> None:
        """Void many records at once. The caller has made sure that nothing refers to them."""
        connection = self.session.connection()
        chosen = table.id.in_(ids), table.voided_at.is_(None)
        rows = connection.execute(select(table.__table__).where(*chosen).order_by(table.id))
        mark = {"voided_at": self.now, "void_reason": reason}
        states = [
            (before, {**before, **mark, "version": before["version"] + 1})
            for before in map(dict, rows.mappings())
        ]
        if states:
            connection.execute(
                update(table).where(*chosen).values(version=table.version + 1, **mark)
            )
            self._log("voided", table, states, reason)
            remembered(self.session).clear()
            self.session.expire_all()

    def reissue(
        self, table: type[Record], record_id: int, values: Mapping[str, Any], reason: str
    ) -> None:
        """Give a record a new version, even if it is voided or no value changes.

        This is for the service's own upkeep: erasure, and the encryption of secrets.
        """
        connection, chosen = self.session.connection(), table.id == record_id
        before = connection.execute(select(table.__table__).where(chosen)).one()._asdict()
        changed = {**values, "version": before["version"] + 1}
        connection.execute(update(table).where(chosen), changed)
        self._log("amended", table, [(before, before | changed)], reason)
        remembered(self.session).clear()
        self.session.expire_all()

    def replace_head_hash(self, event_id: int, event_hash: str) -> None:
        """Update the head's hash if the event that a redaction rehashed is the last one."""
        if self.head[0] == event_id:
            self.head = (event_id, event_hash)

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """Run a block in a savepoint: if it raises, only its own records and events are undone."""
        head = self.head
        try:
            with self.session.begin_nested():
                yield
        except BaseException:
            self.head = head
            remembered(self.session).clear()
            self.session.expunge_all()
            raise

    def commit(self) -> None:
        """Store the log's new head and commit. Whoever opened the `Change` calls it."""
        if self.head != self._saved_head:
            last_id, last_hash = self.head
            head = {"last_id": last_id, "last_hash": last_hash}
            _MOVE_HEAD.run(self.session.connection(), head)
        self.session.commit()

    def _locked_head(self) -> tuple[int, str]:
        """Take the write lock, and return the last event's id and hash."""
        ((last_id, last_hash),) = _LOCK_HEAD.run(self.session.connection(), {})
        return last_id, last_hash

    def _new_ids(self, table: type[Record], count: int) -> range:
        first = last_id_taken(self.session.connection(), table) + 1
        return range(first, first + count)

    def _insert(self, table: type[Record], rows: list[dict[str, Any]]) -> None:
        self.session.connection().execute(_insert_statements(table).insert, rows)

    def _alter(self, action: str, record: R, values: Mapping[str, Any], reason: str | None) -> R:
        """Update the columns that differ, raise the version and log the event."""
        table = type(record)
        if record.voided_at is not None:
            raise Conflict(is_voided(record))
        before = stored_values(record)
        changed = {name: value for name, value in values.items() if before[name] != value}
        if changed:
            changed["version"] = record.version + 1
            self.session.connection().execute(update(table).where(table.id == record.id), changed)
            self._log(action, table, [(before, before | changed)], reason)
            remembered(self.session).clear()
            self.session.add(record)
            self.session.refresh(record)
        return record

    def _log(
        self,
        action: str,
        table: type[Record],
        states: Sequence[tuple[Mapping[str, Any] | None, Mapping[str, Any]]],
        reason: str | None = None,
    ) -> None:
        """Append one event to the log for each pair of a record's columns, before and after."""
        name = table.record_name()
        shared = {"at": self.now, "actor": self.actor, "action": action, "record": name}
        last_id, last_hash = self.head
        events = []
        for before, after in states:
            last_id += 1
            event = {
                **shared,
                "id": last_id,
                **event_of_state(table, before, after),
                "reason": reason,
                "proof": token_hex(SALT_BYTES),
            }
            event["hash"] = last_hash = link(last_hash, event)
            events.append(event)
        if len(events) == 1:
            _ADD_EVENT.run(self.session.connection(), events[0])
        else:
            self.session.connection().execute(_ADD_EVENTS, events)
        self.head = (last_id, last_hash)

    def _refuse_if_needed(self, record: Record) -> None:
        """Refuse to void a record that a live record refers to."""
        for name, table in record_tables().items():
            for key in table.__table__.foreign_keys:
                if key.column.table is not record.__table__ or key.parent.info.get("loose"):
                    continue
                resting = select(table.id).where(key.parent == record.id, table.voided_at.is_(None))
                if other := self.session.scalar(resting.limit(1)):
                    raise Conflict(
                        Message(
                            "record.still_needed",
                            "{other_record} {other_id} refers to {record} {id};"
                            " void or amend that first",
                            other_record=name,
                            other_id=other,
                            record=record.record_name(),
                            id=record.id,
                        )
                    )


def event_of_state(
    table: type[Record], before: Mapping[str, Any] | None, after: Mapping[str, Any]
) -> dict[str, Any]:
    """Return an event's record id, asset id, and JSON snapshots of the record before and after."""
    return {
        "record_id": after["id"],
        "asset_id": after.get("id" if table.__tablename__ == "assets" else "asset_id"),
        "before": before and snapshot(table, before),
        "after": snapshot(table, after),
    }


def last_id_taken(connection: Connection, table: type[Record]) -> int:
    """Return the highest id that a table holds or that an import has reserved in it, or 0."""
    return connection.execute(_insert_statements(table).last_id).scalar_one()


def blank_row(table: type[Record]) -> Mapping[str, Any]:
    """Return the value that each of a table's columns takes where a new row gives none."""
    return _insert_statements(table).blank_row


class _InsertStatements(NamedTuple):
    """One table's statements for adding rows, cached: building one costs more than running it."""

    blank_row: dict[str, Any]
    last_id: Select[int]
    insert: Insert
    insert_next: DirectStatement
    """Adds one row with the next id, and returns its columns and then the codes that it names."""
    code_keys: dict[str, str]
    """For each attribute made by `code_of`, its foreign key. Its parameter is `<attribute>_of`."""


@cache
def _insert_statements(table: type[Record]) -> _InsertStatements:
    """Build the statements that insert a table's rows, with a row of its default values."""
    blank_row = {
        column.key: column.default.arg if isinstance(column.default, ColumnDefault) else None
        for column in table.__table__.columns
    }
    reserved = select(ReservedIds.last_id).filter_by(table_name=table.__tablename__)
    taken = union_all(select(func.max(table.id).label("id")), reserved).subquery()
    last_id = select(func.coalesce(func.max(taken.c.id), 0))
    code_keys, codes = {}, []
    for attribute in inspect(table).column_attrs:
        if "code_of" in attribute.info:
            named, foreign_key = attribute.info["code_of"]
            code_keys[attribute.key] = foreign_key.__clause_element__().key
            code = select(named.code).where(named.id == bindparam(f"{attribute.key}_of"))
            codes.append(code.scalar_subquery().label(attribute.key))
    next_row = insert(table).values(id=last_id.scalar_subquery() + 1)
    given = [name for name in blank_row if name != "id"]
    insert_next = DirectStatement(next_row.returning(*table.__table__.columns, *codes), given)
    return _InsertStatements(blank_row, last_id, insert(table), insert_next, code_keys)
