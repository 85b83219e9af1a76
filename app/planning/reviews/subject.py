"""A plan under review: how its position is run today, and the law that prices it.

A *law* is a lifetime distribution. *Hidden hours* are those for which a part has failed and nobody
has noticed. A part is *caught* when an inspection finds it degraded and it is replaced before it
fails. A *patched* machine gets only minimal repairs, which leave it as old as it was.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from app.base.messages import Message
from app.planning.reviews.comparison import IntervalComparison
from app.planning.reviews.details import cannot_be_priced
from app.planning.reviews.schemas import IntervalSource, ReviewFigures
from app.planning.schedules import practice
from app.planning.schedules.ages import seeks_failures
from app.planning.schedules.batches import may_be_batched, solved_ahead
from app.planning.schedules.context import PlanningContext
from app.planning.schedules.replacements import renewal_age
from app.planning.schedules.rules import position_warnings
from app.planning.schedules.visibility import nothing_hidden, visibility_of
from app.reliability.errors import ReliabilityError
from app.reliability.inspection import Costs
from app.reliability.laws import Exponential, Law, floats
from app.reliability.policies import LawStack, ParametricStack, failure_rate

NO_LAW = Message(
    "review.no_law", "With no failure yet there is no law to price on; set expected_mttf_hours."
)
_MOSTLY = 0.5
_SLOWEST_RATE, _FASTEST_RATE = 1e-15, 1e9  # failures an hour


class ReviewedPlan:
    """Gathers what the review and the recommendation of one plan both rest on."""

    def __init__(self, context: PlanningContext) -> None:
        assert context.plan
        self.context, self.plan = context, context.plan
        self.hours_per_year = practice.hours_per_year(context)
        self.interval = practice.todays_interval(context)
        self.source: IntervalSource = "stated" if self.plan.current_interval_hours else "observed"
        self.visibility = visibility_of(context)
        self.has_minimal_repairs = (
            practice.is_only_patched(context) and not self._has_outlived_its_law()
        )
        self.prices_repairs = bool(self.plan.preventive_cost and self.plan.failure_cost)

    def _has_outlived_its_law(self) -> bool:
        """Tell whether the law, a histogram say, gives no failure rate at the present age."""
        law = self.context.intensity
        return law is not None and not math.isfinite(law.log_survival(1.001 * self.present_age))

    @property
    def hidden_share(self) -> float:
        """The share of failures that stay hidden: by the records, or else by what was declared."""
        if not self.visibility.is_assumed:
            return self.visibility.hidden_share
        return float(self.context.asset.hidden_failures or seeks_failures(self.context, self.plan))

    @property
    def relies_on_catching(self) -> bool:
        """Whether today's inspections mostly prevent failures, and the plan cannot price that."""
        mostly_caught = self.visibility.caught_share >= _MOSTLY
        return mostly_caught and bool(self.interval) and not self.prices_repairs

    @property
    def paid_interval(self) -> float | None:
        """The interval of the inspections paid for today, to price dropping them; None if none.

        Unless the inspections are obligatory or catch parts, or no life has ended yet, a stated
        interval counts only as far as the reports show that it is kept.
        """
        obliged = self.context.critical or self.plan.max_interval_hours
        if obliged or self.visibility.is_assumed or self.visibility.caught_share:
            return self.interval
        observed = practice.observed_interval(self.context)
        return observed and max(observed, self.interval or 0)

    @property
    def has_law(self) -> bool:
        """Whether the position has a law to price on, other than a guess from running time."""
        return not self.context.is_fallback

    @property
    def lacks_evidence(self) -> bool:
        """Whether failures are assumed to stay hidden with nothing to support it.

        Support is a failure on record, the asset's `hidden_failures`, or the plan's own law or
        MTTF.
        """
        declared = (
            self.context.asset.hidden_failures or self.plan.law or self.plan.expected_mttf_hours
        )
        return self.visibility.is_assumed and bool(self.hidden_share) and not declared

    @cached_property
    def present_age(self) -> float:
        return practice.watched_age(self.context)

    @cached_property
    def law(self) -> Law:
        """The law to price on; for a patched machine, an exponential at its present rate."""
        law = self.context.intensity if self.has_minimal_repairs else self.context.law
        assert law
        return self.at_present_age(law)

    def at_present_age(self, law: Law) -> Law:
        """Return the law or, for a patched machine, an exponential at its present failure rate."""
        if not self.has_minimal_repairs:
            return law
        return Exponential(_steady_mttf(failure_rate(law, self.present_age)))

    def all_at_present_age(self, laws: LawStack) -> LawStack:
        """Apply `at_present_age` to each of the laws."""
        if not self.has_minimal_repairs:
            return laws
        return steady_laws([failure_rate(law, self.present_age) for law in laws.laws])

    @cached_property
    def replace_at(self) -> float:
        """The age at which a working part is replaced today: by the plan, a limit or habit."""
        if self.has_minimal_repairs:
            return math.inf
        habit = practice.todays_replacement_age(self.context)
        return min(renewal_age(self.context), habit or math.inf)

    def compare(self, costs: Costs) -> IntervalComparison:
        """Build the comparison of today's interval with the plan's schedule, at these costs."""
        return IntervalComparison(
            law=self.law,
            costs=costs,
            method=self.plan.method,
            limits=self.plan.limits,
            hours_per_year=self.hours_per_year,
            interval=self.interval,
            source=self.source,
            critical=self.context.critical,
            hidden_share=self.hidden_share,
            caught_share=self.visibility.caught_share,
            replace_at=self.replace_at,
            solved=solved_ahead(self.context) if may_be_batched(self.context) else None,
        )

    @cached_property
    def comparison(self) -> IntervalComparison:
        return self.compare(self.plan.inspection_costs)

    @cached_property
    def figures(self) -> ReviewFigures:
        """The review's yearly costs, saving and verdict; or, in its summary, why there are none."""
        why = self._why_not_compared()
        if why is None:
            try:
                return self.comparison.figures
            except ReliabilityError as error:
                why = cannot_be_priced(error)
        return ReviewFigures(
            operating_hours_per_year=self.hours_per_year,
            current_interval_hours=self.interval,
            current_interval_source=self.source if self.interval else None,
            summary=why,
        )

    @property
    def why_nothing_runs(self) -> Message | None:
        """Why the position has no yearly cost (it is retired, or never runs), or else None."""
        if self.context.position_state.state == "retired":
            return Message("review.retired", "The asset is retired, so it costs nothing a year.")
        if not self.hours_per_year:
            return Message(
                "review.no_hours",
                "The position runs no hours in a year; check its calendar and its meter.",
            )
        return None

    def _why_not_compared(self) -> Message | None:
        """Say why the inspection intervals cannot be compared; None if they can."""
        if idle := self.why_nothing_runs:
            return idle
        if not seeks_failures(self.context, self.plan):
            return Message(
                "review.policy_seeks_no_failure",
                "Under the policy {policy} no inspection looks for a hidden failure; compare the"
                " plan's policies instead.",
                policy=self.plan.policy,
            )
        if not self.hidden_share:
            return nothing_hidden(self.visibility)
        if self.relies_on_catching:
            return Message(
                "review.mostly_caught",
                "Today's inspections catch most parts before they fail. Set preventive_cost and"
                " failure_cost to price that.",
            )
        if not self.has_law:
            return NO_LAW
        if self.lacks_evidence:
            return Message(
                "review.no_hidden_evidence",
                "Nothing on record shows that a failure here would stay hidden, so no saving is"
                " claimed. If it would, set hidden_failures on the asset.",
            )
        return None

    @cached_property
    def warnings(self) -> list[Message]:
        """The warnings on the law, and on how far the hidden hours are known."""
        warnings = position_warnings(self.context)
        visibility, marked = self.visibility, self.context.asset.hidden_failures
        if marked and not self.hidden_share:
            warnings.append(
                Message(
                    "review.marked_hidden_but_shown",
                    "The asset is marked as having hidden failures, but none on record stayed"
                    " hidden. Its inspections go on until hidden_failures is cleared.",
                )
            )
        elif self.hidden_share and not marked and not visibility.is_assumed:
            warnings.append(
                Message(
                    "review.hidden_but_not_marked",
                    "Some failures on record stayed hidden. Set hidden_failures on the asset, or a"
                    " policy that replaces it will drop its inspections.",
                )
            )
        if self.interval and not (self.hidden_share or self.paid_interval):
            warnings.append(
                Message(
                    "review.inspections_not_on_record",
                    "The reports do not show today's inspections, so no saving is claimed for"
                    " dropping them.",
                )
            )
        if self.figures.optimum_cost_per_year is None:
            return warnings
        if visibility.is_assumed and not marked:
            warnings.append(
                Message(
                    "review.hidden_assumed",
                    "No failure is on record, so these figures take the plan's word that one would"
                    " stay hidden until an inspection.",
                )
            )
        elif self.hidden_share < 1:
            warnings.append(
                Message(
                    "review.partly_hidden",
                    "Some failures showed by themselves, so only {share:.0%} of the hours that"
                    " hidden failures would lose are counted.",
                    share=self.hidden_share,
                )
            )
        return warnings


def steady_laws(failures_per_hour: Sequence[float]) -> LawStack:
    """Return the exponential laws of some constant failure rates."""
    mttf = floats([*map(_steady_mttf, failures_per_hour)])
    return ParametricStack(mttf, np.ones_like(mttf), weibulls=len(mttf))


def _steady_mttf(failures_per_hour: float) -> float:
    """Return the mean life at a constant failure rate, kept within what can be priced."""
    rate = failures_per_hour if math.isfinite(failures_per_hour) else _FASTEST_RATE
    return 1 / min(max(rate, _SLOWEST_RATE), _FASTEST_RATE)
