"""How long repairs take, and how often positions have their parts changed."""

from collections import defaultdict
from datetime import datetime
from statistics import fmean

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.analysis.traces.configuration import Scope
from app.analysis.traces.schemas import PositionChanges, Turnaround
from app.base.instants import DAY
from app.catalogue.components.rules import family_ids
from app.catalogue.components.tables import Component
from app.history.interventions.schemas import renews_by_default
from app.history.interventions.tables import Intervention
from app.history.parts.movements.stays import Stay, stays_of
from app.history.parts.rules import parts_by_id
from app.history.parts.schemas import Place
from app.history.parts.tables import PartMovement
from app.plant.assets.tables import Asset
from app.plant.assets.tree import listed_below

_REPAIR_PLACES = ("workshop", "repairer")


def turnarounds(session: Session, component: Component | None, as_of: datetime) -> list[Turnaround]:
    """Calendar days from a serial's arrival at a workshop or a repairer to its next movement."""
    sent = select(PartMovement.part_id).where(PartMovement.to.in_(_REPAIR_PLACES))
    if component:
        sent = sent.where(PartMovement.component_id.in_(family_ids(component)))
    parts = parts_by_id(session, set(session.scalars(sent)))
    visits = defaultdict(list)
    for part_id, stays in stays_of(session, parts, as_of).items():
        for stay in stays:
            if stay.move.to in _REPAIR_PLACES:
                visits[parts[part_id].component, stay.place, stay.location].append(stay)
    return [_turnaround(*where, stays) for where, stays in visits.items()]


def changes_by_position(session: Session, scope: Scope) -> list[PositionChanges]:
    """Reports that renew a position; several that end at one instant are one change."""
    done_at = func.coalesce(Intervention.ended_at, Intervention.started_at)
    query = (
        select(Asset.code, Component, done_at, Intervention.renews, Intervention.type)
        .add_columns(Intervention.installed_part.is_not(None))
        .join_from(Intervention, Asset)
        .join(Component, Component.id == Asset.component_id)
        .where(Intervention.voided_at.is_(None), Intervention.renews.is_not(False))
        .where(done_at >= scope.start, done_at < scope.end, done_at <= scope.as_of)
        .where(Component.tracking.not_in(("consumable", "untracked")))
    )
    if scope.asset:
        query = query.where(Intervention.asset_id.in_(listed_below(session, scope.asset.id)))
    changed = defaultdict(set)
    for asset, component, at, renews, kind, installs in session.execute(query):
        if renews or renews_by_default(kind, installs):
            changed[asset, component].add(at)
    return [
        PositionChanges(
            asset=asset,
            component=component.code,
            changes=len(instants),
            quantity=len(instants) * component.set_size,
            last_changed_at=max(instants),
        )
        for (asset, component), instants in changed.items()
    ]


def _turnaround(
    component: str, place: Place, location: str | None, stays: list[Stay]
) -> Turnaround:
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
