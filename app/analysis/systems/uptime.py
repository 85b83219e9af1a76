"""The failures and repairs of one asset, or of several equal ones, as inputs for a model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from app.analysis.availability.figures import AssetTimes
from app.base.messages import Message
from app.reliability.fitting import choose_law
from app.reliability.laws import Exponential, Law
from app.reliability.observations import Observations

_ENOUGH_FOR_A_SHAPE = 10
_MEAN_TOLERANCE = 0.1


@dataclass(frozen=True)
class UptimeRecord:
    """The failures, repairs and services of one asset, or of several equal ones.

    All times are hours within the asset's shifts, except `repairs`, which are hours of work.
    """

    failed_after: list[float]
    """The uptime before each failure."""
    survived: list[float]
    """The uptime since each asset's last failure."""
    repairs: list[float]
    waits: list[float]
    """For each repair, the time stood with nobody at work."""
    services: int
    """The number of maintenance stops that were not failures."""
    service_hours: float
    downtime_hours: float

    @classmethod
    def of(cls, asset_times: Sequence[AssetTimes]) -> Self:
        """Pool the uptimes between failures, and the repairs, of one asset or several."""
        failed_after, survived, repairs, waits = [], [], [], []
        services, failed_hours, downtime = 0, 0.0, 0.0
        for times in asset_times:
            covered, rows = times.covered, times.failures_in(times.covered)
            starts, ends = times.outage.failures[rows].T
            edges = np.concatenate([[covered.start], starts, [covered.end]])
            *runs, last = times.up.hours(edges[:-1], edges[1:]).tolist()
            failed_after += runs
            survived.append(last)
            repairs += times.repairs_in(covered)
            stood, worked = times.down.hours(starts, ends), times.outage.repair_hours[rows]
            waits += np.maximum(stood - worked, 0)[times.repaired(rows)].tolist()
            services += (times.figures(covered).maintenance_stops or 0) - len(runs)
            failed_hours += float(stood.sum())
            downtime += times.down.during(covered)
        service_hours = max(downtime - failed_hours, 0)
        return cls(
            failed_after=failed_after,
            survived=survived,
            repairs=repairs,
            waits=waits,
            services=services,
            service_hours=service_hours,
            downtime_hours=downtime,
        )

    @property
    def uptime_hours(self) -> float:
        return math.fsum(self.failed_after + self.survived)

    @property
    def mtbf_hours(self) -> float | None:
        failures = len(self.failed_after)
        return self.uptime_hours / failures if failures and self.uptime_hours else None

    @property
    def in_words(self) -> Message:
        """Say how many failures there were in how many hours of uptime."""
        if not self.failed_after:
            return Message(
                "input.no_failure",
                "No failure in {hours:,.1f} hours of uptime.",
                hours=self.uptime_hours,
            )
        return Message(
            "input.failures",
            "{count:,} failure in {hours:,.1f} hours of uptime.",
            "{count:,} failures in {hours:,.1f} hours of uptime.",
            count=len(self.failed_after),
            hours=self.uptime_hours,
        )

    def law(self) -> Law | None:
        """Fit a distribution (a *law*) to the time between failures; None if nothing has failed.

        It is exponential, unless enough failures favour another law. A line's output depends above
        all on the mean, so a law whose mean strays from the measured one (the MTBF) is passed over.
        """
        if self.mtbf_hours is None:
            return None
        failed, survived = (list(filter(None, runs)) for runs in (self.failed_after, self.survived))
        if len(failed) >= _ENOUGH_FOR_A_SHAPE:
            lives = Observations.of(failed + survived, failed + [math.inf] * len(survived))
            fit = choose_law(lives).chosen
            if fit and math.isclose(fit.law.mttf, self.mtbf_hours, rel_tol=_MEAN_TOLERANCE):
                return fit.law
        return Exponential(self.mtbf_hours)
