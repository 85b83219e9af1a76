"""Predicts the OEE of a planned line, and the MTBF that a station needs for a target OEE.

OEE is overall equipment effectiveness. The line is rigid: it has no buffers, so any stop halts it
all. A station's `sources` are its data on stops: logs, datasheet lives and planned services.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from scipy import optimize

from app.reliability._ranges import require_between, require_length
from app.reliability.errors import ReliabilityError
from app.reliability.lines._sources import Source, stops_from
from app.reliability.lines._stations import CYCLE_SECONDS, MAX_STATIONS
from app.reliability.messages import Listing, Message

MAX_SOURCES = 1000

_RAREST = 1e-100


@dataclass(frozen=True)
class StationDesign:
    """A station of a planned line, with what is known of its stops.

    Working and test stations spoil the part in hand when they stop; transfers do not.
    """

    name: str
    cycle_seconds: float
    sources: tuple[Source, ...] = ()
    spoils_parts: bool = True

    def __post_init__(self) -> None:
        require_between(*CYCLE_SECONDS, cycle_seconds=self.cycle_seconds)
        require_length(0, MAX_SOURCES, sources=len(self.sources))


@dataclass(frozen=True)
class StationPrediction:
    """One station's predicted figures.

    The gains are in the line's OEE. A station with no known stops has no MTBF or MTTR.
    """

    name: str
    mtbf_hours: float | None
    mttr_hours: float | None
    availability: float
    gain_if_mtbf_doubles: float
    gain_if_never_stops: float


@dataclass(frozen=True)
class Prediction:
    """A line's predicted OEE and its factors.

    The `bottleneck` sets the cycle. `stations` begins with the one to improve first.
    """

    oee: float
    availability: float
    performance: float
    quality: float
    scrap_share: float
    good_parts_per_hour: float
    cycle_seconds: float
    bottleneck: str
    mtbf_hours: float | None
    mttr_hours: float | None
    stations: tuple[StationPrediction, ...]
    warnings: tuple[Message, ...]


@dataclass(frozen=True)
class RequiredMtbf:
    """The MTBF that one station needs for a target OEE.

    `mtbf_hours` is None, with a `reason`, where no MTBF of this station decides the target.
    """

    mtbf_hours: float | None
    best_oee: float
    reason: Message | None = None


@dataclass(frozen=True)
class _RigidLine:
    """A line without buffers, reduced to the figures that decide its OEE.

    `rates` are each station's stops per hour worked, and `repairs` its hours per stop. `spoiling`
    is the share of stations that spoil a part when they stop.
    """

    rates: tuple[float, ...]
    repairs: tuple[float, ...]
    cycle_hours: float
    performance: float
    spoiling: float

    @property
    def lost(self) -> float:
        """Hours stopped per hour worked."""
        return sum(rate * repair for rate, repair in zip(self.rates, self.repairs, strict=True))

    @property
    def availability(self) -> float:
        return 1 / (1 + self.lost)

    @property
    def scrap(self) -> float:
        """The share of parts scrapped: `spoiling` x n exp(-n) x availability.

        n is the mean number of stops in one cycle of the line.
        """
        per_cycle = sum(self.rates) * self.cycle_hours
        return self.spoiling * per_cycle * math.exp(-per_cycle) * self.availability

    @property
    def oee(self) -> float:
        return self.availability * self.performance * (1 - self.scrap)

    def oee_with(self, station: int, rate: float) -> float:
        """Return the line's OEE if one station stopped at another rate."""
        return replace(self, rates=(*self.rates[:station], rate, *self.rates[station + 1 :])).oee


