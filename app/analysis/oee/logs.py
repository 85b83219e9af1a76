"""Loads a controller's logged stops and production counts. Instants are seconds since 1970."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from sqlalchemy import ColumnElement, func, select
from sqlalchemy.orm import Session

from app.analysis.availability.windows import Bounds, Stopwatch
from app.base.instants import HOUR, from_seconds
from app.base.lookup import id_list
from app.history.counts.schemas import total_and_good
from app.history.counts.tables import ProductionCount
from app.history.stops.tables import Stop
from app.plant.assets.filters import during
from app.plant.spans import Spans
from app.reliability.laws import floats


class ControllerStop(NamedTuple):
    start: float
    end: float
    category: str
    cause: str


class Output(NamedTuple):
    """The parts made, and the hours that they would take at the ideal cycle.

    The hours are NaN if some of the parts have no ideal cycle.
    """

    total: float
    good: float
    total_hours: float
    good_hours: float
    startup_scrap_hours: float


def logged_span(
    session: Session, stays: Mapping[int, Spans], bounds: Bounds
) -> tuple[float, float] | None:
    """Find the first and last instant of the stops and counts that touch the bounds.

    `stays` maps each asset id to the time in which an entry on it must begin to count. Return None
    if there is no entry.
    """
    edges = []
    for table in (Stop, ProductionCount):
        query = select(func.min(table.started_at), func.max(table.ended_at))
        query = query.where(during(stays, table.asset_id, table.started_at))
        found = session.execute(query.where(*_touching(table, stays, bounds))).one()
        edges += [instant.timestamp() for instant in found if instant]
    return (min(edges), max(edges)) if edges else None


def load_stops(
    session: Session, asset_ids: Collection[int], bounds: Bounds
) -> dict[int, list[ControllerStop]]:
    """Load the logged stops by asset, in order of time. One still under way ends at `as_of`."""
    query = select(Stop.asset_id, Stop.started_at, Stop.ended_at, Stop.category, Stop.cause)
    rows = session.connection().execute(query.where(*_touching(Stop, asset_ids, bounds)))
    stops = defaultdict(list)
    for asset_id, start, end, category, cause in rows:
        last = min(end, bounds.as_of).timestamp()
        stops[asset_id].append(ControllerStop(start.timestamp(), last, category, cause or ""))
    return {asset_id: sorted(logged) for asset_id, logged in stops.items()}


def _touching(
    table: type[Stop] | type[ProductionCount], asset_ids: Collection[int], bounds: Bounds
) -> Iterator[ColumnElement[bool]]:
    """Yield the SQL conditions for the assets' live log entries that touch the window."""
    yield table.asset_id.in_(id_list(asset_ids))
    yield table.voided_at.is_(None)
    yield table.started_at < from_seconds(bounds.end)
    if bounds.start > -math.inf:
        yield table.ended_at >= from_seconds(bounds.start)
    if table is ProductionCount:
        yield table.ended_at <= bounds.as_of


class Counts:
    """One asset's finished production counts that touch the bounds, in order of time.

    A count that states no ideal cycle of its own takes `rated_cycle_seconds`.
    """

    def __init__(
        self, session: Session, asset_id: int, bounds: Bounds, rated_cycle_seconds: float | None
    ) -> None:
        """Load the counts into arrays, with the hours that each takes at the ideal cycle."""
        row = ProductionCount
        query = select(
            *(row.started_at, row.ended_at, row.total, row.good, row.scrap),
            *(row.startup_scrap, row.ideal_cycle_seconds),
        ).where(*_touching(row, [asset_id], bounds))
        rows = []
        for start, end, *parts, startup_scrap, cycle in session.connection().execute(query):
            total, good = total_and_good(*parts)
            hours_each = (cycle or rated_cycle_seconds or math.nan) / HOUR if total else 0
            output = Output(
                total, good, total * hours_each, good * hours_each, startup_scrap * hours_each
            )
            rows.append((start.timestamp(), end.timestamp(), *output))
        table = floats(sorted(rows)).reshape(-1, 2 + len(Output._fields))
        self.starts, self.ends, self._outputs = table[:, 0], table[:, 1], table[:, 2:]
        self.made_any = table[:, 2] > 0
        self._latest_ends = np.maximum.accumulate(self.ends)

    @property
    def spans(self) -> Spans:
        return Spans.merged(self.starts, self.ends)

    def made(self, bounds: Bounds, working: Stopwatch) -> Output | None:
        """Sum the output in the bounds; None if no count overlaps them.

        A count that crosses an edge is split in proportion to the time worked on each side, which
        `working` measures, or to elapsed time if none was worked.
        """
        near = self._overlapping(bounds)
        starts, ends = self.starts[near], self.ends[near]
        first, last = starts.clip(bounds.start, bounds.end), ends.clip(bounds.start, bounds.end)
        if not (last > first).any():
            return None
        whole, shares = working.hours(starts, ends), (last - first) / (ends - starts)
        np.divide(working.hours(first, last), whole, out=shares, where=whole > 0)
        return Output(*(shares[shares > 0] @ self._outputs[near][shares > 0]).tolist())

    def _overlapping(self, bounds: Bounds) -> slice:
        """Return the slice of the counts that may overlap the bounds."""
        first = self._latest_ends.searchsorted(bounds.start, "right")
        return slice(first, self.starts.searchsorted(bounds.end))
