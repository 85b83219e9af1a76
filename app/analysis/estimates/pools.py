"""Who a position learns from: a named population, or all that hold the same component."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime

from sqlalchemy import ColumnElement, exists, func, or_, select
from sqlalchemy.orm import Session, aliased

from app.base.lookup import id_list
from app.history.failures.tables import Failure
from app.history.interventions.tables import Intervention
from app.plant.assets.tables import Asset

_POOL_COLUMNS = (Asset.id, Asset.component_id, Asset.population_key)


def position_filter(as_of: datetime) -> ColumnElement[bool]:
    """Match the live assets that can have a law.

    They are positions, holders of a component, machines with nothing in them, and whatever else
    has a failure recorded on itself by `as_of`.
    """
    child = aliased(Asset)
    has_children = exists().where(child.parent_id == Asset.id, child.voided_at.is_(None))
    repaired = exists().where(
        Intervention.asset_id == Asset.id,
        Intervention.type == "corrective",
        Intervention.started_at <= as_of,
        Intervention.voided_at.is_(None),
    )
    failed = exists().where(
        Failure.asset_id == Asset.id,
        func.coalesce(Failure.occurred_at, Failure.detected_at) <= as_of,
        Failure.voided_at.is_(None),
    )
    return Asset.voided_at.is_(None) & or_(
        Asset.kind == "position",
        Asset.component_id.is_not(None),
        (Asset.kind == "machine") & ~has_children,
        repaired,
        failed,
    )


def pool_name(asset_id: int, component_id: int | None, population_key: str | None) -> str:
    """Name the pool of an asset: its population, else its component, else the asset alone."""
    if population_key:
        return f"population {population_key}"
    return f"component {component_id}" if component_id else f"asset {asset_id}"


def pools_of(session: Session, asset_ids: Collection[int]) -> dict[str, list[int]]:
    """The pools that these assets belong to, each with the ids of all its members."""
    wanted = Asset.id.in_(id_list(asset_ids))
    own = session.execute(select(*_POOL_COLUMNS).where(wanted)).all()
    names = {pool_name(*row) for row in own}
    # Plain lists let both engines use an index for each of the three ways to be a member.
    alike = or_(
        wanted,
        Asset.component_id.in_(id_list({row.component_id for row in own} - {None})),
        Asset.population_key.in_({row.population_key for row in own} - {None}),
    )
    query = select(*_POOL_COLUMNS).where(Asset.voided_at.is_(None), alike)
    pools = defaultdict(list)
    for row in session.execute(query.order_by(Asset.code_key)):
        if (name := pool_name(*row)) in names:
            pools[name].append(row.id)
    return dict(pools)
