"""Loads what planning needs for a position: its plan, its part's state and its law.

A *position* is a place in a machine that holds one part. A *life* is one part's time in service, up
to its failure or replacement. A *law* is a lifetime distribution. A plan may *impose* one;
otherwise the *predictive* law, averaged over the posterior, is used. A *pool* is a group of similar
positions (*peers*) whose laws are estimated together. A *life limit* is the most operating hours
that a part may run. A *patched* machine gets only minimal repairs, which leave it as old as it was.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cache, cached_property

from sqlalchemy import Select, exists, select
from sqlalchemy.orm import Session

from app.analysis.estimates.peers import Peers, load_peers
from app.analysis.estimates.plant_prior import plant_prior
from app.analysis.estimates.pools import pools_of
from app.analysis.estimates.position_law import PositionLaw, estimate_together
from app.analysis.lives.life import LifeRecord, PositionState
from app.analysis.traces.dated_ahead import next_inner_record
from app.analysis.traces.life_limits import (
    InnerLifeLimit,
    assets_with_inner_limits,
    inner_life_limits,
)
from app.base.errors import Conflict
from app.base.instants import from_seconds
from app.base.lookup import by_id, id_list, id_list_named
from app.base.messages import Message
from app.catalogue.components.tables import Component
from app.planning.fmeca.tables import critical_modes
from app.planning.plans.tables import Plan
from app.plant.assets.filters import as_of_or_now
from app.plant.assets.subtrees import ever_holds
from app.plant.assets.tables import Asset
from app.plant.clock import Clock
from app.reliability.laws import Exponential, Law
from app.reliability.predictive import PlantPrior, Posterior

_ASSETS_AT_ONCE = 600
_LIMITS = select(Component.id, Component.life_limit_hours, critical_modes(Component.id).exists())


@dataclass(frozen=True, eq=False)
class PlanningContext:
    """One position, with its plan and its life limit if it has them."""

    asset: Asset
    plan: Plan | None
    life_limit_hours: float | None
    peers: Peers
    valid_until: float
    """The next instant at which a record dated ahead comes into force; infinite if none will."""
    critical: bool = False
    """Its component has a safety, environmental or legal failure mode."""
    inner_limit: InnerLifeLimit | None = None
    """The part inside the fitted assembly whose life limit runs out first."""

    @property
    def component_id(self) -> int | None:
        """The id of the component that the position holds at the instant planned for."""
        return self.peers.lives.tree.component_id(self.asset.id)

    @property
    def record(self) -> LifeRecord:
        return self.peers.records[self.asset.id]

    @cached_property
    def position_state(self) -> PositionState:
        """The state of the latest life.

        With no record, the life is taken to have begun when the asset or its nearest dated ancestor
        went into service, or else when the plan was made.
        """
        if self.record.position_state:
            return self.record.position_state
        lives = self.peers.lives
        starts = [asset.in_service_since for asset in lives.tree.lineage(self.asset.id)]
        began = next(filter(None, starts), self.plan.created_at if self.plan else None)
        if began is None or lives.tree.is_retired(self.asset.id):
            return PositionState("empty", 0, 0, 0, 0, age_known=False, degraded=False)
        since = began.timestamp()
        return PositionState("running", since, 0, 0, since, age_known=True, degraded=False)

    @cached_property
    def clock(self) -> Clock:
        """The clock that turns ages into dates, at the meter's pace where there is a meter."""
        timelines = self.peers.lives.timelines
        if self.record.position_state:
            return timelines.planning_clock(self.asset.id)
        return timelines.planning_clock(self.asset.id, self.position_state.since)

    def age_at(self, instant: float) -> float:
        """Give the age of the part now in place at an instant, in operating hours."""
        return float(self.clock.hours_at(instant)) - self.position_state.zero_hours

    @property
    def position_law(self) -> PositionLaw:
        """The position's law and its estimate. It uses the stored plan's settings, not `plan`'s."""
        return self.peers.law_of(self.asset.id)

    @property
    def posterior(self) -> Posterior | None:
        """The law's posterior; None if the law is imposed, or too little is known."""
        return self.position_law.posterior

    @property
    def law(self) -> Law | None:
        """The law of a new part: the imposed one, or else the predictive law."""
        return self.position_law.law

    @property
    def mttf(self) -> float | None:
        return self.position_law.mttf

    @property
    def law_warnings(self) -> list[Message]:
        """Every warning on the law: data quality, silence, few failures, trend, truncation."""
        return self.position_law.warnings

    @property
    def is_fallback(self) -> bool:
        """Whether there is no law, or only a cautious guess from running time."""
        return self.position_law.is_guess or self.law is None

    @property
    def intensity(self) -> Law | None:
        """The law whose hazard gives a patched machine's failure rate at any age."""
        return self.position_law.named_law

    @property
    def present_law(self) -> Law | None:
        """The law of the part now in place; an exponential if its age is unknown.

        A patched machine may be far older than any new part gets, where the predictive law is not
        tabulated, so it takes `intensity`.
        """
        if not self.position_state.age_known and self.mttf is not None:
            return Exponential(self.mttf)
        return self.intensity if self.position_law.has_minimal_repairs else self.law


