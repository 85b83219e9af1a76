"""Inherent, achieved and operational availability, for a window or month by month.

MTBF is the mean time between failures, MTTR the mean time to repair, MTBM the mean time between
maintenance stops, and MDT the mean downtime of a stop. `Bounds` are the time that a figure covers.

An asset's *required* time is its shifts while it is in service. A *line* of a site or an area is
the first asset below it that is neither.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sqlalchemy.orm import Session

from app.analysis.availability.outages import Outages
from app.analysis.availability.schemas import (
    AssetAvailability,
    AvailabilityFigures,
    MonthAvailability,
)
from app.analysis.availability.sheet import NOT_REQUIRED, FigureSheet, reasons_for_site_or_area
from app.analysis.availability.windows import (
    SO_FAR,
    Bounds,
    RequestedPeriod,
    Stopwatch,
    is_site_or_area,
    lines_under,
    local_periods,
    service_period,
    tree_for,
)
from app.analysis.timeline.timelines import Timelines
from app.base.errors import Invalid
from app.base.instants import DAY
from app.base.messages import Message
from app.plant.assets.tables import Asset

MAX_MONTHS = 600
_NO_FAILURE = Message("availability.no_failure", "No failure began in the window.")
_NO_REPAIR = Message(
    "availability.no_repair",
    "No failure of the window has a finished repair with a start and an end.",
)
_NO_WORK = Message(
    "availability.no_timed_work", "The asset was down, but no work on it is timed inside a shift."
)
_NO_STOP = Message("availability.no_stop", "No maintenance stop began in the window.")


def availability_of(
    session: Session, asset: Asset, window: RequestedPeriod = SO_FAR
) -> AssetAvailability:
    """Work out an asset's availability, by default over its whole history."""
    bounds = window.to_bounds(session, asset)
    lines = _LineTimes(session, asset, bounds)
    return AssetAvailability(**lines.figures(lines.covered))


def availability_by_month(
    session: Session, asset: Asset, window: RequestedPeriod = SO_FAR
) -> list[MonthAvailability]:
    """Work out availability by month, oldest first; by default the last twelve and this one."""
    bounds = window.to_bounds(session, asset)
    lines = _LineTimes(session, asset, bounds)
    months = list(local_periods(lines.covered, lines.zone, monthly=True))
    if window.start is None:
        months = months[-13:]
    if len(months) > MAX_MONTHS:
        raise Invalid(
            Message(
                "availability.too_many_months",
                "gives more than {limit} months; ask in parts",
                limit=MAX_MONTHS,
            ),
            field="from",
        )
    replies = []
    for name, month in months:
        times = lines
        if lines.is_changed_during_repair(month.end):
            times = _LineTimes(session, asset, bounds.within(bounds.start, month.end))
        replies.append(MonthAvailability(month=name, **times.figures(month)))
    return replies


class _LineTimes:
    """The up and down time of an asset or, for a site or an area, of each of its lines."""

    def __init__(self, session: Session, asset: Asset, bounds: Bounds) -> None:
        tree = tree_for(session, asset, bounds)
        outages = Outages(Timelines(session, tree, bounds.as_of))
        self.zone = tree.zone(asset.id)
        self.covered = outages.covered(asset.id, bounds)
        self._asset, self._tree = asset, tree
        self._times = {
            line: AssetTimes(outages, line, bounds) for line in lines_under(tree, asset, bounds)
        }

    def is_changed_during_repair(self, instant: float) -> bool:
        """Tell whether the plant's tree changed while a failure open at this instant went on.

        A month that ends at the instant must then be worked out on the tree as it was, or the later
        change would alter that failure's repair time.
        """
        return any(
            self._tree.changes_between(instant, end)
            for times in self._times.values()
            for start, end in times.outage.failures[times.outage.failures[:, 1] >= instant][:1]
            if start < instant
        )

    def figures(self, bounds: Bounds) -> dict[str, Any]:
        """Return the fields of the reply for a part of the bounds."""
        listed = lines_under(self._tree, self._asset, bounds)
        lines = [self._times[line].figures(bounds) for line in listed if line in self._times]
        if not is_site_or_area(self._asset):
            return dict(lines[0])
        reasons = reasons_for_site_or_area(AvailabilityFigures)
        return {
            "asset": self._asset.code,
            "lines": lines,
            "reasons": reasons,
            **bounds.reply_fields,
        }


