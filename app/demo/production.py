"""Simulates the last year of each line's controller log: stops and counts, shift by shift."""

from datetime import timedelta

import numpy as np

from app.base.change import Change
from app.base.instants import HOUR, from_seconds
from app.demo.blueprint import LineBlueprint
from app.history.counts.rules import record_counts
from app.history.counts.schemas import ProductionCountIn
from app.history.stops.rules import record_stops
from app.history.stops.schemas import StopIn
from app.plant.calendars.timetable import Timetable, WorkedShift
from app.plant.spans import Spans

# The machine (or the whole line), category, cause, stops in a shift, and mean minutes of each.
_STOPS = (
    ("/FILLER", "machine", "bottle jam at infeed", 0.7, 9),
    ("/CAPPER", "machine", "cap jam", 0.6, 4),
    ("/LABELLER", "machine", "label web break", 0.5, 11),
    ("/WRAPPER", "machine", "film change fault", 0.3, 14),
    ("/UNSCRAMBLER", "machine", "fallen bottle", 0.4, 3),
    ("", "setup", "format change", 0.3, 45),
    ("", "material", "no empty bottles", 0.2, 20),
    ("", "people", "crew at briefing", 0.1, 15),
)


def log_production(
    change: Change,
    line: LineBlueprint,
    timetable: Timetable,
    maintenance: Spans,
    rng: np.random.Generator,
) -> None:
    """Record the stops and the count of each shift that the line worked in the last year.

    `maintenance` holds the times at which maintenance stopped the line, which yield no output.
    """
    today = change.now.date()
    stops, counts = [], []
    for shift in timetable.shifts((today - timedelta(days=365)).replace(day=1), today):
        if shift.end <= change.now.timestamp():
            logged = _stops(line, shift, rng)
            stopped = Spans.of(
                (stop.started_at.timestamp(), stop.ended_at.timestamp()) for stop in logged
            )
            running = (
                Spans.of([(shift.start, shift.end)])
                - stopped
                - maintenance.within(shift.start, shift.end)
            )
            stops += logged
            counts.append(_count(line, shift, running.hours, rng))
    record_stops(change, stops)
    record_counts(change, counts)


def _stops(line: LineBlueprint, shift: WorkedShift, rng: np.random.Generator) -> list[StopIn]:
    """Draw the stops of one shift."""
    stops = []
    for machine, category, cause, per_shift, minutes in _STOPS:
        for _ in range(rng.poisson(per_shift)):
            start = round(rng.uniform(shift.start, shift.end - HOUR / 4))
            end = min(start + round(60 * minutes * rng.lognormal(-0.125, 0.5)), shift.end)
            times = {"started_at": from_seconds(start), "ended_at": from_seconds(end)}
            stops.append(StopIn(asset=line.code + machine, category=category, cause=cause, **times))
    return stops


def _count(
    line: LineBlueprint, shift: WorkedShift, hours: float, rng: np.random.Generator
) -> ProductionCountIn:
    """Draw the output and the scrap of a shift that ran for so many hours."""
    total = int(hours * line.bottles_per_hour * rng.uniform(0.86, 0.96))
    scrap = int(total * rng.uniform(0.004, 0.016))
    return ProductionCountIn(
        asset=line.code,
        started_at=from_seconds(shift.start),
        ended_at=from_seconds(shift.end),
        total=total,
        scrap=scrap,
        startup_scrap=scrap // 4,
    )
