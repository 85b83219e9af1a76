"""Writes computed rows to a cache, unless another process has got there first.

A cache stores rows by subject, which is the id of a record such as a position. Each subject has an
entry that says until when its rows are valid. The cursor is the last event that the cache has
processed.
"""

from collections.abc import Collection, Sequence
from datetime import datetime, timedelta

from sqlalchemy import bindparam, delete, insert, or_, select, update
from sqlalchemy.orm import Session

from app import __version__
from app.base.derived.backlog import PROMISED_DELAY, Backlog
from app.base.derived.cache import Cache, Computed, Row
from app.base.derived.tables import CacheCursor, CacheEntry
from app.base.lookup import id_list

_GATHERING = timedelta(minutes=1)  # a delay, so that one refresh covers a burst of meter readings


def store_backlog(
    session: Session,
    backlog: Backlog,
    computed: Computed,
    adjusted: Sequence[Row],
) -> None:
    """Save the rows that a request computed, and record the last event that the cache has seen.

    Subjects that it skipped are marked as outdated. Those whose rows it only adjusted (`drifted`)
    are queued for background work. Nothing is saved if another process has saved meanwhile.
    """
    cache, connection = backlog.cache, session.connection()
    this_cursor = CacheCursor.cache == cache.name
    cursor = connection.execute(
        select(CacheCursor.event_id, CacheCursor.made_by).where(this_cursor)
    )
    if tuple(cursor.first() or (None, None)) != backlog.progress[:2]:
        return
    if backlog.is_upgrade:
        refresh_by(session, cache, backlog.at - PROMISED_DELAY)
    _replace_rows(session, cache, backlog.wanted, computed.rows)
    _update_rows(session, cache, adjusted)
    _replace_entries(session, cache, backlog.wanted, computed, backlog.last_event)
    _mark_outdated(session, backlog)
    if backlog.drifted:
        drifted = (
            CacheEntry.cache == cache.name,
            CacheEntry.subject_id.in_(id_list(backlog.drifted)),
        )
        connection.execute(update(CacheEntry).where(*drifted).values(event_id=backlog.last_event))
        refresh_by(session, cache, backlog.at + _GATHERING, backlog.drifted)
    connection.execute(delete(CacheCursor).where(this_cursor))
    moved = {"cache": cache.name, "event_id": backlog.last_event, "made_by": __version__}
    connection.execute(insert(CacheCursor), moved)


def store_batch(
    session: Session, cache: Cache, subject_ids: Collection[int], computed: Computed, event_id: int
) -> None:
    """Save background work as of `event_id`, except for subjects that later events touched."""
    untouched = select(CacheEntry.subject_id).where(
        CacheEntry.cache == cache.name,
        CacheEntry.subject_id.in_(id_list(subject_ids)),
        CacheEntry.event_id <= event_id,
    )
    kept = set(session.scalars(untouched))
    _replace_rows(
        session, cache, kept, [row for row in computed.rows if row[cache.subject.key] in kept]
    )
    _replace_entries(session, cache, kept, computed, event_id)


def refresh_by(
    session: Session, cache: Cache, deadline: datetime, subject_ids: Collection[int] | None = None
) -> None:
    """Make these subjects, or all, due for background recomputing no later than `deadline`."""
    later = or_(CacheEntry.refresh_at.is_(None), CacheEntry.refresh_at > deadline)
    marking = update(CacheEntry).where(CacheEntry.cache == cache.name, later)
    if subject_ids is not None:
        marking = marking.where(CacheEntry.subject_id.in_(id_list(subject_ids)))
    session.connection().execute(marking.values(refresh_at=deadline))


def _replace_rows(
    session: Session, cache: Cache, subject_ids: Collection[int], rows: Sequence[Row]
) -> None:
    """Delete the subjects' rows from the cache's own table, and insert these."""
    table, connection = cache.subject.class_, session.connection()
    if subject_ids:
        connection.execute(
            delete(table).where(cache.subject.in_(id_list(subject_ids)), *cache.own_rows)
        )
    if rows:
        connection.execute(insert(table), rows)


def _update_rows(session: Session, cache: Cache, rows: Sequence[Row]) -> None:
    """Write the `adjusted_columns` of rows that are already in the cache's own table."""
    table = cache.subject.class_.__table__
    keys = table.primary_key.columns.keys()
    changes = [
        {f"key_{key}": row[key] for key in keys}
        | {name: row[name] for name in cache.adjusted_columns}
        for row in rows
    ]
    if changes:
        same_row = (table.c[key] == bindparam(f"key_{key}") for key in keys)
        session.connection().execute(update(table).where(*same_row), changes)


def _replace_entries(
    session: Session, cache: Cache, subject_ids: Collection[int], computed: Computed, event_id: int
) -> None:
    """Record until when the subjects' new rows hold, and forget subjects that have gone."""
    if not subject_ids:
        return
    these = CacheEntry.cache == cache.name, CacheEntry.subject_id.in_(id_list(subject_ids))
    session.connection().execute(delete(CacheEntry).where(*these))
    shared = {"cache": cache.name, "event_id": event_id, "has_result": True}
    entries = [
        {**shared, "subject_id": subject_id, **validity._asdict()}
        for subject_id, validity in computed.validity.items()
        if subject_id in subject_ids
    ]
    if entries:
        session.connection().execute(insert(CacheEntry), entries)


def _mark_outdated(session: Session, backlog: Backlog) -> None:
    """Record the outdated subjects that the reader did not compute, so that none is forgotten."""
    if not backlog.put_off:
        return
    name, connection = backlog.cache.name, session.connection()
    mark = {"event_id": backlog.last_event, "expires_at": backlog.at}
    these = CacheEntry.cache == name, CacheEntry.subject_id.in_(id_list(backlog.put_off))
    marking = update(CacheEntry).where(*these).values(mark).returning(CacheEntry.subject_id)
    if new := backlog.put_off - set(connection.scalars(marking)):
        shared = {**mark, "cache": name, "has_result": False}
        connection.execute(insert(CacheEntry), [{**shared, "subject_id": new_id} for new_id in new])
