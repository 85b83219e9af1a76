"""Overhauling a machine whose repairs leave it as old as it was (minimal repair).

`intensity` is the distribution of the time to first failure, with survival R. H(t) = -ln R(t) is
then the number of failures expected by age t in hours, and the hazard h(t) is their rate.
"""

import numpy as np

from app.reliability._grid_search import lowest_point
from app.reliability.laws import Floats, Law, floats
from app.reliability.messages import Message
from app.reliability.policies._cost import Policy, PolicyCost, require_inputs

_TRIAL_FAILURES = np.geomspace(1e-6, 500, 160)  # between two overhauls


def overhaul_at_age(intensity: Law, overhaul_cost: float, repair_cost: float) -> PolicyCost:
    """Find the age T that minimises (Co + Cr H(T)) / T (Barlow and Hunter's second policy).

    Co is the cost of an overhaul, which makes the machine as new, and Cr that of a repair. Unlike
    a replacement, an overhaul can pay when it costs more than a repair.
    """
    require_inputs(intensity, preventive_cost=overhaul_cost, failure_cost=repair_cost)

    def cost(ages: Floats) -> Floats:
        return floats((overhaul_cost - repair_cost * intensity.log_survival(ages)) / ages)

    with np.errstate(over="ignore"):
        ages = intensity.age_at(-_TRIAL_FAILURES)
    ages = np.unique(ages[np.isfinite(ages) & (ages > 0)])
    best = lowest_point(cost, ages) if len(ages) > 1 else None
    if best is None or best >= ages[-1]:
        reason = Message(
            "policy.overhaul_never_pays",
            "Its failures do not come fast enough with age for an overhaul to pay.",
        )
        return PolicyCost(Policy.AGE_REPLACEMENT, reason=reason)
    failures = -float(intensity.log_survival(best))
    return PolicyCost(Policy.AGE_REPLACEMENT, float(cost(floats(best))), failures / best, best)


def overhaul_worth(intensity: Law, age: float) -> float:
    """Return the most that an overhaul at this age is worth, counted in repairs: t h(t) - H(t).

    At that price, overhauling every t hours costs as much an hour as the repairs do at age t.
    """
    return max(age * failure_rate(intensity, age) + float(intensity.log_survival(age)), 0.0)


def failure_rate(intensity: Law, age: float) -> float:
    """Return the failures an hour at this age, also where R is too small to divide by."""
    step = 1e-4 * max(age, intensity.mttf)
    before, after = intensity.log_survival([age, age + step]).tolist()
    return float((before - after) / step)
