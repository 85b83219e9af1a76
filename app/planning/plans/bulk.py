"""Lists the positions that have no plan, and creates plans for them in bulk."""

from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, exists, func, or_, select
from sqlalchemy.orm import Session, aliased

from app.base.change import Change
from app.base.errors import Invalid
from app.base.instants import now
from app.base.lookup import id_list
from app.base.messages import Message
from app.base.paging import Page, Paging
from app.history.failures.tables import Failure
from app.history.interventions.tables import Intervention
from app.planning.plans.rules import check_policy, field_warnings, plan_columns, plan_instants
from app.planning.plans.schemas import BulkPlansIn, BulkPlansOut, UnplannedPosition
from app.planning.plans.tables import Plan
from app.plant.assets.filters import holding, optional_asset
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, ids_below

MOST_PLANS_AT_ONCE = 20_000
_LONG_AGO = timedelta(days=30)


def unplanned_positions(
    session: Session, asset: str | None = None, component: str | None = None
) -> list[Asset]:
    """List the positions in service that have no plan, in order of code.

    `asset` keeps those at or below it, and `component` those that hold it.
    """
    return _unplanned(session, asset, component)[0]


def unplanned_page(
    session: Session, paging: Paging, asset: str | None = None, component: str | None = None
) -> Page[UnplannedPosition]:
    """Return one page of `unplanned_positions`."""
    positions = [
        UnplannedPosition(
            asset=position.code,
            asset_id=position.id,
            name=position.name,
            component=position.component,
        )
        for position in sorted(unplanned_positions(session, asset, component), key=_asset_id)
    ]
    return paging.of_list(positions, lambda position: (position.asset_id,))


def create_plans(change: Change, body: BulkPlansIn) -> BulkPlansOut:
    """Give the same plan to every chosen position that has none, or to none if one is refused."""
    session, columns = change.session, plan_columns(body) | {"created_at": change.now}
    positions, tree = _unplanned(session, body.asset, body.component)
    if len(positions) > MOST_PLANS_AT_ONCE:
        reason = Message(
            "plan.too_many_at_once",
            "takes in {positions:,} positions with no plan, and the most is {most:,};"
            " plan one site or line at a time",
            positions=len(positions),
            most=MOST_PLANS_AT_ONCE,
        )
        raise Invalid(reason, field="asset")
    for position in {position.component_id: position for position in positions}.values():
        check_policy(session, position, body)
    rows = [
        columns | plan_instants(body, tree.zone(position.id)) | {"asset_id": position.id}
        for position in positions
    ]
    plan_ids = change.add_rows(Plan, rows)
    warnings = field_warnings(body)
    if body.starts_at is None:
        warnings += _old_start_warnings(session, positions, tree, change.now)
    if not positions:
        warnings.append(
            Message(
                "plan.none_to_create",
                "No plan was made: no position in service there is without one.",
            )
        )
    return BulkPlansOut(created=len(plan_ids), plans=list(plan_ids), warnings=warnings)


def _old_start_warnings(
    session: Session, positions: list[Asset], tree: Tree, today: datetime
) -> list[Message]:
    """Warn of new plans that may be overdue at once, because they count from long ago.

    Without `starts_at`, a plan counts from its position's last report or start of service. The due
    dates themselves are not computed here, since the write lock is held.
    """
    query = (
        select(Intervention.asset_id, func.max(Intervention.started_at))
        .where(Intervention.asset_id.in_(id_list([position.id for position in positions])))
        .where(Intervention.voided_at.is_(None))
        .group_by(Intervention.asset_id)
    )
    last_report = {asset_id: at for asset_id, at in session.execute(query)}  # noqa: C416

    def counts_from(position: Asset) -> datetime:
        dated = tree.dated_by(position.id)
        return last_report.get(position.id) or (dated and dated.in_service_since) or today

    old = [at for at in map(counts_from, positions) if at < today - _LONG_AGO]
    if not old:
        return []
    return [
        Message(
            "plan.counts_from_long_ago",
            "{count:,} plan counts from its position's last report or start of service, as long"
            " ago as {day:%Y-%m-%d}, so it may be overdue at once. Set starts_at on it to count"
            " from that date instead.",
            "{count:,} plans count from their positions' last reports or start of service, as long"
            " ago as {day:%Y-%m-%d}, so they may be overdue at once. Set starts_at on them to count"
            " from that date instead.",
            count=len(old),
            day=min(old).date(),
        )
    ]


def _is_position() -> ColumnElement[bool]:
    """Match positions, and assets with no children that have a component, a report or a failure."""
    child = aliased(Asset)
    has_children = exists().where(child.parent_id == Asset.id, child.voided_at.is_(None))
    reported = [
        exists().where(record.asset_id == Asset.id, record.voided_at.is_(None))
        for record in (Intervention, Failure)
    ]
    is_maintained = or_(Asset.component_id.is_not(None), *reported)
    return (Asset.kind == "position") | (~has_children & is_maintained)


def _asset_id(asset: Asset) -> int:
    return asset.id


def _unplanned(
    session: Session, asset: str | None, component: str | None
) -> tuple[list[Asset], Tree]:
    """Return the unplanned positions in order of code, and the tree that they stand in."""
    has_plan = exists().where(Plan.asset_id == Asset.id, Plan.voided_at.is_(None))
    query = Asset.live().where(_is_position(), ~has_plan)
    query = query.where(*holding(session, Asset.id, component))
    if top := optional_asset(session, asset):
        query = query.where(Asset.id.in_(ids_below(top.id)))
    found = sorted(session.scalars(query), key=lambda position: position.code_key)
    tree, today = Tree.above(session, [position.id for position in found]), now()
    in_service = [position for position in found if not tree.is_retired(position.id, today)]
    return in_service, tree
