"""A write transaction. Every record it adds, amends or voids leaves one event."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, NamedTuple, TypeVar

from sqlalchemy import ColumnDefault, Insert, Select, bindparam, func, insert, select, update
from sqlalchemy.orm import Session

from app.base.errors import Conflict
from app.base.events.chain import link, snapshot, stored_values
from app.base.events.tables import Event, EventHead
from app.base.instants import now
from app.base.lookup import remembered
from app.base.tables import Record, record_tables

R = TypeVar("R", bound=Record)

_LOCK_HEAD = select(EventHead.last_id, EventHead.last_hash).with_for_update()
_MOVE_HEAD = update(EventHead)
_ADD_EVENTS = insert(Event)


class Change:
    """Made by `Database.write`. It holds the one write lock, so what it reads stays true."""

    def __init__(self, session: Session, actor: str) -> None:
        self.session = session
        self.actor = actor
        last_id, last_hash = session.connection().execute(_LOCK_HEAD).one()
        self._head = (last_id, last_hash)
        self._saved_head = self._head
        self.now = now()

    def add(self, table: type[R], values: Mapping[str, Any]) -> R:
        adding = _adding(table)
        row = {**adding.blank_row, **values}
        given = {name: value for name, value in row.items() if name != "id"}
        row["id"] = self.session.connection().scalar(adding.insert_next, given)
        self._log("created", table, [(None, row)])
        record: R = self.session.scalars(adding.read_back, {"id": row["id"]}).one()
        return record

    def add_rows(self, table: type[Record], rows: Sequence[Mapping[str, Any]]) -> range:
        """Add many checked rows at once, and return their ids."""
        adding, connection = _adding(table), self.session.connection()
        first = connection.execute(adding.last_id).scalar_one() + 1
        ids = range(first, first + len(rows))
        if rows:
            blank = adding.blank_row
            whole = [{**blank, **row, "id": row_id} for row, row_id in zip(rows, ids, strict=True)]
            connection.execute(adding.insert, whole)
            self._log("created", table, [(None, row) for row in whole])
        return ids

    def amend(self, record: R, values: Mapping[str, Any], reason: str | None = None) -> R:
        """Change columns. Values that change nothing leave no event and no new version."""
        return self._alter("amended", record, values, reason)

    def void(self, record: R, reason: str) -> R:
        """Take a record out of every figure. Refused while a live record rests on it."""
        self._refuse_if_needed(record)
        return self._alter("voided", record, {"voided_at": self.now, "void_reason": reason}, reason)

    def void_rows(self, table: type[Record], ids: Sequence[int], reason: str) -> None:
        """Void many records at once. The caller has made sure that nothing rests on them."""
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

    @contextmanager
    def attempt(self) -> Iterator[None]:
        """A savepoint: if the block raises, its records and events are undone and no others."""
        head = self._head
        try:
            with self.session.begin_nested():
                yield
        except BaseException:
            self._head = head
            remembered(self.session).clear()
            self.session.expunge_all()
            raise

    def commit(self) -> None:
        """For `Database.write` alone; rules never commit."""
        if self._head != self._saved_head:
            last_id, last_hash = self._head
            head = {"last_id": last_id, "last_hash": last_hash}
            self.session.connection().execute(_MOVE_HEAD, head)
        self.session.commit()

    def _alter(self, action: str, record: R, values: Mapping[str, Any], reason: str | None) -> R:
        table = type(record)
        if record.voided_at is not None:
            raise Conflict(f"{table.record_name()} {record.id} is voided; create a new one instead")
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
        name = table.record_name()
        shared = {"at": self.now, "actor": self.actor, "action": action, "record": name}
        asset_column = "id" if name == "asset" else "asset_id"
        last_id, last_hash = self._head
        events = []
        for before, after in states:
            last_id += 1
            event = {
                **shared,
                "id": last_id,
                "record_id": after["id"],
                "asset_id": after.get(asset_column),
                "reason": reason,
                "before": before and snapshot(table, before),
                "after": snapshot(table, after),
            }
            event["hash"] = last_hash = link(last_hash, event)
            events.append(event)
        self.session.connection().execute(_ADD_EVENTS, events)
        self._head = (last_id, last_hash)

    def _refuse_if_needed(self, record: Record) -> None:
        for name, table in record_tables().items():
            for key in table.__table__.foreign_keys:
                if key.column.table is not record.__table__ or key.parent.info.get("loose"):
                    continue
                resting = select(table.id).where(key.parent == record.id, table.voided_at.is_(None))
                if other := self.session.scalar(resting.limit(1)):
                    raise Conflict(
                        f"{name} {other} refers to {record.record_name()} {record.id};"
                        " void or amend that first"
                    )


class _Adding(NamedTuple):
    """Made once for each table: building a small statement costs more than running it."""

    blank_row: dict[str, Any]
    last_id: Select[int]
    insert: Insert
    insert_next: Insert
    read_back: Select[Any]


@cache
def _adding(table: type[Record]) -> _Adding:
    blank_row = {
        column.key: column.default.arg if isinstance(column.default, ColumnDefault) else None
        for column in table.__table__.columns
    }
    read_back = select(table).where(table.id == bindparam("id"))
    last_id = select(func.coalesce(func.max(table.id), 0))
    insert_next = insert(table).values(id=last_id.scalar_subquery() + 1).returning(table.id)
    return _Adding(blank_row, last_id, insert(table), insert_next, read_back)
