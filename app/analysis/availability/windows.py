"""The stretch of time that a figure covers. Instants are seconds since 1970."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Annotated, Self
from zoneinfo import ZoneInfo

import numpy as np
from fastapi import Depends
from numpy.typing import ArrayLike
from sqlalchemy.orm import Session

from app.base.errors import Invalid
from app.base.instants import HOUR, from_seconds, start_of_day
from app.base.messages import Message
from app.plant.assets.filters import AsOf, From, To, as_of_or_now, period_in_utc
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.plant.spans import Spans
from app.reliability.laws import Floats, floats


@dataclass(frozen=True)
class RequestedPeriod:
    """A period as it was asked for. Each figure has its own default for what is left out."""

    start: datetime | None = None
    end: datetime | None = None
    as_of: datetime | None = None

    def to_bounds(self, session: Session, asset: Asset | None) -> "Bounds":
        """Check the period, and turn it into bounds that end at `as_of` at the latest."""
        start, end = period_in_utc(session, asset, self.start, self.end)
        as_of = as_of_or_now(session, asset, self.as_of)
        last = min(end or as_of, as_of).timestamp()
        return Bounds(start.timestamp() if start else -math.inf, last, as_of)


@dataclass(frozen=True)
class Bounds:
    """The time that a figure covers. `start` is minus infinity if there is no lower limit."""

    start: float
    end: float
    as_of: datetime

    def within(self, start: float, end: float = math.inf) -> Self:
        """Cut the bounds to `start` and `end`. With no overlap the result has no length."""
        end = min(self.end, end)
        return type(self)(min(max(self.start, start), end), end, self.as_of)

    @property
    def reply_fields(self) -> dict[str, datetime]:
        """The fields with which a reply says what it covers."""
        edges = {"from_at": from_seconds(self.start), "to_at": from_seconds(self.end)}
        return edges | {"as_of": self.as_of}


async def _period_from_query(
    start: From = None, to: To = None, as_of: AsOf = None
) -> RequestedPeriod:
    return RequestedPeriod(start, to, as_of)


PeriodQuery = Annotated[RequestedPeriod, Depends(_period_from_query)]
"""A route's `from`, `to` and `as_of` parameters."""

SO_FAR = RequestedPeriod()
"""The period with no edges given: all that has happened up to now."""


def tree_for(session: Session, asset: Asset | None, bounds: Bounds) -> Tree:
    """Load the asset's tree, or the plant's, without the changes dated after the bounds.

    Moving an asset later then cannot alter a past figure, even if a repair was still under way at
    the end of the bounds.
    """
    tree = Tree.below(session, asset.id) if asset else Tree.whole(session)
    return tree.before(bounds.end).at(bounds.as_of)


def service_period(tree: Tree, asset_id: int) -> tuple[float, float]:
    """Return when the asset is first both in service and on record, and when it is retired.

    An end that is not known is infinite.
    """
    dated = tree.dated_by(asset_id)
    since = dated.in_service_since if dated else None
    starts = [date.timestamp() for date in (since, tree.observed_since(asset_id)) if date]
    retired = tree.retired_at(asset_id)
    return max(starts, default=-math.inf), retired.timestamp() if retired else math.inf


def lines_under(tree: Tree, asset: Asset, bounds: Bounds) -> list[Asset]:
    """List the lines of a site or an area: the first assets below it that are neither.

    A line that was moved in or out is listed if it was there for any part of the bounds.
    """
    if not is_site_or_area(asset):
        return [asset]
    moves = {at for below_id in tree.stays_below(asset.id) for at in tree.change_instants(below_id)}
    instants = sorted({bounds.start, *(at for at in moves if bounds.start < at < bounds.end)})
    return list(
        dict.fromkeys(line for at in instants for line in _first_lines_below(tree.at(at), asset))
    )


def _first_lines_below(tree: Tree, asset: Asset) -> list[Asset]:
    """Descend through sites and areas, and list the first assets that are neither."""
    if not is_site_or_area(asset):
        return [asset]
    return [line for child in tree.children(asset.id) for line in _first_lines_below(tree, child)]


def is_site_or_area(asset: Asset) -> bool:
    return asset.kind in ("site", "area")


def require_line(asset: Asset) -> None:
    """Refuse a site or an area, for a figure that only a line or a part of one has."""
    if is_site_or_area(asset):
        reason = Message("asset.not_a_line", "is a site or an area; name one of its lines")
        raise Invalid(reason, field="asset")


def local_periods(bounds: Bounds, zone: ZoneInfo, monthly: bool) -> Iterator[tuple[str, Bounds]]:
    """Yield the ISO date and the bounds of each local day or month, cut to `bounds`."""
    day = from_seconds(bounds.start).astimezone(zone).replace(tzinfo=None)
    day = day.replace(day=1) if monthly else day
    while (start := start_of_day(day, zone).timestamp()) < bounds.end > bounds.start:
        name = day.strftime("%Y-%m" if monthly else "%Y-%m-%d")
        day = (day + timedelta(days=32)).replace(day=1) if monthly else day + timedelta(days=1)
        yield name, bounds.within(start, start_of_day(day, zone).timestamp())


class Stopwatch:
    """Measures how many hours of a set of spans lie between two instants."""

    def __init__(self, spans: Spans) -> None:
        self._starts = spans.starts
        self._ends = np.append(-np.inf, spans.ends)
        self._totals = np.append(0, np.cumsum(spans.ends - spans.starts))

    def hours(self, starts: ArrayLike, ends: ArrayLike) -> Floats:
        """Return the hours of the spans between each start and its end."""
        return (self._seconds_before(floats(ends)) - self._seconds_before(floats(starts))) / HOUR

    def during(self, bounds: Bounds) -> float:
        """Return the hours of the spans that lie within the bounds."""
        return float(self.hours(bounds.start, bounds.end))

    def _seconds_before(self, instants: Floats) -> Floats:
        """Return the seconds of the spans that lie before each instant."""
        begun = self._starts.searchsorted(instants, "right")
        return floats(self._totals[begun] - np.maximum(self._ends[begun] - instants, 0))
