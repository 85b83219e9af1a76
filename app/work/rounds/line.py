"""A line with its plans, planned stops and stop rules."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.errors import Invalid
from app.base.instants import check_order
from app.base.lookup import by_code, id_list
from app.catalogue.components.tables import Component
from app.planning.due.schemas import DueKind
from app.planning.schedules.context import PlanningContext, planned_assets, planning_contexts
from app.plant.assets.filters import moment
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, to_utc
from app.plant.procedures.rules import procedures_of
from app.plant.procedures.tables import Procedure
from app.work.rounds.tables import PlannedStop, StopRule

USUAL_REACH = timedelta(days=90)
LONGEST_REACH = timedelta(days=366)
MOST_POSITIONS = 500
LOOK_AHEAD = timedelta(days=120)  # work due after `until` may still join a stop before it


@dataclass(frozen=True)
class LineInputs:
    """All that a calendar rests on, loaded so that it can be worked out with no session."""

    asset: Asset
    tree: Tree
    as_of: datetime
    until: datetime
    planning_contexts: list[PlanningContext]
    unit_costs: dict[int, float | None]
    procedures: dict[int, dict[DueKind, Procedure]]
    planned_stops: Sequence[PlannedStop]
    rules: list[StopRule]
    """Its own and its ancestors', nearest first."""


def line_of(
    session: Session, code: str, until: datetime | None = None, as_of: datetime | None = None
) -> LineInputs:
    asset = by_code(session, Asset, code)
    as_of = moment(session, asset, as_of)
    until = to_utc(session, asset, until, "until") or as_of + USUAL_REACH
    check_order(as_of, until, "as_of", "until")
    if until - as_of > LONGEST_REACH:
        reason = f"is more than {LONGEST_REACH.days} days ahead; ask for a shorter calendar"
        raise Invalid(reason, field="until")
    tree = Tree.below(session, asset.id)
    below = tree.descendants(asset.id)
    if asset.kind != "line" and (lines := [one.code for one in below if one.kind == "line"]):
        reason = f"holds lines, which stop apart; ask for one of them, such as {lines[0]!r}"
        raise Invalid(reason, field="asset")
    ids = id_list([one.id for one in below])
    planned = session.scalars(planned_assets().where(Asset.id.in_(ids))).all()
    if len(planned) > MOST_POSITIONS:
        reason = f"has over {MOST_POSITIONS} planned positions; ask for one machine at a time"
        raise Invalid(reason, field="asset")
    held = id_list({one.component_id or 0 for one in below})
    unit_costs = select(Component.id, Component.unit_cost).where(Component.id.in_(held))
    stops = PlannedStop.live().where(
        PlannedStop.asset_id.in_(id_list(tree.assets)),
        PlannedStop.ended_at > as_of,
        PlannedStop.started_at <= until + LOOK_AHEAD,
    )
    lineage = [one.id for one in tree.lineage(asset.id)]
    rules = session.scalars(StopRule.live().where(StopRule.asset_id.in_(lineage)))
    return LineInputs(
        *(asset, tree, as_of, until),
        planning_contexts=sorted(
            planning_contexts(session, planned, as_of), key=lambda one: one.asset.id
        ),
        unit_costs=dict(session.execute(unit_costs).all()),
        procedures=procedures_of(session, below),
        planned_stops=session.scalars(stops.order_by(PlannedStop.started_at, PlannedStop.id)).all(),
        rules=sorted(rules, key=lambda rule: lineage.index(rule.asset_id)),
    )
