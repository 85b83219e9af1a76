"""The positions that hold a component, put as the simulation needs them.

Time counts from the start of the UTC day, or from a later change of the position's part. The
simulation's inputs therefore stay the same all day, unless a record alters them.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.analysis.estimates.peers import Peers, pools_of
from app.analysis.lives.life import PositionState
from app.analysis.lives.rules import Lives
from app.base.instants import DAY
from app.base.lookup import id_list
from app.planning.schedules.ages import replacement
from app.planning.schedules.context import PlanningContext, planning_contexts
from app.planning.spares.calculators import YEAR_DAYS
from app.plant.assets.tables import Asset
from app.plant.clock import Clock
from app.reliability.laws import Exponential, Floats, Law, floats
from app.reliability.policies import replace_at_dates
from app.reliability.predictive import Posterior
from app.reliability.spares import Position

_DRAWS = 100
_SAME_LAW_LEVEL = 0.95
_CALENDAR_POINTS = 1025
_FAR_DAYS = 1e7
_MOST_DATES = 2_001  # one more than the simulation accepts, so that it refuses


@dataclass(frozen=True, eq=False)
class _Running:
    """Hours run by each number of days from now. Not a closure, so that it can be fingerprinted."""

    days: Floats
    hours: Floats

    def __call__(self, days: Floats) -> Floats:
        return floats(np.interp(days, self.days, self.hours))


class _Refitted(PlanningContext):
    """The position once it holds a sound part, to ask what its policy will do with that one."""

    @cached_property
    def position_state(self) -> PositionState:
        return replace(super().position_state, state="running", degraded=False)


@dataclass(frozen=True, eq=False)
class InstalledPosition:
    """One position that is not retired."""

    context: PlanningContext

    @property
    def line(self) -> str | None:
        line = self.context.peers.lives.tree.line_of(self.context.asset.id)
        return line.code if line else None

    @property
    def waiting(self) -> bool:
        """Failed or empty. Work that is under way has already drawn its part."""
        position_state = self.context.record.position_state
        reports = self.context.peers.lives.timelines[self.context.asset.id].reports
        at_work = any(one.renews and one.end == math.inf for one in reports)
        return position_state is not None and position_state.state != "running" and not at_work

    @property
    def age_known(self) -> bool:
        """A position that waits for a part will start with a new one."""
        position_state = self.context.position_state
        return self._dated and (position_state.age_known or position_state.state != "running")

    @cached_property
    def laws(self) -> list[Law]:
        """The imposed law, or posterior draws in order of MTTF; none if nothing tells of one."""
        context, plan = self.context, self.context.plan
        if plan and plan.law and context.law:
            return [context.law]
        if not (context.peers.failures or (plan and plan.expected_mttf_hours)):
            return []
        belief = self._belief(plan.expected_mttf_hours if plan else None)
        weighted = belief.weighted_laws(_DRAWS) if belief else []
        draws = [law for weight, law in weighted for _ in range(round(weight * _DRAWS))]
        return sorted(draws, key=lambda law: law.mttf)

    @property
    def planned(self) -> bool:
        return min(self._age_limit, self._date_interval) < math.inf

    def position(self, laws: Sequence[Law], quantity: int, days: float) -> Position:
        """With its calendar laid out for so many days, and at its mean pace after that."""
        grid = np.linspace(0, days, _CALENDAR_POINTS)
        hours = self._hours_by(grid)
        dates = np.interp(self._dates_in_hours(float(hours[-1])), hours, grid)
        running = _Running(
            np.append(grid, _FAR_DAYS), np.append(hours, hours[-1] / days * _FAR_DAYS)
        )
        if not self.age_known:
            laws = [Exponential(law.mttf) for law in laws]
        limit = self._age_limit if self._age_limit < math.inf else None
        return Position(laws, self._age, running, quantity, limit, dates.tolist())

    def changes_per_year(self, laws: Sequence[Law]) -> float:
        """In the long run, by the renewal theorem: a year's hours over the mean time in service."""
        law = laws[len(laws) // 2]
        limit = min(self._age_limit, self._date_interval)
        life = float(law.restricted_mean(limit)) if limit < math.inf else law.mttf
        return float(self._hours_by(floats([YEAR_DAYS]))[0]) / max(life, 1e-6)

    def _belief(self, expected_mttf: float | None) -> Posterior | None:
        """The pool's, unless the position differs from its peers or its MTTF from the pool's.

        A run gives all positions the same draw. That is right for doubt about the component, but
        would turn each one's small chance of being a rogue into a chance that all are.
        """
        context = self.context
        own = context.posterior or context.peers.posterior(context.asset.id, expected_mttf)
        shared = context.peers.pool.overall(expected_mttf)
        if own is None or shared is None or not context.record.lives:
            return shared
        low, high = shared.mttf_interval(_SAME_LAW_LEVEL)
        differs = max(own.position_differs, own.line_differs) > 0.5
        return own if differs or not low <= own.mttf <= high else shared

    @property
    def _dated(self) -> bool:
        """Whether a date or a record says when the position began."""
        return (
            self.context.record.position_state is not None
            or self.context.position_state.state == "running"
        )

    @cached_property
    def _start(self) -> float:
        as_of, since = self.context.peers.lives.timelines.as_of, self.context.position_state.since
        return max(_day_start(as_of), since if since <= as_of else -math.inf)

    @cached_property
    def _clock(self) -> Clock:
        if self._dated:
            return self.context.clock
        return self.context.peers.lives.timelines.clock_from(self.context.asset.id, self._start)

    @cached_property
    def _age(self) -> float:
        running = self.context.position_state.state == "running"
        return round(max(self.context.age_at(self._start), 0), 6) if running else 0.0

    def _hours_by(self, days: Floats) -> Floats:
        """Counts neither before the position enters service nor after it retires."""
        first = max(self._start, self.context.position_state.since)
        retired_at = self.context.peers.lives.tree.retired_at(self.context.asset.id)
        last = max(retired_at.timestamp(), first) if retired_at else math.inf
        hours = self._clock.hours_at(np.clip(self._start + days * DAY, first, last))
        return floats(hours - self._clock.hours_at(first)).round(6)

    @cached_property
    def _by_policy(self) -> float:
        """The age at which the plan's policy next replaces a sound part."""
        context = self.context
        if context.plan is None or context.plan.policy in ("inspection", "run_to_failure"):
            return math.inf
        planned = replacement(_Refitted(context.asset, context.plan, None, context.peers, math.inf))
        return planned.age if planned else math.inf

    @property
    def _age_limit(self) -> float:
        by_age = self._by_policy if self._date_interval == math.inf else math.inf
        return min(by_age, self.context.life_limit_hours or math.inf)

    @cached_property
    def _date_interval(self) -> float:
        plan = self.context.plan
        if plan is None or plan.policy != "fixed_dates" or self._by_policy == math.inf:
            return math.inf
        law, preventive, failure = self.context.law, plan.preventive_cost, plan.failure_cost
        assert law
        assert preventive
        assert failure
        return replace_at_dates(law, preventive, failure).interval_hours or math.inf

    def _dates_in_hours(self, until: float) -> list[float]:
        """In hours from now, the replacements that the age limit does not bring about."""
        dates = []
        if self._date_interval < math.inf:
            first = max(self._by_policy - self.context.age_at(self._start), 0)
            dates = (first + self._date_interval * np.arange(_MOST_DATES)).tolist()
        # A warning sign, or a serial that came with hours on it, takes the present part out early.
        early = replacement(replace(self.context, plan=None))
        plan, position_state = self.context.plan, self.context.position_state
        if plan and plan.policy == "warning_sign" and position_state.degraded:
            early = replacement(self.context)
        if early and max(early.age, self._age) < self._age_limit - 1e-3:
            dates.append(max(early.age - self._age, 0))
        return [round(hours, 6) for hours in dates if hours <= until]


def slots_of(
    session: Session, component_ids: Collection[int], as_of: datetime
) -> dict[int, list[InstalledPosition]]:
    """By component id, in order of the positions' codes."""
    holders = select(Asset.id).where(
        Asset.voided_at.is_(None), Asset.component_id.in_(id_list(component_ids))
    )
    found = _every_outlook(session, set(session.scalars(holders)), as_of)
    slots = defaultdict(list)
    for context in sorted(found, key=lambda one: one.asset.code_key):
        retired_at = context.peers.lives.tree.retired_at(context.asset.id)
        if retired_at is None or retired_at > as_of:
            slots[context.asset.component_id or 0].append(InstalledPosition(context))
    return slots


def _every_outlook(
    session: Session, asset_ids: set[int], as_of: datetime
) -> Iterator[PlanningContext]:
    """A position without a plan shares the peers of those in its pool that have one."""
    if not asset_ids:
        return
    planned = {one.asset.id: one for one in planning_contexts(session, asset_ids, as_of)}
    yield from planned.values()
    rest = asset_ids - planned.keys()
    if not rest:
        return
    pools = [
        (members, next((planned[one].peers for one in members if one in planned), None))
        for members in pools_of(session, rest).values()
    ]
    unloaded = [one for members, peers in pools if peers is None for one in members]
    lives = Lives(session, unloaded, as_of, settled=True)
    for members, known in pools:
        peers = known or Peers(lives, members, until=_latest(lives, members))
        for asset_id in rest.intersection(members):
            yield PlanningContext(peers.lives.tree[asset_id], None, None, peers, math.inf)


def _latest(lives: Lives, members: list[int]) -> float:
    """The start of the day, or the pool's last record if that is later."""
    as_of = lives.timelines.as_of
    instants = [at for one in members for at in (lives.timelines[one].last, *lives.milestones(one))]
    return max([_day_start(as_of), *(at for at in instants if at <= as_of)])


def _day_start(instant: float) -> float:
    return instant // DAY * DAY
