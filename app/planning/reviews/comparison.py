"""Compares the yearly cost of today's inspection interval with that of the plan's schedule.

A *life* is one part's time in service, up to its failure or replacement. A *law* is a lifetime
distribution. *Hidden hours* are those for which a part has failed and nobody has noticed. A part is
*caught* when an inspection finds it degraded and it is replaced before it fails. A `Routine` gives
the ages at which to inspect and replace, a `Cycle` the expected counts and hours of one life, and a
`Practice` their cost.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property

from app.base.messages import Message
from app.planning.reviews.schemas import IntervalSource, Practice, ReviewFigures, Verdict
from app.planning.schedules.batches import trimmed
from app.reliability.inspection import (
    Costs,
    InspectionProblem,
    LifeCost,
    Limits,
    Method,
    SolvedProblem,
    WholeLife,
    cost_of_interval,
    whole_life,
)
from app.reliability.laws import Floats, Law, floats
from app.reliability.policies import Cycle, Routine

NO_INTERVAL = Message(
    "review.interval_unknown",
    "Today's interval is unknown: set current_interval_hours, or report at least two inspections.",
)
WORTH_A_CHANGE = 0.01
"""The least share of today's cost that a change of practice must save."""

_AS_OFTEN = 1.1
_LIMIT_SLACK = 1e-6


@dataclass(frozen=True)
class Inspecting:
    """One way to inspect a new part, and what is expected of its life."""

    routine: Routine
    interval_hours: float
    """The mean, where intervals vary with age."""
    cycle: Cycle


