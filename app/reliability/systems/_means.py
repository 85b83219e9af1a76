"""Availability from mean times, and the distribution ("law") of repair times."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.reliability._ranges import LARGEST, SMALLEST, require_between
from app.reliability.errors import ReliabilityError
from app.reliability.laws import Law, Lognormal, floats
from app.reliability.messages import Message


@dataclass(frozen=True)
class Availabilities:
    """The three availabilities, with the mean active time and mean downtime of an action."""

    inherent: float
    achieved: float
    operational: float
    active_hours: float
    downtime_hours: float


def availabilities(
    *,
    mtbf_hours: float,
    mtbm_hours: float,
    repairs: float,
    repair_hours: float,
    services: float = 0,
    service_hours: float = 0,
    preparation_hours: float = 0,
    waiting_hours: float = 0,
) -> Availabilities:
    """Work out the inherent, achieved and operational availability from mean times.

    They are MTBF / (MTBF + MTTR), MTBM / (MTBM + M) and MTBM / (MTBM + MDT), where MTBM is the
    mean time between maintenance and MDT the mean downtime.
    `repairs` and `services` are counts, and the hours are means per action. M is the mean active
    time over both kinds; MDT adds preparation and waiting.
    """
    require_between(SMALLEST, LARGEST, mtbf_hours=mtbf_hours, mtbm_hours=mtbm_hours)
    require_between(0, LARGEST, repairs=repairs, repair_hours=repair_hours)
    require_between(0, LARGEST, services=services, service_hours=service_hours)
    require_between(0, LARGEST, preparation_hours=preparation_hours, waiting_hours=waiting_hours)
    if repairs + services == 0:
        raise ReliabilityError(
            "repairs", Message("system.no_actions", "count at least one repair or service")
        )
    active = (repairs * repair_hours + services * service_hours) / (repairs + services)
    downtime = active + preparation_hours + waiting_hours
    return Availabilities(
        inherent=mtbf_hours / (mtbf_hours + repair_hours),
        achieved=mtbm_hours / (mtbm_hours + active),
        operational=mtbm_hours / (mtbm_hours + downtime),
        active_hours=active,
        downtime_hours=downtime,
    )


def mtbf_for_availability(target: float, mttr_hours: float) -> float:
    """Return the MTBF in hours that gives availability A: A MTTR / (1 - A)."""
    require_between(0, LARGEST, mttr_hours=mttr_hours)
    if not 0 < target < 1:
        raise ReliabilityError(
            "target",
            Message(
                "system.target_not_a_share", "must be a share above 0 and below 1, such as 0.98"
            ),
        )
    return target * mttr_hours / (1 - target)


def repair_law(repair_hours: Sequence[float]) -> Lognormal:
    """Fit a lognormal law to repair times by maximum likelihood; its `mttf` is the MTTR."""
    for hours in repair_hours:
        require_between(SMALLEST, LARGEST, repair_hours=hours)
    logs = np.log(floats(repair_hours))
    if len(np.unique(logs)) < 2:
        raise ReliabilityError(
            "repair_hours",
            Message("system.repair_times_alike", "a spread needs at least two different times"),
        )
    try:
        return Lognormal(float(logs.mean()), float(logs.std()))
    except ReliabilityError as error:
        reason = Message(
            "system.repair_times_apart", "these are too far apart to have a mean; check their units"
        )
        raise ReliabilityError("repair_hours", reason) from error


def maintainability(repair: Law, hours: float) -> float:
    """Return the chance that a repair is finished within `hours`."""
    require_between(0, LARGEST, hours=hours)
    return float(repair.cdf(hours))
