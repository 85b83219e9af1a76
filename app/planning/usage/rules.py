"""Where a component is used. A `family` holds its id and those of its repaired variants."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session, aliased

from app.analysis.lives.components import holders_ever
from app.base.lookup import id_list
from app.catalogue.components.rules import family_ids
from app.catalogue.components.tables import Component
from app.catalogue.revisions.tables import BillLine, ComponentRevision
from app.history.parts.movements.stays import stays_of
from app.history.parts.on_hand.rules import balances
from app.history.parts.tables import Part
from app.planning.plans.tables import Plan
from app.planning.usage.schemas import ComponentUsage, UseInBill, UseInPosition
from app.plant.assets.tree import Tree


def usage_of(session: Session, component: Component, as_of: datetime) -> ComponentUsage:
    """List the bills, positions, stock and plans of a component and its repaired variants."""
    members = Component.live().where(Component.id.in_(family_ids(component)))
    family = {member.id: member.code for member in session.scalars(members.order_by(Component.id))}
    positions = positions_using(session, family, as_of)
    return ComponentUsage(
        components=list(family.values()),
        bills=bills_using(session, family, as_of),
        positions=positions,
        stock=balances(session, family, as_of),
        plans=sorted(use.plan for use in positions if use.plan),
        as_of=as_of,
    )


def bills_using(session: Session, family: Collection[int], as_of: datetime) -> list[UseInBill]:
    """List the lines of bills, released by `as_of`, that name one of these components."""
    revision, later = ComponentRevision, aliased(ComponentRevision)
    superseded = select(later.id).where(
        later.component_id == revision.component_id,
        later.id > revision.id,
        later.released_at <= as_of,
        later.voided_at.is_(None),
    )
    query = (
        select(revision.component, revision.revision, BillLine, ~superseded.exists())
        .join_from(revision, BillLine)
        .where(BillLine.component_id.in_(id_list(family)), BillLine.voided_at.is_(None))
        .where(revision.released_at <= as_of)
        .order_by(BillLine.id)
    )
    return [
        UseInBill(
            component=whole,
            revision=letter,
            quantity=line.quantity,
            position_tag=line.position_tag,
            current=current,
        )
        for whole, letter, line, current in session.execute(query)
    ]


def positions_using(
    session: Session, family: Collection[int], as_of: datetime
) -> list[UseInPosition]:
    """List the assets in service at `as_of` that are set up for these components or hold one."""
    part_ids = session.scalars(select(Part.id).where(Part.component_id.in_(id_list(family)))).all()
    held = defaultdict(set)
    for part_id, stays in stays_of(session, part_ids, as_of).items():
        for stay in stays:
            if stay.asset_id and stay.ended_at is None:
                held[stay.asset_id].add(part_id)
    holders = {asset_id for ids in holders_ever(session, family).values() for asset_id in ids}
    tree = Tree.above(session, holders.union(held), at=as_of)
    made_for = {asset_id for asset_id in holders if tree.component_id(asset_id) in family}
    asset_ids = made_for.union(held)
    planned = Plan.live().where(Plan.asset_id.in_(id_list(asset_ids)))
    plans = {plan.asset_id: plan.id for plan in session.scalars(planned)}
    return [
        UseInPosition(
            asset=tree[asset_id].code,
            line=line.code if (line := tree.line_of(asset_id)) else None,
            made_for_it=asset_id in made_for,
            parts=sorted(held[asset_id]),
            plan=plans.get(asset_id),
        )
        for asset_id in sorted(asset_ids)
        if not tree.is_retired(asset_id, as_of)
    ]
