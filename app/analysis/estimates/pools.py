"""Groups positions into pools: sets of similar positions whose failure data is fitted together.

A pool is a named population, or else all the positions that hold the same component. A *position*
is a place in a machine that holds one part. A *law* is the probability distribution of a time to
failure.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import datetime
from functools import cache
from operator import itemgetter
from typing import Any, NamedTuple

from sqlalchemy import (
    BindParameter,
    ColumnElement,
    Select,
    bindparam,
    case,
    exists,
    func,
    or_,
    select,
)
from sqlalchemy.orm import Session

from app.analysis.lives.components import components_ever, holders_ever
from app.base.lookup import id_list_named
from app.history.failures.tables import Failure
from app.history.interventions.tables import Intervention
from app.plant.assets.subtrees import has_children
from app.plant.assets.tables import Asset
from app.plant.changes.tables import AssetChange

_Instant = datetime | BindParameter[datetime]
_CHANGED_TO = select(AssetChange.asset_id).where(
    AssetChange.component_id.in_(id_list_named("components"))
)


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
        """A label that all members of the pool share, for grouping them."""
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


def pool_keys(session: Session, asset_ids: Collection[int], at: datetime | None) -> list[PoolKey]:
    """Read the pool of each of these live assets, in order of code: now, or `at` an instant."""
    return _read_keys(session, at, ids=asset_ids, components=(), populations=())


def keys_of_positions(session: Session, as_of: datetime) -> list[PoolKey]:
    """Read the pool of every asset that can have a law at an instant, in order of code."""
    return _in_order_of_code(session.execute(_select_keys(as_of).where(position_filter(as_of))))


def _read_keys(session: Session, at: datetime | None, **lists: Collection[Any]) -> list[PoolKey]:
    """Read the pools of the assets that match any of the lists of `_select_matching`."""
    parameters = {"at": at, **{name: list(values) for name, values in lists.items()}}
    return _in_order_of_code(session.connection().execute(_select_matching(bool(at)), parameters))


@cache
def _select_matching(is_dated: bool) -> Select[Any, Any, Any, Any]:
    """Select the keys of the assets that have one of some `ids`, `components` or `populations`.

    Plain lists let both engines use an index for each of the three.
    """
    return _select_keys(bindparam("at") if is_dated else None).where(
        Asset.id.in_(id_list_named("ids"))
        | Asset.component_id.in_(id_list_named("components"))
        | Asset.population_key.in_(bindparam("populations", expanding=True))
    )


def _select_keys(at: _Instant | None) -> Select[Any, Any, Any, Any]:
    """Select the fields of each live asset's `PoolKey`, and its code: now, or `at` an instant."""
    held = Asset.component_id if at is None else _component_at(at)
    query = select(Asset.id, held, Asset.population_key, Asset.code_key)
    return query.where(Asset.voided_at.is_(None))


def _in_order_of_code(rows: Iterable[Any]) -> list[PoolKey]:
    return [PoolKey(*row[:3]) for row in sorted(rows, key=itemgetter(3))]


def _component_at(at: _Instant) -> ColumnElement[int | None]:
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
    """Map the name of each of these assets' pools to its members' ids, now or `at` an instant."""
    own = pool_keys(session, asset_ids, at)
    names = {key.name for key in own}
    components = [*{key.component_id for key in own if key.component_id}]
    changed = session.scalars(_CHANGED_TO, {"components": components}) if at else ()
    populations = {key.population_key for key in own if key.population_key}
    alike = _read_keys(
        session, at, ids={*asset_ids, *changed}, components=components, populations=populations
    )
    pools = defaultdict(list)
    for key in alike:
        if key.name in names:
            pools[key.name].append(key.asset_id)
    return dict(pools)


def learners_from(session: Session, asset_ids: Collection[int]) -> set[int]:
    """Find the positions whose laws use these assets' data, under any component they held."""
    holders = holders_ever(session, components_ever(session, asset_ids))
    return set().union(*pools_of(session, asset_ids).values(), *holders.values())
