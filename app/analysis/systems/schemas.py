from datetime import datetime
from typing import Any, Self

from pydantic import Field, model_validator

from app.analysis.laws import MAX_OBSERVATIONS, LawIn, LawOut
from app.analysis.systems.blocks import Chance, Diagram
from app.base.messages import Message, MessageText, WithWarnings
from app.base.schemas import Body, Code, Flag, Instant, Label, NonNegative, Positive, Reply, Share

MAX_OVERRIDES = 200


class FromHistory(Body):
    """Which stored asset to analyse, and on what part of its history."""

    asset: Code
    since: Instant | None = None
    """Use only each asset's own record from then on, as after a rebuild."""
    as_of: Instant | None = None
    use_logged_stops: Flag = True
    """Count the logged stops of category `machine` as failures, beside the reports."""


class InputBasis(Reply):
    asset: str
    input: str
    rests_on: MessageText


class StoredAnalysis(Reply):
    """What an analysis of a stored asset rests on."""

    asset: str
    as_of: datetime
    input_basis: list[InputBasis]
    inputs: dict[str, Any]
    """The body that gives the same figures at the matching calculator."""


class SystemQuestion(Body):
    hours: NonNegative | None = None
    """The time at which to read the reliability."""
    curve_hours: list[NonNegative] = Field([], max_length=1000)
    """Times at which to read reliability and availability, starting from new."""
    target_availability: Share | None = None


class SystemIn(SystemQuestion):
    block: Diagram


class UnitOverride(Body):
    """Takes the asset, with all below it, as one unit."""

    asset: Code
    law: LawIn | None = None
    mttr_hours: NonNegative | None = None
    availability: Chance | None = None


class StoredSystemIn(SystemQuestion, FromHistory):
    levels: int = Field(12, strict=True, ge=0, le=12)
    """How far down the tree to draw. An asset at that level is one unit, with all below it."""
    overrides: list[UnitOverride] = Field([], max_length=MAX_OVERRIDES)


class SystemPoint(Reply):
    hours: float
    reliability: float | None
    availability: float | None


class BlockGain(Reply):
    name: str
    path: list[int]
    """The block's index at each level."""
    gain: float
    """What the system gains if this block never fails."""
    importance: float
    """Birnbaum's: the points that the system gains for each point that the block gains."""


class SystemOut(WithWarnings):
    reliability: float | None
    mttf_hours: float | None
    availability: float | None
    availability_if_halted: float | None
    """If a stopped series cannot fail again."""
    mtbf_hours: float | None
    mttr_hours: float | None
    required_mtbf_hours: float | None
    """For `target_availability`, at this MTTR."""
    curve: list[SystemPoint]
    availability_gains: list[BlockGain]
    reliability_gains: list[BlockGain]


class StoredSystemOut(SystemOut, StoredAnalysis):
    pass


class MeansIn(Body):
    mtbf_hours: Positive
    mtbm_hours: Positive
    repairs: NonNegative
    repair_hours: NonNegative
    services: NonNegative = 0
    service_hours: NonNegative = 0
    preparation_hours: NonNegative = 0
    waiting_hours: NonNegative = 0


class MeansOut(Reply):
    inherent: float
    achieved: float
    operational: float
    mean_active_hours: float
    mdt_hours: float


class RepairQuestion(Body):
    within_hours: list[NonNegative] = Field([], max_length=1000)
    """Times for which to give the chance that a repair is finished."""
    law: LawIn | None = None
    """Imposed, in place of a lognormal law fitted to the times."""


class RepairTimeIn(RepairQuestion):
    repair_hours: list[Positive] | None = Field(None, max_length=MAX_OBSERVATIONS)

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if (self.law is None) == (self.repair_hours is None):
            raise ValueError(Message("repair_time.one_source", "give either repair_hours or law"))
        return self


class StoredRepairTimeIn(RepairQuestion, FromHistory):
    pass


class RepairChance(Reply):
    hours: float
    chance: float


class RepairTimeOut(WithWarnings):
    law: LawOut
    mttr_hours: float
    median_hours: float
    p90_hours: float
    """Nine repairs in ten take no longer."""
    maintainability: list[RepairChance]


class StoredRepairTimeOut(RepairTimeOut, StoredAnalysis):
    pass


class ProducerIn(Body):
    name: Label | None = None
    capacity: Positive
    """Output an hour while it is up."""
    availability: Chance


class ExtraUnit(Body):
    price: NonNegative
    margin_per_unit: NonNegative
    """Earned on each unit of output regained."""
    capacity: Positive | None = None
    """By default that of the largest unit, as is the availability."""
    availability: Chance | None = None
    hours_per_year: float = Field(8760, strict=True, ge=0, le=8784)
    upkeep_per_year: NonNegative = 0


class CapacityQuestion(Body):
    enough: float = Field(1, strict=True, ge=0.01, le=1)
    """Capacity that reaches this share of the demand counts as all of it."""
    extra: ExtraUnit | None = None


class CapacityIn(CapacityQuestion):
    units: list[ProducerIn] = Field(min_length=1, max_length=199)
    demand: Positive
    """Output wanted an hour."""


class ProducerOverride(Body):
    asset: Code
    capacity: Positive | None = None
    availability: Chance | None = None


class StoredCapacityIn(CapacityQuestion, FromHistory):
    demand: Positive | None = None
    """By default the asset's target output, which the children's shares always refer to."""
    overrides: list[ProducerOverride] = Field([], max_length=MAX_OVERRIDES)


class SupplyOut(Reply):
    efficiency: float
    """The expected share of demand served."""
    lost_per_hour: float
    fully_served: float
    """The share of time with no shortfall."""


class CapacityOut(SupplyOut, WithWarnings):
    with_extra: SupplyOut | None = None
    saving_per_year: float | None = None
    payback_years: float | None = None


class StoredCapacityOut(CapacityOut, StoredAnalysis):
    pass
