"""Inspecting for a sign that shows some hours before failure: the delay-time model.

Ci, Cp and Cf are the costs of an inspection, a preventive replacement and a failure. A "law" is a
lifetime distribution.
"""

from dataclasses import dataclass, replace

import numpy as np

from app.reliability._grid_search import lowest_point
from app.reliability._ranges import require_amount, require_share, require_size
from app.reliability.errors import ReliabilityError
from app.reliability.laws import Floats, Law, floats
from app.reliability.messages import Message
from app.reliability.policies._cost import Policy, PolicyCost, beats_failing, require_inputs

_SUMMED_INSPECTIONS = 256


@dataclass(frozen=True)
class WarningSign:
    """A sign seen by any inspection within `visible_hours` (V) of the failure.

    Give `inspections_per_life` (n) and `miss_chance` (Pf) to cost a known practice; leave both
    out to have the best interval found.
    """

    visible_hours: float
    inspection_cost: float
    inspections_per_life: float | None = None
    miss_chance: float | None = None

    def __post_init__(self) -> None:
        """Refuse figures out of range, and half of a known practice."""
        require_size(visible_hours=self.visible_hours)
        require_amount(
            inspection_cost=self.inspection_cost,
            inspections_per_life=self.inspections_per_life or 0,
        )
        require_share(miss_chance=self.miss_chance or 0)
        if (self.inspections_per_life is None) != (self.miss_chance is None):
            raise ReliabilityError(
                "miss_chance",
                Message(
                    "policy.practice_incomplete", "give it with inspections_per_life, or neither"
                ),
            )


def inspect_for_sign(
    law: Law, preventive_cost: float, failure_cost: float, sign: WarningSign, safety: bool = False
) -> PolicyCost:
    """Price inspecting for a sign: (Ci n + Cf Pf + Cp (1 - Pf)) / mean hours to an intervention.

    Inspections count from the last renewal, and the part is replaced when the sign is seen. With
    n and Pf given, the time between interventions is the mean life. For a `safety` mode the
    interval is at most V, and the policy applies whether or not it pays.
    """
    require_inputs(law, preventive_cost=preventive_cost, failure_cost=failure_cost)

    def cost(inspections: Floats, missed: Floats, hours: Floats) -> Floats:
        repairs = failure_cost * missed + preventive_cost * (1 - missed)
        return (sign.inspection_cost * inspections + repairs) / hours

    interval = None
    if sign.inspections_per_life is None or sign.miss_chance is None:
        visible = sign.visible_hours
        trials = np.geomspace(min(visible, law.mttf) / 20, 10 * law.mttf, 200)
        trials = np.append(trials, min(visible, trials[-1]))
        trials = np.unique(trials[trials <= visible] if safety else trials)
        interval = lowest_point(lambda t: cost(*sign_life(law, visible, t)), trials)
        life = sign_life(law, visible, floats([interval]))
    else:
        life = floats([sign.inspections_per_life]), floats([sign.miss_chance]), floats([law.mttf])
    inspections, missed, hours = (float(figure[0]) for figure in life)
    per_hour = float(cost(*life)[0])
    found = PolicyCost(Policy.WARNING_SIGN, per_hour, missed / hours, interval, inspections, missed)
    if safety:
        return found
    reason = _unmet_condition(sign.inspection_cost, preventive_cost, failure_cost)
    if interval is not None and not beats_failing(law, per_hour, failure_cost):
        reason = reason or Message(
            "policy.sign_never_pays",
            "No interval catches enough failures to pay for its inspections.",
        )
        return PolicyCost(Policy.WARNING_SIGN, reason=reason)
    return replace(found, reason=reason)


def _unmet_condition(inspection: float, preventive: float, failure: float) -> Message | None:
    """Say which of the conditions on the three costs fails, if one does."""
    if preventive >= failure:
        return Message(
            "policy.acting_not_cheaper", "Acting on the sign costs no less than the failure."
        )
    if inspection >= preventive:
        return Message(
            "policy.inspection_dearer_than_part",
            "An inspection costs no less than replacing the part.",
        )
    if inspection >= failure - preventive:
        return Message(
            "policy.inspection_dearer_than_gain",
            "An inspection costs no less than catching a failure saves.",
        )
    return None


def sign_life(law: Law, visible: float, intervals: Floats) -> tuple[Floats, Floats, Floats]:
    """Return (inspections n, chance of a miss Pf, mean hours in service) for each interval T.

    The sign shows V = `visible` hours before failure, so a part passes inspection k if it would
    live beyond kT + V. Past the summed inspections, the sign is taken to appear evenly within an
    interval, which closes the sum for any tail.
    """
    dates = intervals[:, None] * np.arange(1, _SUMMED_INSPECTIONS + 1)
    cleared = np.pad(dates + visible, ((0, 0), (1, 0)))
    beyond = law.survival(cleared)
    inspected = np.minimum(beyond[:, :-1], law.survival(dates))
    missed = (beyond[:, :-1] - inspected).sum(axis=1)
    safe = np.minimum(intervals, visible)
    at_risk = law.restricted_mean(dates) - law.restricted_mean(np.minimum(cleared[:, :-1], dates))
    hours = safe * beyond[:, 1:-1].sum(axis=1) + at_risk.sum(axis=1)

    left, caught = beyond[:, -1], safe / intervals
    hours_left = np.maximum(law.mttf - law.restricted_mean(cleared[:, -1]), 0) * (left > 0)
    inspections_left = np.maximum(hours_left / intervals - left / 2, 0) + left * caught
    return (
        inspected.sum(axis=1) + inspections_left,
        missed + left * (1 - caught),
        hours + hours_left + left * safe * (1 - caught / 2),
    )
