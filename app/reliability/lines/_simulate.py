"""Simulate a line, or several on the same random numbers, and sum up the replications."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from app.reliability._ranges import require_length
from app.reliability.laws import Floats, floats
from app.reliability.lines._flow import run_line
from app.reliability.lines._phases import draw_phases
from app.reliability.lines._stations import Station, Study
from app.reliability.lines._work import MAX_LINES, check_work, expected_stops, mean_within
from app.reliability.messages import Listing, Message
from app.reliability.progress import progress_between


@dataclass(frozen=True)
class Estimate:
    """A mean over replications, with Student's 95% interval if there are two or more."""

    mean: float
    interval: tuple[float, float] | None


@dataclass(frozen=True)
class StationTime:
    """Shares of the time of a station's machines; they add up to one."""

    name: str
    working: Estimate
    down: Estimate
    starved: Estimate
    blocked: Estimate


@dataclass(frozen=True)
class Simulation:
    """The results of simulating one line.

    `efficiency` is output over that of the slowest station if it never stopped. The `bottleneck` is
    the station least often starved or blocked. `by_period` and `by_replication` are in parts an
    hour.
    """

    parts_per_hour: Estimate
    efficiency: Estimate
    bottleneck: str
    stations: tuple[StationTime, ...]
    by_period: tuple[Estimate, ...]
    by_replication: tuple[float, ...]
    warnings: tuple[Message, ...]


@dataclass(frozen=True)
class Comparison:
    """One configuration, and its `gain` over the first in parts an hour, paired by replication."""

    simulation: Simulation
    gain: Estimate


def simulate(stations: Sequence[Station], study: Study) -> Simulation:
    """Run a line that starts with new machines and empty buffers. A seed fixes the result."""
    check_work([stations], study)
    tallies = run_line(stations, study, draw_phases(stations, study))
    output = tallies.parts.sum(axis=0) / study.hours
    ideal = min(3600 * station.machines / station.cycle_seconds for station in stations)
    shares = tallies.hours.swapaxes(0, 1) / study.hours
    times = tuple(
        StationTime(station.name, *(_estimate(state, 0, 1) for state in states))
        for station, states in zip(stations, shares, strict=True)
    )
    by_period = tallies.parts * study.periods / study.hours
    return Simulation(
        parts_per_hour=_estimate(output, 0, ideal),
        efficiency=_estimate(output / ideal, 0, 1),
        bottleneck=min(times, key=lambda time: time.starved.mean + time.blocked.mean).name,
        stations=times,
        by_period=tuple(_estimate(period, 0) for period in by_period),
        by_replication=tuple(output.tolist()),
        warnings=tuple(_warnings(stations, study)),
    )


def compare(lines: Sequence[Sequence[Station]], study: Study) -> tuple[Comparison, ...]:
    """Simulate each line. Stations of the same name get the same random numbers in all of them."""
    require_length(2, MAX_LINES, lines=len(lines))
    check_work(lines, study)
    results = []
    for done, stations in enumerate(lines):
        with progress_between(done / len(lines), (done + 1) / len(lines)):
            results.append(simulate(stations, study))
    base = floats(results[0].by_replication)
    return tuple(
        Comparison(result, _estimate(floats(result.by_replication) - base)) for result in results
    )


def _estimate(values: Floats, low: float = -math.inf, high: float = math.inf) -> Estimate:
    """Return the mean over replications and its 95% interval, kept between `low` and `high`."""
    mean = min(max(float(values.mean()), low), high)
    if len(values) < 2:
        return Estimate(mean, None)
    error = values.std(ddof=1) / math.sqrt(len(values))
    half = float(special.stdtrit(len(values) - 1, 0.975) * error)
    return Estimate(mean, (max(mean - half, low), min(mean + half, high)))


def _warnings(stations: Sequence[Station], study: Study) -> Iterator[Message]:
    """Yield warnings about inputs that have no effect or make the results less reliable."""
    if study.replications == 1:
        yield Message(
            "simulation.one_replication", "One replication gives no interval; ask for two or more."
        )
    if stations[-1].buffer_after:
        yield Message(
            "simulation.last_buffer",
            "The buffer after the last station has no effect: finished parts always leave.",
        )
    with np.errstate(all="ignore"):
        rare = [station.name for station in stations if _rarely_stops(station, study)]
        brief = [station.name for station in stations if _stops_briefly(station, study)]
    if rare:
        yield Message(
            "simulation.too_few_stops",
            "Too few stops are expected at {stations} for the interval to allow for them; "
            "simulate more hours.",
            stations=Listing(rare),
        )
    if brief and any(station.buffer_after for station in stations[:-1]):
        yield Message(
            "simulation.brief_repairs",
            "Repairs at {stations} last under five cycles. Parts are treated as a flow, "
            "so the effect of buffers of a few parts is approximate.",
            stations=Listing(brief),
        )


def _rarely_stops(station: Station, study: Study) -> bool:
    """Tell whether fewer than five stops are expected over all the replications."""
    if station.life is None:
        return False
    failing = 1.0 if station.service else float(station.life.cdf(study.total_hours))
    return failing * expected_stops(station, study.total_hours) * study.replications < 5


def _stops_briefly(station: Station, study: Study) -> bool:
    """Tell whether the mean repair takes some time, but less than five cycles."""
    return 0 < mean_within(station.repair, study.hours) * 3600 < 5 * station.cycle_seconds
