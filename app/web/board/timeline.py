"""Lays out a line's scheduled maintenance stops on a timeline of the coming days."""

import math
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

from app.base.database import Database
from app.base.instants import HOUR, now
from app.plant.assets.tables import Asset
from app.web.charts import Axis
from app.web.wording import day
from app.work.rounds.rules import load_line, rounds_of
from app.work.rounds.schemas import RoundsOut

_MOST_TICKS = 5


@dataclass(frozen=True)
class StopsChart:
    rounds: RoundsOut
    axis: Axis
    """In seconds since 1970."""
    idle: list[tuple[float, float]]
    """The stretches of a day or more in which the line has no shift."""
    assets: dict[str, Asset]

    @property
    def jobs(self) -> int:
        return sum(len(stop.work) + len(stop.jobs) for stop in self.rounds.stops)

    @property
    def most_jobs(self) -> int:
        return max((len(stop.work) + len(stop.jobs) for stop in self.rounds.stops), default=0)

    def left(self, instant: float) -> float:
        """Return an instant's horizontal position, in percent of the axis."""
        return round(100 * self.axis.share(instant), 2)


def stops_chart(database: Database, code: str, days: int) -> StopsChart:
    """Plan a line's stops for the coming days, and lay them along a time axis."""
    start = now()
    line = load_line(database, code, start + timedelta(days))
    axis = _dates(start, days, line.tree.zone(line.asset.id))
    running = line.tree.timetable(line.asset.id).spans(axis.low, axis.high)
    gaps = zip([axis.low, *running.ends], [*running.starts, axis.high], strict=True)
    idle = [(first, last) for first, last in gaps if last - first >= 24 * HOUR]
    assets = {asset.code: asset for asset in line.tree.assets.values()}
    return StopsChart(rounds_of(line), axis, idle, assets)


def _dates(start: datetime, days: int, zone: ZoneInfo) -> Axis:
    """Make an axis with ticks at local midnight, on Mondays if a week or more apart."""
    today, step = start.astimezone(zone).date(), math.ceil(days / _MOST_TICKS)
    first = 1
    if step > 3:
        step, first = 7 * math.ceil(step / 7), 7 - today.weekday()
    dates = [today + timedelta(ahead) for ahead in range(first, days + 1, step)]
    ticks = [
        (datetime.combine(tick, time(), zone).timestamp(), day(tick, pattern="d MMM"))
        for tick in dates
    ]
    return Axis("", start.timestamp(), (start + timedelta(days)).timestamp(), ticks)
