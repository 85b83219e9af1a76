"""Forecasts a position's next inspection and replacement, and their cost at any time.

A position is a slot that holds one part. Its law is the part's lifetime distribution, and a price
is a cost as a function of time. Times are hours since 1970, and ages are the part's operating
hours.
"""

import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from app.base.instants import HOUR
from app.planning.plans.tables import Plan
from app.planning.schedules import ages, replacements
from app.planning.schedules.batches import solved_ahead
from app.planning.schedules.context import PlanningContext
from app.planning.schedules.moving import replacement_price
from app.planning.schedules.upcoming import WorkKind
from app.plant.procedures.schemas import ProcedureKind
from app.plant.procedures.tables import Procedure
from app.reliability.errors import ReliabilityError
from app.reliability.inspection import Costs, InspectionProblem, schedule
from app.reliability.laws import Floats, Law, floats
from app.reliability.rounds import InspectionPrices

Price = Callable[[Floats], Floats]

_INSPECTIONS_AHEAD = 24
_MOST_FORWARD = 0.5  # the share of its interval by which work with a set date may come early
_MOST_FORWARD_UNPRICED = 0.1  # the same, for a part whose cost nobody has given
_WORTHWHILE = 0.7  # of the best interval: one of t costs the same as one of 2t at 1 / sqrt(2) of it
_REPORTS_TIMED = 9


