from typing import Annotated

from pydantic import Field

from app.analysis.lines.designs import DesignOverride, StationDesignIn
from app.analysis.lines.stations import MAX_STATIONS, Parts, StationOverride, StationsIn
from app.analysis.systems.schemas import FromHistory, StoredAnalysis
from app.base.messages import MessageText, WithWarnings
from app.base.schemas import Body, Label, Reply, Share
from app.plant.ratings.schemas import CycleSeconds
from app.reliability.lines import Study

Interval = Annotated[
    tuple[float, float] | None, Field(description="Student's 95%; null with one replication.")
]
_Overrides = Annotated[list[StationOverride], Field(max_length=MAX_STATIONS)]


class StudyIn(Body):
    hours: float = Field(strict=True, ge=1e-3, le=1e6)
    """Measured in each replication, after the warm-up."""
    replications: int = Field(10, strict=True, ge=1, le=1000)
    seed: int = Field(0, strict=True, ge=0, le=2**64 - 1)
    warm_up_hours: float = Field(0, strict=True, ge=0, le=1e6)
    periods: int = Field(20, strict=True, ge=1, le=1000)
    """Output over time is given in so many equal periods."""

    def study(self) -> Study:
        return Study(**self.model_dump(include=set(StudyIn.model_fields)))


class LineIn(StudyIn):
    stations: StationsIn


class StoredLineIn(StudyIn, FromHistory):
    overrides: _Overrides = Field([])


class StationShares(Reply):
    """Shares of the time of a station's machines; they add up to one."""

    name: str
    working: float
    working_interval: Interval
    down: float
    down_interval: Interval
    starved: float
    starved_interval: Interval
    blocked: float
    blocked_interval: Interval


class PeriodOutput(Reply):
    until_hours: float
    parts_per_hour: float
    parts_per_hour_interval: Interval


class LineOut(WithWarnings):
    parts_per_hour: float
    parts_per_hour_interval: Interval
    efficiency: float
    """Output over that of the slowest station if it never stopped."""
    efficiency_interval: Interval
    bottleneck: str
    """The station least often starved or blocked."""
    stations: list[StationShares]
    periods: list[PeriodOutput]


class StoredLineOut(LineOut, StoredAnalysis):
    pass


class LineConfiguration(Body):
    name: Label
    stations: StationsIn


class LineComparisonIn(StudyIn):
    configurations: list[LineConfiguration] = Field(min_length=2, max_length=10)
    """Stations of the same name meet the same luck in all of them."""


class LineAlternative(Body):
    name: Label
    overrides: _Overrides


class StoredLineComparisonIn(StoredLineIn):
    alternatives: list[LineAlternative] = Field(min_length=1, max_length=9)
    """Each is compared with the line as it stands, on top of the common `overrides`."""


class GainingLine(LineOut):
    gain_parts_per_hour: float
    """Over the first configuration, or the line as given, paired by replication."""
    gain_parts_per_hour_interval: Interval


class ComparedLine(GainingLine):
    name: str


class LineComparisonOut(WithWarnings):
    configurations: list[ComparedLine]


class StoredLineComparisonOut(LineComparisonOut, StoredAnalysis):
    pass


class BufferQuestion(Body):
    total_buffer: Parts
    """The parts to share out, in place of the present buffers."""
    search_steps: int = Field(16, strict=True, ge=1, le=100)


class BuffersIn(BufferQuestion, LineIn):
    pass


class StoredBuffersIn(BufferQuestion, StoredLineIn):
    pass


class PlacedBuffer(Reply):
    station: str
    buffer_after: int


class BuffersOut(GainingLine):
    buffers: list[PlacedBuffer]


class StoredBuffersOut(BuffersOut, StoredAnalysis):
    pass


class OeeQuestion(Body):
    ideal_cycle_seconds: CycleSeconds | None = None
    """By default the slowest station's, so that performance is 1."""
    target_oee: Share | None = None
    """Asks for the MTBF with which each station, improved alone, would reach it."""


class PredictionIn(OeeQuestion):
    stations: list[StationDesignIn] = Field(min_length=1, max_length=MAX_STATIONS)


class StoredPredictionIn(OeeQuestion, FromHistory):
    overrides: list[DesignOverride] = Field([], max_length=MAX_STATIONS)


class PredictedStation(Reply):
    name: str
    mtbf_hours: float | None
    """Null where no stops are known."""
    mttr_hours: float | None
    availability: float
    gain_if_mtbf_doubles: float
    gain_if_never_stops: float
    required_mtbf_hours: float | None = None
    """For `target_oee`, with the MTTR unchanged."""
    reason: MessageText | None = None
    """Why no MTBF of this station decides the target."""


class PredictionOut(WithWarnings):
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
    stations: list[PredictedStation]
    """The one to improve first comes first."""


class StoredPredictionOut(PredictionOut, StoredAnalysis):
    pass