class AssetTimes:
    """One asset's required time, split into time up, time down and time worked on.

    The split is made once, and figures are then read for any part of the bounds. With `alone`, what
    is reported on the assets below it is left out.
    """

    def __init__(
        self, outages: Outages, asset: Asset, bounds: Bounds, *, alone: bool = False
    ) -> None:
        self.covered = outages.covered(asset.id, bounds)
        self.outage = outages.own(asset.id) if alone else outages[asset.id]
        self._code = asset.code
        required = outages.required(asset.id, self.covered)
        up = required - self.outage.down
        above = outages.timelines.downtime_above(asset.id)
        self.up = Stopwatch(up)
        self.down = Stopwatch(required & self.outage.down)
        self._active = Stopwatch(required & self.outage.active)
        self._stopped_from_above = Stopwatch(up & above)
        self._has_no_start = bounds.start == service_period(outages.tree, asset.id)[0] == -math.inf

    def failures_in(self, bounds: Bounds) -> slice:
        """Find the rows of `outage.failures` that began in the bounds."""
        return slice(*self.outage.failures[:, 0].searchsorted([bounds.start, bounds.end]))

    def repaired(self, rows: slice) -> NDArray[np.bool_]:
        """Tell which of these failures have a repair that is timed and finished."""
        finished = self.outage.failures[rows, 1] <= self.covered.as_of.timestamp()
        return finished & (self.outage.repair_hours[rows] > 0)

    def repairs_in(self, bounds: Bounds) -> list[float]:
        """List the hours of active work on each repaired failure that began in the bounds."""
        rows = self.failures_in(bounds)
        return [float(hours) for hours in self.outage.repair_hours[rows][self.repaired(rows)]]

    def figures(self, bounds: Bounds) -> AvailabilityFigures:
        """Work out the availabilities and mean times for a part of the bounds."""
        bounds = bounds.within(self.covered.start, self.covered.end)
        up, down = self.up.during(bounds), self.down.during(bounds)
        active = self._active.during(bounds)
        failures = self.outage.failures[self.failures_in(bounds)]
        first, last = self.outage.stops[:, 0].searchsorted([bounds.start, bounds.end])
        stops, repairs = int(last - first), self.repairs_in(bounds)
        sheet = FigureSheet(None if up + down else NOT_REQUIRED)
        mtbf = sheet.ratio("mtbf_hours", up, len(failures), _NO_FAILURE)
        no_mttr = _NO_REPAIR if len(failures) else _NO_FAILURE
        mttr = sheet.ratio("mttr_hours", math.fsum(repairs), len(repairs), no_mttr)
        sheet.ratio("inherent", mtbf or 0, (mtbf or 0) + mttr if mttr else 0, no_mttr)
        sheet.ratio("achieved", up, up + active if active or not down else 0, _NO_WORK)
        sheet.ratio("operational", up, up + down, NOT_REQUIRED)
        sheet.ratio("mtbm_hours", up, stops, _NO_STOP)
        unmeasured = (
            Message("availability.no_timed_stop", "No stop took measurable time inside a shift.")
            if stops
            else _NO_STOP
        )
        sheet.ratio("mean_active_hours", active, stops if active else 0, unmeasured)
        sheet.ratio("mdt_hours", down, stops if down else 0, unmeasured)
        figures = AvailabilityFigures(
            asset=self._code,
            failures=len(failures),
            maintenance_stops=stops,
            required_hours=up + down,
            uptime_hours=up,
            downtime_hours=down,
            stopped_from_above_hours=self._stopped_from_above.during(bounds),
            reasons=sheet.reasons,
            **{**bounds.reply_fields, **sheet.values},
        )
        figures.warnings = list(self._warnings(figures, bounds))
        return figures

    def _warnings(self, figures: AvailabilityFigures, bounds: Bounds) -> Iterator[Message]:
        """Say what may make the figures for these bounds mislead."""
        failures, as_of = self.outage.failures, bounds.as_of.timestamp()
        starts, ends = failures[self.failures_in(bounds)].T
        if untimed := int((starts == ends).sum()):
            yield Message(
                "availability.untimed_failures",
                "{untimed:,} of {failures:,} failures took no measurable time, so the downtime"
                " is too low; give their repairs an ended_at.",
                untimed=untimed,
                failures=len(starts),
            )
        if len(failures) and failures[-1, 1] > as_of and failures[-1, 0] < bounds.end:
            yield Message(
                "availability.open_failure",
                "A failure has been open for {days:.1f} days and counts as downtime;"
                " if it was mended, report the repair.",
                days=float(as_of - failures[-1, 0]) / DAY,
            )
        if figures.inherent and figures.inherent < (figures.achieved or 0) - 1e-9:
            yield (
                Message(
                    "availability.inherent_below_achieved",
                    "Inherent availability is below achieved, since it charges each failure a whole"
                    " MTTR, also for work that was untimed or outside the shifts or the window.",
                )
            )
        if self._has_no_start and bounds.start == self.covered.start < bounds.end:
            yield Message(
                "availability.starts_at_first_record",
                "The window starts at the first record; set in_service_since or give `from`.",
            )
