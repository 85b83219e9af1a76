"""The failures and repairs of one asset, or of several equal ones, as inputs for a model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from app.analysis.availability.figures import Ledger
from app.reliability.fitting import choose_law
from app.reliability.laws import Exponential, Law
from app.reliability.observations import Observations

_ENOUGH_FOR_A_SHAPE = 10
_MEAN_TOLERANCE = 0.1


@dataclass(frozen=True)
class Track:
    """All times are hours of required time, save `repairs`, which are hours of work."""

    failed_after: list[float]
    """The uptime before each failure."""
    survived: list[float]
    """The uptime since each asset's last failure."""
    repairs: list[float]
    waits: list[float]
    """For each repair, the time stood with nobody at work."""
    services: int
    service_hours: float
    downtime_hours: float

    @classmethod
    def of(cls, ledgers: Sequence[Ledger]) -> Self:
        failed_after, survived, repairs, waits = [], [], [], []
        services, failed_hours, downtime = 0, 0.0, 0.0
        for ledger in ledgers:
            covered, rows = ledger.covered, ledger.failures_in(ledger.covered)
            starts, ends = ledger.outage.failures[rows].T
            edges = np.concatenate([[covered.start], starts, [covered.end]])
            *runs, last = ledger.up.hours(edges[:-1], edges[1:]).tolist()
            failed_after += runs
            survived.append(last)
            repairs += ledger.repairs_in(covered)
            stood, worked = ledger.down.hours(starts, ends), ledger.outage.repair_hours[rows]
            waits += np.maximum(stood - worked, 0)[ledger.mended(rows)].tolist()
            services += (ledger.figures(covered).maintenance_stops or 0) - len(runs)
            failed_hours += float(stood.sum())
            downtime += ledger.down.during(covered)
        service_hours = max(downtime - failed_hours, 0)
        return cls(failed_after, survived, repairs, waits, services, service_hours, downtime)

    @property
    def uptime_hours(self) -> float:
        return math.fsum(self.failed_after + self.survived)

    @property
    def mtbf_hours(self) -> float | None:
        failures = len(self.failed_after)
        return self.uptime_hours / failures if failures and self.uptime_hours else None

    @property
    def in_words(self) -> str:
        failures = len(self.failed_after)
        count = f"{failures or 'No'} failure{'s' if failures > 1 else ''}"
        return f"{count} in {self.uptime_hours:,.1f} hours of uptime."

    def law(self) -> Law | None:
        """Of the time between failures: exponential, unless enough of them favour another law.

        Output follows the mean above all, so a law that strays from the MTBF is passed over.
        """
        if self.mtbf_hours is None:
            return None
        failed, survived = (list(filter(None, one)) for one in (self.failed_after, self.survived))
        if len(failed) >= _ENOUGH_FOR_A_SHAPE:
            lives = Observations.of(failed + survived, failed + [math.inf] * len(survived))
            fit = choose_law(lives).chosen
            if fit and math.isclose(fit.law.mttf, self.mtbf_hours, rel_tol=_MEAN_TOLERANCE):
                return fit.law
        return Exponential(self.mtbf_hours)
