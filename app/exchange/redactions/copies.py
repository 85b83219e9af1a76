"""Erases personal data from the tables that hold copies of records' texts.

These include kept answers (responses stored for idempotent retries), webhook deliveries, rejected
import rows and caches. They are found in the SQLAlchemy metadata, so new ones are covered too.
"""

from collections.abc import Iterator
from typing import Any

import sqlalchemy as sa
from pydantic_core import from_json, to_json
from sqlalchemy.orm import Session

from app.base.derived.cache import all_caches, invalidate
from app.base.events.tables import Event, EventHead
from app.base.http.tables import ERASED_FINGERPRINT, KeptAnswer
from app.base.lookup import id_list
from app.base.messages import MessagesAsText
from app.base.tables import Table, record_tables
from app.exchange.imports.tables import SourceKey
from app.exchange.redactions.log import LogErasure
from app.exchange.redactions.scope import ErasureScope
from app.exchange.redactions.texts import Eraser, kind_of_column, stored_type
from app.exchange.webhooks.queueing import refresh_change_deliveries
from app.exchange.webhooks.tables import Delivery

_BATCH = 500
_NOT_CACHES = {"kept_answers", "webhook_deliveries", "rejected_rows", "imported_amendments", "jobs"}


def erase_from_copies(session: Session, scope: ErasureScope, erasure: LogErasure) -> None:
    """Erase the scope's texts from every table that leaves no events."""
    refresh_change_deliveries(session, erasure.has_rewritten)
    changed = {table.name for table in _other_tables() if _erase_from(session, table, scope)}
    if changed - _NOT_CACHES:
        invalidate(session, *all_caches().values())
    _drop_fingerprints(session, erasure)
    # A file that waits to be imported cannot be searched. Whoever sent it can send it again.
    uploads = Table.metadata.tables["uploads"]
    session.execute(sa.delete(uploads).where(sa.func.length(uploads.c.content) > 0))


def _other_tables() -> Iterator[sa.Table]:
    """Yield the tables that hold neither records nor the event log."""
    logged = {table.__tablename__ for table in record_tables().values()}
    logged |= {Event.__tablename__, EventHead.__tablename__}
    return (table for table in Table.metadata.sorted_tables if table.name not in logged)


def _erase_from(session: Session, table: sa.Table, scope: ErasureScope) -> bool:
    """Erase from each text and JSON column of one table, and tell whether anything changed."""
    keys = list(table.primary_key.columns)
    columns = [
        column
        for column in table.columns
        if isinstance(stored_type(column), sa.String | sa.JSON) and not column.primary_key
    ]
    if not columns:
        return False
    query = sa.select(*keys, *(sa.cast(column, sa.Text).label(None) for column in columns))
    if table is Delivery.__table__:
        query = query.where(Delivery.topic != "change")
    if "record_id" in table.columns and not scope.pseudonym:
        query = query.where(table.c.record_id == scope.target[1])
    updates = []
    for row in session.connection().execute(query.execution_options(yield_per=_BATCH)):
        values = {
            column.key: erased
            for column, stored in zip(columns, row[len(keys) :], strict=True)
            if stored and (erased := _erased(scope.eraser, column, stored)) is not None
        }
        if values and table is KeptAnswer.__table__:
            values["fingerprint"] = ERASED_FINGERPRINT
        if values:
            chosen = (key == value for key, value in zip(keys, row, strict=False))
            updates.append(sa.update(table).where(*chosen).values(values))
    for statement in updates:
        session.connection().execute(statement)
    return bool(updates)


def _erased(eraser: Eraser, column: sa.Column[Any], stored: str) -> Any:
    """Return a column's new value, or None if it stays. A text column may hold JSON too."""
    if not eraser.may_occur_in(stored):
        return None
    kind, is_json = kind_of_column(column, in_copy=True), isinstance(stored_type(column), sa.JSON)
    if kind and not is_json and not isinstance(column.type, MessagesAsText):
        text = eraser.text(stored, kind)
        return text if text != stored else None
    try:
        value = from_json(stored)
    except ValueError:
        return None
    erased = eraser.value(value, kind, in_copy=True)
    if erased == value:
        return None
    return sa.type_coerce(erased, sa.JSON) if is_json else to_json(erased).decode()


def _drop_fingerprints(session: Session, erasure: LogErasure) -> None:
    """Clear the hashes of the requests and imported rows that held the erased text.

    Otherwise someone could confirm a guess at the text by hashing it.
    """
    instants = list(erasure.instants)
    for start in range(0, len(instants), _BATCH):
        kept = KeptAnswer.answered_at.in_(instants[start : start + _BATCH])
        session.execute(sa.update(KeptAnswer).where(kept).values(fingerprint=ERASED_FINGERPRINT))
    restated = [event_id for event_id, changes in erasure.changes.items() if "after" in changes]
    records = sa.select(Event.record, Event.record_id).where(Event.id.in_(id_list(restated)))
    keyed = sa.tuple_(SourceKey.record, SourceKey.record_id).in_(records)
    session.connection().execute(sa.update(SourceKey).where(keyed).values(fingerprint=0))
