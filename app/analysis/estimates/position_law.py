"""The one law of a position, which estimates, forecasts, dates, reviews and spares all use."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from app.analysis.estimates import explanation
from app.analysis.estimates.histories import Histories
from app.analysis.estimates.settings import LawSettings
from app.analysis.estimates.silence import Silence
from app.analysis.laws import FittedLawName
from app.analysis.lives.life import Life, LifeRecord
from app.base.messages import Message
from app.reliability.laws import Law
from app.reliability.predictive import PlantPrior, Pool, Posterior

_LEAST_HOURS_FOR_A_GUESS = 720.0


class PoolHistory:
    """The lives of a pool that count towards a law: all, or those after a redesign at `since`."""

    def __init__(
        self,
        histories: Histories,
        records: Mapping[int, LifeRecord],
        prior: PlantPrior,
        since: float | None,
    ) -> None:
        self.histories = histories
        self.records = records
        self.prior = prior
        self.since = since
        self.lives = {
            asset_id: histories.counted(asset_id, record.lives, since)
            for asset_id, record in records.items()
        }
        self.index = {asset_id: index for index, asset_id in enumerate(records)}
        self._pools: dict[FittedLawName | None, Pool] = {}

    @cached_property
    def failures(self) -> int:
        return sum(life.failed for lives in self.lives.values() for life in lives)

    @cached_property
    def silences(self) -> list[Silence]:
        """The silences of the pool's machines, each once."""
        found = map(self.histories.silences.get, self.records)
        return list(dict.fromkeys(filter(None, found)))

    def pool(self, family: FittedLawName | None = None) -> Pool:
        """Give the mathematics of the pool, for any family of law or for one alone."""
        if family not in self._pools:
            evidence = [self.histories.evidence(*member) for member in self.lives.items()]
            self._pools[family] = Pool(evidence)
        return self._pools[family]


@dataclass(frozen=True, eq=False)
class PositionLaw:
    """A position's law, what it rests on, and its warnings. Each is worked out when asked for."""

    asset_id: int
    history: PoolHistory
    settings: LawSettings

    def expecting(self, expected_mttf: float | None) -> "PositionLaw":
        """Give the law with another expected MTTF, or this one for None."""
        if expected_mttf is None or expected_mttf == self.settings.expected_mttf:
            return self
        return replace(self, settings=replace(self.settings, expected_mttf=expected_mttf))

    @property
    def lives(self) -> list[Life]:
        """The position's own lives that count."""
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
        """None where the law is imposed, or there is too little to estimate one."""
        settings, history = self.settings, self.history
        if settings.imposed or (self.is_guess and not self._is_worth_guessing()):
            return None
        pool = history.pool(settings.family)
        return pool.posterior(history.index[self.asset_id], settings.expected_mttf)

    def _is_worth_guessing(self) -> bool:
        """Tell whether running time alone should give a law: a plan needs one, or it has failed."""
        has_failed = self.history.records[self.asset_id].unplaced_failures > 0
        longest = max((life.exposure for life in self.lives), default=0)
        return longest >= _LEAST_HOURS_FOR_A_GUESS and (self.settings.needs_law or has_failed)

    @property
    def law(self) -> Law | None:
        """The law of a new part: the imposed one, or else the predictive law."""
        return self.posterior.law if self.posterior else self.settings.imposed

    @property
    def named_law(self) -> Law | None:
        """The imposed law, or the law with a name that is closest to the predictive one."""
        return self.posterior.summary_law if self.posterior else self.settings.imposed

    @property
    def mttf(self) -> float | None:
        known = self.posterior or self.settings.imposed
        return known.mttf if known else None

    @property
    def is_patched(self) -> bool:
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
