"""Keeps `due_items` in step with the event log. Writers pay nothing; the next reader catches up."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import delete, func, insert, select
from sqlalchemy.orm import Session

from app import __version__
from app.analysis.estimates.peers import pools_of
from app.base.database import Database
from app.base.errors import Unavailable
from app.base.events.tables import EventHead
from app.base.instants import now
from app.base.lookup import id_list
from app.planning.due.items import Replanned, replan
from app.planning.due.staleness import outdated_since
from app.planning.due.tables import DueExpiry, DueItem, DueState
from app.planning.schedules.context import planned_assets
from app.plant.assets.filters import optional_asset
from app.plant.assets.tree import ids_below

_LONG_BACKLOG = 500  # positions, which take some seconds to replan
_SMALL_SHARE = 0.02  # more than this, with the peers that it needs, is about as dear as the whole

# Only saves work: without it, several threads would replan the same positions side by side.
_replanning = threading.Lock()

_PROGRESS = select(
    EventHead.last_id,
    DueState.event_id,
    DueState.made_at,
    DueState.made_by,
    select(func.min(DueExpiry.at)).scalar_subquery(),
).outerjoin_from(EventHead, DueState, DueState.id == EventHead.id)


class _Progress(NamedTuple):
    last_event: int
    taken_in: int | None
    made_at: datetime | None
    made_by: str | None
    first_expiry: datetime | None

    def expired(self, at: datetime) -> bool:
        return self.first_expiry is not None and self.first_expiry <= at

    def is_current(self, at: datetime) -> bool:
        same = (self.taken_in, self.made_by) == (self.last_event, __version__)
        return same and not self.expired(at)


@dataclass(frozen=True)
class CurrentDueItems:
    """The due list as of `at`: the stored items, save where `replanned` overrides them."""

    session: Session
    at: datetime
    replanned: Replanned


@contextmanager
def current_items(database: Database, asset: str | None = None) -> Iterator[CurrentDueItems]:
    """Right at and below `asset`, or else everywhere, even while the database is locked or full."""
    with database.read() as session:
        progress, at = _progress(session), now()
        if progress.is_current(at):
            yield CurrentDueItems(session, at, Replanned())
            return
        if top := optional_asset(session, asset):
            # A record on a whole line outdates most of the plant. One position need not wait.
            outdated = _outdated(session, progress, at)
            own = outdated.intersection(session.scalars(ids_below(top.id)))
            if len(outdated) > max(_LONG_BACKLOG, len(own) / _SMALL_SHARE):
                yield CurrentDueItems(session, at, replan(session, own, at))
                return
    with _replanning:
        began = time.monotonic()
        with database.read() as session:
            progress, at = _progress(session), now()
            replanned = replan(session, _outdated(session, progress, at), at)
            yield CurrentDueItems(session, at, replanned)
        if not progress.is_current(at):
            # Wait for the lock about as long as it would take to do the work again.
            with suppress(Unavailable), database.write_derived(time.monotonic() - began) as session:
                _store(session, progress, replanned, at)


def forget_due(session: Session) -> None:
    """Drop the derived dates; the next reader rebuilds them from the records."""
    for table in (DueItem, DueExpiry, DueState):
        session.execute(delete(table))


def _progress(session: Session) -> _Progress:
    return _Progress(*session.connection().execute(_PROGRESS).one())


def _outdated(session: Session, progress: _Progress, at: datetime) -> set[int]:
    if progress.taken_in is None or progress.made_by != __version__:
        return {*session.scalars(planned_assets()), *session.scalars(select(DueItem.asset_id))}
    outdated = outdated_since(session, progress.taken_in)
    if progress.expired(at):
        expired = session.scalars(select(DueExpiry.asset_id).where(DueExpiry.at <= at)).all()
        outdated = outdated.union(expired, *pools_of(session, expired).values())
    return outdated


def _store(session: Session, basis: _Progress, replanned: Replanned, at: datetime) -> None:
    stored = _progress(session)
    if (stored.taken_in, stored.made_at) != (basis.taken_in, basis.made_at):
        return  # another process got there first
    connection = session.connection()
    rows = {DueItem: [item._asdict() for item in replanned.items], DueExpiry: replanned.expiries}
    for table in (DueItem, DueExpiry) if replanned.asset_ids else ():
        connection.execute(delete(table).where(table.asset_id.in_(id_list(replanned.asset_ids))))
        if rows[table]:
            connection.execute(insert(table), rows[table])
    state = {"id": 1, "event_id": basis.last_event, "made_at": at, "made_by": __version__}
    connection.execute(delete(DueState))
    connection.execute(insert(DueState), state)
