"""The one law of a position, which estimates, forecasts, dates, reviews and spares all use.

A *position* is a place in a machine that holds one part. A *law* is the probability distribution of
a time to failure. A *life* is a stretch of one part's running time that ends in a failure or is
censored. A *pool* is a set of similar positions (*peers*) whose lives are fitted together. An
*imposed* law is one that the planner set in place of an estimate. A *silence* is an implausibly
long time since the last record on a machine.
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from app.analysis.estimates import explanation
from app.analysis.estimates.histories import Histories
from app.analysis.estimates.settings import LawSettings
from app.analysis.estimates.silence import Silence
from app.analysis.estimates.unrecorded import lives_since, unrecorded_warning
from app.analysis.laws import FittedLawName
from app.analysis.lives.life import Life, LifeRecord
from app.base.messages import Message
from app.reliability.laws import Exponential, Law
from app.reliability.predictive import PlantPrior, Pool, Posterior, failures_given_one

_LEAST_HOURS_FOR_A_GUESS = 720.0
_LAWS_AVERAGED = 10
_MOST_FAILURES = 1e9


class PoolHistory:
    """The lives of a pool that count towards a law: all, or those after a redesign at `since`.

    `component_id` is given where the pool is that of a component, whose former holders then count
    too. `until` is the instant up to which `records` were walked, where that is before `as_of`.
    """

    def __init__(
        self,
        histories: Histories,
        records: Mapping[int, LifeRecord],
        prior: PlantPrior,
        *,
        component_id: int | None = None,
        since: float | None = None,
        until: float = math.inf,
    ) -> None:
        """Keep each position's lives that count, less those before failures were recorded."""
        self.histories = histories
        self.records = records
        self.prior = prior
        self._component_id, self._since, self._until = component_id, since, until
        counted = {
            asset_id: self.counted(asset_id, record.lives) for asset_id, record in records.items()
        }
        self.lives = {
            asset_id: lives_since(histories, lives, prior.failure_log_start)
            for asset_id, lives in counted.items()
        }
        self.unrecorded_warnings: list[Message] = []
        if prior.failure_log_start is not None and self.lives != counted:
            self.unrecorded_warnings.append(unrecorded_warning(prior.failure_log_start))
        self.index = {asset_id: index for index, asset_id in enumerate(records)}
        self._pools: dict[FittedLawName | None, Pool] = {}

    def counted(self, asset_id: int, lives: Iterable[Life]) -> list[Life]:
        """Keep a position's lives that are of the pool's component and follow any redesign."""
        return self.histories.counted(
            asset_id, lives, component_id=self._component_id, since=self._since, until=self._until
        )

    @cached_property
    def unplaced_failures(self) -> int:
        """The members' failures that end no life, since no running time precedes them."""
        return sum(record.unplaced_failures for record in self.records.values())

    @cached_property
    def failures(self) -> int:
        return sum(life.failed for lives in self.lives.values() for life in lives)

    @cached_property
    def silences(self) -> list[Silence]:
        """The silences of the pool's machines, each once."""
        found = map(self.histories.silences.get, self.records)
        return list(dict.fromkeys(filter(None, found)))

    def pool(self, family: FittedLawName | None = None) -> Pool:
        """Return the Bayesian model of the pool, limited to one `family` of laws if given."""
        if family not in self._pools:
            evidence = self.histories.evidence(self.lives, self._until)
            self._pools[family] = Pool(list(evidence.values()), self.prior, family)
        return self._pools[family]


