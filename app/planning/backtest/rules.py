"""Runs the backtest: chooses its positions and cut-offs, and builds its report.

A *cut-off* is a past date from which a forecast is made with only the records up to then. A *pool*
is a group of similar positions (*peers*) whose laws are estimated together. A *law* is a lifetime
distribution.
"""

import math
from datetime import datetime

import numpy as np
from sqlalchemy.orm import Session

from app.analysis.estimates.explanation import silence_warnings
from app.analysis.estimates.plant_prior import sampled_pools
from app.analysis.estimates.pools import pools_of
from app.base.instants import DAY, check_order, from_seconds, now
from app.base.messages import Message
from app.planning.backtest.past import Hindsight, Rerun
from app.planning.backtest.replay import replay_replacements
from app.planning.backtest.schemas import MAX_CUTOFFS, Backtest, BacktestRequest
from app.planning.backtest.scores import bands, scores
from app.planning.forecasts.rules import positions_below
from app.plant.assets.filters import optional_asset
from app.plant.assets.tree import to_utc
from app.reliability.progress import report_progress

_MOST_POSITIONS = 1500
_USUAL_FORECASTS = 2500  # without `cutoffs`, there are enough for about so many forecasts
_FEWEST_CUTOFFS = 6
_LEARNING_SHARE = 1 / 3  # of the history, that comes before the first cut-off by default


def backtest(session: Session, request: BacktestRequest) -> Backtest:
    """Forecast from past cut-offs with only what had happened by then, and score the forecasts."""
    asset, today = optional_asset(session, request.asset), now()
    asked_start = to_utc(session, asset, request.start, "from")
    asked_end = to_utc(session, asset, request.end, "to")
    check_order(asked_start, asked_end, "from", "to")
    everyone = positions_below(session, asset, today)
    tested, hindsight = _load(session, everyone, today)
    start, end = _period(hindsight, tested, asked_start, asked_end)
    usual = max(_USUAL_FORECASTS // max(len(tested), 1), _FEWEST_CUTOFFS)
    cutoffs = _cutoffs(start, end, request.within_days, request.cutoffs or min(usual, MAX_CUTOFFS))
    rerun = Rerun(hindsight, tested, request.within_days, end)
    for done, (cutoff, next_cutoff) in enumerate(zip(cutoffs, [*cutoffs[1:], end], strict=False)):
        report_progress(done, len(cutoffs) + 1)
        rerun.add_cutoff(session, cutoff, next_cutoff)
    return Backtest(
        **scores(rerun.forecasts),
        asset=asset.code if asset else None,
        from_at=from_seconds(start),
        to_at=from_seconds(end),
        within_days=request.within_days,
        cutoffs=[from_seconds(cutoff) for cutoff in cutoffs],
        bands=bands(rerun.lives),
        replay=replay_replacements(rerun.lives, request.cost_ratio),
        warnings=_warnings(rerun, len(everyone)),
    )


def _load(session: Session, everyone: list[int], today: datetime) -> tuple[set[int], Hindsight]:
    """Return the ids of the positions to test, and the full history that the test needs.

    If `everyone` is too many, whole pools are sampled. The history also covers the tested
    positions' peers and a sample of the plant.
    """
    tested: set[int] = set()
    wanted, loaded = set(everyone), set()
    pools = list(pools_of(session, everyone).values()) if everyone else []
    stride = math.ceil(sum(map(len, pools)) / _MOST_POSITIONS) or 1
    for members in pools[::stride]:
        tested |= wanted.intersection(members)
        loaded |= set(members)
    if stride == 1:  # or else the positions are a sample of the plant already
        loaded = loaded.union(*sampled_pools(session, today, _MOST_POSITIONS))
    return tested, Hindsight(session, sorted(loaded), today)


def _period(
    hindsight: Hindsight, tested: set[int], start: datetime | None, end: datetime | None
) -> tuple[float, float]:
    """Return the start and end of the tested period, in seconds since 1970.

    By default it is the last two thirds of the recorded history. Its end is capped at today.
    """
    today = hindsight.histories.as_of
    timelines = [hindsight.histories.lives.timelines[asset_id] for asset_id in tested]
    recorded = [timeline for timeline in timelines if timeline.first <= timeline.last]
    last_record = max((timeline.last for timeline in recorded), default=today)
    last = min(end.timestamp() if end else last_record, today)
    if start:
        return start.timestamp(), max(last, start.timestamp())
    first_record = min((timeline.first for timeline in recorded), default=last)
    first = first_record + _LEARNING_SHARE * (last - first_record)
    return min(first // DAY * DAY, last), last


def _cutoffs(start: float, end: float, within_days: float, most: int) -> list[float]:
    """Return at most `most` cut-offs from `start`, whose forecast windows fit before `end`.

    The windows, each `within_days` long, do not overlap.
    """
    window = within_days * DAY
    fitting = int((end - start) / window + 1e-9)
    if fitting <= most:
        return [start + index * window for index in range(fitting)]
    windows = np.linspace(0, end - window - start, most)
    return list((start + windows // DAY * DAY).tolist())


def _warnings(rerun: Rerun, positions: int) -> list[Message]:
    """Warn of what the test left out, and of lives that make it understate the saving."""
    histories = rerun.hindsight.histories
    found = filter(None, map(histories.silences.get, sorted(rerun.asset_ids)))
    warnings = silence_warnings(
        silence for silence in dict.fromkeys(found) if silence.last_record < rerun.end
    )
    if len(rerun.asset_ids) < positions:
        warnings.append(
            Message(
                "backtest.sampled",
                "A sample of {tested:,} of the {positions:,} positions was tested. Name a line or"
                " a machine to test all of its own.",
                tested=len(rerun.asset_ids),
                positions=positions,
            )
        )
    if rerun.without_law:
        warnings.append(
            Message(
                "backtest.without_law",
                "{count:,} forecast is left out, since Cadenza had no law for the position yet.",
                "{count:,} forecasts are left out, since Cadenza had no law for the position yet.",
                count=rerun.without_law,
            )
        )
    if replaced := sum(past.life.outcome == "replaced" for past in rerun.lives):
        warnings.append(
            Message(
                "backtest.replaced_sound",
                "{replaced:,} of the {lives:,} lives were replaced while sound. Running to failure"
                " is charged nothing for those, so the replay understates what the advice saves.",
                replaced=replaced,
                lives=len(rerun.lives),
            )
        )
    return warnings
