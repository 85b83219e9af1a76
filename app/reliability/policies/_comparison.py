"""Ranks the maintenance policies for one part by cost per operating hour."""

import math
from dataclasses import dataclass, replace

from app.reliability.laws import Law
from app.reliability.messages import Message
from app.reliability.policies._cost import Policy, PolicyCost
from app.reliability.policies._replacement import (
    replace_at_age,
    replace_at_dates,
    replace_at_reliability,
    run_to_failure,
)
from app.reliability.policies._warning_sign import WarningSign, inspect_for_sign

_NO_SIGN = Message(
    "policy.no_sign",
    "No warning sign is known. Say how long one is visible and what inspecting costs.",
)
_NEVER_TO_FAILURE = Message(
    "policy.never_to_failure",
    "A safety, environmental or legal failure mode is never left to run to failure.",
)
_REDESIGN = Message(
    "policy.redesign",
    "No policy guards against this failure: find a warning sign, or redesign the part.",
)


@dataclass(frozen=True)
class PolicyComparison:
    """The ranked policies: applicable ones first, then by cost. `reason` explains no `best`."""

    policies: tuple[PolicyCost, ...]
    best: PolicyCost | None
    reason: Message | None


def compare_policies(
    law: Law,
    preventive_cost: float,
    failure_cost: float,
    sign: WarningSign | None = None,
    threshold: float = 0.8,
    safety: bool = False,
) -> PolicyComparison:
    """Rank the five policies by cost per operating hour.

    `safety` rules out running to failure, and with it any replacement later than the reliability
    `threshold`, which would be running to failure under another name.
    """
    costs = law, preventive_cost, failure_cost
    failing = run_to_failure(law, failure_cost)
    at_threshold = replace_at_reliability(*costs, threshold)
    replacements = [replace_at_age(*costs), replace_at_dates(*costs)]
    if safety:
        failing = replace(failing, reason=_NEVER_TO_FAILURE)
        replacements = [_unless_too_late(found, law, threshold) for found in replacements]
    inspecting = PolicyCost(Policy.WARNING_SIGN, reason=_NO_SIGN)
    if sign:
        inspecting = inspect_for_sign(*costs, sign, safety)
    ranked = sorted(
        (failing, *replacements, inspecting, at_threshold),
        key=lambda found: (not found.applies, found.cost_per_hour or math.inf),
    )
    if ranked[0].applies:
        return PolicyComparison(tuple(ranked), ranked[0], None)
    return PolicyComparison(tuple(ranked), None, _REDESIGN)


def _unless_too_late(found: PolicyCost, law: Law, threshold: float) -> PolicyCost:
    """Rule out a replacement that comes after reliability has fallen below the threshold."""
    if found.interval_hours is None or law.survival(found.interval_hours) >= threshold:
        return found
    reason = Message(
        "policy.too_late_for_safety",
        "Its best interval lets the reliability of a safety mode fall below {threshold:g}.",
        threshold=threshold,
    )
    return replace(found, reason=reason)