@dataclass(frozen=True, eq=False)
class PositionLaw:
    """A position's law, what it rests on, and its warnings. Each is worked out when asked for."""

    asset_id: int
    history: PoolHistory
    settings: LawSettings

    def expecting(self, expected_mttf: float | None) -> "PositionLaw":
        """Return a copy that uses another expected MTTF; for None, return this law."""
        if expected_mttf is None or expected_mttf == self.settings.expected_mttf:
            return self
        return replace(self, settings=replace(self.settings, expected_mttf=expected_mttf))

    @property
    def lives(self) -> list[Life]:
        """The position's own lives that the fit uses."""
        return self.history.lives[self.asset_id]

    @property
    def is_guess(self) -> bool:
        """Whether no failure, no figure from the planner and no plant prior says what to expect."""
        settings, history = self.settings, self.history
        return not (
            settings.imposed or settings.expected_mttf or history.failures or history.prior.informed
        )

    @cached_property
    def posterior(self) -> Posterior | None:
        """The Bayesian estimate; None if the law is imposed or there is too little data."""
        if not self._is_estimated:
            return None
        pool = self.history.pool(self.settings.family)
        return pool.posterior(self.history.index[self.asset_id], self.settings.expected_mttf)

    @property
    def _is_estimated(self) -> bool:
        return not self.settings.imposed and (not self.is_guess or self._is_worth_guessing())

    @property
    def exists(self) -> bool:
        """Whether the position has a law at all."""
        return bool(self.settings.imposed or self.posterior)

    def _is_worth_guessing(self) -> bool:
        """Tell whether to guess a law from running time alone.

        A life must have run long enough, and either a plan needs a law or the position has a
        failure that ended no life.
        """
        has_failed = self.history.records[self.asset_id].unplaced_failures > 0
        longest = max((life.exposure for life in self.lives), default=0)
        return longest >= _LEAST_HOURS_FOR_A_GUESS and (self.settings.needs_law or has_failed)

    @property
    def law(self) -> Law | None:
        """The law of a new part: the imposed one, or else the predictive law."""
        return self.posterior.law if self.posterior else self.settings.imposed

    @property
    def named_law(self) -> Law | None:
        """The imposed law, or the standard one (such as a Weibull) nearest the predictive law."""
        return self.posterior.summary_law if self.posterior else self.settings.imposed

    @property
    def mttf(self) -> float | None:
        known = self.posterior or self.settings.imposed
        return known.mttf if known else None

    def failure_chance(self, age: float | None, hours: float) -> float:
        """Give the chance that a part working at `age` (None if unknown) fails within `hours`."""
        if self.posterior:
            return min(self.posterior.failure_chance(age, hours), 1.0)
        return -math.expm1(-self._imposed_hazard(age, hours))

    def expected_failures(self, age: float | None, hours: float) -> float:
        """Give the mean number of failures within `hours`, each repaired as the last one was."""
        if age is None or self.has_minimal_repairs:
            if self.posterior:
                return self.posterior.cumulative_hazard(age, hours)
            return self._imposed_hazard(age, hours)
        chance = self.failure_chance(age, hours)
        if not chance:
            return 0.0
        if self.posterior:
            laws = self.posterior.weighted_laws(_LAWS_AVERAGED)
        else:
            laws = [(1.0, law) for law in [self.settings.imposed] if law]
        return chance * failures_given_one(laws, age, hours)

    def _imposed_hazard(self, age: float | None, hours: float) -> float:
        """Give the imposed law's cumulative hazard over the next `hours`, kept finite."""
        law = self.settings.imposed
        assert law
        if age is None:
            law, age = Exponential(law.mttf), 0.0
        now, later = law.log_survival([age, age + hours]).tolist()
        if not hours:
            return 0.0
        return min(max(now - later, 0.0), _MOST_FAILURES) if now > -math.inf else _MOST_FAILURES

    @cached_property
    def has_minimal_repairs(self) -> bool:
        """Whether the position's last repair left it as old as it was."""
        lives = self.history.records[self.asset_id].lives
        failed = [index for index, life in enumerate(lives) if life.failed]
        state = self.history.records[self.asset_id].position_state
        if not failed or state is None:
            return False
        last = lives[failed[-1]]
        later = lives[failed[-1] + 1 :]
        if later:
            return all(life.entry >= last.upper > 0 for life in later)
        return state.state == "running" and state.survived >= last.upper

    @cached_property
    def basis(self) -> Message:
        """What the law rests on, in a sentence."""
        return explanation.position_basis(self)

    @cached_property
    def warnings(self) -> list[Message]:
        """Every warning that a figure resting on this law must carry."""
        return explanation.position_warnings(self)


def estimate_together(laws: Iterable[PositionLaw]) -> None:
    """Precompute the posteriors of many positions in one batch, which is quicker."""
    Pool.prepare(
        (
            law.history.pool(law.settings.family),
            law.history.index[law.asset_id],
            law.settings.expected_mttf,
        )
        for law in laws
        if law._is_estimated
    )
