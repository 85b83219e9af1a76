"""How long repairs take, and how often positions have their parts changed.

A *stay* is the time that a part spends in one place. To *renew* a position is to replace its part
or make it as good as new.
"""

from collections import defaultdict
from datetime import datetime
from math import inf
from statistics import fmean

from sqlalchemy import func, select, union_all
from sqlalchemy.orm import Session

from app.analysis.traces.configuration import Scope
from app.analysis.traces.schemas import PositionChanges, Turnaround
from app.base.instants import DAY
from app.base.lookup import id_list
from app.catalogue.components.rules import family_ids
from app.catalogue.components.tables import Component
from app.history.interventions.schemas import renews_by_default
from app.history.interventions.tables import CoveredPosition, Intervention
from app.history.parts.movements.stays import Stay, stays_of
from app.history.parts.rules import parts_by_id
from app.history.parts.schemas import Place
from app.history.parts.tables import Part, PartMovement
from app.plant.assets.subtrees import ids_ever_below
from app.plant.assets.tree import Tree

_REPAIR_PLACES = ("workshop", "repairer")


def stays_in_repair(
    session: Session, component: Component | None, as_of: datetime
) -> list[tuple[Part, Stay]]:
    """List each stay of a serial at a workshop or a repairer, ended or not."""
    sent = select(PartMovement.part_id).where(PartMovement.to.in_(_REPAIR_PLACES))
    if component:
        sent = sent.where(PartMovement.component_id.in_(family_ids(component)))
    parts = parts_by_id(session, set(session.scalars(sent)))
    return [
        (parts[part_id], stay)
        for part_id, stays in stays_of(session, parts, as_of).items()
        for stay in stays
        if stay.move.to in _REPAIR_PLACES
    ]


def turnarounds(session: Session, component: Component | None, as_of: datetime) -> list[Turnaround]:
    """Sum up the days from a serial's arrival at a workshop or repairer to its next movement."""
    visits = defaultdict(list)
    for part, stay in stays_in_repair(session, component, as_of):
        visits[part.component, stay.place, stay.location].append(stay)
    return [_turnaround(*where, stays) for where, stays in visits.items()]


def changes_by_position(session: Session, scope: Scope) -> list[PositionChanges]:
    """Count the reports that renewed each position, under the component that it held then.

    Several that end at one instant are one change.
    """
    renewals = _renewals(session, scope)
    tree = Tree.above(session, {asset_id for asset_id, _ in renewals})
    changed = defaultdict(list)
    for asset_id, at in renewals:
        for place in scope.placements(tree, asset_id, at.timestamp(), inf)[:1]:
            if place.component_id and place.start == at.timestamp():
                changed[asset_id, place.component_id].append(at)
    held = Component.id.in_(id_list({component_id for _, component_id in changed}))
    counted = select(Component).where(held, Component.tracking.not_in(("consumable", "untracked")))
    components = {component.id: component for component in session.scalars(counted)}
    return [
        PositionChanges(
            asset=tree[asset_id].code,
            component=component.code,
            changes=len(instants),
            quantity=len(instants) * component.set_size,
            last_changed_at=max(instants),
        )
        for (asset_id, component_id), instants in changed.items()
        if (component := components.get(component_id))
    ]


def _renewals(session: Session, scope: Scope) -> set[tuple[int, datetime]]:
    """Return the asset id and the instant of each renewal reported in the scope's time.

    A report on a machine renews the positions that it covers too.
    """
    done_at = func.coalesce(Intervention.ended_at, Intervention.started_at)
    reports = (
        select(done_at, Intervention.renews, Intervention.type)
        .add_columns(Intervention.installed_part.is_not(None))
        .where(Intervention.voided_at.is_(None), Intervention.renews.is_not(False))
        .where(done_at >= scope.start, done_at < scope.end, done_at <= scope.as_of)
    )
    own = reports.add_columns(Intervention.asset_id)
    covering = reports.add_columns(CoveredPosition.asset_id).where(
        CoveredPosition.intervention_id == Intervention.id, CoveredPosition.voided_at.is_(None)
    )
    if scope.asset:
        ever_below = ids_ever_below(session, scope.asset.id)
        own = own.where(Intervention.asset_id.in_(id_list(ever_below)))
        covering = covering.where(CoveredPosition.asset_id.in_(id_list(ever_below)))
    return {
        (asset_id, at)
        for at, renews, kind, installs, asset_id in session.execute(union_all(own, covering))
        if renews or renews_by_default(kind, installs)
    }


def _turnaround(
    component: str, place: Place, location: str | None, stays: list[Stay]
) -> Turnaround:
    """Sum up a component's stays at one place: how many came back, and after how many days."""
    days = [(stay.end - stay.start).total_seconds() / DAY for stay in stays if stay.ended_at]
    return Turnaround(
        component=component,
        place=place,
        location=location,
        returned=len(days),
        away=len(stays) - len(days),
        mean_days=fmean(days) if days else None,
        longest_days=max(days, default=None),
    )