def predict_oee(
    stations: Sequence[StationDesign], ideal_cycle_seconds: float | None = None
) -> Prediction:
    """Predict the OEE of a line without buffers: availability x performance x quality.

    Availability is 1 / (1 + sum of MTTR / MTBF).
    Performance is the ideal cycle over the slowest station's, and 1 if no ideal is given.
    """
    line = _line(stations, ideal_cycle_seconds)
    slowest = max(stations, key=lambda station: station.cycle_seconds)
    each = [_station(line, index, station.name) for index, station in enumerate(stations)]
    rate = sum(line.rates)
    return Prediction(
        oee=line.oee,
        availability=line.availability,
        performance=line.performance,
        quality=1 - line.scrap,
        scrap_share=line.scrap,
        good_parts_per_hour=line.availability * (1 - line.scrap) / line.cycle_hours,
        cycle_seconds=slowest.cycle_seconds,
        bottleneck=slowest.name,
        mtbf_hours=1 / rate if rate else None,
        mttr_hours=line.lost / rate if rate else None,
        stations=tuple(sorted(each, key=lambda station: -station.gain_if_mtbf_doubles)),
        warnings=tuple(
            Message(
                "line.station_never_stops",
                "No stops are known for {station}, so it counts as never stopping.",
                station=station.name,
            )
            for station in each
            if station.mtbf_hours is None
        ),
    )


def mtbf_for_oee(
    stations: Sequence[StationDesign],
    name: str,
    target: float,
    ideal_cycle_seconds: float | None = None,
) -> RequiredMtbf:
    """Find the least MTBF of one station at which the line reaches `target`, at the same MTTR."""
    require_between(0, 1, target=target)
    line = _line(stations, ideal_cycle_seconds)
    names = [station.name for station in stations]
    if names.count(name) != 1:
        raise ReliabilityError(
            "station",
            Message("line.unknown_station", "name exactly one of {names}", names=Listing(names)),
        )
    index = names.index(name)
    best = line.oee_with(index, 0)

    def excess(log_rate: float) -> float:
        return line.oee_with(index, math.exp(log_rate)) - target

    rarest, every_cycle = math.log(_RAREST), -math.log(line.cycle_hours)
    if excess(rarest) <= 0:
        reason = Message(
            "line.target_out_of_reach",
            "Even if {station} never stopped, OEE would be {best:.2%}; improve others too.",
            station=name,
            best=best,
        )
    elif not line.rates[index]:
        reason = Message(
            "line.station_without_mttr",
            "No stops are known for {station}, so it has no MTTR; give it a source.",
            station=name,
        )
    elif excess(every_cycle) >= 0:
        reason = Message(
            "line.target_always_met",
            "The target is met even if {station} stops at every cycle.",
            station=name,
        )
    else:
        return RequiredMtbf(math.exp(-optimize.brentq(excess, rarest, every_cycle)), best)
    return RequiredMtbf(None, best, reason)


def _line(stations: Sequence[StationDesign], ideal_cycle_seconds: float | None) -> _RigidLine:
    """Check the stations, and reduce each one's sources to a stop rate and a mean repair time."""
    require_length(1, MAX_STATIONS, stations=len(stations))
    cycle = max(station.cycle_seconds for station in stations)
    require_between(CYCLE_SECONDS[0], cycle, ideal_cycle_seconds=ideal_cycle_seconds)
    rates, repairs = [], []
    for station in stations:
        stops = [stops_from(source, cycle / 3600) for source in station.sources]
        total = sum(rate for rate, _ in stops)
        known = total > _RAREST
        rates.append(total if known else 0.0)
        repairs.append(sum(rate * hours for rate, hours in stops) / total if known else 0.0)
    if sum(rates) * cycle / 3600 > 1:
        raise ReliabilityError(
            "sources",
            Message(
                "line.stops_too_often", "these stop the line more than once a cycle; check units"
            ),
        )
    spoiling = sum(station.spoils_parts for station in stations) / len(stations)
    performance = (ideal_cycle_seconds or cycle) / cycle
    return _RigidLine(tuple(rates), tuple(repairs), cycle / 3600, performance, spoiling)


def _station(line: _RigidLine, index: int, name: str) -> StationPrediction:
    """Work out one station's figures, and what improving it would add to the line's OEE."""
    rate, repair = line.rates[index], line.repairs[index]
    return StationPrediction(
        name=name,
        mtbf_hours=1 / rate if rate else None,
        mttr_hours=repair if rate else None,
        availability=1 / (1 + rate * repair),
        gain_if_mtbf_doubles=line.oee_with(index, rate / 2) - line.oee,
        gain_if_never_stops=line.oee_with(index, 0) - line.oee,
    )
