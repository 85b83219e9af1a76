"""Builds the maintenance options for one position, all priced on one basis.

An option's cost is that of its inspections, hidden hours, failures and planned replacements,
divided by the hours that the part works. Where the plan has no costs for the last two, no option
differs in them.

*Hidden hours* are those for which a part has failed and nobody has noticed. A part is *caught* when
an inspection finds it degraded and it is replaced before it fails. A *law* is a lifetime
distribution. A `Routine` gives the ages at which to inspect and replace, and a `Cycle` the expected
counts and hours from one new part to the next. A *patched* machine gets only minimal repairs, which
leave it as old as it was.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from app.planning.plans import policy as policies
from app.planning.plans.policy import PlanPolicy
from app.planning.reviews import uncertainty
from app.planning.reviews.comparison import Inspecting, broken_limit
from app.planning.reviews.schemas import Action
from app.planning.reviews.subject import ReviewedPlan, steady_laws
from app.planning.schedules.ages import allowed_interval
from app.planning.schedules.replacements import cheapest_age, replacement_rule, threshold_age
from app.reliability.laws import Floats, floats
from app.reliability.policies import Cycle, LawStack, Routine, inspect_for_sign

_NEVER = np.empty(0)
_ONE_OVERHAUL = floats(Cycle(0, 0, 0, replacements=1, working_hours=0))[:, None]


@dataclass(frozen=True, eq=False, kw_only=True)
class Option:
    """One way to look after the position."""

    action: Action
    policy: PlanPolicy
    """The policy under which the plan gives this option's dates."""
    routine: Routine
    interval_hours: float | None
    """The mean interval of its inspections."""
    cycle: Cycle
    """Under the position's own law."""
    cycles_under: Callable[[LawStack], Floats]
    """Under other laws that the position may have: a row for each field of `Cycle`."""


