"""Maintenance policies for one part, compared by cost per operating hour."""

from app.reliability._law_stack import LawStack, ParametricStack
from app.reliability.policies._comparison import PolicyComparison, compare_policies
from app.reliability.policies._cost import Policy, PolicyCost
from app.reliability.policies._life_table import LifeTableRow, life_table
from app.reliability.policies._overhaul import failure_rate, overhaul_at_age, overhaul_worth
from app.reliability.policies._replacement import (
    renewal_function,
    replace_at_age,
    replace_at_dates,
    replace_at_reliability,
    run_to_failure,
)
from app.reliability.policies._routine import Cycle, Routine
from app.reliability.policies._warning_sign import WarningSign, inspect_for_sign

__all__ = [
    "Cycle",
    "LawStack",
    "LifeTableRow",
    "ParametricStack",
    "Policy",
    "PolicyComparison",
    "PolicyCost",
    "Routine",
    "WarningSign",
    "compare_policies",
    "failure_rate",
    "inspect_for_sign",
    "life_table",
    "overhaul_at_age",
    "overhaul_worth",
    "renewal_function",
    "replace_at_age",
    "replace_at_dates",
    "replace_at_reliability",
    "run_to_failure",
]
