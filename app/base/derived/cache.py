"""How a feature declares a cache. Its `caches.py` lists them as `caches`.

A cache stores rows by subject, which is the id of a record such as a position.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, delete
from sqlalchemy.orm import InstrumentedAttribute, Session

from app.base.derived.changes import Changes
from app.base.derived.tables import CacheCursor, CacheEntry
from app.features import feature_modules

Row = dict[str, Any]


class Validity(NamedTuple):
    """When a subject's rows go out of date with no new event to say so. See `CacheEntry`."""

    expires_at: datetime | None = None
    refresh_at: datetime | None = None


@dataclass(frozen=True)
class Computed:
    """The rows of some subjects. A subject that is missing from `validity` has ceased to exist."""

    rows: list[Row] = field(default_factory=list)
    validity: dict[int, Validity] = field(default_factory=dict)


@dataclass(frozen=True)
class Affected:
    """The subjects that some events have outdated."""

    at_once: Collection[int] = ()
    """The next reader must see these computed again."""
    in_background: Collection[int] = ()
    """These are computed again within minutes. Until then `Cache.adjust` corrects their rows."""


def _in_order_of_id(
    _session: Session, subject_ids: Collection[int]
) -> Mapping[int, Collection[int]]:
    """Group subjects into batches of neighbouring ids."""
    batches: dict[int, list[int]] = {}
    for subject_id in subject_ids:
        batches.setdefault(subject_id // 300, []).append(subject_id)
    return batches


@dataclass(frozen=True, eq=False, kw_only=True)
class Cache:
    """Rows that are slow to compute, kept in a table and grouped by subject (a record's id)."""

    name: str
    subject: InstrumentedAttribute[int]
    """The column that holds the subject's id, in the table that keeps the rows."""
    own_rows: Sequence[ColumnElement[bool]] = ()
    """Which rows are this cache's, where several caches share a table."""
    depends_on: Collection[str]
    """The tables of records that the rows are computed from."""
    ignores: Collection[str]
    """All other tables of records. A test fails while a table is in neither list."""
    subjects: Callable[[Session], Collection[int]]
    """Lists all the subjects."""
    affected: Callable[[Session, Changes], Affected]
    compute: Callable[[Session, Collection[int], datetime], Computed]
    adjust: Callable[[Session, Collection[int], datetime], list[Row]] | None = None
    """Returns the kept rows of subjects that wait for background work, cheaply corrected."""
    adjusted_columns: Collection[str] = ()
    """The only columns that `adjust` changes."""
    batches: Callable[[Session, Collection[int]], Mapping[int, Collection[int]]] = _in_order_of_id
    """Groups subjects for background work, under numbers on which every process agrees."""
    on_demand: bool = False
    """Background work leaves the cache alone until somebody has read it."""


def all_caches() -> dict[str, Cache]:
    """Return every feature's caches by name."""
    return {cache.name: cache for module in feature_modules("caches") for cache in module.caches}


def invalidate(session: Session, *caches: Cache) -> None:
    """Have these caches computed again from the records when they are next read."""
    for table in (CacheCursor, CacheEntry):
        session.execute(delete(table).where(table.cache.in_([cache.name for cache in caches])))
