"""The inputs of an inspection schedule (costs and interval limits), and the cost of one life."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

from app.reliability._ranges import LARGEST, SMALLEST, require_between
from app.reliability.errors import ReliabilityError
from app.reliability.messages import Message

Method: TypeAlias = Literal["optimal", "constant_risk", "periodic"]


@dataclass(frozen=True)
class Costs:
    """Ci, the cost of one inspection, and Cg, the cost of each hour of running failed."""

    inspection: float
    undetected_per_hour: float

    def __post_init__(self) -> None:
        require_between(
            SMALLEST,
            LARGEST,
            inspection_cost=self.inspection,
            undetected_cost_per_hour=self.undetected_per_hour,
        )


@dataclass(frozen=True)
class Limits:
    """The shortest and longest hours allowed between two inspections. None sets no limit."""

    min_interval: float | None = None
    max_interval: float | None = None

    def __post_init__(self) -> None:
        require_between(0, LARGEST, min_interval_hours=self.min_interval)
        require_between(SMALLEST, LARGEST, max_interval_hours=self.max_interval)
        if (self.min_interval or 0) > (self.max_interval or math.inf):
            raise ReliabilityError(
                "min_interval_hours",
                Message("inspection.limits_reversed", "must not exceed max_interval_hours"),
            )


NO_LIMITS = Limits()


@dataclass(frozen=True)
class LifeCost:
    """Expectations over the rest of one life, up to the inspection that finds it ended."""

    expected_cost: float
    inspections_per_life: float
    mean_hidden_hours: float
    cost_per_hour: float
