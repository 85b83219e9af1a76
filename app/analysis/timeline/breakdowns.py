"""Breakdowns: failures, findings and repairs matched up, so that none counts twice.

A `FailureNote` records a failure alone, and a `Report` records a maintenance job. A time is `exact`
if it is when the asset failed, and not merely when it was found failed. Instants are seconds since
1970.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from operator import itemgetter

from app.analysis.timeline.entries import FailureNote, Report
from app.base.instants import DAY

RAN_AGAIN_AFTER = DAY
"""A fresh failure or an `ok` finding this long after an open failure shows that it was mended."""

REPAIR_AWAITED_FOR = 7 * DAY
"""If a repair follows this soon after an open failure, a failure in between is a duplicate."""


@dataclass(slots=True)
class Breakdown:
    """One loss of function, with every record that tells of it."""

    at: float
    """When it failed or, if that is unknown, when it was found failed."""
    exact: bool
    known_at: float
    end: float = math.inf
    """The end of the repair; infinite while it is open."""
    failures: list[FailureNote] = field(default_factory=list)
    findings: list[Report] = field(default_factory=list)
    """Reports that found it failed and did not mend it."""
    repairs: list[Report] = field(default_factory=list)
    """None at all, on a closed breakdown, means that its repair was never reported."""

    @property
    def is_open(self) -> bool:
        return self.end == math.inf

    @property
    def was_repaired_promptly(self) -> bool:
        """Whether its first repair began within `RAN_AGAIN_AFTER` of its discovery."""
        return bool(self.repairs) and self.repairs[0].start <= self.known_at + RAN_AGAIN_AFTER

    @property
    def stops_asset(self) -> bool:
        """Whether it stopped the asset: false if its only records are repairs while it ran."""
        return bool(self.failures or self.findings) or any(r.stops_asset for r in self.repairs)

    @property
    def found_by_its_repair(self) -> bool:
        """Whether its only records are repairs, the first of which found the asset failed."""
        return not (self.failures or self.findings) and self.repairs[0].finding == "failed"

    @property
    def cause(self) -> str | None:
        return next((record.cause for record in self._accounts if record.cause), None)

    @property
    def mode(self) -> str | None:
        return next((record.mode for record in self._accounts if record.mode), None)

    @property
    def _accounts(self) -> list[Report | FailureNote]:
        """Its records, the most trusted first: repairs, then failures, then findings."""
        return [*self.repairs, *self.failures, *self.findings]


def breakdowns_of(reports: Sequence[Report], failures: Sequence[FailureNote]) -> list[Breakdown]:
    """Match one asset's sorted records into breakdowns, in order of time."""
    entries: list[tuple[float, int, Report | FailureNote]] = [
        (note.at, 0 if note.exact else 1, note) for note in failures
    ]
    entries += [(report.start, _rank(report), report) for report in reports]
    entries.sort(key=itemgetter(0, 1))

    repair_starts = [report.start for report in reports if _repairs(report)] + [math.inf]

    breakdowns: list[Breakdown] = []
    current: Breakdown | None = None
    lasts_until = math.inf
    renewal: Report | None = None
    for at, rank, entry in entries:
        if current and not current.repairs and _ran_again(current, at, entry, repair_starts):
            current.end, current = current.at, None
        elif at > lasts_until:
            current, lasts_until = None, math.inf
        if current is None and rank <= _CORRECTIVE:
            known_at = entry.known_at if isinstance(entry, FailureNote) else at
            current = Breakdown(at, rank in (0, _CORRECTIVE), known_at)
            breakdowns.append(current)
            if renewal and at < renewal.end:  # it came to light during a replacement
                current.at = renewal.start
                lasts_until = _repair(current, renewal)
        if current and rank < _CORRECTIVE and _known_only_by_its_day(current):
            _begin_at(current, at, exact=rank == 0)
            lasts_until = max(lasts_until, current.end)
        if isinstance(entry, FailureNote):
            if current:
                current.failures.append(entry)
        elif current and _repairs(entry):
            lasts_until = _repair(current, entry)
        elif current and entry.finding == "failed":
            current.findings.append(entry)
        elif entry.renews:
            renewal = entry
    return breakdowns


_FOUND_FAILED, _CORRECTIVE, _OTHER = 2, 3, 4


def _rank(report: Report) -> int:
    """Return a report's sort rank at one instant: found failed, then corrective, then the rest."""
    if report.type == "corrective":
        return _CORRECTIVE
    return _FOUND_FAILED if report.finding == "failed" else _OTHER


def _repairs(report: Report) -> bool:
    """Tell whether a report mends an open breakdown: it is corrective or renews the part."""
    return report.renews or report.type == "corrective"


def _known_only_by_its_day(breakdown: Breakdown) -> bool:
    """Tell whether all that dates the breakdown is a repair from a source without times."""
    if breakdown.failures or breakdown.findings or not breakdown.repairs:
        return False
    return breakdown.repairs[0].last_instant > breakdown.repairs[0].end


def _begin_at(breakdown: Breakdown, at: float, *, exact: bool) -> None:
    """Move a breakdown known only by its day, with its repairs, to the time that a record gives."""
    delay = at - breakdown.at
    breakdown.repairs = [report.moved(delay) for report in breakdown.repairs]
    breakdown.at, breakdown.exact, breakdown.end = at, exact, breakdown.end + delay


def _ran_again(
    breakdown: Breakdown, at: float, entry: Report | FailureNote, repair_starts: list[float]
) -> bool:
    """Tell whether a later record shows that an open breakdown was mended without a report.

    `entry` is that record, dated `at`. `repair_starts` are the sorted starts of all the asset's
    repairs, followed by infinity.
    """
    if at <= breakdown.known_at + RAN_AGAIN_AFTER:
        return False
    if isinstance(entry, FailureNote):
        next_repair = repair_starts[bisect_left(repair_starts, at)]
        return entry.exact and next_repair > breakdown.known_at + REPAIR_AWAITED_FOR
    return entry.type == "inspection" and entry.finding == "ok" and not entry.renews


def _repair(breakdown: Breakdown, report: Report) -> float:
    """Add a repair, and return the last instant that still belongs to the breakdown."""
    breakdown.repairs.append(report)
    if len(breakdown.repairs) == 1:
        breakdown.end = max(breakdown.at, report.end)
        return report.last_instant
    breakdown.end = max(breakdown.end, report.end)
    return max(repair.last_instant for repair in breakdown.repairs)
