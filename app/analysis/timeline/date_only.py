"""Giving times to reports from a source that has only days and durations."""

from collections import defaultdict
from datetime import timedelta
from zoneinfo import ZoneInfo

from app.analysis.timeline.entries import Report
from app.base.instants import DAY, from_seconds, start_of_day
from app.plant.assets.tree import Tree


def place_in_their_days(reports: list[Report], tree: Tree, asset_id: int) -> list[Report]:
    """Return one asset's date-only reports with times of day assigned.

    As stored, they start at midnight. Those with a duration are laid end to end from the day's
    first shift, so that their durations add up and fall in working time. Each report's
    `last_instant` is extended to the end of its day.
    """
    zones, timetable = tree.zones(asset_id), tree.timetable(asset_id)
    by_start = defaultdict(list)
    for report in reports:
        by_start[report.start].append(report)
    placed = []
    for start, same_start in by_start.items():
        midnight, next_midnight = _day_around(start, zones.at(start))
        if start == midnight and any(0 < report.end - start < DAY for report in same_start):
            shifts = timetable.spans(midnight, next_midnight)
            same_start[:] = _end_to_end(
                same_start, float(shifts.starts[0]) if len(shifts) else start
            )
        placed += [
            report._replace(last_instant=max(report.end, next_midnight - 1))
            for report in same_start
        ]
    return placed


def _end_to_end(reports: list[Report], free_from: float) -> list[Report]:
    """Move a day's reports to follow each other, starting at the instant `free_from`.

    A report with pauses, or of a day or more, is not moved.
    """
    laid = []
    for report in sorted(reports, key=_work_order):
        stays = report.pauses or report.end - report.start >= DAY
        laid.append(report if stays else report.moved(free_from - report.start))
        if report.stops_asset and not stays:
            free_from = laid[-1].end
    return laid


def _day_around(instant: float, zone: ZoneInfo) -> tuple[float, float]:
    """Return the local midnights before and after an instant, as seconds since 1970."""
    local = from_seconds(instant).astimezone(zone)
    following = local + timedelta(days=1)
    return start_of_day(local, zone).timestamp(), start_of_day(following, zone).timestamp()


def _work_order(report: Report) -> tuple[object, ...]:
    """Sort inspections first, then repairs, then the rest. The order of entry must not count."""
    said = (report.type, report.end, report.renews, report.cause or "", report.mode or "")
    return report.type != "inspection", report.type != "corrective", *said