@cache
def planned_assets() -> Select[int]:
    """Select the ids of all positions that have a plan or, at any time, a life limit."""
    planned = exists().where(Plan.asset_id == Asset.id, Plan.voided_at.is_(None))
    limited = ever_holds(select(Component.id).where(Component.life_limit_hours.is_not(None)))
    dated = planned | limited | Asset.id.in_(assets_with_inner_limits())
    return select(Asset.id).where(Asset.voided_at.is_(None), dated).correlate(None)


_PLANNED_AMONG = planned_assets().where(Asset.id.in_(id_list_named("ids")))


def planning_contexts(
    session: Session, asset_ids: Collection[int], as_of: datetime, prior: PlantPrior | None = None
) -> Iterator[PlanningContext]:
    """Yield a context for each of the assets that has a plan or a life limit."""
    planned = session.scalars(_PLANNED_AMONG, {"ids": list(asset_ids)})
    return position_contexts(session, planned.all(), as_of, prior)


def position_contexts(
    session: Session, asset_ids: Collection[int], as_of: datetime, prior: PlantPrior | None = None
) -> Iterator[PlanningContext]:
    """Yield a context for each live asset, planned or not, loading a few pools at a time."""
    wanted = set(asset_ids)
    if not wanted:
        return
    prior = prior or plant_prior(session, as_of)
    batch: list[list[int]] = []
    size = 0
    for members in pools_of(session, wanted, as_of).values():
        batch.append(members)
        size += len(members)
        if size >= _ASSETS_AT_ONCE:
            yield from _contexts(session, load_peers(session, batch, as_of, prior), wanted)
            batch, size = [], 0
    if batch:
        yield from _contexts(session, load_peers(session, batch, as_of, prior), wanted)


def plan_context(session: Session, plan_id: int, as_of: datetime | None) -> PlanningContext:
    """Load the context of the plan that a URL names; a voided plan is refused."""
    plan = by_id(session, Plan, plan_id)
    if plan.voided_at:
        raise Conflict(
            Message(
                "schedule.plan_voided",
                "plan {plan} is voided, so it has no schedule; create a new plan",
                plan=plan.id,
            )
        )
    as_of = as_of_or_now(session, by_id(session, Asset, plan.asset_id), as_of)
    return next(planning_contexts(session, [plan.asset_id], as_of))


def _contexts(session: Session, pools: list[Peers], wanted: set[int]) -> Iterator[PlanningContext]:
    """Join the wanted members of some loaded pools to their plans and their components' limits."""
    tree = pools[0].lives.tree
    members = [
        [id_ for id_ in peers.records if id_ in wanted and peers.holds(id_)] for peers in pools
    ]
    ids = [asset_id for asset_ids in members for asset_id in asset_ids]
    query = Plan.live().where(Plan.asset_id.in_(id_list(ids)))
    plans = {plan.asset_id: plan for plan in session.scalars(query)}
    held = {tree.component_id(asset_id) or 0 for asset_id in ids}
    limits = session.execute(_LIMITS.where(Component.id.in_(id_list(held))))
    components = {component_id: (limit, critical) for component_id, limit, critical in limits}
    as_of = from_seconds(pools[0].histories.as_of)
    inner_limits = inner_life_limits(session, ids, as_of)
    inner_limits_until = next_inner_record(session, ids, as_of)
    estimate_together(
        peers.law_of(asset_id)
        for peers, asset_ids in zip(pools, members, strict=True)
        for asset_id in asset_ids
    )
    for peers, asset_ids in zip(pools, members, strict=True):
        valid_until = min(_next_record(peers), inner_limits_until)
        for asset in (tree[asset_id] for asset_id in asset_ids):
            limit, critical = components.get(tree.component_id(asset.id) or 0, (None, False))
            yield PlanningContext(
                asset=asset,
                plan=plans.get(asset.id),
                life_limit_hours=limit,
                peers=peers,
                valid_until=valid_until,
                critical=critical,
                inner_limit=inner_limits.get(asset.id),
            )


def _next_record(peers: Peers) -> float:
    """Return when the pool's next future-dated record or setting takes effect, or infinity."""
    lives = peers.lives
    lineages = {asset.id for member in peers.records for asset in lives.tree.lineage(member)}
    instants = [lives.timelines[asset_id].upcoming for asset_id in lineages]
    instants += [at for member in peers.records for at in lives.milestones(member)]
    instants += filter(
        None, (peers.histories.settings(member).history_since for member in peers.records)
    )
    return min(at for at in instants if at > lives.timelines.as_of)
