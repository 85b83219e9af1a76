"""The key performance indicators of an asset or the plant, for a period and by month.

A promise is the day that a job was given when a planner committed (approved) a weekly schedule.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any

from sqlalchemy.orm import Session

from app.analysis.availability.figures import AssetTimes
from app.analysis.availability.outages import Outages
from app.analysis.availability.sheet import FigureSheet
from app.analysis.availability.windows import (
    SO_FAR,
    Bounds,
    RequestedPeriod,
    local_periods,
    tree_for,
)
from app.analysis.timeline.entries import Report
from app.analysis.timeline.timelines import Timelines
from app.base.errors import Invalid
from app.base.instants import DAY, HOUR, from_seconds
from app.base.messages import Message
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, zone_of
from app.plant.spans import ALWAYS, Spans
from app.work.kpis.outcomes import RequestOutcome, dated_jobs, load_outcomes, load_promises
from app.work.kpis.schemas import KpisOut, MonthKpis, WorstMachine
from app.work.week.backlog import ASSUMED_HOURS

MAX_MONTHS = 600
_USUAL_DAYS = 365
_WORST_LISTED = 10


def kpis_of(session: Session, asset: Asset | None, period: RequestedPeriod = SO_FAR) -> KpisOut:
    """Work out the indicators, by default for the last twelve months and this one."""
    bounds, zone = period.to_bounds(session, asset), zone_of(session, asset)
    if period.start is None:
        year_ago = from_seconds(bounds.end - _USUAL_DAYS * DAY).astimezone(zone)
        bounds = bounds.within(
            year_ago.replace(day=1, hour=0, minute=0, second=0, microsecond=0).timestamp()
        )
    bounds = bounds.within(bounds.start)  # a period still to come has no length
    months = list(local_periods(bounds, zone, monthly=True))
    if len(months) > MAX_MONTHS:
        reason = Message(
            "kpis.too_many_months", "gives more than {limit} months; ask in parts", limit=MAX_MONTHS
        )
        raise Invalid(reason, field="from")
    tree = tree_for(session, asset, bounds)
    stays = tree.stays_below(asset.id) if asset else dict.fromkeys(tree.assets, ALWAYS)
    work = _WorkRecord(session, tree, stays, bounds)
    return KpisOut(
        asset=asset.code if asset else None,
        as_of=bounds.as_of,
        **work.figures(bounds),
        worst_machines=work.worst_machines(),
        months=[MonthKpis(month=name, **work.figures(month)) for name, month in months],
        warnings=list(work.warnings()),
    )


class _WorkRecord:
    """Holds some assets' requests, promises and reports, and computes indicators from them."""

    def __init__(
        self, session: Session, tree: Tree, stays: Mapping[int, Spans], bounds: Bounds
    ) -> None:
        """Load the period's records. `stays` gives, by asset id, the times when it is in scope."""
        self._tree, self._bounds = tree, bounds
        self._timelines = Timelines(session, tree, bounds.as_of)
        outcomes = load_outcomes(session, tree, stays, bounds.as_of)
        self._outcomes = list(outcomes.values())
        self._dated = dated_jobs(self._outcomes)
        self._promises = load_promises(session, outcomes, bounds.as_of)
        self._stays = stays
        self._reports = sorted(
            (
                (asset_id, report)
                for asset_id, stay in stays.items()
                for report in self._timelines[asset_id].reports
                if bounds.start <= report.start < bounds.end and not report.covering
                if stay is ALWAYS or stay.holds(report.start)
            ),
            key=_start,
        )

    def figures(self, bounds: Bounds) -> dict[str, Any]:
        """Return the fields of the reply for a part of the period."""
        sheet, backlog = FigureSheet(), self._backlog(bounds)
        counts = (
            self._punctuality(bounds, sheet)
            | self._compliance(bounds, sheet)
            | self._work(bounds, sheet)
        )
        return {
            "from_at": from_seconds(bounds.start),
            "to_at": from_seconds(bounds.end),
            "backlog_jobs": len(backlog),
            "backlog_hours": math.fsum(job.hours or ASSUMED_HOURS for job in backlog),
            **counts,
            **sheet.values,
            "reasons": sheet.reasons,
        }

    def _backlog(self, bounds: Bounds) -> list[RequestOutcome]:
        return [job for job in self._outcomes if job.raised_at <= bounds.end < job.closed_at]

    def _counts_in(self, job: RequestOutcome, at: float, day_end: float, bounds: Bounds) -> bool:
        """Tell whether a job dated `at` is in the period, and is closed or past its `day_end`."""
        as_of = bounds.as_of.timestamp()
        return bounds.start <= at < bounds.end and min(job.closed_at, day_end) <= as_of

    def _punctuality(self, bounds: Bounds, sheet: FigureSheet) -> dict[str, float]:
        """Count the jobs due, skipped, and done by the end of their original due day.

        Like `_compliance` and `_work`, it returns the counts and writes the ratios to `sheet`.
        """
        due = on_time = skipped = 0
        for job in self._dated:
            assert job.first_due_at
            if bounds.start <= (at := job.first_due_at.timestamp()) < bounds.end:
                day_end = job.end_of(job.first_due_at.astimezone(job.zone).date())
                if self._counts_in(job, at, day_end, bounds):
                    due += 1
                    on_time += job.done_at < day_end
                    skipped += job.is_skipped
        none_due = Message("kpis.none_due", "No request fell due in the period.")
        sheet.ratio("on_time_share", on_time, due, none_due)
        return {"jobs_due": due, "jobs_on_time": on_time, "jobs_skipped": skipped}

    def _compliance(self, bounds: Bounds, sheet: FigureSheet) -> dict[str, float]:
        """Count the jobs committed, and those done within their week and by their day."""
        committed = in_week = on_day = 0
        for promise in self._promises:
            job, day_end = promise.outcome, promise.outcome.end_of(promise.day)
            if self._counts_in(job, job.end_of(promise.day - timedelta(days=1)), day_end, bounds):
                committed += 1
                in_week += job.done_at < job.end_of(promise.last_day)
                on_day += job.done_at < day_end
        none_committed = Message(
            "kpis.none_committed", "No committed job had its day in the period."
        )
        sheet.ratio("schedule_compliance", in_week, committed, none_committed)
        return {
            "jobs_committed": committed,
            "jobs_done_in_week": in_week,
            "jobs_done_on_day": on_day,
        }

    def _work(self, bounds: Bounds, sheet: FigureSheet) -> dict[str, float]:
        """Add up the hours and the cost of the reports that start in the bounds."""
        first, last = (
            bisect_left(self._reports, edge, key=_start) for edge in (bounds.start, bounds.end)
        )
        reports = [report for _, report in self._reports[first:last]]
        planned = [report for report in reports if report.type != "corrective"]
        hours, planned_hours = (math.fsum(map(_active_hours, some)) for some in (reports, planned))
        untimed = Message("kpis.no_timed_work", "No report of the period has a start and an end.")
        sheet.ratio("planned_share", planned_hours, hours, untimed)
        no_reports = Message("kpis.no_reports", "Nothing was reported in the period.")
        sheet.ratio("planned_share_of_reports", len(planned), len(reports), no_reports)
        if (cost := _cost(reports)) is None:
            sheet.leave_out(Message("kpis.no_cost", "No report of the period has a cost."), "cost")
        else:
            sheet.values["cost"] = cost
        return {"reports": len(reports), "work_hours": hours, "planned_hours": planned_hours}

    def worst_machines(self) -> list[WorstMachine]:
        """List the worst machines of the period: by downtime, then failures, then cost."""
        tree, outages = self._tree, Outages(self._timelines)
        reports: dict[Asset | None, list[Report]] = defaultdict(list)
        for asset_id, report in self._reports:
            has_moved = len(tree.placements(asset_id)) > 1
            reports[_machine_of(tree.at(report.start) if has_moved else tree, asset_id)].append(
                report
            )
        recorded = (key for key in self._stays if self._timelines[key].first < math.inf)
        ranked = []
        for machine in filter(None, {_machine_of(tree, key) for key in recorded} | reports.keys()):
            if machine.id in self._stays:
                figures = AssetTimes(outages, machine, self._bounds).figures(self._bounds)
                line = tree.line_of(machine.id)
                ranked.append(
                    WorstMachine(
                        asset=machine.code,
                        line=line.code if line else None,
                        downtime_hours=figures.downtime_hours or 0,
                        failures=figures.failures or 0,
                        cost=_cost(reports[machine]),
                    )
                )
        ranked = [entry for entry in ranked if entry.downtime_hours or entry.failures or entry.cost]
        ranked.sort(
            key=lambda entry: (
                -entry.downtime_hours,
                -entry.failures,
                -(entry.cost or 0),
                entry.asset,
            )
        )
        return ranked[:_WORST_LISTED]

    def warnings(self) -> Iterator[Message]:
        """Yield a warning for each figure that missing estimates, costs or end times distort."""
        if count := sum(not job.hours for job in self._backlog(self._bounds)):
            yield Message(
                "kpis.assumed_hours",
                "{count:,} job of the backlog has no estimate, and counts as {hours:g} h.",
                "{count:,} jobs of the backlog have no estimate, and count as {hours:g} h each.",
                count=count,
                hours=ASSUMED_HOURS,
            )
        reports = [report for _, report in self._reports]
        if 0 < (count := sum(report.cost is None for report in reports)) < len(reports):
            yield Message(
                "kpis.reports_without_cost",
                "The cost is too low: {count:,} of the {reports:,} reports give none.",
                count=count,
                reports=len(reports),
            )
        if 0 < (count := sum(not report.timed for report in reports)) < len(reports):
            yield Message(
                "kpis.untimed_reports",
                "The hours leave out {count:,} of the {reports:,} reports, which give no end.",
                count=count,
                reports=len(reports),
            )


def _start(entry: tuple[int, Report]) -> float:
    return entry[1].start


def _active_hours(report: Report) -> float:
    """Return the hours worked on a report, less its pauses; 0 if the work has not ended."""
    if report.end == math.inf:
        return 0.0
    return report.active.hours if report.pauses else (report.end - report.start) / HOUR


def _cost(reports: list[Report]) -> float | None:
    costs = [report.cost for report in reports if report.cost is not None]
    return math.fsum(costs) if costs else None


def _machine_of(tree: Tree, asset_id: int) -> Asset | None:
    """Find the machine that holds an asset, or else its topmost ancestor below the line."""
    within = [
        above for above in tree.lineage(asset_id) if above.kind not in ("site", "area", "line")
    ]
    return next(
        (above for above in within if above.kind == "machine"), within[-1] if within else None
    )
