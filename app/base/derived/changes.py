"""What the event log says has changed since a cache was last brought up to date."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from functools import cache
from typing import Any

from pydantic_core import from_json
from sqlalchemy import ColumnElement, bindparam, case, select, true
from sqlalchemy.orm import Session

from app.base.events.tables import Event
from app.base.tables import record_tables
from app.features import feature_modules

# Only the id picks the rows. Offered `record` too, both engines read the whole log by its index.
_LATER = Event.id > bindparam("event_id")
_SUMMARY = select(Event.record, Event.asset_id, Event.action).where(_LATER).distinct()


class Changes:
    """The events after `event_id` on the tables in `watched`. Tables go by their SQL names.

    Asking about any other table is an error, so a cache cannot use more than it declares.
    """

    def __init__(self, session: Session, event_id: int, watched: Collection[str]) -> None:
        self._session, self._event_id, self._watched = session, event_id, frozenset(watched)
        self._asset_ids: dict[str, set[int | None]] = defaultdict(set)
        self._altered: set[str] = set()
        events = session.connection().execute(_SUMMARY, {"event_id": event_id})
        for record, asset_id, action in events:
            if (table := _table_name(record)) in self._watched:
                self._asset_ids[table].add(asset_id)
                if action != "created":
                    self._altered.add(table)

    def __bool__(self) -> bool:
        return bool(self._asset_ids)

    def touch(self, *tables: str) -> bool:
        """Tell whether any record of these tables was created, amended or voided."""
        return any(table in self._asset_ids for table in self._declared(tables))

    def asset_ids(self, *tables: str) -> set[int]:
        """Return the assets that the changed records belong to, or did before an amendment."""
        named = {
            found for table in self._declared(tables) for found in self._asset_ids.get(table, ())
        }
        named.update(state.get("asset_id") for state in self.altered_states(*tables))
        return {asset_id for asset_id in named if asset_id}

    def states(self, *tables: str, holding: str | None = None) -> Iterator[dict[str, Any]]:
        """Yield the columns of each changed record, as they were before and after each event.

        With `holding`, only events in which that column has a value are read.
        """
        wanted: ColumnElement[bool] = true()
        if holding:
            key = f'"{holding}":'
            wanted = Event.after.contains(key, autoescape=True) | Event.before.contains(
                key, autoescape=True
            )
        return self._states([table for table in tables if self.touch(table)], wanted)

    def altered_states(self, *tables: str) -> Iterator[dict[str, Any]]:
        """Yield the columns before and after each event that amended or voided a record."""
        altered = self._altered.intersection(self._declared(tables))
        return self._states(altered, Event.action != "created")

    def values(self, column: str, *tables: str) -> set[Any]:
        """Return every value that the column has, or had, in the changed records."""
        return {state[column] for state in self.states(*tables, holding=column) if column in state}

    def _states(
        self, tables: Collection[str], wanted: ColumnElement[bool]
    ) -> Iterator[dict[str, Any]]:
        """Yield the records before and after each event of these tables that matches `wanted`."""
        if not tables:
            return
        records = [name for name, kind in record_tables().items() if kind.__tablename__ in tables]
        is_wanted = case((Event.record.in_(records), wanted), else_=False)
        query = select(Event.before, Event.after).where(_LATER, is_wanted)
        for states in self._session.connection().execute(query, {"event_id": self._event_id}):
            yield from (from_json(state) for state in states if state)

    def _declared(self, tables: tuple[str, ...]) -> tuple[str, ...]:
        """Return the tables, or raise if the cache has not declared one of them."""
        if undeclared := set(tables) - self._watched:
            raise LookupError(f"the cache does not declare that it depends on {undeclared}")
        return tables


@cache
def _table_name(record: str) -> str | None:
    """Translate an event's name for a kind of record into the name of its table."""
    feature_modules("tables")
    kind = record_tables().get(record)
    return kind.__tablename__ if kind else None
