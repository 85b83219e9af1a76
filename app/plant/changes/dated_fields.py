"""Reading and writing the history of a field, in the same way for assets and for calendars.

A dated change is a row that gives a field a value from `effective_at` on. The row with no
`effective_at` holds the original value. To void a row is to withdraw it without deleting it, and
"live" rows are those not voided. `change` is the audited write transaction.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from typing import Any, Generic, Self, TypeVar

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.lookup import id_list, remembered
from app.base.messages import Message
from app.base.tables import Record
from app.plant.assets.tables import Asset
from app.plant.calendars.tables import Calendar
from app.plant.changes.tables import AssetChange, CalendarChange, DatedChange
from app.plant.spans import Spans

MAX_CHANGES = 500
"""Of one field of one record."""

Owner = TypeVar("Owner", bound=Record)
Row = TypeVar("Row", bound=DatedChange)


@dataclass(frozen=True)
class FieldHistory:
    """The values that one field has had over time.

    `values[i]` holds from `starts[i]`, in seconds since 1970. The first start is minus infinity.
    """

    starts: list[float]
    values: list[Any]

    def at(self, instant: float) -> Any:
        return self.values[bisect_right(self.starts, instant) - 1]

    def spans_of(self, value: Any) -> Spans:
        """Return the time for which the field has this value."""
        stretches = zip(pairwise([*self.starts, math.inf]), self.values, strict=True)
        return Spans.of(stretch for stretch, held in stretches if held == value)

    def before(self, instant: float) -> Self:
        """Return the history without the changes made at or after this instant."""
        kept = max(bisect_left(self.starts, instant), 1)
        return type(self)(self.starts[:kept], self.values[:kept])


def _start(row: DatedChange) -> float:
    """Return when a row takes effect, in seconds since 1970; -inf for the original value."""
    return row.effective_at.timestamp() if row.effective_at else -math.inf


@dataclass(frozen=True)
class DatedFields(Generic[Owner, Row]):
    """The fields of one kind of record, the owner, that can change from a date on."""

    owner: type[Owner]
    table: type[Row]
    owner_column: str
    """The column of `table` that holds the owner's id."""
    columns: Mapping[str, str]
    """The column of each field, by the field's name in the API."""

    def histories(
        self, session: Session, owner_ids: Collection[int]
    ) -> dict[tuple[int, str], FieldHistory]:
        """Load the history of each field that ever changed, by owner id and column."""
        histories = {}
        for (owner_id, field), rows in self._rows(session, owner_ids).items():
            column = self.columns[field]
            values = [getattr(row, column) for row in rows]
            histories[owner_id, column] = FieldHistory(list(map(_start, rows)), values)
        return histories

    def rows_of(self, session: Session, owner_id: int, field: str) -> list[Row]:
        """Load one field's changes in order of time, the original value first."""
        return self._rows(session, [owner_id]).get((owner_id, field), [])

    def record(
        self,
        change: Change,
        owner: Owner,
        field: str,
        value: Any,
        *,
        effective_at: datetime,
        reason: str | None,
    ) -> bool:
        """Store that a field has a value from an instant on; return False if it already has.

        The owner's own column is not touched: the caller updates it from `in_force`.
        """
        column, rows = self.columns[field], self.rows_of(change.session, owner.id, field)
        earlier = [row for row in rows if _start(row) <= effective_at.timestamp()]
        if getattr(earlier[-1] if earlier else owner, column) == value:
            return False
        if earlier and earlier[-1].effective_at == effective_at:
            change.amend(earlier[-1], {column: value, "reason": reason}, reason)
            return True
        if len(rows) > MAX_CHANGES:
            raise Conflict(
                Message(
                    "change.too_many",
                    "already has {limit:,} dated changes, which is the most; void some",
                    limit=MAX_CHANGES,
                ),
                field=field,
            )
        shared = {self.owner_column: owner.id, "field": field, "pending": False}
        if not rows:
            change.add(self.table, shared | {column: getattr(owner, column)})
        dated = {"effective_at": effective_at, "pending": effective_at > change.now}
        change.add(self.table, shared | dated | {column: value, "reason": reason})
        remembered(change.session).clear()
        return True

    def correct(
        self, change: Change, owner: Owner, values: Mapping[str, Any], reason: str | None
    ) -> None:
        """Overwrite the dated changes that are now in force with these values, given by column."""
        for column, row in self._current(change, owner).items():
            change.amend(row, {column: values[column]}, reason)

    def void(self, change: Change, row: Row, reason: str) -> Owner:
        """Void a change as if it had never been made, and return its owner, brought up to date."""
        if row.effective_at is None:
            raise Conflict(
                Message(
                    "change.original",
                    "this holds the original value and is no change; void the changes after it",
                )
            )
        owner = change.session.get_one(self.owner, getattr(row, self.owner_column))
        change.void(row, reason)
        if not owner.voided_at:
            self.bring_up_to_date(change, owner, reason)
        left = self.rows_of(change.session, owner.id, row.field)
        if len(left) == 1:
            change.void(left[0], reason)
        return owner

    def void_all(self, change: Change, owner: Owner, reason: str) -> None:
        """Void the history of an owner that is being voided."""
        rows = self._rows(change.session, [owner.id]).values()
        change.void_rows(self.table, [row.id for field in rows for row in field], reason)

    def in_force(self, change: Change, owner: Owner) -> dict[str, Any]:
        """Return the values in force now, by column, of the owner's fields that ever changed."""
        return {name: getattr(row, name) for name, row in self._current(change, owner).items()}

    def bring_up_to_date(self, change: Change, owner: Owner, reason: str | None = None) -> None:
        """Write the values that are in force now into the owner's own columns."""
        change.amend(owner, self.in_force(change, owner), reason)

    def _current(self, change: Change, owner: Owner) -> dict[str, Row]:
        """Find, by column, the change that is in force now."""
        now = change.now.timestamp()
        return {
            self.columns[field]: [row for row in rows if _start(row) <= now][-1]
            for (_, field), rows in self._rows(change.session, [owner.id]).items()
        }

    def _rows(
        self, session: Session, owner_ids: Collection[int]
    ) -> dict[tuple[int, str], list[Row]]:
        """Load the owners' live changes, grouped by owner and field, earliest first."""
        owned = getattr(self.table, self.owner_column).in_(id_list(owner_ids))
        rows = defaultdict(list)
        for row in sorted(session.scalars(self.table.live().where(owned)), key=_start):
            rows[getattr(row, self.owner_column), row.field].append(row)
        return rows


ASSET_FIELDS = DatedFields(
    Asset,
    AssetChange,
    "asset_id",
    {"parent": "parent_id", "calendar": "calendar_id", "component": "component_id"},
)
CALENDAR_FIELDS = DatedFields(
    Calendar, CalendarChange, "calendar_id", {"shifts": "shifts", "holidays": "holidays"}
)


def refuse_undated(field: str) -> Invalid:
    """Build the refusal for a field that came with `effective_at` but has no history."""
    return Invalid(
        Message(
            "change.cannot_be_dated",
            "has one value for all time, so it cannot change from effective_at on; leave it out,"
            " and correct it in a request without effective_at",
        ),
        field=field,
    )
