from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from app.analysis.laws import FittedLawName, LawOut, ObservationsIn
from app.analysis.lives.life import Outcome
from app.base.messages import MessageText, WithWarnings
from app.base.schemas import Body, Reply

Bounds = Annotated[
    list[float | None],
    Field(min_length=2, max_length=2, description="Low and high; an end with no limit is null."),
]


class CandidateLaw(Reply):
    law: LawOut
    log_likelihood: float
    aicc: float | None


class SurvivalPoint(Reply):
    age: float
    survival: float
    low: float
    high: float


class FitIn(Body):
    observations: ObservationsIn
    law: FittedLawName | None = None
    """Without it, the simplest law that the observations support."""
    level: float = Field(0.9, strict=True, ge=0.5, le=0.999)


class LawDetails(Reply):
    """What maximum likelihood says of a set of lives."""

    log_likelihood: float | None = None
    aicc: float | None = None
    standard_errors: dict[str, float] = Field({})
    parameter_intervals: dict[str, Bounds] = Field({})
    """Likelihood-ratio intervals."""
    phase: Literal["infant_mortality", "wear_out"] | None = None
    """The part of the bathtub curve, where the Weibull shape clearly differs from 1."""
    candidates: list[CandidateLaw] = Field([])
    """Each law's best fit, lowest AICc first."""
    survival_curve: list[SurvivalPoint] = Field([])
    """Assumes no law: Kaplan-Meier, or Turnbull where failures are known only to intervals."""


class FitOut(LawDetails, WithWarnings):
    law: LawOut | None
    mttf: float | None
    mttf_interval: Bounds | None
    level: float


class TrendOut(Reply):
    """The Laplace test on the times between failures."""

    statistic: float
    p_value: float
    direction: Literal["worsening", "improving"] | None


class PositionEstimate(Reply):
    asset: str
    failures: int
    exposure_hours: float
    mttf_hours: float | None
    differs: bool
    """Its own record, or its line's, has moved it away from the pool."""


class EarlyFailuresOut(Reply):
    """Lives that end soon after they begin, which the law counts apart from wear-out."""

    share: float
    mean_hours: float


class EstimateOut(LawDetails, WithWarnings):
    asset: str | None
    component: str | None
    as_of: datetime
    mttf_hours: float | None
    """Null where nothing has failed; `mttf_interval` then has a lower bound."""
    mttf_interval: Bounds | None
    level: float
    law: LawOut | None
    method: Literal["posterior", "maximum_likelihood", "imposed"]
    """`imposed` is the law that the position's plan gives."""
    basis: MessageText
    """What the estimate rests on, in a sentence."""
    failures: int
    """Of the asset's or the component's own lives, as are `suspensions` and `exposure_hours`."""
    suspensions: int
    exposure_hours: float
    next_life_interval: Bounds | None = None
    """The ages between which a new part's life ends, with the chance `level`."""
    early_failures: EarlyFailuresOut | None = None
    """Where there are such, `law` has the shape of the other lives and the mean of all."""
    repeat_repairs: int = 0
    """Its own failures that came within a week of a repair; /repeat-repairs lists them."""
    trend: TrendOut | None
    positions: list[PositionEstimate]
    """Every position in the pool."""


class LifeOut(Reply):
    """`lower`, `upper` and `entry` are operating hours, in the form that /calc/fit takes."""

    asset: str
    started_at: datetime
    ended_at: datetime | None
    outcome: Outcome
    lower: float
    upper: float | None
    entry: float
    age_known: bool
    """If not, it counts for a constant failure rate and is left out of ageing laws."""
    intervention: int | None
    """The report that ended it."""
    failure: int | None
    counted: bool
    """If not, it was a life of another component, or began before a redesign."""
    repeat: bool
    """It ended in a failure within a week of the repair that began it."""


class RepeatRepair(Reply):
    """A failure that came soon after the last repair of the same position."""

    asset: str
    repaired_at: datetime
    """The end of the repair that did not hold."""
    failed_at: datetime
    operating_hours: float
    """Between the two."""
    first_intervention: int
    intervention: int | None
    """The repeat repair; null while there is none."""
    first_cause: str | None
    cause: str | None


class LawPoint(Reply):
    age_hours: float
    survival: float
    survival_low: float
    """With `survival_high`, the 90% band."""
    survival_high: float
    hazard_per_hour: float
    density_per_hour: float


class LivesBin(Reply):
    """The ages above `start_hours`, up to and including `end_hours`."""

    start_hours: float
    end_hours: float
    at_risk: int
    """The lives that were watched in the bin."""
    failures: int
    suspensions: int
    """Lives last seen working in the bin."""
    share: float
    """f: the share of all lives that end in the bin, allowing for suspensions."""
    cumulative: float
    """F at the bin's end."""
    survival: float
    """R at the bin's end."""
    hazard: float | None
    """The share of the lives entering the bin that end in it; null if none enters."""


class LifeCurves(WithWarnings):
    asset: str | None
    component: str | None
    as_of: datetime
    mttf_hours: float | None
    basis: MessageText
    points: list[LawPoint]
    """The law of a new part, as plans use it; empty where there is none."""
    life_table: list[LivesBin]
    """The asset's or the component's own lives of known age, assuming no law."""
