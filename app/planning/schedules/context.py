"""What a plan rests on: where the position's life stands, and the law to plan against.

A plan is made afresh whenever something is recorded on its position, an ancestor or a peer, and
lives still running count up to the latest such record. Between records no date drifts, an overdue
inspection keeps its date, and a machine whose records merely stop is not credited with the years.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from sqlalchemy import Select, exists, select
from sqlalchemy.orm import Session

from app.analysis.estimates.peers import Peers, pools_of
from app.analysis.laws import stored_law
from app.analysis.lives.life import LifeRecord, PositionState
from app.analysis.lives.rules import Lives
from app.base.errors import Conflict
from app.base.lookup import by_id, id_list
from app.catalogue.components.tables import Component
from app.planning.fmeca.tables import critical_modes
from app.planning.plans.tables import Plan
from app.plant.assets.filters import moment
from app.plant.assets.tables import Asset
from app.plant.clock import Clock
from app.reliability.laws import Exponential, Law
from app.reliability.predictive import Posterior

_ASSETS_AT_ONCE = 600
_LIMITS = select(Component.id, Component.life_limit_hours, critical_modes(Component.id).exists())


@dataclass(frozen=True, eq=False)
class PlanningContext:
    """One position that has a plan, a life limit, or both."""

    asset: Asset
    plan: Plan | None
    life_limit_hours: float | None
    peers: Peers
    valid_until: float
    """The next instant at which a record dated ahead comes into force; infinite if none will."""
    critical: bool = False
    """Its component has a safety, environmental or legal failure mode."""

    @property
    def record(self) -> LifeRecord:
        return self.peers.records[self.asset.id]

    @cached_property
    def position_state(self) -> PositionState:
        """A position with no date and no record counts as new, with its machine or its plan."""
        if self.record.position_state:
            return self.record.position_state
        lives = self.peers.lives
        starts = [one.in_service_since for one in lives.tree.lineage(self.asset.id)]
        began = next(filter(None, starts), self.plan.created_at if self.plan else None)
        retired_at = lives.tree.retired_at(self.asset.id)
        if began is None or (retired_at and retired_at.timestamp() <= lives.timelines.as_of):
            return PositionState("empty", 0, 0, 0, 0, age_known=False, degraded=False)
        since = began.timestamp()
        return PositionState("running", since, 0, 0, since, age_known=True, degraded=False)

    @cached_property
    def clock(self) -> Clock:
        timelines = self.peers.lives.timelines
        if self.record.position_state:
            return timelines.clock(self.asset.id)
        return timelines.clock_from(self.asset.id, self.position_state.since)

    def age_at(self, instant: float) -> float:
        return float(self.clock.hours_at(instant)) - self.position_state.zero_hours

    @cached_property
    def posterior(self) -> Posterior | None:
        """None where the law is imposed, or there is too little to estimate one."""
        plan = self.plan
        if plan is None or plan.law:
            return None
        if plan.current_interval_hours and not (self.peers.failures or plan.expected_mttf_hours):
            return None  # running time alone is too little to overrule the planner's habit
        return self.peers.posterior(self.asset.id, plan.expected_mttf_hours)

    @cached_property
    def law(self) -> Law | None:
        """The law of a new part: the imposed one, or else the predictive law."""
        if self.plan and self.plan.law:
            return stored_law(self.plan.law)
        return self.posterior.law if self.posterior else None

    @property
    def mttf(self) -> float | None:
        if self.posterior:
            return self.posterior.mttf
        return self.law.mttf if self.law else None

    @property
    def present_law(self) -> Law | None:
        """The law of the part now in place: without ageing, if its age is unknown."""
        if self.position_state.age_known or self.mttf is None:
            return self.law
        return Exponential(self.mttf)


def planned_assets() -> Select[int]:
    """The ids of all positions that have a plan or a life limit."""
    planned = exists().where(Plan.asset_id == Asset.id, Plan.voided_at.is_(None))
    limited = exists().where(
        Component.id == Asset.component_id, Component.life_limit_hours.is_not(None)
    )
    return select(Asset.id).where(Asset.voided_at.is_(None), planned | limited).correlate(None)


def planning_contexts(
    session: Session, asset_ids: Collection[int], as_of: datetime
) -> Iterator[PlanningContext]:
    """Those of the assets that have a plan or a life limit, loaded a few pools at a time."""
    wanted = set(session.scalars(planned_assets().where(Asset.id.in_(id_list(asset_ids)))))
    batch: list[list[int]] = []
    for members in pools_of(session, wanted).values() if wanted else ():
        batch.append(members)
        if sum(map(len, batch)) >= _ASSETS_AT_ONCE:
            yield from _contexts(session, batch, wanted, as_of)
            batch = []
    if batch:
        yield from _contexts(session, batch, wanted, as_of)


def plan_context(session: Session, plan_id: int, as_of: datetime | None) -> PlanningContext:
    """For a plan and an `as_of` as a caller gives them."""
    plan = by_id(session, Plan, plan_id)
    if plan.voided_at:
        raise Conflict(f"plan {plan.id} is voided, so it has no schedule; create a new plan")
    as_of = moment(session, by_id(session, Asset, plan.asset_id), as_of)
    return next(planning_contexts(session, [plan.asset_id], as_of))


def _contexts(
    session: Session, pools: list[list[int]], wanted: set[int], as_of: datetime
) -> Iterator[PlanningContext]:
    ids = [asset_id for members in pools for asset_id in members]
    lives = Lives(session, ids, as_of, settled=True)
    query = Plan.live().where(Plan.asset_id.in_(id_list(wanted.intersection(ids))))
    plans = {plan.asset_id: plan for plan in session.scalars(query)}
    held = {lives.tree[one].component_id or 0 for one in ids}
    limits = _LIMITS.where(Component.id.in_(id_list(held)))
    components = {one: (limit, critical) for one, limit, critical in session.execute(limits)}
    for members in pools:
        latest, valid_until = _around(lives, members)
        peers = Peers(lives, members, until=latest)
        for asset in (lives.tree[one] for one in members if one in wanted):
            limit, critical = components.get(asset.component_id or 0, (None, False))
            yield PlanningContext(asset, plans.get(asset.id), limit, peers, valid_until, critical)


def _around(lives: Lives, members: list[int]) -> tuple[float, float]:
    """The last instant so far, and the next to come, that any record of the pool names."""
    lineages = {one.id for member in members for one in lives.tree.lineage(member)}
    timelines = [lives.timelines[one] for one in lineages]
    instants = [at for timeline in timelines for at in (timeline.last, timeline.upcoming)]
    instants += [at for member in members for at in lives.milestones(member)]
    as_of = lives.timelines.as_of
    return max(at for at in instants if at <= as_of), min(at for at in instants if at > as_of)
