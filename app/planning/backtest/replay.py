"""Works out what the replacement advice would have cost if followed on past lives.

A *life* is one part's time in service, up to its failure or replacement. A *law* is a lifetime
distribution. Costs are in units of one preventive replacement.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from app.base.messages import Message
from app.planning.backtest.past import PastLife
from app.planning.backtest.schemas import ReplacementReplay
from app.planning.reviews.comparison import WORTH_A_CHANGE
from app.planning.reviews.recommendation import LAWS_TRIED, SURE_ENOUGH
from app.reliability.errors import ReliabilityError
from app.reliability.laws import Floats, Law, floats
from app.reliability.policies import replace_at_age
from app.reliability.scoring import standard_error

_TRIAL_SHARES = np.geomspace(1e-4, 0.95, 40)  # a quick look at these rules out most laws


class _Replayed(NamedTuple):
    """One life as it was, and as it would have been under the advice."""

    hours: float
    cost: float
    advised_hours: float
    advised_cost: float
    advised: bool
    replaced: bool
    failure_avoided: bool


def replay_replacements(lives: Sequence[PastLife], cost_ratio: float) -> ReplacementReplay:
    """Cut each life short at its advised age, and compare the cost for the same hours.

    A preventive replacement costs 1, and a failure what the plan says or else `cost_ratio`. Each
    position's cost an hour under the advice is carried over the hours that its lives really ran.
    """
    by_position = defaultdict(list)
    for past in lives:
        by_position[past.life.asset_id].append(_replay(past, past.cost_ratio or cost_ratio))
    totals = floats([np.sum(rows, axis=0) for rows in by_position.values()]).reshape(-1, 7)
    hours, cost, advised_hours, advised_cost, advised, replaced, avoided = totals.T
    following = advised_cost * hours / np.maximum(advised_hours, 1e-300)
    share = error = None
    if cost.sum():
        share = float(1 - following.sum() / cost.sum())
        residuals = (following - (1 - share) * cost) / cost.mean()
        error = standard_error(residuals, list(by_position))
    return ReplacementReplay(
        lives=len(lives),
        advised=round(advised.sum()),
        replaced=round(replaced.sum()),
        failures=sum(past.life.failed for past in lives),
        failures_avoided=round(avoided.sum()),
        cost_following_advice=float(following.sum()),
        cost_running_to_failure=float(cost.sum()),
        saving_share=share,
        saving_share_error=error,
        summary=_summary(len(lives), round(advised.sum()), share),
    )


def _replay(past: PastLife, failure_cost: float) -> _Replayed:
    """Return one life's hours and cost, as they were and with replacement at the advised age."""
    age = _advised_age(past, failure_cost)
    hours, cost = past.life.exposure, failure_cost * past.life.failed
    replaced = age < hours
    return _Replayed(
        hours=hours,
        cost=cost,
        advised_hours=min(age, hours),
        advised_cost=1 if replaced else cost,
        advised=age < math.inf,
        replaced=replaced,
        failure_avoided=replaced and past.life.failed,
    )


def _advised_age(past: PastLife, failure_cost: float) -> float:
    """Return the age at which a plan's review would advise replacing; infinite if it would not.

    As in a review, replacing must save at least the share `WORTH_A_CHANGE` of the cost of running
    to failure, and must be cheaper with a posterior probability of at least `SURE_ENOUGH`.
    """
    failing = failure_cost / past.law.mttf
    if _hourly_cost(past.law, past.law.quantile(_TRIAL_SHARES), failure_cost).min() >= failing:
        return math.inf
    try:
        best = replace_at_age(past.law, 1, failure_cost)
    except ReliabilityError:
        return math.inf
    if not best.interval_hours or (best.cost_per_hour or 0) > (1 - WORTH_A_CHANGE) * failing:
        return math.inf
    laws = past.posterior.weighted_laws(LAWS_TRIED) if past.posterior else [(1.0, past.law)]
    age = floats(best.interval_hours)
    gaining = sum(
        weight
        for weight, law in laws
        if _hourly_cost(law, age, failure_cost) < failure_cost / law.mttf
    )
    return best.interval_hours if round(gaining, 9) >= SURE_ENOUGH else math.inf


def _hourly_cost(law: Law, ages: Floats, failure_cost: float) -> Floats:
    """Give the cost an hour of replacing at each age, in preventive replacements."""
    served = np.maximum(law.restricted_mean(ages), 1e-300)
    return floats((1 + (failure_cost - 1) * law.cdf(ages)) / served)


def _summary(lives: int, advised: int, saving_share: float | None) -> Message:
    """Say in a sentence how the advice fared."""
    if saving_share is None:
        return Message(
            "backtest.nothing_to_replay",
            "No life that began in the period ended in a failure, so the replacement advice"
            " cannot be judged.",
        )
    if not advised:
        return Message(
            "backtest.no_advice",
            "Cadenza would have advised no early replacement for any of {lives:,} lives, which is"
            " the same as running to failure.",
            lives=lives,
        )
    if saving_share >= 0:
        return Message(
            "backtest.advice_saved",
            "Early replacement would have been advised for {advised:,} of {lives:,} lives, and"
            " would have cost {share:.1%} less than running to failure.",
            advised=advised,
            lives=lives,
            share=saving_share,
        )
    return Message(
        "backtest.advice_lost",
        "Early replacement would have been advised for {advised:,} of {lives:,} lives, and would"
        " have cost {share:.1%} more than running to failure.",
        advised=advised,
        lives=lives,
        share=-saving_share,
    )
