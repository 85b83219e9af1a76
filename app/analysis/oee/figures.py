"""Overall equipment effectiveness (OEE), with its three factors and six big losses.

It is worked out for a window, or by shift, day or month. `Bounds` are the time that a figure
covers.
"""

import math
from collections.abc import Iterator
from datetime import timedelta
from typing import Literal

from sqlalchemy.orm import Session

from app.analysis.availability.sheet import NOT_REQUIRED, FigureSheet, reasons_for_site_or_area
from app.analysis.availability.windows import (
    SO_FAR,
    Bounds,
    RequestedPeriod,
    Stopwatch,
    is_site_or_area,
    lines_under,
    local_periods,
    require_line,
)
from app.analysis.oee.logs import Output
from app.analysis.oee.production import MINOR_STOP_SECONDS, Production, logged_period
from app.analysis.oee.schemas import AssetOee, OeeFigures, PeriodOee, SixLosses, StoppedHours
from app.analysis.timeline.timelines import Timelines
from app.base.errors import Invalid
from app.base.instants import DAY, from_seconds
from app.base.messages import Message
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree

Period = Literal["shift", "day", "month"]
MAX_DAYS: dict[Period, int] = {"shift": 400, "day": 1100, "month": 18_300}
_NO_COUNT = Message("oee.no_count", "No production count on this asset falls in the window.")
_NO_CYCLE = Message(
    "oee.no_cycle",
    "The ideal cycle is unknown; give ideal_cycle_seconds in the rating or the counts.",
)
_NO_TARGET = Message(
    "oee.no_target", "There is no target; give target_parts_per_hour in the asset's rating."
)
_NOTHING_MADE = Message("oee.nothing_made", "Nothing was made.")
_NO_RUN = Message("oee.never_ran", "The asset never ran in the window.")


def oee_of(
    session: Session,
    asset: Asset,
    window: RequestedPeriod = SO_FAR,
    minor_stop_seconds: float = MINOR_STOP_SECONDS,
) -> AssetOee:
    """Work out OEE; by default from the first log entry to the last, over a year at most."""
    tree, bounds = logged_period(session, asset, window)
    timelines = Timelines(session, tree, bounds.as_of)
    lines = [
        _OeeCalculator(Production(session, timelines, line, bounds), minor_stop_seconds).figures(
            bounds
        )
        for line in lines_under(tree, asset, bounds)
    ]
    if not is_site_or_area(asset):
        return AssetOee(**dict(lines[0]))
    reasons = reasons_for_site_or_area(OeeFigures)
    return AssetOee(asset=asset.code, lines=lines, reasons=reasons, **bounds.reply_fields)


def oee_by_period(
    session: Session,
    asset: Asset,
    by: Period,
    window: RequestedPeriod = SO_FAR,
    minor_stop_seconds: float = MINOR_STOP_SECONDS,
) -> list[PeriodOee]:
    """Work out OEE for each shift, day or month in which anything was scheduled, oldest first."""
    require_line(asset)
    tree, bounds = logged_period(session, asset, window)
    if bounds.end - bounds.start > MAX_DAYS[by] * DAY:
        reason = Message(
            "oee.too_many_days",
            "gives more than {limit:,} days, the most for by={by}; ask in parts",
            limit=MAX_DAYS[by],
            by=by,
        )
        raise Invalid(reason, field="from")
    production = Production(session, Timelines(session, tree, bounds.as_of), asset, bounds)
    calculator = _OeeCalculator(production, minor_stop_seconds)
    scheduled = Stopwatch(production.scheduled)
    return [
        PeriodOee(period=name, shift=shift, **dict(calculator.figures(period)))
        for name, shift, period in _periods(tree, asset, bounds, by)
        if scheduled.during(period)
    ]


def _periods(
    tree: Tree, asset: Asset, bounds: Bounds, by: Period
) -> list[tuple[str, str | None, Bounds]]:
    """Split the bounds into periods, each with its name and, by shift, the shift's name."""
    if by != "shift":
        periods = local_periods(bounds, tree.zone(asset.id), monthly=by == "month")
        return [(name, None, period) for name, period in periods]
    first, last = from_seconds(bounds.start).date(), from_seconds(bounds.end).date()
    shifts = tree.timetable(asset.id).shifts(first - timedelta(days=2), last + timedelta(days=1))
    return [
        (shift.day.isoformat(), shift.name, bounds.within(shift.start, shift.end))
        for shift in sorted(shifts, key=lambda shift: shift.start)
    ]


