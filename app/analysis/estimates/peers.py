"""Who a position learns from: a named population, or all that hold the same component."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import datetime
from functools import cached_property

from sqlalchemy import or_, select
from sqlalchemy.orm import Session

from app.analysis.lives.life import Life, LifeRecord, as_observations
from app.analysis.lives.rules import Lives
from app.base.lookup import id_list
from app.catalogue.components.tables import Component
from app.plant.assets.tables import Asset
from app.reliability.predictive import Evidence, Pool, Posterior

_POOL_COLUMNS = (Asset.id, Asset.component_id, Asset.population_key)


def pool_name(asset_id: int, component_id: int | None, population_key: str | None) -> str:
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


class Peers:
    """The lives of one pool's positions, and what each of them should believe."""

    def __init__(
        self, lives: Lives, asset_ids: Collection[int], until: float | None = None
    ) -> None:
        self.lives = lives
        self.records: Mapping[int, LifeRecord] = {one: lives.of(one, until) for one in asset_ids}
        self._index = {asset_id: index for index, asset_id in enumerate(self.records)}

    @cached_property
    def all_lives(self) -> list[Life]:
        return [life for record in self.records.values() for life in record.lives]

    @cached_property
    def failures(self) -> int:
        return sum(record.failures for record in self.records.values())

    @cached_property
    def pool(self) -> Pool:
        return Pool([self._evidence(asset_id) for asset_id in self.records])

    def posterior(self, asset_id: int, expected_mttf: float | None = None) -> Posterior | None:
        return self.pool.posterior(self._index[asset_id], expected_mttf)

    def _evidence(self, asset_id: int) -> Evidence:
        lives = self.records[asset_id].lives
        unaged = [life for life in lives if not life.age_known]
        line = self.lives.tree.line_of(asset_id)
        return Evidence(
            as_observations(life for life in lives if life.age_known),
            sum(life.failed for life in unaged),
            sum(life.exposure for life in unaged),
            line.code_key if line else None,
        )


def peers_of(session: Session, asset: Asset, as_of: datetime) -> Peers:
    (members,) = pools_of(session, [asset.id]).values()
    return Peers(Lives(session, members, as_of), members)


def holders_of(session: Session, component: Component, as_of: datetime) -> Peers:
    """Every position that holds the component, as one pool."""
    holders = select(Asset.id).where(Asset.component_id == component.id, Asset.voided_at.is_(None))
    members = session.scalars(holders.order_by(Asset.code_key)).all()
    return Peers(Lives(session, members, as_of), members)