@dataclass(frozen=True, eq=False, kw_only=True)
class Timing:
    """When a piece of work may be done, and what each time costs, up to a constant."""

    due: float
    earliest: float
    latest: float
    price: Price
    worthwhile_from: float = -math.inf
    """Before this time the work is too early to pay off, even if it adds no stop cost."""
    is_limit: bool = False
    """Whether `latest` is a hard limit: statutory, a life limit or for a critical failure mode."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Work:
    """A piece of work to be given a time."""

    key: str
    """Names a job, or one kind of work on a position: the next that is pending."""
    asset_id: int
    timing: Timing
    duration_hours: float
    position: "ProjectedPosition | None" = None
    """Set, with `kind`, only for a plan's work. Doing that work moves the position's later work."""
    kind: WorkKind = "inspection"


def work_key(kind: str, asset_id: int) -> str:
    return f"{kind}-{asset_id}"


class ProjectedPosition:
    """Simulates a running position into the future, assuming that no inspection finds a fault."""

    def __init__(
        self,
        context: PlanningContext,
        *,
        stop_cost: float,
        unit_cost: float | None,
        procedures: Mapping[ProcedureKind, Procedure],
    ) -> None:
        """Start from the position's present state. `stop_cost` is that of stopping its line."""
        self.context = context
        self._clock_hours: dict[float, float] = {}
        self._last_priced = floats([]), floats([])  # some times, and the clock's hours at them
        plan, state = context.plan, context.position_state
        self._procedures = procedures
        self._not_before: dict[WorkKind, float] = {}
        self._durations: dict[WorkKind, float] = {}
        self._stop_cost = stop_cost
        self._part_cost = (plan and plan.preventive_cost) or unit_cost
        self._zero_hours, self._survived = state.zero_hours, ages.planned_from(context)

        self._first = first = ages.inspections(context, count=1)
        self.needs_no_stop = bool(first.ages and plan and plan.stop_cost == 0)
        self.lacks_law = bool(first.fallback) and context.law is None and not self.needs_no_stop
        self._law = context.present_law if first.costed else None
        self._prices: InspectionPrices | None = None
        self._legal_age = ages.legal_deadline(context)
        self._deadline = first.ages[0] if first.brought_forward else math.inf

        self._replacement = replacements.replacement(context)
        fitted_age = context.age_at(state.since)
        self._replace_at = max(self._replacement.age, fitted_age) if self._replacement else math.inf
        self._renewal_age = replacements.renewal_age(context)
        retired_at = context.peers.lives.tree.retired_at(context.asset.id)
        self._retired = retired_at.timestamp() / HOUR if retired_at else math.inf

    def age_at(self, time: float) -> float:
        """Return the age that the part in place will have at a time."""
        if time not in self._clock_hours:
            self._clock_hours[time] = float(self.context.clock.hours_at(time * HOUR))
        return self._clock_hours[time] - self._zero_hours

    def _ages_at(self, times: Floats) -> Floats:
        """Return the part's age at each time, reusing the last result for the same array."""
        if times is not self._last_priced[0]:
            self._last_priced = times, self.context.clock.hours_at(times * HOUR)
        return self._last_priced[1] - self._zero_hours

    def done(self, kind: WorkKind, time: float) -> None:
        """Move on to the state after an inspection or a replacement."""
        age, plan = self.age_at(time), self.context.plan
        self._not_before["inspection"] = self._not_before[kind] = time + 1 / HOUR
        if kind == "inspection":
            self._survived = max(age, self._survived)
        else:
            self._zero_hours += age
            self._survived, self._replace_at = 0.0, self._renewal_age
            self._law, self._prices = self._law and self.context.law, None
        self._deadline = math.inf
        self._legal_age = self._survived + ((plan and plan.max_interval_hours) or math.inf)

    def next_work(self, horizon: float) -> list[Work]:
        """List its next inspection and replacement that need a stop and are due by `horizon`."""
        timings: dict[WorkKind, Timing] = {}
        inspection = self._inspection() if self._first.ages and not self.needs_no_stop else None
        if inspection and inspection.due < self._replace_at:
            timings["inspection"] = inspection
        if self._replace_at < math.inf:
            timings["replacement"] = timing = self._replacing()
            if inspection and "inspection" not in timings and inspection.latest < timing.latest:
                stands_in = {"latest": inspection.latest, "is_limit": inspection.is_limit}
                timings["replacement"] = replace(timing, **stands_in)  # type: ignore[arg-type]
        oldest = self.age_at(horizon)
        work = [
            self._dated(kind, timing, oldest)
            for kind, timing in timings.items()
            if timing.due < oldest
        ]
        return [piece for piece in work if piece.timing.due < self._retired]

    def work_of(self, kind: WorkKind, horizon: float) -> Work | None:
        """Return its next work of one kind, whether or not that needs a stop; None if it has none.

        Its dates are capped at `horizon`.
        """
        if not (self._first.ages if kind == "inspection" else self._replace_at < math.inf):
            return None
        timing = self._inspection() if kind == "inspection" else self._replacing()
        return self._dated(kind, timing, self.age_at(horizon))

    def _dated(self, kind: WorkKind, by_age: Timing, oldest: float) -> Work:
        """Build a `Work` from a timing in ages, converted to times and capped at age `oldest`."""
        at = floats([by_age.due, by_age.earliest, by_age.latest, by_age.worthwhile_from])
        instants = self.context.clock.instants_at(np.minimum(at, oldest) + self._zero_hours) / HOUR
        due, earliest, latest, worthwhile = (
            math.inf if math.isnan(t) else t for t in instants.tolist()
        )
        latest = min(latest if by_age.latest < oldest else math.inf, self._retired)
        timing = Timing(
            due=due,
            earliest=min(max(earliest, self._not_before.get(kind, earliest)), latest),
            latest=latest,
            price=lambda times: by_age.price(self._ages_at(times)),
            worthwhile_from=worthwhile,
            is_limit=by_age.is_limit and latest < self._retired,
        )
        if kind not in self._durations:
            self._durations[kind] = self._duration(kind)
        return Work(
            key=work_key(kind, self.context.asset.id),
            asset_id=self.context.asset.id,
            timing=timing,
            duration_hours=self._durations[kind],
            position=self,
            kind=kind,
        )

    def _inspection(self) -> Timing:
        """Return the next inspection's timing in ages, by expected cost or else fixed interval."""
        plan, timing = self.context.plan, None
        assert plan
        own_cost = plan.inspection_cost - (plan.stop_cost or 0)
        alone = own_cost + (0 if self.needs_no_stop else self._stop_cost)
        if self._law:
            try:
                timing = self._priced_inspection(
                    self._law, plan, own_cost, alone or plan.inspection_cost
                )
            except ReliabilityError:
                self._law = None  # these costs cannot be priced, so it keeps to its plan's interval
        if timing is None:
            interval = self._first.interval_hours
            timing = _no_later_than(self._survived + interval, interval, alone, _MOST_FORWARD)
        latest = min(timing.latest, self._legal_age, self._deadline)
        earliest = max(timing.earliest, self._survived + (plan.min_interval_hours or 0))
        due = min(timing.due, latest)
        is_limit = self._legal_age <= latest + 1e-6
        return replace(
            timing, due=due, earliest=min(earliest, due), latest=latest, is_limit=is_limit
        )

    def _priced_inspection(self, law: Law, plan: Plan, own_cost: float, alone: float) -> Timing:
        """Price the next inspection at any age, taking each later one to need a stop of its own.

        `own_cost` is an inspection's cost without the stop, and `alone` is its cost with one.
        """
        survived = self._survived
        if not (self._prices and self._prices.covers(survived)):
            costs = Costs(alone, plan.undetected_cost_per_hour)
            best = self._best_ages(law, plan, costs)
            self._prices = InspectionPrices(law, costs, plan.limits, survived=survived, ages=best)
        priced = self._prices.next_inspection(survived)
        # The best interval goes with the square root of the cost of an inspection.
        without_stop = (priced.best_age - survived) * math.sqrt(max(own_cost, 0) / alone)
        return Timing(
            due=priced.best_age,
            earliest=survived,
            latest=math.inf,
            price=lambda at: np.interp(at, priced.ages, priced.extra_costs),
            worthwhile_from=survived + _WORTHWHILE * without_stop,
        )

    def _best_ages(self, law: Law, plan: Plan, costs: Costs) -> Sequence[float]:
        """Return the optimal ages for the coming inspections, reusing a solution if one exists."""
        survived = self._survived
        if math.isclose(costs.inspection, plan.inspection_cost):
            problem = InspectionProblem(law, plan.inspection_costs, survived)
            if solved := solved_ahead(self.context).get(problem):
                hours = solved.life.ages[solved.life.ages > 0][:_INSPECTIONS_AHEAD]
                return [survived + float(later) for later in hours]
        return schedule(
            law, costs, survived=survived, limits=plan.limits, count=_INSPECTIONS_AHEAD
        ).ages

    def _replacing(self) -> Timing:
        """Return the replacement's timing in ages. It may be late only if cost alone sets it."""
        context, due = self.context, self._replace_at
        forward = _MOST_FORWARD if self._part_cost else _MOST_FORWARD_UNPRICED
        life = self._renewal_age if self._renewal_age < math.inf else max(due, 1.0)
        timing = _no_later_than(due, life, (self._part_cost or 0) + self._stop_cost, forward)
        if (self._replacement and self._replacement.is_life_limit) or context.critical:
            return replace(timing, is_limit=True)
        price = replacement_price(context, best_age=due, survived=self._survived)
        return replace(timing, latest=math.inf, price=price) if price else timing

    def _duration(self, kind: WorkKind) -> float:
        """Return the plan's duration, or else the procedure's, or else the past reports' median."""
        context, procedure = self.context, self._procedures.get(kind)
        if kind == "inspection" and context.plan and context.plan.duration_hours is not None:
            return context.plan.duration_hours
        if procedure and procedure.expected_minutes:
            return procedure.expected_minutes / 60
        alike = [
            report
            for report in context.peers.lives.timelines[context.asset.id].reports
            if report.start < report.end < math.inf
            if (report.renews if kind == "replacement" else report.type == kind)
        ]
        return statistics.median(
            [report.active.hours for report in alike[-_REPORTS_TIMED:]] or [0.0]
        )


def _no_later_than(due: float, interval: float, cost: float, most_forward: float) -> Timing:
    """Build the timing of work that must be done by `due`.

    It may come early by the share `most_forward` of `interval`. Coming early by some share of the
    interval wastes that share of `cost`.
    """
    return Timing(
        due=due,
        earliest=due - most_forward * interval,
        latest=due,
        price=lambda at: cost * np.maximum(due - at, 0) / interval,
        worthwhile_from=due - (1 - _WORTHWHILE) * interval,
    )
