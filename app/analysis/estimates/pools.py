"""Who a position learns from: a named population, or all that hold the same component."""

from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from sqlalchemy import ColumnElement, case, exists, func, or_, select
from sqlalchemy.orm import Session

from app.analysis.lives.components import components_ever, holders_ever
from app.base.lookup import id_list
from app.history.failures.tables import Failure
from app.history.interventions.tables import Intervention
from app.plant.assets.subtrees import has_children
from app.plant.assets.tables import Asset
from app.plant.changes.tables import AssetChange


class PoolKey(NamedTuple):
    """What decides an asset's pool: its population, else its component, else the asset alone."""

    asset_id: int
    component_id: int | None
    population_key: str | None

    @property
    def shared_component_id(self) -> int | None:
        """The component, where that is what makes the pool."""
        return None if self.population_key else self.component_id

    @property
    def name(self) -> str:
        if self.population_key:
            return f"population {self.population_key}"
        return f"component {self.component_id}" if self.component_id else f"asset {self.asset_id}"


def position_filter(as_of: datetime) -> ColumnElement[bool]:
    """Match the live assets that can have a law.

    They are positions, holders of a component, machines with nothing in them, and whatever else
    has a failure recorded on itself by `as_of`.
    """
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
        _component_at(as_of).is_not(None),
        (Asset.kind == "machine") & ~has_children(as_of),
        repaired,
        failed,
    )


def pool_keys(session: Session, which: ColumnElement[bool], at: datetime | None) -> list[PoolKey]:
    """Read the pool of each live asset that matches, in order of code: now, or `at` an instant."""
    held = Asset.component_id if at is None else _component_at(at)
    query = select(Asset.id, held, Asset.population_key, Asset.code_key)
    rows = session.execute(query.where(Asset.voided_at.is_(None), which))
    return [PoolKey(*row[:3]) for row in sorted(rows, key=lambda row: row.code_key)]


def _component_at(at: datetime) -> ColumnElement[int | None]:
    """Select the component that an asset is recorded to hold at an instant."""
    changes = select(AssetChange.component_id).where(
        AssetChange.asset_id == Asset.id,
        AssetChange.field == "component",
        AssetChange.voided_at.is_(None),
    )
    in_force = changes.where(AssetChange.effective_at.is_(None) | (AssetChange.effective_at <= at))
    latest = in_force.order_by(AssetChange.effective_at.desc().nulls_last()).limit(1)
    return case((changes.exists(), latest.scalar_subquery()), else_=Asset.component_id)


def pools_of(
    session: Session, asset_ids: Collection[int], at: datetime | None = None
) -> dict[str, list[int]]:
    """Find these assets' pools, now or `at` an instant, each with the ids of all its members."""
    wanted = Asset.id.in_(id_list(asset_ids))
    own = pool_keys(session, wanted, at)
    names = {key.name for key in own}
    components = id_list({key.component_id for key in own if key.component_id})
    # Plain lists let both engines use an index for each of the ways to be a member.
    changed = select(AssetChange.asset_id).where(AssetChange.component_id.in_(components))
    alike = or_(
        Asset.id.in_(id_list({*asset_ids, *(session.scalars(changed) if at else ())})),
        Asset.component_id.in_(components),
        Asset.population_key.in_({key.population_key for key in own} - {None}),
    )
    pools = defaultdict(list)
    for key in pool_keys(session, alike, at):
        if key.name in names:
            pools[key.name].append(key.asset_id)
    return dict(pools)


def learners_from(session: Session, asset_ids: Collection[int]) -> set[int]:
    """Find the positions whose laws rest on these assets' lives, under any component they held."""
    holders = holders_ever(session, components_ever(session, asset_ids))
    return set().union(*pools_of(session, asset_ids).values(), *holders.values())
