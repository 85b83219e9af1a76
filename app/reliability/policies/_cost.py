"""The result type and the checks that all maintenance policies share."""

from dataclasses import dataclass
from enum import StrEnum

from app.reliability._ranges import require_size
from app.reliability.laws import Law
from app.reliability.messages import Message

_ROUNDING = 1e-9


class Policy(StrEnum):
    RUN_TO_FAILURE = "run_to_failure"
    AGE_REPLACEMENT = "age_replacement"
    FIXED_DATES = "fixed_dates"
    WARNING_SIGN = "warning_sign"
    RELIABILITY_THRESHOLD = "reliability_threshold"


@dataclass(frozen=True)
class PolicyCost:
    """A policy's long-run rates. `reason` says why it does not apply; known figures are kept.

    `interval_hours` is the age at replacement, or the time between dates or inspections.
    """

    policy: Policy
    cost_per_hour: float | None = None
    failures_per_hour: float | None = None
    interval_hours: float | None = None
    inspections_per_life: float | None = None
    miss_chance: float | None = None
    reason: Message | None = None

    @property
    def applies(self) -> bool:
        return self.reason is None


def require_inputs(law: Law, **costs: float) -> None:
    """Refuse any of the named costs, or the law's mean life, outside [1e-30, 1e30]."""
    require_size(**costs, **{"law.mttf": law.mttf})


def beats_failing(law: Law, per_hour: float, per_failure: float) -> bool:
    """Tell whether the cost `per_hour` is below that of running to failure, beyond rounding.

    Running to failure costs `per_failure` once in each mean life.
    """
    return per_hour < per_failure / law.mttf * (1 - _ROUNDING)
