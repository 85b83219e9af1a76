"""Loads the dated changes, calendars and idle periods of a set of assets.

A dated change gives a field a new value from an instant on. In an idle period an asset stands
unused. A timetable is a calendar's shifts over all time. Instants are seconds since 1970.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, Self

from sqlalchemy import BindParameter, Select, exists, select
from sqlalchemy.orm import Session

from app.base.lookup import id_list, id_list_named
from app.plant.assets.tables import Asset
from app.plant.calendars.tables import Calendar
from app.plant.calendars.timetable import Timetable
from app.plant.changes.dated_fields import ASSET_FIELDS, CALENDAR_FIELDS, FieldHistory
from app.plant.changes.tables import AssetChange, CalendarChange
from app.plant.idle.tables import IdlePeriod
from app.plant.spans import Spans

# One small query spares a plant that uses none of these three a query for each.
_IN_USE = select(
    *(exists().where(row.voided_at.is_(None)) for row in (AssetChange, CalendarChange, IdlePeriod))
)


def with_ancestors(asset_ids: Collection[int]) -> Select[Asset]:
    """Select these assets and the ancestors that they have now."""
    return _above(id_list(asset_ids))


def load_with_ancestors(session: Session, asset_ids: Collection[int]) -> Sequence[Asset]:
    """Load the assets that `with_ancestors` selects."""
    return session.scalars(_ABOVE, {"ids": list(asset_ids)}).all()


def _above(asset_ids: BindParameter[Any]) -> Select[Asset]:
    """Build the query of `with_ancestors`, for a bound list of ids."""
    assets = Asset.__table__
    links = select(assets.c.id, assets.c.parent_id)
    above = links.where(assets.c.id.in_(asset_ids)).cte(recursive=True)
    ids = select(above.union(links.join(above, assets.c.id == above.c.parent_id)).c.id)
    return select(Asset).where(Asset.id.in_(ids))


_ABOVE = _above(id_list_named("ids"))


@dataclass(frozen=True)
class PlantHistory:
    """Some assets, with every ancestor that they have at any time, and how they changed."""

    assets: dict[int, Asset]
    fields: dict[tuple[int, str], FieldHistory]
    """By asset id and column, for the fields that ever changed."""
    timetables: dict[int, Timetable]
    """By calendar id."""
    idle: dict[int, Spans]
    """By the id of the asset that the idle periods name."""

    @classmethod
    def load(cls, session: Session, given: Iterable[Asset]) -> Self:
        """Load the history of the `given` assets, which must include all their ancestors now."""
        assets = {asset.id: asset for asset in given}
        in_use = session.connection().execute(_IN_USE).one()
        assets_changed, calendars_changed, has_idled = map(bool, in_use)
        fields: dict[tuple[int, str], FieldHistory] = {}
        unread = set(assets) if assets_changed else set()
        while unread:
            fields |= ASSET_FIELDS.histories(session, unread)
            missing = _named_in(fields, "parent_id") - assets.keys()
            more = load_with_ancestors(session, missing) if missing else ()
            unread = {asset.id for asset in more} - assets.keys()
            assets |= {asset.id: asset for asset in more}
        used = {asset.calendar_id for asset in assets.values() if asset.calendar_id}
        used |= _named_in(fields, "calendar_id")
        timetables = _timetables(session, used, dated=calendars_changed) if used else {}
        return cls(assets, fields, timetables, _idle(session, assets) if has_idled else {})

    def changes_between(self, start: float, end: float) -> bool:
        """Tell whether any change or idle period begins at these instants or between them."""
        instants = chain(
            *(history.starts for history in self.fields.values()),
            *(timetable.changes for timetable in self.timetables.values()),
            *(spans.starts for spans in self.idle.values()),
        )
        return any(start <= instant <= end for instant in instants)

    def before(self, instant: float, *, keep_idle: bool = False) -> Self:
        """Return the history without the changes and idle periods from this instant on.

        With `keep_idle`, all the idle periods are kept.
        """
        idle = {}
        for asset_id, spans in self.idle.items():
            begun = (spans.starts < instant) | keep_idle
            idle[asset_id] = Spans(spans.starts[begun], spans.ends[begun])
        return type(self)(
            self.assets,
            {key: history.before(instant) for key, history in self.fields.items()},
            {key: timetable.before(instant) for key, timetable in self.timetables.items()},
            idle,
        )


def _named_in(fields: dict[tuple[int, str], FieldHistory], column: str) -> set[int]:
    """Collect the ids that the foreign key `column` has ever held, in any of these histories."""
    histories = (history for (_, name), history in fields.items() if name == column)
    return {value for history in histories for value in history.values if value}


def _timetables(session: Session, ids: Collection[int], *, dated: bool) -> dict[int, Timetable]:
    """Load these calendars as timetables; with `dated`, with their changes over time."""
    fields = CALENDAR_FIELDS.histories(session, ids) if dated else {}
    return {
        calendar.id: Timetable.of(
            calendar, fields.get((calendar.id, "shifts")), fields.get((calendar.id, "holidays"))
        )
        for calendar in session.scalars(select(Calendar).where(Calendar.id.in_(ids)))
    }


def _idle(session: Session, asset_ids: Collection[int]) -> dict[int, Spans]:
    """Load, by asset, the time that its idle periods cover."""
    periods = defaultdict(list)
    for row in session.scalars(
        IdlePeriod.live().where(IdlePeriod.asset_id.in_(id_list(asset_ids)))
    ):
        end = row.ended_at.timestamp() if row.ended_at else math.inf
        periods[row.asset_id].append((row.started_at.timestamp(), end))
    return {asset_id: Spans.of(pairs) for asset_id, pairs in periods.items()}
