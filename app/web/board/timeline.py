"""A line's shared stops along the coming days."""

import math
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from zoneinfo import ZoneInfo

from app.base.database import Database
from app.base.instants import HOUR, now
from app.plant.assets.tables import Asset
from app.web.charts import Axis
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
        return sum(len(stop.work) for stop in self.rounds.stops)

    def left(self, instant: float) -> float:
        return round(100 * self.axis.share(instant), 2)


def timeline_of(database: Database, code: str, days: int) -> StopsChart:
    start = now()
    line = load_line(database, code, start + timedelta(days))
    axis = _dates(start, days, line.tree.zone(line.asset.id))
    running = line.tree.timetable(line.asset.id).spans(axis.low, axis.high)
    gaps = zip([axis.low, *running.ends], [*running.starts, axis.high], strict=True)
    idle = [(first, last) for first, last in gaps if last - first >= 24 * HOUR]
    assets = {one.code: one for one in line.tree.assets.values()}
    return StopsChart(rounds_of(line), axis, idle, assets)


def _dates(start: datetime, days: int, zone: ZoneInfo) -> Axis:
    """Ticks at local midnight, on Mondays once they are a week or more apart."""
    today, step = start.astimezone(zone).date(), math.ceil(days / _MOST_TICKS)
    first = 1
    if step > 3:
        step, first = 7 * math.ceil(step / 7), 7 - today.weekday()
    dates = [today + timedelta(ahead) for ahead in range(first, days + 1, step)]
    ticks = [
        (datetime.combine(one, time(), zone).timestamp(), f"{one.day} {one:%b}") for one in dates
    ]
    return Axis("", start.timestamp(), (start + timedelta(days)).timestamp(), ticks)