@dataclass(frozen=True, kw_only=True)
class IntervalComparison:
    """Prices ways to inspect one position, starting from a new part.

    A schedule minimises the cost of a life. Every way to inspect is therefore priced over the same
    number of lives a year, which is today's, so the cheapest for a life is the cheapest for a year.
    Any figure may raise a `ReliabilityError`.
    """

    law: Law
    costs: Costs
    method: Method
    limits: Limits
    hours_per_year: float
    interval: float | None
    source: IntervalSource = "stated"
    critical: bool = False
    hidden_share: float = 1.0
    caught_share: float = 0.0
    replace_at: float = math.inf
    """The age at which a part that still works is replaced anyway."""
    solved: Mapping[InspectionProblem, SolvedProblem] | None = None
    """Schedules already solved in a batch; None if this plan cannot be solved in one."""

    @cached_property
    def today(self) -> Inspecting | None:
        """The inspections at today's interval; None if that is unknown."""
        return self._every(self.interval) if self.interval else None

    @cached_property
    def planned(self) -> Inspecting:
        """The cheapest inspections by the plan's method, reusing a batch's solution if any."""
        if self.solved is None:
            return self._best(self.method)
        solved = self.solved.get(InspectionProblem(self.law, self.costs))
        life = solved.life if solved else whole_life(self.law, self.costs)
        figures = trimmed(getattr(life, figure.name) for figure in fields(LifeCost))
        return self._inspecting(floats(trimmed(life.ages.tolist())), LifeCost(*figures))

    @cached_property
    def lives_per_year(self) -> float:
        cycle = (self.today or self.planned).cycle
        return self.hours_per_year / (cycle.working_hours + cycle.hidden_hours)

    @cached_property
    def current(self) -> Practice | None:
        """The cost of today's interval; None if that is unknown."""
        return self._priced(self.today) if self.today else None

    @cached_property
    def optimum(self) -> Practice:
        """The cost of the plan's schedule."""
        return self._priced(self.planned)

    @cached_property
    def best_fixed(self) -> Practice:
        """The cost of the cheapest fixed interval."""
        return self._priced(self._best("periodic"))

    def every(self, interval: float) -> Practice:
        """Price inspections at a fixed interval."""
        return self._priced(self._every(interval))

    def following(self, life: WholeLife) -> Practice:
        """Price inspections at the ages of a schedule."""
        return self._priced(self._inspecting(life.ages, life))

    @cached_property
    def figures(self) -> ReviewFigures:
        """The yearly costs of today's interval and of the optimum, the saving and the verdict."""
        verdict, saving, summary = self._judge()
        current = self.current
        return ReviewFigures(
            operating_hours_per_year=self.hours_per_year,
            current_interval_hours=self.interval,
            current_interval_source=self.source if self.interval else None,
            current_cost_per_year=current.cost_per_year if current else None,
            optimum_interval_hours=self.optimum.interval_hours,
            optimum_cost_per_year=self.optimum.cost_per_year,
            excess=current and current.expected_cost / (self.optimum.expected_cost or 1) - 1,
            saving_per_year=saving,
            verdict=verdict,
            summary=summary,
        )

    def _best(self, method: Method) -> Inspecting:
        """Find the cheapest inspections of a method, within the limits."""
        best = whole_life(self.law, self.costs, method, limits=self.limits)
        return self._inspecting(best.ages, best)

    def _every(self, interval: float) -> Inspecting:
        life = cost_of_interval(self.law, self.costs, interval)
        return self._inspecting(floats([interval]), life)

    def _inspecting(self, ages: Floats, life: LifeCost) -> Inspecting:
        """Work out the expected cycle of a part that is inspected at these ages.

        `life` is what these inspections would cost if every failure stayed hidden.
        """
        routine = self.routine(ages, self.replace_at)
        if math.isfinite(self.replace_at):
            cycle = routine.cycle(self.law, self.hidden_share)
            return Inspecting(routine, routine.mean_interval(self.law), cycle)
        cycle = Cycle.of_life(
            inspections=life.inspections_per_life,
            hidden_hours=life.mean_hidden_hours,
            ended=1.0,
            working_hours=self.law.mttf,
            hidden_share=self.hidden_share,
            caught_share=routine.caught_share,
        )
        mean = (self.law.mttf + life.mean_hidden_hours) / life.inspections_per_life
        return Inspecting(routine, float(ages[0]) if len(ages) == 1 else mean, cycle)

    def routine(self, inspect_at: Floats, replace_at: float) -> Routine:
        """Build a routine that inspects and replaces at these ages.

        Its share of parts caught is today's, reduced where it inspects less often than today.
        """
        routine = Routine(inspect_at=inspect_at, replace_at=replace_at)
        return routine.catching(self.law, self.caught_share, self.todays_routine)

    @cached_property
    def todays_routine(self) -> Routine | None:
        """Today's inspection and replacement ages; None if today's interval is unknown."""
        if not self.interval:
            return None
        return Routine(inspect_at=floats([self.interval]), replace_at=self.replace_at)

    def _priced(self, inspecting: Inspecting) -> Practice:
        """Work out what a way of inspecting costs per life, per hour and per year."""
        cycle, costs = inspecting.cycle, self.costs
        cost = costs.inspection * cycle.inspections + costs.undetected_per_hour * cycle.hidden_hours
        hours = cycle.working_hours + cycle.hidden_hours
        return Practice(
            interval_hours=inspecting.interval_hours,
            first_age_hours=float(inspecting.routine.inspect_at[0]),
            inspections_per_year=cycle.inspections * self.hours_per_year / hours,
            mean_hidden_hours=cycle.hidden_hours,
            expected_cost=cost,
            cost_per_hour=cost / hours,
            cost_per_year=cost * self.lives_per_year,
        )

    def _judge(self) -> tuple[Verdict | None, float | None, Message]:
        """Return the verdict on today's interval, the saving a year, and both in words."""
        current, best = self.current, self.optimum
        if current and (limit := broken_limit(self.limits, current.interval_hours)):
            summary = Message(
                "review.breaks_limit",
                "{today} That breaks the limit of {limit:,.15g} hours. Keeping to it costs"
                " {cost:,.15g}.",
                today=self._today_in_words(current),
                limit=rounded(limit),
                cost=rounded(best.cost_per_year),
            )
            return "breaks_limit", current.cost_per_year - best.cost_per_year, summary
        if best.cost_per_hour >= self.costs.undetected_per_hour:
            return self._cannot_pay()
        if current is None:
            return None, None, NO_INTERVAL
        today = self._today_in_words(current)
        saving = max(current.cost_per_year - best.cost_per_year, 0.0)
        if saving <= WORTH_A_CHANGE * current.cost_per_year:
            summary = Message(
                "review.keep", "{today} The plan would save under 1% of that.", today=today
            )
            return "keep", saving, summary
        values = {"today": today, "hours": rounded(best.interval_hours), "saving": rounded(saving)}
        if best.inspections_per_year >= _AS_OFTEN * current.inspections_per_year:
            summary = Message(
                "review.inspect_more",
                "{today} Inspecting more often, every {hours:,.15g} hours on average, saves"
                " {saving:,.15g}.",
                **values,
            )
            return "inspect_more", saving, summary
        if _AS_OFTEN * best.inspections_per_year <= current.inspections_per_year:
            summary = Message(
                "review.inspect_less",
                "{today} Inspecting less often, every {hours:,.15g} hours on average, saves"
                " {saving:,.15g}.",
                **values,
            )
            return "inspect_less", saving, summary
        summary = Message(
            "review.retime",
            "{today} Inspecting about as often, but at the planned ages, saves {saving:,.15g}.",
            today=today,
            saving=rounded(saving),
        )
        return "retime", saving, summary

    def _cannot_pay(self) -> tuple[Verdict, float | None, Message]:
        """Return the verdict, saving and summary if inspecting costs more than staying failed."""
        left_failed = self.costs.undetected_per_hour * self.hours_per_year
        best = self.optimum.cost_per_hour * self.hours_per_year
        obliged = self.critical or self.limits.max_interval is not None
        costs = Message(
            "review.cannot_pay_costs",
            "Inspecting cannot pay: the best schedule costs {best:,.15g} a year, and leaving the"
            " part"
            " failed costs {left_failed:,.15g}.",
            best=rounded(best),
            left_failed=rounded(left_failed),
        )
        if obliged:
            summary = Message(
                "review.cannot_pay_obligatory",
                "{costs} Check both costs; the inspections are obligatory.",
                costs=costs,
            )
        else:
            summary = Message(
                "review.cannot_pay", "{costs} Check both costs, or stop inspecting.", costs=costs
            )
        if self.current is None:
            return "cannot_pay", None, summary
        least = self.optimum.cost_per_year if obliged else left_failed
        return "cannot_pay", max(self.current.cost_per_year - least, 0.0), summary

    def _today_in_words(self, current: Practice) -> Message:
        """Say what today's interval costs a year, and whether it was observed or stated."""
        values = {"hours": rounded(current.interval_hours), "cost": rounded(current.cost_per_year)}
        if self.source == "observed":
            return Message(
                "review.today_observed",
                "Today's interval of {hours:,.15g} hours, as seen in the inspections done, costs"
                " {cost:,.15g}"
                " a year.",
                **values,
            )
        return Message(
            "review.today_stated",
            "Today's interval of {hours:,.15g} hours costs {cost:,.15g} a year.",
            **values,
        )


def broken_limit(limits: Limits, interval: float) -> float | None:
    """Return the minimum or maximum that the interval violates; None if it is within both."""
    allowed = min(max(interval, limits.min_interval or 0), limits.max_interval or math.inf)
    return None if math.isclose(allowed, interval, rel_tol=_LIMIT_SLACK) else allowed


def rounded(amount: float) -> float:
    """Round for a sentence: to a whole number, or below 100 to three significant digits."""
    return float(round(amount)) if abs(amount) >= 100 else float(f"{amount:.3g}")
