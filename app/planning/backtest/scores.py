"""The scores of past forecasts, and the verdict on them.

The *rivals* are simple baseline forecasters that use only failure rates. A *life* is one part's
time in service, up to its failure or replacement. A *law* is the lifetime distribution forecast for
it, and its *band* is that law's central prediction interval.
"""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from app.analysis.estimates.likelihood import LEVEL
from app.base.messages import Message
from app.planning.backtest.past import PastForecast, PastLife
from app.planning.backtest.schemas import BacktestVerdict, BandCoverage, CalibrationRow, RivalScore
from app.reliability.laws import floats
from app.reliability.scoring import (
    RIVALS,
    RivalName,
    brier_terms,
    calibration,
    share_in_band,
    standard_error,
)

_FEWEST_FORECASTS = 30
_FEWEST_OUTCOMES = 5  # of each kind: followed by a failure, and not
_CLEAR = 1.645  # standard errors: a difference this large has a 1 in 20 chance by luck
_FEW_LIVES = 5


def rival_title(name: RivalName) -> Message:
    """Name a rival in words."""
    if name == "own_rate":
        return Message("backtest.own_rate", "each position's own failure rate")
    if name == "plant_prior":
        return Message("backtest.plant_prior", "its own rate drawn towards the plant's")
    return Message("backtest.fading_prior", "its recent rate drawn towards the plant's")


def scores(forecasts: Sequence[PastForecast]) -> dict[str, Any]:
    """Score Cadenza and the rivals on the same forecasts, as fields of the reply."""
    chances = floats([forecast.chance for forecast in forecasts])
    failed = floats([forecast.failed for forecast in forecasts])
    positions = [forecast.asset_id for forecast in forecasts]
    own = brier_terms(chances, failed)
    # With one position, its forecasts are all that there is to take an error from.
    groups = positions if len(set(positions)) > 1 else list(range(len(forecasts)))

    def score_of(column: int, name: RivalName) -> RivalScore:
        if not forecasts:
            return RivalScore(name=name, brier=None, difference=None, difference_error=None)
        theirs = brier_terms(floats([forecast.rivals[column] for forecast in forecasts]), failed)
        return RivalScore(
            name=name,
            brier=float(theirs.mean()),
            difference=float((own - theirs).mean()),
            difference_error=standard_error(own - theirs, groups),
        )

    rivals = [score_of(column, name) for column, name in enumerate(RIVALS)]
    brier, failures = float(own.mean()) if forecasts else None, round(failed.sum())
    verdict, summary = _verdict(len(forecasts), failures, brier, rivals)
    return {
        "positions": len(set(positions)),
        "forecasts": len(forecasts),
        "failures": failures,
        "brier": brier,
        "brier_error": standard_error(own, groups) if forecasts else None,
        "rivals": rivals,
        "verdict": verdict,
        "summary": summary,
        "calibration": [CalibrationRow.model_validate(row) for row in calibration(chances, failed)],
    }


def _verdict(
    forecasts: int, failures: int, brier: float | None, rivals: Sequence[RivalScore]
) -> tuple[BacktestVerdict, Message]:
    """Judge Cadenza against the best rival, and say so in a sentence."""
    if forecasts < _FEWEST_FORECASTS or min(failures, forecasts - failures) < _FEWEST_OUTCOMES:
        return "too_short", Message(
            "backtest.too_short",
            "The history is too short to tell: it gives {forecasts:,} forecasts, and a failure"
            " followed {failures:,} of them. A verdict needs {least:,} forecasts, {each:,} with a"
            " failure and {each:,} without. Try a longer period, more assets or another"
            " within_days.",
            forecasts=forecasts,
            failures=failures,
            least=_FEWEST_FORECASTS,
            each=_FEWEST_OUTCOMES,
        )
    best = min(rivals, key=lambda rival: rival.brier or 0)
    difference, margin = best.difference or 0, _CLEAR * (best.difference_error or 0)
    figures = Message(
        "backtest.scores",
        "a Brier score of {brier:.4f} against {rival_brier:.4f} for {rival}, over {forecasts:,}"
        " forecasts (lower is better)",
        brier=brier,
        rival_brier=best.brier,
        rival=rival_title(best.name),
        forecasts=forecasts,
    )
    if difference < -margin:
        return "better", Message(
            "backtest.better",
            "Cadenza forecast better than the best simple rival: {scores}.",
            scores=figures,
        )
    if difference > margin:
        return "worse", Message(
            "backtest.worse",
            "Cadenza did not do better. It forecast worse than the best simple rival: {scores}.",
            scores=figures,
        )
    if difference < 0:
        return "level", Message(
            "backtest.slightly_better",
            "Cadenza was ahead of the best simple rival, but by no more than luck could explain:"
            " {scores}.",
            scores=figures,
        )
    return "level", Message(
        "backtest.no_better",
        "Cadenza did not do better than the best simple rival, though the gap is no more than luck"
        " could explain: {scores}.",
        scores=figures,
    )


def bands(lives: Sequence[PastLife]) -> list[BandCoverage]:
    """Measure how often lives ended inside their band: all, and those after few failures."""
    few = [past for past in lives if past.earlier_failures < _FEW_LIVES]
    return [_coverage("all", lives), _coverage("under_five_lives", few)]


def _coverage(
    positions: Literal["all", "under_five_lives"], lives: Sequence[PastLife]
) -> BandCoverage:
    """Measure how many of the lives ended inside their band. `positions` labels the result.

    A failure known only to lie between two ages counts at their middle.
    """
    ranks = floats([past.law.cdf(past.life.exposure) for past in lives])
    ended = np.array([past.life.failed for past in lives], dtype=bool)
    return BandCoverage(
        positions=positions,
        level=LEVEL,
        lives=len(lives),
        ended=np.count_nonzero(ended),
        ended_inside=np.count_nonzero(ended & (np.abs(ranks - 0.5) <= LEVEL / 2)),
        held=share_in_band(ranks, ended, LEVEL) if ended.any() else None,
    )
