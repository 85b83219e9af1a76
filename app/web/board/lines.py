"""Groups the board's due work by line, counting it in SQL and reading only the rows shown.

Due items are cached in the table `DueItem`. An overlay holds the fresh rows, computed during this
request, that replace outdated stored ones.
"""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cached_property
from zoneinfo import ZoneInfo

from sqlalchemy import ColumnElement, case, func, select
from sqlalchemy.orm import Session

from app.base.derived.cache import Row
from app.base.derived.reading import CacheReading
from app.base.lookup import id_list
from app.planning.due.caches import caches as due_caches
from app.planning.due.tables import DueItem
from app.plant.assets.history import with_ancestors
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, ids_below
from app.web.listing import Slice, slice_of
from app.work.requests.days import job_days

# Work is first counted by its asset's parent, since parents are far fewer than positions.
_PARENT = case((Asset.kind == "line", Asset.id), else_=func.coalesce(Asset.parent_id, Asset.id))
_ORDER = ("due_at", "asset_id", "sort_key")
_SHOWN = (*_ORDER, "asset", "kind", "title", "awaiting_repair", "occurrence")
_IN_ORDER = (
    select(*DueItem.__table__.c[_SHOWN])
    .join(Asset, Asset.id == DueItem.asset_id)
    .order_by(*DueItem.__table__.c[_ORDER])
)
_WEEK = timedelta(days=7)


@dataclass(frozen=True)
class LineWork:
    """The work that is due on one line."""

    line: Asset
    """For work outside any line, the root of its tree."""
    zone: ZoneInfo
    counts: Counter[str]
    """Of `all` its items, the `overdue` ones, and those of `this_week`."""
    first_items: list[Row]
    """Soonest first."""


@dataclass
class _Group:
    """The due items under some parents: their counts, and those that are not yet stored."""

    soonest: datetime
    counts: Counter[str]
    parent_ids: set[int]
    fresh: list[Row] = field(default_factory=list)


class DueByLine:
    """Groups the work due by `until` at and below `top`, or in the whole plant if that is None."""

    def __init__(self, current: CacheReading, top: Asset | None, until: datetime) -> None:
        """Build the filter for the stored rows, and collect the fresh rows from the overlays."""
        self._session, self._now, self._top = current.session, current.at, top
        self._below_top = [Asset.id.in_(ids_below(top.id))] if top else []
        self._is_wanted: list[ColumnElement[bool]] = [DueItem.due_at <= until]
        self._fresh: list[Row] = []
        for cache, overlay in zip(due_caches, current.overlays, strict=True):
            if overlay.replaced:
                is_replaced = DueItem.asset_id.in_(id_list(overlay.replaced))
                self._is_wanted.append(~(is_replaced & cache.own_rows[0]))
            self._fresh += [row for row in overlay.rows if row["due_at"] <= until]

    @property
    def counts(self) -> Counter[str]:
        """Count `all` the items, the `overdue` ones, and those of `this_week`."""
        return sum((group.counts for group in self._lines.values()), Counter())

    def page(self, number: int, *, lines_at_once: int, items_each: int) -> Slice[LineWork]:
        """Return a page of the lines, in order of their soonest work, each with its first items."""
        lines = self._lines
        in_order = sorted(lines, key=lambda line_id: (lines[line_id].soonest, line_id))
        page = slice_of(in_order, number, lines_at_once)
        first_items = {line_id: self._first(lines[line_id], items_each) for line_id in page.rows}
        shown = [item for items in first_items.values() for item in items]
        days = job_days(self._session, [item["occurrence"] for item in shown])
        for item in shown:
            item["scheduled_for"] = days.get(item["occurrence"], {}).get("scheduled_for")
            item["overdue"] = item["due_at"] < self._now
        tree = Tree.above(self._session, page.rows)
        work = [
            LineWork(tree[line_id], tree.zone(line_id), lines[line_id].counts, items)
            for line_id, items in first_items.items()
        ]
        return Slice(work, number, page.has_more)

    @cached_property
    def _lines(self) -> dict[int, _Group]:
        """The due items by the id of their line."""
        groups = self._stored_groups() + self._fresh_groups()
        line_of = _line_ids(self._session, {id_ for group in groups for id_ in group.parent_ids})
        on_line = defaultdict(list)
        for group in groups:
            on_line[line_of[min(group.parent_ids)]].append(group)
        return {
            line_id: _Group(
                soonest=min(group.soonest for group in parts),
                counts=sum((group.counts for group in parts), Counter()),
                parent_ids=set().union(*(group.parent_ids for group in parts)),
                fresh=[row for group in parts for row in group.fresh],
            )
            for line_id, parts in on_line.items()
        }

    def _stored_groups(self) -> list[_Group]:
        """Count the stored items under each parent."""
        due_at, now = DueItem.due_at, self._now
        query = select(
            _PARENT.label("parent"),
            func.min(due_at),
            func.count(),
            func.count().filter(due_at < now),
            func.count().filter(due_at.between(now, now + _WEEK)),
        ).join_from(DueItem, Asset, Asset.id == DueItem.asset_id)
        query = query.where(*self._is_wanted, *self._below_top).group_by("parent")
        return [
            _Group(soonest, Counter(all=count, overdue=overdue, this_week=this_week), {parent_id})
            for parent_id, soonest, count, overdue, this_week in self._session.execute(query)
        ]

    def _fresh_groups(self) -> list[_Group]:
        """Make a group of each item that was planned during this request."""
        if not self._fresh:
            return []
        planned = Asset.id.in_(id_list({row["asset_id"] for row in self._fresh}))
        query = select(Asset.id, _PARENT).where(planned, *self._below_top)
        parents: dict[int, int] = dict(self._session.execute(query).all())
        groups = []
        for row in (row for row in self._fresh if row["asset_id"] in parents):
            due_at, now = row["due_at"], self._now
            counts = Counter(all=1, overdue=due_at < now, this_week=now <= due_at <= now + _WEEK)
            groups.append(_Group(due_at, counts, {parents[row["asset_id"]]}, [row]))
        return groups

    def _first(self, line: _Group, count: int) -> list[Row]:
        """Return a line's soonest items, from the table and from those planned just now."""
        query = _IN_ORDER.where(*self._is_wanted, _PARENT.in_(id_list(line.parent_ids)))
        if top := self._top:  # of the parents, only that of `top` has assets outside it
            query = query.where(_PARENT.is_distinct_from(top.parent_id) | (Asset.id == top.id))
        stored = self._session.execute(query.limit(min(count, line.counts["all"])))
        rows = [row._asdict() for row in stored] + [dict(row) for row in line.fresh]
        return sorted(rows, key=lambda row: [row[name] for name in _ORDER])[:count]


def _line_ids(session: Session, asset_ids: Collection[int]) -> dict[int, int]:
    """Map each asset's id to that of its line or, outside any line, of the root of its tree."""
    links = with_ancestors(asset_ids).with_only_columns(Asset.id, Asset.parent_id, Asset.kind)
    above = {own: parent for own, parent, kind in session.execute(links) if kind != "line"}
    line_ids = {}
    for asset_id in asset_ids:
        top = asset_id
        while parent_id := above.get(top):
            top = parent_id
        line_ids[asset_id] = top
    return line_ids
