"""Keeps `review_items` in step with the event log, by the rule that outdates due dates.

Outdated rows are dropped, and only those that a reader asks for are worked out again, so
replanning pays nothing.
"""

import math
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Select, delete, exists, insert, select
from sqlalchemy.orm import Session

from app import __version__
from app.base.database import Database
from app.base.errors import Unavailable
from app.base.events.tables import EventHead
from app.base.instants import from_seconds, now
from app.base.lookup import id_list
from app.planning.due.staleness import outdated_since
from app.planning.plans.tables import Plan
from app.planning.reviews.rules import figures_of
from app.planning.reviews.tables import ReviewItem, ReviewState
from app.planning.schedules.context import planning_contexts
from app.plant.assets.tree import ids_below

Row = dict[str, Any]

_FARTHEST_PLACE = 1e18  # a cursor holds nothing much larger
_STATE = select(ReviewState.event_id, ReviewState.made_at, ReviewState.made_by)

# Only saves work: without it, several threads would review the same plans side by side.
_reviewing = threading.Lock()


@dataclass(frozen=True)
class CurrentReviews:
    """The reviews of now: `fresh`, and the stored rows of all assets but the `outdated`."""

    session: Session
    outdated: Collection[int]
    fresh: list[Row]


def planned_below(asset_id: int | None) -> Select[int]:
    query = select(Plan.asset_id).where(Plan.voided_at.is_(None))
    return query.where(Plan.asset_id.in_(ids_below(asset_id))) if asset_id else query


def reviewed(session: Session, asset_ids: Collection[int], as_of: datetime) -> list[Row]:
    rows = []
    for context in planning_contexts(session, asset_ids, as_of):
        assert context.plan
        figures, until = figures_of(context), context.valid_until
        saving = -math.inf if figures.saving_per_year is None else figures.saving_per_year
        rows.append(
            {
                **dict(figures),
                "asset_id": context.asset.id,
                "asset": context.asset.code,
                "plan": context.plan.id,
                "place": min(max(-saving, -_FARTHEST_PLACE), _FARTHEST_PLACE),
                "expires_at": from_seconds(until) if until < math.inf else None,
            }
        )
    return rows


@contextmanager
def current_reviews(database: Database, asset_id: int | None) -> Iterator[CurrentReviews]:
    """Whole for the plans at and below the asset. Storing the result is optional."""
    with database.read() as session:
        backlog = _backlog(session, asset_id)
        if backlog.is_empty:
            yield CurrentReviews(session, (), [])
            return
    with _reviewing:
        began = time.monotonic()
        with database.read() as session:
            backlog = _backlog(session, asset_id)
            fresh = reviewed(session, backlog.wanted, backlog.at)
            yield CurrentReviews(session, backlog.outdated, fresh)
        if not backlog.is_empty:
            with suppress(Unavailable), database.write_derived(time.monotonic() - began) as session:
                _store(session, backlog, fresh)


def forget_reviews(session: Session) -> None:
    for table in (ReviewItem, ReviewState):
        session.execute(delete(table))


@dataclass(frozen=True)
class _Backlog:
    at: datetime
    last_event: int
    state: tuple[int, datetime, str] | None
    outdated: set[int]
    wanted: set[int]

    @property
    def is_empty(self) -> bool:
        caught_up = self.state is not None and self.state[0] == self.last_event
        return caught_up and not self.outdated and not self.wanted


def _state(session: Session) -> tuple[int, datetime, str] | None:
    row = session.execute(_STATE).first()
    return (row.event_id, row.made_at, row.made_by) if row else None


def _backlog(session: Session, asset_id: int | None) -> _Backlog:
    last_event = session.execute(select(EventHead.last_id)).scalar_one()
    state, at, kept = _state(session), now(), select(ReviewItem.asset_id)
    if state and state[2] == __version__:
        outdated = set(session.scalars(kept.where(ReviewItem.expires_at <= at)))
        outdated |= outdated_since(session, state[0]) if state[0] != last_event else set()
    else:
        outdated = set(session.scalars(kept))
    lacking = ~exists().where(ReviewItem.asset_id == Plan.asset_id)
    wanted = planned_below(asset_id).where(lacking | Plan.asset_id.in_(id_list(outdated)))
    return _Backlog(at, last_event, state, outdated, set(session.scalars(wanted)))


def _store(session: Session, backlog: _Backlog, fresh: list[Row]) -> None:
    if _state(session) != backlog.state:
        return  # another process got there first
    connection = session.connection()
    connection.execute(delete(ReviewItem).where(ReviewItem.asset_id.in_(id_list(backlog.outdated))))
    if fresh:
        connection.execute(insert(ReviewItem), fresh)
    state = {"id": 1, "event_id": backlog.last_event, "made_at": backlog.at, "made_by": __version__}
    connection.execute(delete(ReviewState))
    connection.execute(insert(ReviewState), state)
