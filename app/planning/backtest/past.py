"""Makes forecasts as of past dates (*cut-offs*), and pairs each with what then happened.

The *rivals* are simple baseline forecasters that use only failure rates. A *life* is one part's
time in service, up to its failure or replacement. A *law* is a lifetime distribution. A *pool* is a
group of similar positions (*peers*) whose laws are estimated together. Instants are seconds since
1970.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

import numpy as np
from sqlalchemy.orm import Session

from app.analysis.estimates.histories import Histories
from app.analysis.estimates.position_law import PoolHistory, PositionLaw, estimate_together
from app.analysis.lives.life import Life, LifeRecord
from app.base.instants import DAY, from_seconds
from app.planning.forecasts.rules import risk_of
from app.planning.schedules.context import PlanningContext, position_contexts
from app.reliability.laws import Floats, Law, floats
from app.reliability.predictive import Posterior
from app.reliability.scoring import PastFailures, rival_chances

_FEW_PEERS = 4  # in a larger pool, the law is not re-estimated between cut-offs
_MOST_LIVES_A_CUTOFF = 400


@dataclass(frozen=True)
class PastForecast:
    """The chances that Cadenza and the rivals gave one position at one cut-off."""

    asset_id: int
    chance: float
    rivals: Floats
    failed: bool


@dataclass(frozen=True)
class PastLife:
    """A life from new, and the law that Cadenza would have given it when it began."""

    life: Life
    law: Law
    posterior: Posterior | None
    earlier_failures: int
    cost_ratio: float | None
    """The plan's failure cost over its preventive cost, where it has both."""


class Hindsight:
    """What is known today of some positions: their failures, and how long they were watched."""

    def __init__(self, session: Session, asset_ids: Collection[int], today: datetime) -> None:
        self.histories = Histories(session, asset_ids, today)
        self.asset_ids = dict.fromkeys(asset_ids).keys()

    @cached_property
    def failures(self) -> dict[int, Floats]:
        """The instants of the failures of each position that has any, in order."""
        found = {}
        for asset_id in self.asset_ids:
            timeline = self.histories.lives.timelines[asset_id]
            breakdowns, worn = timeline.breakdowns, []
            if any(report.finding == "degraded" for report in timeline.reports):
                lives = self.histories.record(asset_id).lives
                worn = [life.ended_at or 0 for life in lives if life.outcome == "degraded"]
            if instants := [breakdown.at for breakdown in breakdowns] + worn:
                found[asset_id] = np.unique(floats(instants))
        return found

    def watched_until(self, asset_id: int) -> float:
        """Give the instant after which a failure of the position would not be on record."""
        retired_at = self.histories.lives.tree.retired_at(asset_id)
        until = self.histories.watched_until(asset_id, exactly=True)
        return min(until, retired_at.timestamp() if retired_at else math.inf)

    def record_at(self, asset_id: int, instant: float) -> LifeRecord:
        """Return the position's lives as they stood at an instant."""
        record = self.histories.record(asset_id)
        for index, life in enumerate(record.lives):
            if life.started_at == instant:  # the usual case, which needs no rebuilding of lives
                return replace(record, lives=record.lives[:index])
        until = min(instant, self.histories.watched_until(asset_id))
        return self.histories.lives.of(asset_id, until)

    def rivals(self, cutoff: float, within_days: float) -> dict[int, Floats]:
        """Return, by asset id, each rival's chance of a failure within `within_days`.

        Only the positions that had failed at least once by the cut-off are included.
        """
        past = {
            asset_id: PastFailures(
                days_ago=(cutoff - instants[instants <= cutoff]) / DAY,
                watched_until=max(cutoff - self.watched_until(asset_id), 0) / DAY,
            )
            for asset_id, instants in self.failures.items()
            if instants[0] <= cutoff
        }
        if not past:
            return {}
        return dict(zip(past, rival_chances(list(past.values()), within_days), strict=True))


