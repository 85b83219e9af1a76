"""Chooses the simplest lifetime distribution ("law") that the observations support.

Laws are compared by the corrected Akaike information criterion (AICc), for which lower is better.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from app.reliability.errors import NoMaximum, require_level
from app.reliability.fitting._families import LAW_NAMES
from app.reliability.fitting._fit import ENOUGH_FAILURES, Fit, fit
from app.reliability.messages import Message
from app.reliability.observations import Observations

# The fall in AICc that earns a change of law.
_AGEING_GAIN = 1.0  # about where the 90% interval of the Weibull shape leaves 1
_OTHER_GAIN = 2.0


@dataclass(frozen=True)
class LawChoice:
    """The chosen law, with its rivals.

    `candidates` are the laws that fit, lowest AICc first, and `refused` says why the rest do not.
    `chosen` is None where not even the exponential law has a maximum. `mttf_lower_bound` is given
    only where there is running time and no failure.
    """

    chosen: Fit | None
    candidates: tuple[Fit, ...]
    refused: Mapping[str, Message]
    mttf_lower_bound: float | None
    warnings: tuple[Message, ...]


def choose_law(observations: Observations, level: float = 0.9) -> LawChoice:
    """Fit every law, and keep the exponential until the observations clearly favour another.

    `level` is the one-sided confidence of the bound on the MTTF when nothing has failed.
    """
    require_level(level)
    fits, refused = {}, {}
    for name in LAW_NAMES:
        try:
            fits[name] = fit(observations, name)
        except NoMaximum as error:
            refused[name] = error.reason
    if observations.failures == 0:
        return _without_failure(observations.exposure, level, refused)
    candidates = tuple(sorted(fits.values(), key=_aicc_or_worst))
    if "exponential" not in fits:
        warning = Message(
            "fit.no_law", "No law can be chosen: {reason}.", reason=refused["exponential"]
        )
        return LawChoice(None, candidates, refused, None, (warning,))

    chosen = fits["exponential"]
    if observations.failures >= ENOUGH_FAILURES:
        for rival, gain in ((fits.get("weibull"), _AGEING_GAIN), (candidates[0], _OTHER_GAIN)):
            if rival and _aicc_or_worst(rival) < _aicc_or_worst(chosen) - gain:
                chosen = rival
    warnings = chosen.warnings
    if chosen is fits["exponential"] and "weibull" in refused:
        warnings += (
            Message(
                "fit.no_weibull",
                "A constant failure rate is assumed, as no Weibull law fits: {reason}.",
                reason=refused["weibull"].parameters.get("cause", refused["weibull"]),
            ),
        )
    elif observations.failures < ENOUGH_FAILURES:
        warnings += (
            Message(
                "fit.too_few_for_ageing",
                "A constant failure rate is assumed until {failures} have failed.",
                failures=ENOUGH_FAILURES,
            ),
        )
    return LawChoice(chosen, candidates, refused, None, warnings)


def _aicc_or_worst(candidate: Fit) -> float:
    return math.inf if candidate.aicc is None else candidate.aicc


def _without_failure(exposure: float, level: float, refused: Mapping[str, Message]) -> LawChoice:
    """Build the result for data with no failure: no law, only a lower bound on the MTTF.

    The bound is T / -ln(1 - level), with T the `exposure`, or total running time.
    """
    if exposure == 0:
        return LawChoice(
            None,
            (),
            refused,
            None,
            (Message("fit.no_running_time", "There is no running time to estimate from."),),
        )
    bound = exposure / -math.log1p(-level)
    warning = Message(
        "fit.lower_bound_only",
        "Nothing has failed yet, so the MTTF has no estimate. At a constant failure rate it is "
        "above {bound:.6g} with {percent:g}% confidence.",
        bound=bound,
        percent=level * 100,
    )
    return LawChoice(None, (), refused, bound, (warning,))
