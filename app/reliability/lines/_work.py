"""Estimates a simulation's computing work in advance, and refuses one that is too large.

Work is counted in updates: one station or machine advanced by one event in one lane. A lane is one
replication under one layout of buffer sizes.
"""

from collections.abc import Sequence

import numpy as np

from app.reliability._ranges import require_length
from app.reliability.errors import ReliabilityError
from app.reliability.laws import Law
from app.reliability.lines._phases import service_age
from app.reliability.lines._stations import MAX_STATIONS, Duration, Station, Study
from app.reliability.messages import Listing, Message

MAX_LINES = 10
MAX_MACHINE_RUNS = 30_000
MAX_STOPS = 2_000_000
MAX_UPDATES = 1_500_000_000

_STEP_OVERHEAD = 1000  # a step costs as much as this many updates, however few lanes it has


def check_work(lines: Sequence[Sequence[Station]], study: Study) -> None:
    """Raise `ReliabilityError` if simulating these lines would exceed the limits on work."""
    require_length(1, MAX_LINES, lines=len(lines))
    require_updates(sum(updates(stations, study) for stations in lines))


def require_updates(needed: float, *, searching: bool = False) -> None:
    """Refuse a simulation, or a search for buffers, that needs too many updates."""
    what = Message("simulation.updates", "updates of stations and machines")
    _require_within(needed, MAX_UPDATES, what, searching=searching)


def updates(stations: Sequence[Station], study: Study, layouts: int | None = None) -> float:
    """Estimate the updates needed to simulate the line, refusing too many replications or stops.

    With `layouts`, that many buffer layouts run at once, and every station may have a buffer. A
    stop begins and ends, and may fill or empty each buffer once on the way.
    """
    require_length(1, MAX_STATIONS, stations=len(stations))
    machines = sum(station.machines for station in stations)
    runs = sum(s.machines * (1 + (s.heads.count // 100 if s.heads else 0)) for s in stations)
    if runs * study.replications > MAX_MACHINE_RUNS:
        reason = Message(
            "simulation.too_many_replications",
            "this line takes at most {most}; ask for fewer",
            most=MAX_MACHINE_RUNS // runs,
        )
        raise ReliabilityError("replications", reason)
    stops = sum(expected_stops(station, study.total_hours) for station in stations)
    _require_within(stops * study.replications, MAX_STOPS, Message("simulation.stops", "stops"))
    buffers = sum(bool(layouts or station.buffer_after) for station in stations[:-1])
    steps = stops * (2 + buffers) + study.periods
    lanes = study.replications * (layouts or 1)
    return steps * (_STEP_OVERHEAD + lanes * (len(stations) + machines))


def expected_stops(station: Station, hours: float) -> float:
    """Estimate how many stops and broken heads a station meets if nothing else holds it up.

    Means are cut off at the horizon, so a law with a vast mean and many short lives counts in full.
    """
    stops = 0.0
    with np.errstate(all="ignore"):
        if station.life:
            run = mean_within(station.life, min(hours, service_age(station)))
            stop = mean_within(station.repair, hours) + mean_within(station.operator_delay, hours)
            if station.service:
                serviced = station.service.threshold
                stop += serviced * (mean_within(station.service.takes, hours) - stop)
            stops += hours / max(run + stop, 1e-100)
        if station.heads:
            life = max(mean_within(station.heads.life, hours), 1e-100)
            failed = float(station.heads.life.cdf(hours))
            stops += station.heads.count * failed * hours / life
    return station.machines * stops


def mean_within(duration: Duration, hours: float) -> float:
    """Return the mean of a duration that is cut short at `hours`."""
    if isinstance(duration, Law):
        # The second term is a lower bound, which holds where a vast mean rounds the first away.
        return float(np.fmax(duration.restricted_mean(hours), hours * duration.survival(hours)))
    return min(duration, hours)


def _require_within(needed: float, bound: int, what: Message, *, searching: bool = False) -> None:
    """Refuse work beyond its bound, and name the inputs that would lessen it."""
    if not needed <= bound:
        reason = Message(
            "simulation.too_much_work",
            "this needs about {needed:.3g} {what}, {excess:.3g} times the limit of {bound:,};"
            " ask for fewer {inputs} or replications",
            needed=needed,
            what=what,
            excess=needed / bound,
            bound=bound,
            inputs=Listing(["hours", "search_steps"] if searching else ["hours"]),
        )
        raise ReliabilityError("hours", reason)
