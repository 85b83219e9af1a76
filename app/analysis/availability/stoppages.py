"""What the reports say stopped one asset, with each breakdown once."""

from dataclasses import dataclass

from app.analysis.timeline.entries import Report
from app.analysis.timeline.timelines import Timeline


@dataclass(frozen=True, slots=True)
class Stoppage:
    """A breakdown with all its reports, or one other job. An open one ends at infinity."""

    start: float
    end: float
    is_failure: bool
    stops_asset: bool
    cause: str | None
    mode: str | None
    reports: list[Report]


def stoppages_of(timeline: Timeline) -> list[Stoppage]:
    stoppages = []
    for one in timeline.breakdowns:
        reports = one.repairs + one.findings
        stopping = [report for report in reports if report.stops_asset]
        start = min([one.at, *(report.start - report.waiting for report in stopping)])
        end = max([one.end, *(report.end for report in stopping)])
        stoppages.append(Stoppage(start, end, True, one.stops_asset, one.cause, one.mode, reports))
    taken = {report.id for stoppage in stoppages for report in stoppage.reports}
    return stoppages + [
        Stoppage(
            job.start - job.waiting, job.end, False, job.stops_asset, job.cause, job.mode, [job]
        )
        for job in timeline.reports
        if job.id not in taken
    ]
