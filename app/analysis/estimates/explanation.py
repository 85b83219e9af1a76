"""Builds the sentence that says which data a law was estimated from, and the law's warnings.

A *law* is the probability distribution of a time to failure. A *life* is a stretch of one part's
running time that ends in a failure or is censored. A *pool* is a set of similar positions (*peers*)
whose lives are fitted together. A *silence* is an implausibly long time since the last record on a
machine.
"""

from collections.abc import Collection, Iterable, Iterator
from itertools import accumulate
from typing import TYPE_CHECKING

from app.analysis.estimates.silence import Silence
from app.analysis.laws import truncation_warnings
from app.analysis.lives.data_quality import data_quality_warnings
from app.analysis.lives.life import Life
from app.base.instants import from_seconds
from app.base.messages import Message
from app.reliability.fitting import FailureTimes, Trend, laplace_trend
from app.reliability.predictive import Posterior

if TYPE_CHECKING:
    from app.analysis.estimates.position_law import PoolHistory, PositionLaw

_FEW_FAILURES = 5
_MOST_NAMED = 5


def _failures(count: int) -> Message:
    if not count:
        return Message("law.no_failure", "no failure")
    return Message("law.failures", "{count:,} failure", "{count:,} failures", count=count)


def _rests_on(grounds: list[Message]) -> Message:
    """Join phrases that name a law's evidence into one sentence: "Rests on A, and on B"."""
    joined = grounds[0]
    for ground in grounds[1:]:
        joined = Message("law.and_on", "{first}, and on {second}", first=joined, second=ground)
    return Message("law.rests_on", "Rests on {grounds}.", grounds=joined)


def _prior_grounds(history: "PoolHistory", expected_mttf: float | None) -> Iterator[Message]:
    """Yield a phrase for each assumption used: expected MTTF, plant prior, recency weights."""
    if expected_mttf:
        yield Message(
            "law.expected_mttf", "an expected MTTF of {hours:,.0f} hours", hours=expected_mttf
        )
    if history.prior.informed:
        yield Message("law.plant_prior", "how parts fail in the rest of the plant")
    if history.prior.memory_days:
        yield Message(
            "law.recent_lives", "recent lives more than old ones, since failure rates drift"
        )


def pool_basis(history: "PoolHistory", expected_mttf: float | None) -> Message:
    """Say what the law of a component as a whole rests on."""
    lives = Message(
        "law.failures_in_positions",
        "{failures} in {count:,} position",
        "{failures} in {count:,} positions",
        failures=_failures(history.failures),
        count=len(history.lives),
    )
    return _rests_on([lives, *_prior_grounds(history, expected_mttf)])


def position_basis(law: "PositionLaw") -> Message:
    """Say what a position's law rests on."""
    settings, history = law.settings, law.history
    if settings.imposed:
        return Message(
            "law.imposed",
            "Rests on the {name} law that the plan imposes.",
            name=settings.imposed.name,
        )
    failures = sum(life.failed for life in law.lives)
    own = Message(
        "law.own_failures",
        "{failures} of its own in {hours:,.0f} operating hours",
        failures=_failures(failures),
        hours=sum(life.exposure for life in law.lives),
    )
    if settings.history_since is not None and settings.history_since <= history.histories.as_of:
        day = from_seconds(settings.history_since).date()
        own = Message(
            "law.since_redesign", "{lives} since the redesign of {day:%Y-%m-%d}", lives=own, day=day
        )
    elif giver := history.records[law.asset_id].start_inherited_from:
        own = Message(
            "law.since_ancestor", "{lives} since {asset} went into service", lives=own, asset=giver
        )
    grounds = [own]
    if others := len(history.lives) - 1:
        grounds.append(
            Message(
                "law.peer_failures",
                "{failures} in {count:,} peer position",
                "{failures} in {count:,} peer positions",
                failures=_failures(history.failures - failures),
                count=others,
            )
        )
    return _rests_on([*grounds, *_prior_grounds(history, settings.expected_mttf)])


