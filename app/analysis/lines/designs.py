"""The request schemas for the stations of a line whose OEE is predicted."""

from typing import Literal, Self

from pydantic import Field, model_validator

from app.base.messages import Listing, Message
from app.base.schemas import Body, Code, Flag, NonNegative, Positive, Share, amendment_of
from app.history.stops.schemas import StopCategory
from app.plant.ratings.schemas import CycleSeconds
from app.reliability import lines

_MAX_SOURCES = 200


class CommissioningStop(Body):
    hours: NonNegative
    category: StopCategory = "machine"
    """Only `machine` stops count."""


class BurnInIn(Body):
    shape: Share
    """The Weibull shape with which early faults die away."""
    ends_at_hours: Positive


class CommissioningIn(Body):
    run_hours: Positive
    stops: list[CommissioningStop] = Field(max_length=10_000)
    burn_in: BurnInIn | None = None

    def source(self) -> lines.CommissioningLog:
        """Convert the commissioning log into a source of stops for the prediction."""
        stops = tuple(
            lines.LoggedStop(stop.hours, stop.category == "machine") for stop in self.stops
        )
        burn_in = lines.BurnIn(**self.burn_in.model_dump()) if self.burn_in else None
        return lines.CommissioningLog(self.run_hours, stops, burn_in)


class MotorIn(Body):
    rated_life_hours: Positive
    rated_speed: Positive
    speed: Positive
    allowed_torque: Positive
    torque: Positive
    shock: Literal["uniform", "light", "medium"] = "uniform"


class DatasheetIn(Body):
    """`count` equal parts, with a life in `hours`, in `cycles` of the line, or as a `motor`."""

    mttr_hours: NonNegative
    hours: Positive | None = None
    cycles: Positive | None = None
    motor: MotorIn | None = None
    count: int = Field(1, strict=True, ge=1, le=10**6)

    @model_validator(mode="after")
    def _has_one_life(self) -> Self:
        """Require exactly one way of giving the life: hours, cycles or a motor."""
        if sum(life is not None for life in (self.hours, self.cycles, self.motor)) != 1:
            raise ValueError(
                Message(
                    "input.exactly_one",
                    "give exactly one of {fields}",
                    fields=Listing(("hours", "cycles", "motor")),
                )
            )
        return self

    def source(self) -> lines.DatasheetLife:
        """Convert the datasheet's life into a source of stops for the prediction."""
        hours = lines.motor_life(**self.motor.model_dump()) if self.motor else self.hours
        return lines.DatasheetLife(self.mttr_hours, hours, self.cycles, self.count)


class ServiceStopIn(Body):
    every_hours: Positive
    takes_hours: NonNegative

    def source(self) -> lines.ServiceStop:
        """Convert the periodic service into a source of stops for the prediction."""
        return lines.ServiceStop(self.every_hours, self.takes_hours)


class StationDesignIn(Body):
    """The rates of stops from all that is given add up."""

    name: Code
    cycle_seconds: CycleSeconds
    mtbf_hours: Positive | None = None
    mttr_hours: NonNegative | None = None
    commissioning: CommissioningIn | None = None
    datasheet_lives: list[DatasheetIn] = Field([], max_length=_MAX_SOURCES)
    service_stops: list[ServiceStopIn] = Field([], max_length=_MAX_SOURCES)
    spoils_parts: Flag = True
    """False for a transfer, whose stop spoils no part."""

    @model_validator(mode="after")
    def _is_a_design(self) -> Self:
        """Require `mtbf_hours` and `mttr_hours` together, and check that the design builds."""
        if (self.mtbf_hours is None) != (self.mttr_hours is None):
            raise ValueError(
                Message("station.means_together", "give mtbf_hours and mttr_hours together")
            )
        self.design()
        return self

    def design(self) -> lines.StationDesign:
        """Build the station, with all its sources of stops, in the form that a prediction takes."""
        given: list[DatasheetIn | ServiceStopIn | CommissioningIn]
        given = [*self.datasheet_lives, *self.service_stops, *filter(None, [self.commissioning])]
        sources = [stated.source() for stated in given]
        if self.mttr_hours is not None:
            sources.append(lines.DatasheetLife(self.mttr_hours, self.mtbf_hours))
        return lines.StationDesign(self.name, self.cycle_seconds, tuple(sources), self.spoils_parts)


class DesignOverride(amendment_of(StationDesignIn, Body, fixed=("name",))):  # type: ignore[misc]
    """A field left out comes from the asset's rating and history; null clears it."""

    asset: Code
