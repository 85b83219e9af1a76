from datetime import datetime
from typing import Literal

from app.base.messages import MessageText, WithWarnings
from app.base.schemas import Body, Code, Number, RecordReply, Reply, Text, amendment_of

Direction = Literal["rising", "falling"]
Level = Literal["warning", "failure"]


class MeasurementLimitIn(Body):
    component: Code | None = None
    """For every position that holds it."""
    asset: Code | None = None
    """In place of `component`: for one asset, overriding its component's limit."""
    name: Code
    """As reports name the measurement; letter case does not count."""
    unit: Code | None = None
    """Readings in any other unit are left out, with a warning."""
    direction: Direction = "rising"
    """The way in which the value moves as the part wears. For a band, make one limit of each."""
    warning_limit: Number | None = None
    failure_limit: Number | None = None
    notes: Text | None = None


class MeasurementLimitAmendment(amendment_of(MeasurementLimitIn)):  # type: ignore[misc]
    pass


class MeasurementLimitOut(MeasurementLimitIn, RecordReply):
    pass


class MeasuredValue(Reply):
    measured_at: datetime
    age_hours: float
    value: float
    intervention: int


class LimitDate(Reply):
    """When the trend reaches one limit. `reason` explains what is null."""

    limit: float
    crossed_at: datetime | None
    """The first reading of this life that was at or past the limit."""
    age_hours: float | None
    reached_at: datetime | None
    earliest_at: datetime | None
    latest_at: datetime | None
    """With `earliest_at`, a 90% interval for `reached_at`."""
    model: Literal["linear", "exponential"] | None
    reason: MessageText | None


class TrendSummary(WithWarnings):
    asset: str
    name: str
    unit: str | None
    measurement_limit: int | None
    """The id of the limit in force."""
    direction: Direction | None
    level: Level | None
    """The gravest limit that the latest reading is at or past."""
    value: float | None
    measured_at: datetime | None
    """Of the latest reading."""
    warning: LimitDate | None
    failure: LimitDate | None


class MeasurementTrendOut(TrendSummary):
    readings: list[MeasuredValue]
    """Those of the present life, oldest first."""


class CrossingOut(Reply):
    """The first reading of a life that was at or past a limit."""

    name: str
    unit: str | None
    direction: Direction
    level: Level
    limit: float
    value: float
    measured_at: datetime
    intervention: int
    renewed_by: int | None
    """The report that began this life; null for the position's first."""