def position_warnings(law: "PositionLaw") -> list[Message]:
    """List the warnings on a position's records, on its peers' silence, and on its law."""
    history, histories = law.history, law.history.histories
    own_silence = histories.silences.get(law.asset_id)
    warnings = [own_silence.warning] if own_silence else []
    warnings += data_quality_warnings(histories.lives, law.asset_id, history.records[law.asset_id])
    if law.settings.imposed:
        return [*warnings, *truncation_warnings(law.settings.imposed)]
    warnings += silence_warnings(silence for silence in history.silences if silence != own_silence)
    if history.unplaced_failures > history.records[law.asset_id].unplaced_failures:
        warnings += left_out_warnings(history.unplaced_failures)
    if law.posterior:
        warnings += posterior_warnings(history, law.posterior, is_guess=law.is_guess)
        if history.failures > 1:  # one failure shows no clear difference
            has_line = histories.lives.tree.line_of(law.asset_id) is not None
            warnings += _difference_warnings(law.posterior, has_line=has_line)
    trend = trend_of(history, [law.asset_id])
    return [*warnings, *(trend.warnings if trend else ())]


def silence_warnings(silences: Iterable[Silence]) -> list[Message]:
    """Name the first few silent machines, and count the rest."""
    silences = list(silences)
    warnings = [silence.warning for silence in silences[:_MOST_NAMED]]
    if len(silences) > _MOST_NAMED:
        warnings.append(
            Message(
                "law.more_silent",
                "{count:,} more machine of the pool is silent too.",
                "{count:,} more machines of the pool are silent too.",
                count=len(silences) - _MOST_NAMED,
            )
        )
    return warnings


def left_out_warnings(failures: int) -> Iterator[Message]:
    """Warn, if there are any, of failures ignored because no running time precedes them."""
    if failures:
        yield Message(
            "law.failures_left_out",
            "{count:,} failure in the pool is left out, since no watched running time precedes it."
            " Set in_service_since or observed_since on the positions.",
            "{count:,} failures in the pool are left out, since no watched running time precedes"
            " them. Set in_service_since or observed_since on the positions.",
            count=failures,
        )


def differs(posterior: Posterior) -> bool:
    """Tell whether the position or its line more likely than not differs from the pool."""
    return max(posterior.position_differs, posterior.line_differs) > 0.5


def posterior_warnings(
    history: "PoolHistory", posterior: Posterior, *, is_guess: bool = False
) -> Iterator[Message]:
    """Warn of running time left out, of few or no failures, and of early-life failures."""
    yield from history.unrecorded_warnings
    if is_guess:
        yield Message(
            "law.guess",
            "No life has ended in a failure yet, so the law is a fallback: a cautious guess from"
            " the time that it has run. Set expected_mttf_hours on its plan.",
        )
    elif history.failures < _FEW_FAILURES:
        yield Message(
            "law.few_failures",
            "With {failures} to go on, the MTTF is rough and leans on prior belief. Trust its"
            " interval more than the single figure.",
            failures=_failures(history.failures),
        )
    if early := posterior.early_failures:
        yield Message(
            "law.early_failures",
            "About {share:.0%} of lives end early, some {hours:,.0f} operating hours after a repair"
            " or a fitting. The law counts these apart, so that they do not hide the wear-out of"
            " the rest. /repeat-repairs lists the repeat repairs among them.",
            share=early.share,
            hours=early.mean,
        )


def _difference_warnings(posterior: Posterior, *, has_line: bool) -> Iterator[Message]:
    """Warn if the position, or its line, fails clearly differently from its peers."""
    if has_line and posterior.line_differs > 0.5:
        yield Message(
            "law.line_differs",
            "Its line's record clearly differs from its peers', so it leans little on them.",
        )
    elif differs(posterior):
        yield Message(
            "law.position_differs",
            "Its own record clearly differs from its peers', so it leans little on them.",
        )


def trend_of(history: "PoolHistory", asset_ids: Collection[int]) -> Trend | None:
    """Run the Laplace test for a trend in these positions' failure rate.

    Return None if there are too few failures to test.
    """
    silences = history.histories.silences
    times = (
        _failure_times(history.lives[asset_id], is_silent=asset_id in silences)
        for asset_id in asset_ids
    )
    return laplace_trend(filter(None, times))


def _failure_times(lives: list[Life], *, is_silent: bool) -> FailureTimes | None:
    """Return a position's failure times in cumulative operating hours; None if it has none."""
    failed = [index for index, life in enumerate(lives) if life.failed]
    if not failed:
        return None
    ends = list(accumulate(life.exposure for life in lives))
    times = [ends[index] for index in failed]
    # Records that merely stop would pass for a machine that has got better.
    return FailureTimes(times, None if lives[-1].failed or is_silent else ends[-1])
