from datetime import datetime
from typing import Annotated, Literal

from pydantic import Field

from app.base.messages import MessageText, WithWarnings
from app.base.schemas import Body, Code, Instant, Reply
from app.planning.forecasts.schemas import MAX_DAYS
from app.reliability.scoring import RivalName

BacktestVerdict = Literal["better", "level", "worse", "too_short"]
MAX_CUTOFFS = 40
WithinDays = Annotated[float, Field(ge=1, le=MAX_DAYS)]
Cutoffs = Annotated[int, Field(ge=1, le=MAX_CUTOFFS)]
CostRatio = Annotated[float, Field(ge=1, le=1000)]


class BacktestRequest(Body):
    """Without `from` and `to`, the last two thirds of the history are tested."""

    asset: Code | None = None
    """With all below it. Default: the whole plant."""
    start: Instant | None = Field(None, alias="from")
    """The first cut-off."""
    end: Instant | None = Field(None, alias="to")
    """The last forecast ends by then."""
    within_days: WithinDays = 90
    cutoffs: Cutoffs | None = None
    """The most cut-offs to take. By default, enough for some thousands of forecasts."""
    cost_ratio: CostRatio = 5
    """A failure's cost in preventive replacements, where no plan gives both costs."""


class RivalScore(Reply):
    name: RivalName
    brier: float | None
    difference: float | None
    """Cadenza's Brier score less this rival's; below zero, Cadenza did better."""
    difference_error: float | None
    """One standard error of the difference."""


class CalibrationRow(Reply):
    """The forecasts with a chance from `low` to `high`."""

    low: float
    high: float
    forecasts: int
    failures: int
    mean_chance: float
    share_failed: float
    """Close to `mean_chance` where the chances are honest."""


class BandCoverage(Reply):
    """How often the band for a new part's life held the life that followed."""

    positions: Literal["all", "under_five_lives"]
    level: float
    lives: int
    ended: int
    """Of these, the lives that ended in a failure."""
    ended_inside: int
    held: float | None
    """The share of lives inside the band; one that has not failed counts by its chance of it."""


class ReplacementReplay(Reply):
    """Replacing at the age advised when each life began, against running to failure.

    Costs are in preventive replacements, for the same operating hours.
    """

    lives: int
    advised: int
    """The lives for which an early replacement was advised."""
    replaced: int
    """Of these, the lives that reached the advised age."""
    failures: int
    failures_avoided: int
    cost_following_advice: float
    cost_running_to_failure: float
    saving_share: float | None
    """Below zero, the advice would have cost money."""
    saving_share_error: float | None
    summary: MessageText


class Backtest(WithWarnings):
    asset: str | None
    from_at: datetime
    to_at: datetime
    within_days: float
    cutoffs: list[datetime]
    """The instants from which forecasts were made."""
    positions: int
    forecasts: int
    failures: int
    """The forecasts that a failure followed."""
    brier: float | None
    """The mean of (chance - outcome) squared; lower is better. Null with no forecasts."""
    brier_error: float | None
    rivals: list[RivalScore]
    verdict: BacktestVerdict
    """Against the best rival."""
    summary: MessageText
    calibration: list[CalibrationRow]
    bands: list[BandCoverage]
    replay: ReplacementReplay
