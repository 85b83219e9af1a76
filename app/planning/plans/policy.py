"""The names of the policies that a plan can adopt, and what each one needs and does."""

from typing import Final, Literal

PlanPolicy = Literal[
    "inspection",
    "run_to_failure",
    "age_replacement",
    "fixed_dates",
    "warning_sign",
    "reliability_threshold",
]

INSPECTION: Final = "inspection"
RUN_TO_FAILURE: Final = "run_to_failure"
AGE_REPLACEMENT: Final = "age_replacement"
FIXED_DATES: Final = "fixed_dates"
WARNING_SIGN: Final = "warning_sign"
RELIABILITY_THRESHOLD: Final = "reliability_threshold"

TIMED_BY_COST: Final = (AGE_REPLACEMENT, FIXED_DATES)
"""The policies that replace a working part at the interval that costs least."""

REPLACING: Final = (*TIMED_BY_COST, RELIABILITY_THRESHOLD)
"""The policies that set a replacement date in advance."""

REQUIRED_FIELDS: Final[dict[PlanPolicy, tuple[str, ...]]] = {
    AGE_REPLACEMENT: ("preventive_cost", "failure_cost"),
    FIXED_DATES: ("preventive_cost", "failure_cost"),
    WARNING_SIGN: ("preventive_cost", "failure_cost", "warning_hours"),
}