@dataclass
class Rerun:
    """Collects the forecasts and lives of `asset_ids` up to `end`, one cut-off at a time."""

    hindsight: Hindsight
    asset_ids: Collection[int]
    within_days: float
    end: float
    forecasts: list[PastForecast] = field(default_factory=list)
    lives: list[PastLife] = field(default_factory=list)
    without_law: int = 0
    """Forecasts that the rivals made and Cadenza did not, which are left out."""

    def add_cutoff(self, session: Session, cutoff: float, next_cutoff: float) -> None:
        """Forecast from one cut-off, and give a law to each life begun before the next."""
        rivals = self.hindsight.rivals(cutoff, self.within_days)
        horizon = cutoff + self.within_days * DAY
        scored = {
            asset_id
            for asset_id in rivals.keys() & self.asset_ids
            if self.hindsight.watched_until(asset_id) >= horizon
        }
        begun = self._lives_begun(cutoff, next_cutoff)
        wanted = scored | {life.asset_id for life in begun}
        contexts = {
            context.asset.id: context
            for context in position_contexts(session, wanted, from_seconds(cutoff))
        }
        for context in (context for asset_id, context in contexts.items() if asset_id in scored):
            self._add_forecast(context, rivals[context.asset.id], cutoff, horizon)
        self.lives += self._with_laws(begun, contexts)

    def _add_forecast(
        self, context: PlanningContext, rivals: Floats, cutoff: float, horizon: float
    ) -> None:
        """Record the position's forecast, and whether it failed between `cutoff` and `horizon`.

        A position that was not running at the cut-off, or had no law, is left out.
        """
        if context.position_state.state != "running":
            return
        risk = risk_of(context, self.within_days)
        if risk is None:
            self.without_law += 1
            return
        instants = self.hindsight.failures[context.asset.id]
        failed = bool(((instants > cutoff) & (instants <= horizon)).any())
        self.forecasts.append(PastForecast(context.asset.id, risk.failure_chance, rivals, failed))

    @cached_property
    def _new_lives(self) -> list[Life]:
        """The lives that began with a new part, followed as far as `end`, in order of start."""
        histories, found = self.hindsight.histories, []
        for asset_id in sorted(self.asset_ids, key=lambda id_: histories.lives.tree[id_].code_key):
            lives = self.hindsight.record_at(asset_id, self.end).lives
            found += [life for life in lives if life.age_known and life.entry == 0]
        return sorted(found, key=lambda life: life.started_at)

    def _lives_begun(self, start: float, end: float) -> list[Life]:
        """List the lives begun from `start` until `end`, thinned evenly if they are very many."""
        lives = [life for life in self._new_lives if start <= life.started_at < end]
        return lives[:: math.ceil(len(lives) / _MOST_LIVES_A_CUTOFF) or 1]

    def _with_laws(
        self, lives: Sequence[Life], contexts: dict[int, PlanningContext]
    ) -> Iterator[PastLife]:
        """Pair each life with the law estimated when it began, skipping those that had none."""
        # After a change of component, the cut-off's pool is not that of the life.
        lives = [
            life for life in lives if life.component_id == contexts[life.asset_id].component_id
        ]
        laws = [self._law_at(contexts[life.asset_id], life.started_at) for life in lives]
        estimate_together(laws)
        for life, position_law in zip(lives, laws, strict=True):
            plan, cost_ratio = contexts[life.asset_id].plan, None
            if plan and plan.failure_cost and plan.preventive_cost:
                cost_ratio = plan.failure_cost / plan.preventive_cost
            if law := position_law.law:
                earlier = sum(earlier.failed for earlier in position_law.lives)
                yield PastLife(life, law, position_law.posterior, earlier, cost_ratio)

    def _law_at(self, context: PlanningContext, instant: float) -> PositionLaw:
        """Return the position's law, re-estimated with the records up to a later instant.

        The plant-wide prior stays that of the cut-off. A large pool keeps the cut-off's law, since
        a few more records would hardly change it.
        """
        known, histories = context.position_law, self.hindsight.histories
        if len(context.peers.records) > _FEW_PEERS:
            return known
        records = {
            asset_id: self.hindsight.record_at(asset_id, instant)
            for asset_id in context.peers.records
            if asset_id in self.hindsight.asset_ids
        }
        history = PoolHistory(
            histories,
            records,
            context.peers.prior,
            component_id=context.peers.component_id,
            since=known.settings.history_since,
            until=instant,
        )
        return PositionLaw(context.asset.id, history, known.settings)
