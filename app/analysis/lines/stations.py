"""The request schemas for the stations of a simulated line."""

from typing import Annotated, Self

from pydantic import Discriminator, Field, Tag, model_validator

from app.analysis.laws import LawIn
from app.base.messages import Message
from app.base.schemas import Body, Code, NonNegative, Positive, Share, amendment_of
from app.plant.ratings.schemas import CycleSeconds, HeadCount, Machines
from app.reliability.laws import Exponential, Law
from app.reliability.lines import Heads, Service, Station

MAX_STATIONS = 100

Parts = Annotated[int, Field(strict=True, ge=0, le=10**12)]
DurationIn = Annotated[
    Annotated[LawIn, Tag("law")] | Annotated[NonNegative, Tag("hours")],
    Discriminator(lambda value: "law" if isinstance(value, dict | Body) else "hours"),
    Field(description="A law, or a number of hours that never varies."),
]


def _duration(given: DurationIn) -> Law | float:
    return given.law() if isinstance(given, Body) else given


class HeadsIn(Body):
    count: HeadCount
    stop_at: HeadCount
    """Each broken head slows the machine. At so many it stops, and they are replaced."""
    life: LawIn
    repair: DurationIn


class ThresholdService(Body):
    threshold: Share
    """Renew the machine when its reliability since the last renewal falls to this."""
    takes: DurationIn


class StationIn(Body):
    name: Code
    cycle_seconds: CycleSeconds
    """The time that one machine takes for a part."""
    mtbf_hours: Positive | None = None
    """The mean of an exponential life, in hours worked. With no life, the machine never fails."""
    mttr_hours: NonNegative | None = None
    """The mean of an exponential repair time."""
    buffer_after: Parts | None = None
    life: LawIn | None = None
    """In place of `mtbf_hours`."""
    repair: DurationIn | None = None
    """In place of `mttr_hours`."""
    machines: Machines = 1
    heads: HeadsIn | None = None
    operator_delay: DurationIn = 0
    """The wait before each repair."""
    service: ThresholdService | None = None

    @model_validator(mode="after")
    def _is_a_station(self) -> Self:
        """Require one life with one repair time, or neither, and check that the station builds."""
        if self.life and self.mtbf_hours:
            raise ValueError(Message("station.two_lives", "give either mtbf_hours or life"))
        repairs = (self.repair is not None) + (self.mttr_hours is not None)
        if repairs > 1 or (not repairs and (self.life or self.mtbf_hours)):
            raise ValueError(Message("station.one_repair_time", "give either mttr_hours or repair"))
        if repairs and not (self.life or self.mtbf_hours):
            raise ValueError(
                Message(
                    "station.repair_without_life",
                    "a repair time goes with a life; give mtbf_hours or life",
                )
            )
        self.station()
        return self

    def station(self) -> Station:
        """Build the station in the form that the simulation takes."""
        life = Exponential(self.mtbf_hours) if self.mtbf_hours else None
        repair = Exponential(self.mttr_hours) if self.mttr_hours else _duration(self.repair or 0.0)
        heads = service = None
        if given := self.heads:
            heads = Heads(given.count, given.stop_at, given.life.law(), _duration(given.repair))
        if self.service:
            service = Service(self.service.threshold, _duration(self.service.takes))
        return Station(
            name=self.name,
            cycle_seconds=self.cycle_seconds,
            life=self.life.law() if self.life else life,
            repair=repair,
            buffer_after=self.buffer_after or 0,
            machines=self.machines,
            heads=heads,
            operator_delay=_duration(self.operator_delay),
            service=service,
        )


StationsIn = Annotated[list[StationIn], Field(min_length=1, max_length=MAX_STATIONS)]


class StationOverride(amendment_of(StationIn, Body, fixed=("name",))):  # type: ignore[misc]
    """A field left out comes from the asset's rating and history; null clears it."""

    asset: Code
