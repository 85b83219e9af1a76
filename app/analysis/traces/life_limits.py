"""The life limits of parts that run inside an assembly, such as a bearing in a fitted pump.

A *life limit* is the operating hours after which a part must be replaced or overhauled.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from functools import cache

from sqlalchemy import Select, func, select
from sqlalchemy.orm import Session, aliased

from app.analysis.traces.serial_histories import RunningHours
from app.base.lookup import id_list, id_list_named
from app.base.messages import Message
from app.catalogue.components.rules import life_limit_of
from app.catalogue.components.tables import Component
from app.history.parts.installations import overhauls_of
from app.history.parts.movements.stays import FOREVER, stays_of, with_assemblies, with_contents
from app.history.parts.rules import part_name, parts_by_id
from app.history.parts.tables import Part, PartMovement


@dataclass(frozen=True)
class InnerLifeLimit:
    """A part inside a fitted assembly, and how long it may run there."""

    part_id: int
    component_id: int
    movement_id: int
    """The movement that put it into the assembly."""
    since: float
    """When it came into this position or was last overhauled in it, in seconds since 1970."""
    hours_left: float
    """The operating hours that it had left at `since`."""
    limit_hours: float
    reason: Message


@cache
def assets_with_inner_limits() -> Select[int]:
    """Return a subquery for the assets that may hold an assembly with a life-limited part."""
    return _fittings_with_inner_limits().with_only_columns(PartMovement.asset_id)


def inner_life_limits(
    session: Session, asset_ids: Collection[int], as_of: datetime
) -> dict[int, InnerLifeLimit]:
    """Return, by position, the part inside the assembly fitted there that runs out first."""
    inside = limited_parts_inside(session, asset_ids, as_of)
    return {asset_id: limits[0] for asset_id, limits in inside.items()}


def limited_parts_inside(
    session: Session, asset_ids: Collection[int], as_of: datetime
) -> dict[int, list[InnerLifeLimit]]:
    """Return, by position, the life-limited parts in the assembly fitted there, soonest due first.

    A serial brings its hours from other places. A lot's hours start when it goes into the assembly.
    """
    if not (assemblies := set(session.scalars(_FITTED_IN, {"ids": list(asset_ids)}))):
        return {}
    parts = parts_by_id(session, with_contents(session, assemblies))
    used = Component.id.in_(id_list({part.component_id for part in parts.values()}))
    components = session.scalars(select(Component).where(used)).all()
    limits = {component.id: life_limit_of(session, component) for component in components}
    limited = {part.id: limit for part in parts.values() if (limit := limits[part.component_id])}
    stays, overhauls = stays_of(session, limited, as_of), overhauls_of(session, limited)
    every_stay = [stay for part_id in limited for stay in stays[part_id]]
    hours = RunningHours(session, every_stay, as_of, settled=True)
    wanted, candidates = set(asset_ids), defaultdict(list)
    for stay in every_stay:
        if stay.end != FOREVER or stay.assembly_id is None or stay.asset_id not in wanted:
            continue
        part, limit = parts[stay.move.part_id], limited[stay.move.part_id]
        overhauled_at = max((at for at in overhauls[part.id] if at <= as_of), default=None)
        since = max(stay.start, overhauled_at or stay.start)
        earlier = [
            other
            for other in stays[part.id]
            if other.start < stay.start and (part.serial or other.move is stay.move)
        ]
        left = limit - hours.age(part, earlier, overhauled_at)
        inner = InnerLifeLimit(
            part_id=part.id,
            component_id=stay.move.component_id,
            movement_id=stay.move.id,
            since=since.timestamp(),
            hours_left=left,
            limit_hours=limit,
            reason=_reason(part, limit),
        )
        candidates[stay.asset_id].append((left - hours.run(stay, since), stay.move.id, inner))
    return {
        asset_id: [inner for *_, inner in sorted(found)]
        for asset_id, found in candidates.items()
        if asset_id
    }


def _reason(part: Part, limit: float) -> Message:
    """Word why the position is due for a replacement."""
    return Message(
        "life_limit.inside_assembly",
        "Life limit of {hours:,.0f} hours of {component} ({part}), inside the fitted assembly.",
        hours=limit,
        component=part.component,
        part=part_name(part),
    )


@cache
def _fittings_with_inner_limits() -> Select[int]:
    """Select the ids of assemblies that were ever fitted and ever held a life-limited part."""
    move, new_item = aliased(PartMovement), aliased(Component)
    holders = (
        select(move.assembly_id)
        .join(Component, Component.id == move.component_id)
        .outerjoin(new_item, new_item.id == Component.repaired_variant_of_id)
        .where(move.assembly_id > 0, move.to == "assembly", move.voided_at.is_(None))
        .where(func.coalesce(Component.life_limit_hours, new_item.life_limit_hours).is_not(None))
        .correlate(None)
    )
    fitted = select(PartMovement.part_id).where(
        PartMovement.part_id.in_(with_assemblies(holders)),
        PartMovement.to == "position",
        PartMovement.voided_at.is_(None),
    )
    return fitted.correlate(None)


_FITTED_IN = _fittings_with_inner_limits().where(PartMovement.asset_id.in_(id_list_named("ids")))
