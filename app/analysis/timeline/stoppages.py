"""Turns reports and breakdowns into stoppages, for operating hours, availability and OEE alike."""

from collections.abc import Sequence
from typing import NamedTuple

from app.analysis.timeline.breakdowns import Breakdown
from app.analysis.timeline.entries import Report


class Stoppage(NamedTuple):
    """A breakdown with all its reports, or one other job. An open one ends at infinity."""

    start: float
    end: float
    is_failure: bool
    stops_asset: bool
    cause: str | None
    mode: str | None
    reports: list[Report]

    @property
    def own_end(self) -> float:
        """The end, cut short at the point where a report on an ancestor takes over the downtime."""
        covering = [report for report in self.reports if report.covering and report.stops_asset]
        return min([self.end, *(report.start - report.waiting for report in covering)])


def stoppages_of(reports: Sequence[Report], breakdowns: Sequence[Breakdown]) -> list[Stoppage]:
    """List one asset's breakdowns, each once, and then its other jobs."""
    stoppages = [
        Stoppage(
            *_extent(breakdown),
            is_failure=True,
            stops_asset=breakdown.stops_asset,
            cause=breakdown.cause,
            mode=breakdown.mode,
            reports=breakdown.repairs + breakdown.findings,
        )
        for breakdown in breakdowns
    ]
    return stoppages + [
        Stoppage(
            job.start - job.waiting, job.end, False, job.stops_asset, job.cause, job.mode, [job]
        )
        for job in _other_jobs(reports, breakdowns)
    ]


def stopped_stretches(
    reports: Sequence[Report], breakdowns: Sequence[Breakdown]
) -> list[tuple[float, float]]:
    """List the start and end of each breakdown and other job that stopped the asset.

    This gives the same times as `stoppages_of`, without building the `Stoppage` objects.
    """
    jobs = _other_jobs(reports, breakdowns)
    stretches = [(job.start - job.waiting, job.end) for job in jobs if job.stops_asset]
    return stretches + [_extent(breakdown) for breakdown in breakdowns if breakdown.stops_asset]


def _extent(breakdown: Breakdown) -> tuple[float, float]:
    """Return a breakdown's start and end, widened to include all waiting and work on it."""
    start, end = breakdown.at, breakdown.end
    for report in breakdown.repairs + breakdown.findings:
        if report.stops_asset:
            start, end = min(start, report.start - report.waiting), max(end, report.end)
    return start, end


def _other_jobs(reports: Sequence[Report], breakdowns: Sequence[Breakdown]) -> list[Report]:
    """Return the reports that are neither a repair nor a finding of any breakdown."""
    taken = {
        report.id for breakdown in breakdowns for report in breakdown.repairs + breakdown.findings
    }
    return [report for report in reports if report.id not in taken]