class Options:
    """Builds a position's options. Any of them may raise a `ReliabilityError`."""

    def __init__(self, subject: ReviewedPlan) -> None:
        self._subject, self._context, self._plan = subject, subject.context, subject.plan
        self.prices_repairs = subject.prices_repairs

    def cost_per_hour(self, cycles: ArrayLike) -> Floats:
        """Return the cost per working hour of a cycle, or of each column in an array of cycles."""
        counts = floats(cycles)
        return floats(self._prices @ counts[:-1] / counts[-1])

    @cached_property
    def _prices(self) -> Floats:
        """The costs of an inspection, a hidden hour, a failure and a planned replacement."""
        plan = self._plan
        preventive, failure = plan.replacement_costs if self.prices_repairs else (0, 0)
        return floats((plan.inspection_cost, plan.undetected_cost_per_hour, failure, preventive))

    @cached_property
    def today(self) -> Option | None:
        """Today's practice; None where it has inspections and their interval is unknown."""
        subject, plan = self._subject, self._plan
        catches = subject.visibility.caught_share > 0 and not subject.hidden_share
        if plan.policy == policies.WARNING_SIGN or (catches and self._can_time_sign):
            if subject.interval:
                return self._watching(subject.interval, "keep", plan.policy)
            if self._sign:
                return replace(self._sign, action="keep", policy=plan.policy)
        if subject.hidden_share:
            today = subject.comparison.today
            return self._inspecting(today, "keep", plan.policy) if today else None
        interval = subject.paid_interval or plan.max_interval_hours
        routine = self._routine(_every(interval), subject.replace_at)
        if interval or catches or self._context.critical or math.isfinite(subject.replace_at):
            return self._option("keep", plan.policy, routine, interval)
        return self._option("run_to_failure", policies.RUN_TO_FAILURE, routine, None)

    @property
    def today_breaks_limit(self) -> bool:
        interval = self._subject.interval
        return bool(interval and broken_limit(self._plan.limits, interval))

    @cached_property
    def inspection_change(self) -> Option | None:
        """The option that changes only the inspections; None if no change can be priced."""
        subject, plan = self._subject, self._plan
        if plan.policy == policies.WARNING_SIGN:
            return self._sign
        if subject.hidden_share and not subject.relies_on_catching:
            seeking = plan.policy if self._keeps_inspections else policies.INSPECTION
            return self._inspecting(subject.comparison.planned, "inspect", seeking)
        if subject.visibility.caught_share or self._context.critical:
            # These inspections do some good that the plan cannot price, so only a limit moves them.
            if not (subject.interval and self.today_breaks_limit):
                return None
            interval = allowed_interval(plan, subject.interval)
            routine = self._routine(_every(interval), subject.replace_at)
            return self._option("inspect", plan.policy, routine, interval)
        policy = plan.policy if plan.policy in policies.REPLACING else policies.RUN_TO_FAILURE
        action: Action = "inspect" if self.today_breaks_limit else "stop_inspecting"
        return self._with_needed_inspections(action, policy, subject.replace_at)

    def policy_changes(self) -> list[Option]:
        """List the options that change policy: replace, overhaul, run to failure, watch a sign."""
        if not self.prices_repairs:
            return []
        if self._subject.has_minimal_repairs:
            return self._overhauls()
        context, plan, found = self._context, self._plan, []
        limit = context.life_limit_hours or math.inf
        cheapest = cheapest_age(context, plan)
        age = cheapest.age if cheapest else math.inf
        if cheapest and context.critical:
            age = min(age, threshold_age(context, plan))
        if age < limit:
            found.append(self._with_needed_inspections("replace", policies.AGE_REPLACEMENT, age))
        prevents = self._subject.replace_at < limit or plan.policy == policies.WARNING_SIGN
        if (prevents or self._subject.visibility.caught_share) and not context.critical:
            policy: PlanPolicy = policies.RUN_TO_FAILURE
            if self._subject.hidden_share:
                policy = policies.INSPECTION
            found.append(self._with_needed_inspections("run_to_failure", policy, limit))
        if self._sign and plan.policy != policies.WARNING_SIGN:
            found.append(self._sign)
        return found

    @property
    def _keeps_inspections(self) -> bool:
        """Whether the plan's present policy gives dates for inspections that seek failures."""
        return self._context.asset.hidden_failures or self._plan.policy != policies.RUN_TO_FAILURE

    @property
    def _can_time_sign(self) -> bool:
        """Whether the plan has the costs and `warning_hours` to time warning-sign inspections."""
        return self.prices_repairs and bool(self._plan.warning_hours)

    @cached_property
    def _sign(self) -> Option | None:
        """The option of inspecting for the warning sign at the best interval.

        It is None if the sign or the costs are not given, or if it does not pay and is not the
        plan's policy already.
        """
        plan, sign = self._plan, self._plan.warning_sign
        if not (sign and self.prices_repairs):
            return None
        law, critical = self._subject.law, self._context.critical
        best = inspect_for_sign(law, *plan.replacement_costs, sign, critical)
        if not (best.applies or plan.policy == policies.WARNING_SIGN):
            return None
        interval = allowed_interval(plan, best.interval_hours or sign.visible_hours)
        return self._watching(interval, "watch_for_sign", policies.WARNING_SIGN)

    def _overhauls(self) -> list[Option]:
        """List the overhaul of a patched machine, with its best inspections, if one pays."""
        due = cheapest_age(self._context, self._plan)
        base, intensity = self.inspection_change or self.today, self._context.intensity
        if not (due and base and intensity):
            return []
        hidden_share = self._subject.hidden_share

        def between_overhauls(laws: LawStack) -> Floats:
            """Return, for each law, the expected cycle from one overhaul to the next."""
            rates = [-float(law.log_survival(due.age)) / due.age for law in laws.laws]
            one_failure = base.routine.cycles(steady_laws(rates), hidden_share)
            return floats(one_failure * due.age / one_failure[-1] + _ONE_OVERHAUL)

        overhaul = replace(
            base,
            action="overhaul",
            policy=policies.AGE_REPLACEMENT,
            routine=replace(base.routine, replace_at=due.age),
            cycle=Cycle._make(between_overhauls(LawStack([intensity]))[:, 0].tolist()),
            cycles_under=between_overhauls,
        )
        return [overhaul]

    def _with_needed_inspections(self, action: Action, policy: PlanPolicy, age: float) -> Option:
        """Build the option that replaces at `age`, with only the inspections still needed.

        Those are the ones for hidden failures, a safety-critical part or the plan's maximum
        interval.
        """
        subject, plan = self._subject, self._plan
        if subject.hidden_share:
            ages = subject.comparison.planned.routine.inspect_at
            routine = self._routine(ages, age)
            return self._option(action, policy, routine, routine.mean_interval(subject.law))
        interval = plan.max_interval_hours
        if self._context.critical and subject.interval:
            interval = allowed_interval(plan, subject.interval)
        routine = self._routine(_every(interval), age)
        return self._option(action, policy, routine, interval)

    def _inspecting(self, inspecting: Inspecting, action: Action, policy: PlanPolicy) -> Option:
        """Turn today's or the planned inspections into an option, keeping the review's figures."""
        routine = self._routine(inspecting.routine.inspect_at, self._subject.replace_at)
        cycle = None if routine.at_fixed_dates else inspecting.cycle
        return self._option(action, policy, routine, inspecting.interval_hours, cycle)

    def _watching(self, interval: float, action: Action, policy: PlanPolicy) -> Option:
        """Build the option of looking for the warning sign at a fixed interval."""
        sign_hours = uncertainty.likely_sign_hours(self._subject)
        routine = Routine(inspect_at=_every(interval), sign_hours=sign_hours)
        return self._option(action, policy, routine, interval)

    def _routine(self, inspect_at: Floats, replace_at: float) -> Routine:
        """Build a routine; it is at fixed dates if `replace_at` is the plan's fixed interval."""
        routine = self._subject.comparison.routine(inspect_at, replace_at)
        dates = replacement_rule(self._context).every_hours
        is_dated = math.isfinite(dates) and replace_at == dates
        return replace(routine, at_fixed_dates=True) if is_dated else routine

    def _option(
        self,
        action: Action,
        policy: PlanPolicy,
        routine: Routine,
        interval_hours: float | None,
        cycle: Cycle | None = None,
    ) -> Option:
        """Build an option from its routine, with its expected cycle under the position's law."""
        subject, hidden_share = self._subject, self._subject.hidden_share
        return Option(
            action=action,
            policy=policy,
            routine=routine,
            interval_hours=interval_hours,
            cycle=cycle or routine.cycle(subject.law, hidden_share),
            cycles_under=lambda laws: self._cycles_under(routine, laws),
        )

    def _cycles_under(self, routine: Routine, laws: LawStack) -> Floats:
        """Return a routine's cycle under each of `laws`, each with a draw of the other inputs."""
        subject, inputs = self._subject, self._possible_inputs
        laws = subject.all_at_present_age(laws)
        if routine.sign_hours:
            signs = uncertainty.possible_sign_hours(subject)
            return routine.cycles(laws, inputs.hidden_share, sign_hours=signs)
        caught = inputs.caught_share
        if caught.any():
            today = subject.comparison.todays_routine
            caught = caught * routine.pace_effects(subject.law, today, inputs.elasticity)
        return routine.cycles(laws, inputs.hidden_share, np.minimum(caught, 1))

    @cached_property
    def _possible_inputs(self) -> uncertainty.PossibleInputs:
        return uncertainty.draw_inputs(self._subject)


def _every(interval: float | None) -> Floats:
    """Return the `inspect_at` array for a fixed interval, which is empty with no interval."""
    return floats([interval]) if interval else _NEVER
