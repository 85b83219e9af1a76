"""Leaves out the time before a plant began to record failures, lest it count as failure-free.

Start dates and planned replacements often reach further back than the log of failures does. A
*life* is a stretch of one part's running time that ends in a failure or is censored. Its `entry`
and `lower` are the ages at which it was first observed and last known to work.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.analysis.estimates.histories import Histories
from app.analysis.lives.life import Life
from app.base.instants import DAY, from_seconds
from app.base.messages import Message
from app.history.failures.tables import FAILED_BY, Failure
from app.history.interventions.tables import Intervention
from app.reliability.laws import Floats, floats

_IMPLAUSIBLE = 1e-4
_SHORTEST_GAP = 60 * DAY
_SHORT_LIFE = 0.25  # of the mean life: sooner, a failure may be a repair that did not hold
_FIRST_FAILURES = (
    select(func.min(FAILED_BY)).where(Failure.voided_at.is_(None)),
    select(func.min(Intervention.started_at)).where(
        Intervention.voided_at.is_(None),
        (Intervention.type == "corrective") | Intervention.finding.in_(("failed", "degraded")),
    ),
)


def failure_log_start(
    session: Session, histories: Histories, lives: Mapping[int, Sequence[Life]]
) -> float | None:
    """Find the day on which the plant evidently began to record failures.

    That is the start of the UTC day of its first failure, in seconds since 1970. Return None if
    chance can explain that none came earlier. `lives` are those of a sample of the plant's
    positions, by asset id.
    """
    # A failure that was found later may have happened at any time since its life began.
    instants = [
        life.started_at if life.outcome == "found_failed" else life.ended_at or math.inf
        for own in lives.values()
        for life in own
        if life.failed
    ]
    if not instants or not _is_too_quiet(histories, lives, min(instants)):
        return None
    # The whole plant is searched only now, since that reads every report.
    instants += [at.timestamp() for query in _FIRST_FAILURES if (at := session.scalar(query))]
    day = min(instants) // DAY * DAY
    return day if _is_too_quiet(histories, lives, day) else None


def lives_since(histories: Histories, lives: Sequence[Life], start: float | None) -> list[Life]:
    """Cut off the time before `start` from one position's lives, which keep their ages.

    A position with `observed_since` keeps all, since the planner has said when its records begin.
    """
    if start is None or not _has_time_before(histories, lives, start):
        return list(lives)
    clock, kept = histories.lives.timelines.clock(lives[0].asset_id), []
    for life in lives:
        if life.started_at >= start:
            kept.append(life)
        elif life.ended_at is None or life.ended_at >= start:
            entry = min(life.entry + clock.hours_between(life.started_at, start), life.lower)
            if life.failed or entry < life.lower:
                kept.append(life._replace(entry=entry, started_at=start))
    return kept


def unrecorded_warning(start: float) -> Message:
    """Say that the time before `start` is left out, and which field has it counted."""
    return Message(
        "law.failures_not_recorded",
        "The plant has no failure on record before {day:%Y-%m-%d}, which is implausible beside its"
        " later failures, so the law leaves out the running time before that day. If failures were"
        " being recorded earlier, set observed_since to the day on which that began.",
        day=from_seconds(start).date(),
    )


def _has_time_before(histories: Histories, lives: Sequence[Life], start: float) -> bool:
    """Tell whether a position ran before `start` and has no `observed_since` date."""
    ran_before = bool(lives) and lives[0].started_at < start
    return ran_before and not histories.lives.tree.observed_since(lives[0].asset_id)


def _is_too_quiet(histories: Histories, lives: Mapping[int, Sequence[Life]], start: float) -> bool:
    """Tell whether it is too unlikely to be chance that no position failed before `start`."""
    log_chance = sum(
        _log_chance_of_none(own, lives_since(histories, own, start))
        for own in lives.values()
        if _has_time_before(histories, own, start - _SHORTEST_GAP)
    )
    return log_chance < math.log(_IMPLAUSIBLE)


def _log_chance_of_none(lives: Sequence[Life], later: Sequence[Life]) -> float:
    """Give ln(chance) that all of a position's failures fall in the `later` part of its lives.

    As in a log-rank test, a failure could as well have struck any life that was watched at the
    same age. New parts that wear out, and so start with a quiet spell, are then no surprise.
    """
    ages = floats([life.lower for life in later if life.failed and life.lower > life.entry])
    mean_life = sum(life.exposure for life in later) / max(len(ages), 1)
    ages = ages[ages >= _SHORT_LIFE * mean_life, None]

    def watched(some: Sequence[Life]) -> Floats:
        """Count the lives that were watched at each of the ages."""
        entry, end = floats([(life.entry, life.lower) for life in some]).reshape(-1, 2).T
        return floats(((entry < ages) & (ages <= end)).sum(axis=1))

    return float(np.log(watched(later) / watched(lives)).sum())
