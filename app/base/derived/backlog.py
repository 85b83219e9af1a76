"""Decides what a reader of a cache must compute, and what is left to background work.

A cache stores rows by subject, which is the id of a record such as a position. Its cursor is the
last event of the event log that it has processed. Each subject has an entry that says when its rows
expire, and when they are due for a background refresh.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cache as memoised
from typing import Any, NamedTuple

from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session

from app import __version__
from app.base.derived.cache import Affected, Cache
from app.base.derived.changes import Changes
from app.base.derived.tables import CacheCursor, CacheEntry
from app.base.events.tables import EventHead

PROMISED_DELAY = timedelta(minutes=5)
"""Background work that is later than this makes rows count as stale."""

FEW_SUBJECTS = 100
"""Up to this many subjects are computed at once, since deferring them would save little."""

MOST_AWAITED = 2500
"""With more subjects outdated than this, a reader gets their old rows, marked as stale."""

_MOST_EVENTS_REREAD = 200
"""Events on tables that a cache ignores are read again, which is cheaper than a write."""


class Progress(NamedTuple):
    """A cache's cursor, the Cadenza version that filled it, and its entries' earliest deadlines."""

    event_id: int | None
    made_by: str | None
    first_expiry: datetime | None
    first_refresh: datetime | None


@dataclass(frozen=True)
class Backlog:
    """The subjects that one cache needs recomputed, as of one snapshot of the database."""

    cache: Cache
    at: datetime
    last_event: int
    progress: Progress
    wanted: set[int] = field(default_factory=set)
    """The reader computes these."""
    put_off: set[int] = field(default_factory=set)
    """Newly outdated, but left to another reader or to background work."""
    drifted: set[int] = field(default_factory=set)
    """Slightly changed by new events: their rows are adjusted now, and recomputed later."""
    stale: set[int] = field(default_factory=set)
    """Served from their old rows, although new ones are overdue."""
    moves_cursor: bool = False
    """The cursor is worth saving even if no subject has changed."""

    @property
    def needs_work(self) -> bool:
        return bool(self.moves_cursor or self.wanted or self.put_off or self.drifted)

    @property
    def is_upgrade(self) -> bool:
        """Whether another version of Cadenza filled the cache."""
        return self.progress.made_by not in (None, __version__)


def find_backlogs(
    session: Session,
    caches: Sequence[Cache],
    at: datetime,
    scope: Callable[[], Collection[int] | None],
) -> list[Backlog]:
    """Return each cache's backlog. It takes one query while all of them are current.

    `scope` returns the subjects that the reader wants to see, or None for all.
    """
    query = _progress_query(tuple(cache.name for cache in caches))
    last_event, *columns = session.connection().execute(query).one()
    size = len(Progress._fields)
    progresses = [
        Progress(*columns[first : first + size]) for first in range(0, len(columns), size)
    ]
    return [
        _backlog(session, Backlog(cache, at, last_event, progress), scope)
        for cache, progress in zip(caches, progresses, strict=True)
    ]


@memoised
def _progress_query(names: tuple[str, ...]) -> Select[*tuple[Any, ...]]:
    """Build the query for the log's last event, followed by each cache's `Progress`."""
    columns: list[Any] = []
    for name in names:
        cursor = [select(column).where(CacheCursor.cache == name) for column in _CURSOR]
        firsts = [select(func.min(column)).where(CacheEntry.cache == name) for column in _DEADLINES]
        columns += [query.scalar_subquery() for query in (*cursor, *firsts)]
    return select(EventHead.last_id, *columns)


_CURSOR = (CacheCursor.event_id, CacheCursor.made_by)
_DEADLINES = (CacheEntry.expires_at, CacheEntry.refresh_at)


def _backlog(
    session: Session, empty: Backlog, scope: Callable[[], Collection[int] | None]
) -> Backlog:
    """Return a copy of `empty` that says which subjects to compute now and which to defer.

    Subjects are outdated by new events or by expiry. The reader computes those in `scope`, and the
    others too if they are few. Beyond `MOST_AWAITED`, those with old rows are served stale.
    """
    cache, at, progress = empty.cache, empty.at, empty.progress
    entries = select(CacheEntry.subject_id).where(CacheEntry.cache == cache.name)

    def past(column: Any, first: datetime | None, limit: datetime) -> set[int]:
        """Return the subjects whose deadline in `column` is no later than `limit`."""
        is_any = first is not None and first <= limit
        return set(session.scalars(entries.where(column <= limit))) if is_any else set()

    found = _affected(session, empty)
    affected = found or Affected()
    outdated = past(CacheEntry.expires_at, progress.first_expiry, at).union(affected.at_once)
    late = past(CacheEntry.refresh_at, progress.first_refresh, at - PROMISED_DELAY)
    if empty.is_upgrade:
        late = set(session.scalars(entries))
        outdated |= set(cache.subjects(session)) - late

    wanted = set(outdated)
    in_scope = scope() if outdated or late else None
    if in_scope is not None:
        late.intersection_update(in_scope)
        if len(outdated) > FEW_SUBJECTS:
            wanted.intersection_update(in_scope)
    if len(wanted) > MOST_AWAITED:
        with_old_rows = wanted.intersection(session.scalars(entries.where(CacheEntry.has_result)))
        wanted, late = wanted - with_old_rows, late | with_old_rows
    elif len(late) <= FEW_SUBJECTS:
        wanted |= late

    newly_outdated = outdated if empty.is_upgrade else set(affected.at_once)
    unread = empty.last_event - (progress.event_id or 0)
    is_worth_saving = found is not None or unread > _MOST_EVENTS_REREAD
    return replace(
        empty,
        wanted=wanted,
        put_off=newly_outdated - wanted,
        drifted=set(affected.in_background) - outdated - wanted,
        stale=late - wanted,
        moves_cursor=progress.made_by != __version__ or is_worth_saving,
    )


def _affected(session: Session, backlog: Backlog) -> Affected | None:
    """Return the subjects that the events since the cursor outdate; with no cursor, all.

    None means that no table on which the cache depends has changed.
    """
    cache, taken_in = backlog.cache, backlog.progress.event_id
    if taken_in is None:
        with_rows = session.scalars(select(cache.subject).where(*cache.own_rows))
        return Affected(at_once={*cache.subjects(session), *with_rows})
    if taken_in < backlog.last_event and (changes := Changes(session, taken_in, cache.depends_on)):
        return cache.affected(session, changes)
    return None