class _OeeCalculator:
    """Splits one asset's time once, and works out the figures for any part of it."""

    def __init__(self, production: Production, minor_stop_seconds: float) -> None:
        self._production = production
        split = production.split(minor_stop_seconds)
        running = split["working"] | split["minor"]
        self._uncounted = Stopwatch(running - production.counts.spans)
        self._working = Stopwatch(split.pop("working"))
        self._stopped = {category: Stopwatch(spans) for category, spans in split.items()}

    def figures(self, bounds: Bounds) -> OeeFigures:
        """Work out OEE, its factors and its losses for a part of the time."""
        production = self._production
        bounds = bounds.within(production.covered.start, production.covered.end)
        stopped = StoppedHours(
            **{name: watch.during(bounds) for name, watch in self._stopped.items()}
        )
        worked, made = self._working.during(bounds), production.counts.made(bounds, self._working)
        losses = _six_losses(stopped, worked, made)
        run = worked + stopped.minor
        planned = run + losses.breakdowns + losses.setups
        own_time = run + losses.breakdowns + stopped.setup + stopped.maintenance
        sheet = FigureSheet(None if planned else NOT_REQUIRED)
        sheet.ratio("availability", run, planned, NOT_REQUIRED)
        sheet.ratio("technical_availability", worked, own_time, _NO_RUN)
        _add_output_figures(sheet, made, run, planned, production.target)
        figures = OeeFigures(
            asset=production.asset.code,
            planned_hours=planned,
            run_hours=run,
            uncounted_hours=self._uncounted.during(bounds),
            loss_hours=losses,
            stopped_hours=stopped,
            reasons=sheet.reasons,
            **{**bounds.reply_fields, **sheet.values},
        )
        figures.warnings = list(self._warnings(figures, losses))
        return figures

    def _warnings(self, figures: OeeFigures, losses: SixLosses) -> Iterator[Message]:
        """Say where the counts do not fit the time that the asset ran."""
        if figures.total is not None and (figures.uncounted_hours or 0) > 1 / 60:
            yield Message(
                "oee.uncounted_hours",
                "No count covers {hours:.2f} hours of run time, which count as making nothing;"
                " post the counts, log a planned stop or correct the calendar.",
                hours=figures.uncounted_hours,
            )
        if (losses.slow_running or 0) < -1e-6:
            yield (
                Message(
                    "oee.above_ideal",
                    "More was made than the ideal cycle allows in the time worked;"
                    " check the cycle, the counts and the stops.",
                )
            )


def _six_losses(stopped: StoppedHours, worked: float, made: Output | None) -> SixLosses:
    """Sort the lost hours into the six big losses. `worked` is the hours with no stop.

    Slow running, startup scrap and defects are None without counts and an ideal cycle.
    """
    waiting = stopped.material + stopped.people + stopped.from_above
    slow = startup = defects = None
    if made and not math.isnan(made.total_hours):
        slow, startup = worked - made.total_hours, made.startup_scrap_hours
        defects = max(made.total_hours - made.good_hours - startup, 0)
    return SixLosses(
        breakdowns=stopped.machine + stopped.unclassified,
        setups=stopped.setup + stopped.maintenance + waiting,
        minor_stops=stopped.minor,
        slow_running=slow,
        startup_scrap=startup,
        defects=defects,
    )


def _add_output_figures(
    sheet: FigureSheet, made: Output | None, run: float, planned: float, target: float | None
) -> None:
    """Add to the sheet OEE, performance, quality and the other figures that need counts.

    `run` and `planned` are hours, and `target` is good parts an hour. Parts weigh by their ideal
    cycles, so that the factors multiply to OEE with any mix of products.
    """
    if made is None:
        lacking = ("oee", "performance", "quality", "oee_against_target", "productive_hours")
        sheet.leave_out(_NO_COUNT, *lacking, "total", "good")
        return
    sheet.values |= {"total": made.total, "good": made.good}
    sheet.ratio("oee_against_target", made.good, (target or 0) * planned, _NO_TARGET)
    if math.isnan(made.total_hours):
        sheet.leave_out(_NO_CYCLE, "oee", "performance", "productive_hours")
        sheet.ratio("quality", made.good, made.total, _NOTHING_MADE)
        return
    sheet.values["productive_hours"] = made.good_hours
    sheet.ratio("oee", made.good_hours, planned, NOT_REQUIRED)
    sheet.ratio("performance", made.total_hours, run, _NO_RUN)
    sheet.ratio("quality", made.good_hours, made.total_hours, _NOTHING_MADE)
