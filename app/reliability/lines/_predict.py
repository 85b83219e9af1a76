"""The OEE to expect of a rigid line that does not exist yet, and what a target asks of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from scipy import optimize

from app.reliability._ranges import require_between, require_length
from app.reliability.errors import ReliabilityError
from app.reliability.lines._sources import Source, stops_from
from app.reliability.lines._stations import CYCLE_SECONDS, MAX_STATIONS

MAX_SOURCES = 1000

_RAREST = 1e-100


@dataclass(frozen=True)
class StationDesign:
    """Working and test stations spoil the part in hand when they stop; transfers do not."""

    name: str
    cycle_seconds: float
    sources: tuple[Source, ...] = ()
    spoils_parts: bool = True

    def __post_init__(self) -> None:
        require_between(*CYCLE_SECONDS, cycle_seconds=self.cycle_seconds)
        require_length(0, MAX_SOURCES, sources=len(self.sources))


@dataclass(frozen=True)
class StationPrediction:
    """The gains are in the line's OEE. A station with no known stops has no MTBF or MTTR."""

    name: str
    mtbf_hours: float | None
    mttr_hours: float | None
    availability: float
    gain_if_mtbf_doubles: float
    gain_if_never_stops: float


@dataclass(frozen=True)
class Prediction:
    """The `bottleneck` sets the cycle. `stations` begins with the one to improve first."""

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
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class RequiredMtbf:
    """`mtbf_hours` is None, with a `reason`, where no MTBF of this station decides the target."""

    mtbf_hours: float | None
    best_oee: float
    reason: str | None = None


@dataclass(frozen=True)
class _Line:
    """Each station's stops per hour worked and hours per stop, and what the line shares."""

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
        """(spoiling stations / all) x lambda x R(one cycle) x A x cycle time."""
        per_cycle = sum(self.rates) * self.cycle_hours
        return self.spoiling * per_cycle * math.exp(-per_cycle) * self.availability

    @property
    def oee(self) -> float:
        return self.availability * self.performance * (1 - self.scrap)

    def oee_with(self, station: int, rate: float) -> float:
        return replace(self, rates=(*self.rates[:station], rate, *self.rates[station + 1 :])).oee


def predict_oee(
    stations: Sequence[StationDesign], ideal_cycle_seconds: float | None = None
) -> Prediction:
    """Availability 1 / (1 + sum of MTTR / MTBF), times performance, times quality.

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
            f"No stops are known for {station.name}, so it counts as never stopping."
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
    """The least MTBF of one station at which the line reaches `target`, its MTTR unchanged."""
    require_between(0, 1, target=target)
    line = _line(stations, ideal_cycle_seconds)
    names = [station.name for station in stations]
    if names.count(name) != 1:
        raise ReliabilityError("station", f"name exactly one of {', '.join(names)}")
    index = names.index(name)
    best = line.oee_with(index, 0)

    def excess(log_rate: float) -> float:
        return line.oee_with(index, math.exp(log_rate)) - target

    rarest, every_cycle = math.log(_RAREST), -math.log(line.cycle_hours)
    if excess(rarest) <= 0:
        reason = f"Even if {name} never stopped, OEE would be {best:.2%}; improve others too."
    elif not line.rates[index]:
        reason = f"No stops are known for {name}, so it has no MTTR; give it a source."
    elif excess(every_cycle) >= 0:
        reason = f"The target is met even if {name} stops at every cycle."
    else:
        return RequiredMtbf(math.exp(-optimize.brentq(excess, rarest, every_cycle)), best)
    return RequiredMtbf(None, best, reason)


def _line(stations: Sequence[StationDesign], ideal_cycle_seconds: float | None) -> _Line:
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
        raise ReliabilityError("sources", "these stop the line more than once a cycle; check units")
    spoiling = sum(station.spoils_parts for station in stations) / len(stations)
    performance = (ideal_cycle_seconds or cycle) / cycle
    return _Line(tuple(rates), tuple(repairs), cycle / 3600, performance, spoiling)


def _station(line: _Line, index: int, name: str) -> StationPrediction:
    rate, repair = line.rates[index], line.repairs[index]
    return StationPrediction(
        name=name,
        mtbf_hours=1 / rate if rate else None,
        mttr_hours=repair if rate else None,
        availability=1 / (1 + rate * repair),
        gain_if_mtbf_doubles=line.oee_with(index, rate / 2) - line.oee,
        gain_if_never_stops=line.oee_with(index, 0) - line.oee,
    )
