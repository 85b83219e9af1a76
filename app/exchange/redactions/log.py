"""Erases personal data from the hash-chained event log, and updates the records to match.

Release 0.1.0 hashed events without a salt (their `proof` is null), so their hashes could confirm a
guess at erased text. Such hashes are "retired": replaced with new ones. The "seal" is a checksum of
all rewritten events, which each redaction stores.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from pydantic_core import from_json
from sqlalchemy import ColumnElement, and_, bindparam, or_, select, update

from app.base.change import Change
from app.base.events.rewriting import Row, Seal, is_retired, retired, rewritten, with_texts_of
from app.base.events.tables import Event, Redaction
from app.base.lookup import id_list
from app.base.tables import record_tables
from app.exchange.redactions.scope import ErasureScope, RecordKey

_BATCH = 2000
_STORE = update(Event).where(Event.id == bindparam("event_id"))
_REWRITTEN_COLUMNS = ("actor", "reason", "before", "after", "hash", "proof")


@dataclass
class LogErasure:
    """What was erased from the log."""

    seal: Seal
    changes: dict[int, dict[str, Any]] = field(default_factory=dict)
    """By event, its columns that changed."""
    instants: set[datetime] = field(default_factory=set)
    """When those events happened, to find the stored responses to the requests that made them."""
    records: dict[RecordKey, dict[str, Any]] = field(default_factory=dict)
    """The records whose present state changed, with the new values."""
    retired: range = range(0)
    """The events of release 0.1.0 whose hashes were retired."""

    def has_rewritten(self, event_id: int) -> bool:
        return event_id in self.changes or event_id in self.retired


def erase_from_log(change: Change, scope: ErasureScope) -> LogErasure:
    """Rewrite every event in the scope, and put the records in step with their events."""
    last_seal = select(Redaction.seal).order_by(Redaction.id.desc()).limit(1)
    erasure = LogErasure(Seal(change.session.scalar(last_seal)))
    first_unsalted = None
    for event in _events(change, *_candidates(scope)):
        record = (event["record"], event["record_id"])
        changes = _changes(scope, event) if _is_candidate(scope, event) else {}
        erasure.records.pop(record, None)  # only a record's last event tells its present state
        if changes:
            erasure.changes[event["id"]] = changes
            erasure.instants.add(event["at"])
            if event["proof"] is None:
                first_unsalted = first_unsalted or event["id"]
        if "after" in changes:
            was, now = from_json(event["after"]), from_json(changes["after"])
            erasure.records[record] = {name: now[name] for name in now if now[name] != was[name]}
    if first_unsalted:
        _retire_from(change, first_unsalted, erasure)
    _rewrite(change, erasure)
    for (name, record_id), values in erasure.records.items():
        table = record_tables()[name]
        change.session.connection().execute(update(table).where(table.id == record_id), values)
    return erasure


def _candidates(scope: ErasureScope) -> list[ColumnElement[bool]]:
    """Return SQL filters for the events of the target and its linked records; none for a person."""
    if scope.pseudonym:
        return []
    ids: dict[str, list[int]] = {}
    for name, record_id in (scope.target, *scope.linked):
        ids.setdefault(name, []).append(record_id)
    return [
        or_(*(and_(Event.record == name, Event.record_id.in_(id_list(ids[name]))) for name in ids))
    ]


def _is_candidate(scope: ErasureScope, event: Row) -> bool:
    """Tell quickly whether an event may hold something that is to be erased."""
    texts = " ".join(event[name] or "" for name in ("actor", "reason", "before", "after"))
    is_replaced = (event["record"], event["record_id"]) in scope.replaced
    return is_replaced or scope.eraser.may_occur_in(texts)


def _events(change: Change, *filters: ColumnElement[bool]) -> Iterator[Row]:
    """Yield events in order. They are fetched in batches, so they may be updated meanwhile."""
    query, last_id = select(Event.__table__).where(*filters).order_by(Event.id).limit(_BATCH), 0
    connection = change.session.connection()
    while events := connection.execute(query.where(Event.id > last_id)).all():
        yield from (event._asdict() for event in events)
        last_id = events[-1].id


def _changes(scope: ErasureScope, event: Row) -> dict[str, Any]:
    """Work out the columns of one event that the erasure changes."""
    record = (event["record"], event["record_id"])
    erased = {"reason": event["reason"] and scope.reason(record, event["reason"])}
    if scope.pseudonym:
        erased["actor"] = scope.eraser.text(event["actor"], "person")
    for name in ("before", "after"):
        if event[name]:
            erased[name] = with_texts_of(event[name], scope.state(record, from_json(event[name])))
    return {name: value for name, value in erased.items() if value != event[name]}


def _retire_from(change: Change, first_id: int, erasure: LogErasure) -> None:
    """Replace the unsalted hashes from event `first_id` on, and store those events' erasures.

    The first salted event after them is rewritten too, to cut its link to the old hashes.
    """
    session = change.session
    previous_hash = session.scalar(select(Event.hash).where(Event.id == first_id - 1)) or ""
    batch: list[Row] = []
    for event in _events(change, Event.id >= first_id):
        if event["proof"] is not None:
            if not is_retired(event):
                batch.append(_sealed(erasure, event, rewritten(event, {}, previous_hash)))
            break
        new = retired(event, erasure.changes.get(event["id"], {}), previous_hash)
        batch.append(_sealed(erasure, event, new))
        change.replace_head_hash(event["id"], new["hash"])
        previous_hash, erasure.retired = event["hash"], range(first_id, event["id"] + 1)
        if len(batch) == _BATCH:
            _store(change, batch)
            batch = []
    _store(change, batch)


def _rewrite(change: Change, erasure: LogErasure) -> None:
    """Store the changes of the events that were not retired just now."""
    ids = [event_id for event_id in erasure.changes if event_id not in erasure.retired]
    for start in range(0, len(ids), _BATCH):
        events = _events(change, Event.id.in_(ids[start : start + _BATCH]))
        _store(
            change,
            [
                _sealed(erasure, event, rewritten(event, erasure.changes[event["id"]]))
                for event in events
            ],
        )


def _sealed(erasure: LogErasure, old: Row, new: Row) -> Row:
    """Replace an event's `old` form by its `new` one in the seal, and return `new`."""
    erasure.seal.remove(old)
    erasure.seal.add(new)
    return new


def _store(change: Change, events: list[Row]) -> None:
    """Write the rewritten columns of these events back to the log."""
    rows = [
        {"event_id": event["id"], **{name: event[name] for name in _REWRITTEN_COLUMNS}}
        for event in events
    ]
    if rows:
        change.session.connection().execute(_STORE, rows)
