from collections import defaultdict
from collections.abc import Collection
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session, aliased

from app.base.lookup import id_list
from app.catalogue.components.rules import family_ids
from app.catalogue.components.tables import Component
from app.catalogue.revisions.tables import BillLine, ComponentRevision
from app.history.parts.movements.stays import stays_of
from app.history.parts.tables import Part
from app.planning.plans.tables import Plan
from app.planning.usage.schemas import ComponentUsage, UseInBill, UseInPosition
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.stock.ledger.balances import balances


def usage_of(session: Session, component: Component, as_of: datetime) -> ComponentUsage:
    """Retired positions are left out."""
    members = Component.live().where(Component.id.in_(family_ids(component)))
    family = {one.id: one.code for one in session.scalars(members.order_by(Component.id))}
    positions = _positions(session, family, as_of)
    return ComponentUsage(
        components=list(family.values()),
        bills=_bills(session, family, as_of),
        positions=positions,
        stock=balances(session, family, as_of),
        plans=sorted(one.plan for one in positions if one.plan),
        as_of=as_of,
    )


def _bills(session: Session, family: Collection[int], as_of: datetime) -> list[UseInBill]:
    revision, later = ComponentRevision, aliased(ComponentRevision)
    superseded = select(later.id).where(
        later.component_id == revision.component_id,
        later.id > revision.id,
        later.released_at <= as_of,
        later.voided_at.is_(None),
    )
    query = (
        select(revision.component, revision.revision, BillLine.quantity, ~superseded.exists())
        .join_from(revision, BillLine)
        .where(BillLine.component_id.in_(id_list(family)), BillLine.voided_at.is_(None))
        .where(revision.released_at <= as_of)
        .order_by(BillLine.id)
    )
    return [
        UseInBill(component=whole, revision=letter, quantity=quantity, current=current)
        for whole, letter, quantity, current in session.execute(query)
    ]


def _positions(session: Session, family: Collection[int], as_of: datetime) -> list[UseInPosition]:
    part_ids = session.scalars(select(Part.id).where(Part.component_id.in_(id_list(family)))).all()
    held = defaultdict(set)
    for part_id, stays in stays_of(session, part_ids, as_of).items():
        for stay in stays:
            if stay.asset_id and stay.ended_at is None:
                held[stay.asset_id].add(part_id)
    slots = select(Asset.id).where(
        Asset.component_id.in_(id_list(family)), Asset.voided_at.is_(None)
    )
    made_for = set(session.scalars(slots))
    asset_ids = made_for.union(held)
    tree = Tree.above(session, asset_ids)
    planned = Plan.live().where(Plan.asset_id.in_(id_list(asset_ids)))
    plans = {plan.asset_id: plan.id for plan in session.scalars(planned)}
    return [
        UseInPosition(
            asset=tree[one].code,
            made_for_it=one in made_for,
            parts=sorted(held[one]),
            plan=plans.get(one),
        )
        for one in sorted(asset_ids)
        if (retired_at := tree.retired_at(one)) is None or retired_at > as_of
    ]
