"""The positions of one pool, which learn from each other."""

from collections.abc import Collection, Iterable, Mapping
from datetime import datetime
from functools import cached_property

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.analysis.estimates.histories import Histories
from app.analysis.estimates.plant_prior import plant_prior
from app.analysis.estimates.pools import pools_of
from app.analysis.estimates.position_law import PoolHistory, PositionLaw
from app.analysis.lives.life import Life, LifeRecord
from app.analysis.lives.rules import Lives
from app.catalogue.components.tables import Component
from app.plant.assets.tables import Asset
from app.reliability.predictive import PlantPrior, Pool, Posterior

__all__ = ["Peers", "holders_of", "load_peers", "peers_of", "pools_of"]


class Peers:
    """The lives of one pool's positions, and the law of each."""

    def __init__(
        self,
        histories: Histories | Lives,
        asset_ids: Collection[int],
        prior: PlantPrior | None = None,
        until: float | None = None,
    ) -> None:
        prior = prior or PlantPrior()
        if isinstance(histories, Lives):  # until the last callers have moved to load_peers
            bare = Histories.__new__(Histories)
            vars(bare).update(lives=histories, as_of=histories.timelines.as_of, silences={})
            vars(bare).update(_settings={}, _open_stops={})
            histories = bare
        self.histories = histories
        self.lives = histories.lives
        self.prior = prior
        self.records: Mapping[int, LifeRecord] = {
            asset_id: histories.record(asset_id) for asset_id in asset_ids
        }
        self._by_redesign: dict[float | None, PoolHistory] = {}
        self._laws: dict[int, PositionLaw] = {}

    @cached_property
    def all_lives(self) -> list[Life]:
        return [life for record in self.records.values() for life in record.lives]

    @cached_property
    def failures(self) -> int:
        return sum(record.failures for record in self.records.values())

    @property
    def pool(self) -> Pool:
        return self.history().pool()

    def history(self, since: float | None = None) -> "PoolHistory":
        """Give the pool's lives that count after a redesign at `since`, or else all that count."""
        if since not in self._by_redesign:
            self._by_redesign[since] = PoolHistory(self.histories, self.records, self.prior, since)
        return self._by_redesign[since]

    def law_of(self, asset_id: int) -> PositionLaw:
        """Give the one law of a position, under the settings of its plan if it has one."""
        if asset_id not in self._laws:
            settings = self.histories.settings(asset_id)
            history = self.history(settings.history_since)
            self._laws[asset_id] = PositionLaw(asset_id, history, settings)
        return self._laws[asset_id]

    def posterior(self, asset_id: int, expected_mttf: float | None = None) -> Posterior | None:
        """Give the position's posterior; `expected_mttf` takes the place of its plan's."""
        return self.law_of(asset_id).expecting(expected_mttf).posterior


def load_peers(
    session: Session,
    pools: Iterable[Collection[int]],
    as_of: datetime,
    prior: PlantPrior | None = None,
) -> list[Peers]:
    """Load several pools, each given by its members' ids, in one set of queries."""
    pools = list(pools)
    histories = Histories(session, [asset_id for members in pools for asset_id in members], as_of)
    prior = prior or plant_prior(session, as_of)
    return [Peers(histories, members, prior) for members in pools]


def peers_of(session: Session, asset: Asset, as_of: datetime) -> Peers:
    """Load the pool that the asset belongs to."""
    (peers,) = load_peers(session, pools_of(session, [asset.id]).values(), as_of)
    return peers


def holders_of(session: Session, component: Component, as_of: datetime) -> Peers:
    """Load every position that holds the component, as one pool."""
    holders = select(Asset.id).where(Asset.component_id == component.id, Asset.voided_at.is_(None))
    (peers,) = load_peers(session, [session.scalars(holders.order_by(Asset.code_key)).all()], as_of)
    return peers
