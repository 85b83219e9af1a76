"""Loads pools: sets of similar positions (*peers*) whose lives are fitted together.

A pool is a named population, or else all the positions that hold one component. A *position* is a
place in a machine that holds one part. A *life* is a stretch of one part's running time that ends
in a failure or is censored. A *law* is the probability distribution of a time to failure.
"""

from collections.abc import Collection, Iterable, Mapping
from datetime import datetime
from functools import cached_property

from sqlalchemy.orm import Session

from app.analysis.estimates.histories import Histories, load_histories
from app.analysis.estimates.plant_prior import plant_prior
from app.analysis.estimates.pools import pool_keys, pools_of
from app.analysis.estimates.position_law import PoolHistory, PositionLaw
from app.analysis.estimates.settings import LawSettings
from app.analysis.lives.components import holders_ever
from app.analysis.lives.life import Life, LifeRecord
from app.catalogue.components.tables import Component
from app.plant.assets.tables import Asset
from app.reliability.predictive import PlantPrior, Pool, Posterior

__all__ = ["Peers", "holders_of", "load_peers", "peers_of", "pools_of"]


class Peers:
    """The lives of one pool's positions, and the law of each.

    With `component_id` the pool is that component's, and takes in the lives that it ran in
    positions which now hold another.
    """

    def __init__(
        self,
        histories: Histories,
        asset_ids: Collection[int],
        prior: PlantPrior,
        component_id: int | None = None,
    ) -> None:
        self.histories = histories
        self.lives = histories.lives
        self.prior = prior
        self.component_id = component_id
        records = {asset_id: histories.record(asset_id) for asset_id in asset_ids}
        self.records: Mapping[int, LifeRecord] = {
            asset_id: record
            for asset_id, record in records.items()
            if self.holds(asset_id)
            or any(life.component_id == component_id for life in record.lives)
        }
        self._by_redesign: dict[float | None, PoolHistory] = {}
        self._laws: dict[int, PositionLaw] = {}

    def holds(self, asset_id: int) -> bool:
        """Tell whether the position is in the pool at `as_of`, and not only by its past lives."""
        return self.component_id in (None, self.lives.tree.component_id(asset_id))

    @cached_property
    def all_lives(self) -> list[Life]:
        """The lives of all the pool's positions that the fit uses."""
        return [life for lives in self.history().lives.values() for life in lives]

    @property
    def failures(self) -> int:
        return self.history().failures

    @property
    def pool(self) -> Pool:
        """The Bayesian model of the pool's lives."""
        return self.history().pool()

    def history(self, since: float | None = None) -> PoolHistory:
        """Return the lives that the fit uses; with `since`, only those after that redesign."""
        if since not in self._by_redesign:
            self._by_redesign[since] = PoolHistory(
                self.histories,
                self.records,
                self.prior,
                component_id=self.component_id,
                since=since,
            )
        return self._by_redesign[since]

    def law_of(self, asset_id: int) -> PositionLaw:
        """Return a position's law, under the settings of its maintenance plan if it has one."""
        if asset_id not in self._laws:
            settings = self.histories.settings(asset_id) if self.holds(asset_id) else LawSettings()
            history = self.history(settings.history_since)
            self._laws[asset_id] = PositionLaw(asset_id, history, settings)
        return self._laws[asset_id]

    def posterior(self, asset_id: int, expected_mttf: float | None = None) -> Posterior | None:
        """Return the position's posterior; None if its law is imposed or cannot be estimated.

        `expected_mttf`, if given, replaces the one in its plan.
        """
        return self.law_of(asset_id).expecting(expected_mttf).posterior


def load_peers(
    session: Session,
    pools: Iterable[list[int]],
    as_of: datetime,
    prior: PlantPrior | None = None,
) -> list[Peers]:
    """Load several pools, each given as its members' asset ids at `as_of`, in shared queries."""
    pools = list(pools)
    keys = pool_keys(session, [members[0] for members in pools], as_of)
    shared = {key.asset_id: key.shared_component_id for key in keys}
    components = [shared[members[0]] for members in pools]
    former = _former_holders(session, pools, components)
    pools = [members + earlier for members, earlier in zip(pools, former, strict=True)]
    prior = prior or plant_prior(session, as_of)
    histories = load_histories(session, {asset_id for ids in pools for asset_id in ids}, as_of)
    return [
        Peers(histories, members, prior, component_id)
        for members, component_id in zip(pools, components, strict=True)
    ]


def _former_holders(
    session: Session, pools: list[list[int]], components: list[int | None]
) -> list[list[int]]:
    """List, for each pool, the ids of other positions that hold its component at some time.

    Positions in a named population are left out. `components` has each pool's component id, or None
    for a pool that no component defines.
    """
    holders = holders_ever(session, set(filter(None, components))) if any(components) else {}
    others = [
        holders.get(component_id or 0, set()).difference(members)
        for members, component_id in zip(pools, components, strict=True)
    ]
    if not any(others):
        return [[] for _ in pools]
    keys = pool_keys(session, set().union(*others), None)
    unnamed = [key.asset_id for key in keys if not key.population_key]
    return [[asset_id for asset_id in unnamed if asset_id in found] for found in others]


def peers_of(session: Session, asset: Asset, as_of: datetime) -> Peers:
    """Load the pool that the asset belongs to."""
    (peers,) = load_peers(session, pools_of(session, [asset.id], as_of).values(), as_of)
    return peers


def holders_of(session: Session, component: Component, as_of: datetime) -> Peers:
    """Load every position that holds the component or has held it, as one pool."""
    holders = holders_ever(session, [component.id]).get(component.id, set())
    members = [key.asset_id for key in pool_keys(session, holders, None)]
    histories = Histories(session, members, as_of)
    return Peers(histories, members, plant_prior(session, as_of), component.id)
