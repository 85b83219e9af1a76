"""One asset's own records, and the breakdowns, stops and meter that they make.

A *plain inspection* found nothing wrong and gives no other details; all other reports are
*detailed*.
"""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from operator import attrgetter
from typing import Self

import numpy as np

from app.analysis.timeline.breakdowns import Breakdown, breakdowns_of
from app.analysis.timeline.entries import FailureNote, Report
from app.analysis.timeline.plain_inspections import PlainInspections
from app.analysis.timeline.stoppages import Stoppage, stoppages_of, stopped_stretches
from app.plant.readings.meter import Meter, MeterReading
from app.plant.spans import Spans


@dataclass(frozen=True, eq=False)
class Timeline:
    """One asset's own records, as far as they had happened. Instants are seconds since 1970."""

    detailed_reports: list[Report]
    """All reports but the plain inspections, by start. One still under way ends at infinity."""
    plain_inspections: PlainInspections
    """The finished inspections that found nothing wrong and say nothing more."""
    failures: list[FailureNote]
    readings: list[MeterReading]
    first: float
    """The first instant that a record names; infinite if there is none."""
    last: float
    """The last such instant so far; minus infinity if there is none."""
    upcoming: float
    """The first such instant that is still to come; infinite if there is none."""

    @classmethod
    def as_known_at(
        cls,
        as_of: float,
        reports: list[Report],
        plain: PlainInspections,
        failures: list[FailureNote],
        readings: list[MeterReading],
    ) -> Self:
        """Sort an asset's records, and keep those that had begun by `as_of`."""
        past = [instant for report in reports for instant in (report.start, report.end)]
        past += [note.at for note in failures] + [reading.at for reading in readings]
        if plain.flags:
            past += plain.starts.item(0), float(plain.ends.max())
        upcoming = math.inf
        if past and max(past) > as_of:
            upcoming = min(instant for instant in past if instant > as_of)
            past = [instant for instant in past if instant <= as_of]
            failures = [note for note in failures if note.at <= as_of]
            readings = [reading for reading in readings if reading.at <= as_of]
            reports = [
                report
                if report.end <= as_of
                else report._replace(end=math.inf, last_instant=math.inf)
                for report in reports
                if report.start <= as_of
            ]
        return cls(
            detailed_reports=sorted(reports, key=_report_order),
            plain_inspections=plain,
            failures=sorted(failures, key=_failure_order),
            readings=readings,
            first=min(past, default=math.inf),
            last=max(past, default=-math.inf),
            upcoming=upcoming,
        )

    @cached_property
    def reports(self) -> list[Report]:
        """Every report, in order of start. Over a whole plant, prefer `detailed_reports`."""
        return self._with_detailed(self.plain_inspections.reports())

    def reports_up_to(self, instants: Sequence[float]) -> list[Report]:
        """List all detailed reports, and only the last plain inspections before each instant."""
        return self._with_detailed(self.plain_inspections.last_before_each(instants))

    def report_before(self, instant: float) -> Report | None:
        """Find the last report that began before an instant."""
        count = bisect_left(self.detailed_reports, instant, key=attrgetter("start"))
        candidates = self.detailed_reports[:count][-1:] + self.plain_inspections.before(instant)
        return max(candidates, key=_report_order, default=None)

    def _with_detailed(self, plain: list[Report]) -> list[Report]:
        """Merge these plain inspections with the detailed reports, in order of start."""
        reports = self.detailed_reports
        return sorted(reports + plain, key=_report_order) if plain else reports

    @property
    def outermost_starts(self) -> list[float]:
        """Up to four report starts that include the earliest and the latest; empty if none."""
        starts, reports = self.plain_inspections.starts, self.detailed_reports
        outermost = [reports[0].start, reports[-1].start] if reports else []
        return [*outermost, starts.item(0), starts.item(-1)] if len(starts) else outermost

    @cached_property
    def breakdowns(self) -> list[Breakdown]:
        """The failures, each with its findings and repairs, in order of time."""
        breakdowns = breakdowns_of(self.detailed_reports, self.failures)
        if self.plain_inspections.flags and not all(
            breakdown.was_repaired_promptly for breakdown in breakdowns
        ):  # a plain inspection may then show that the asset ran again
            return breakdowns_of(self.reports, self.failures)
        return breakdowns

    @cached_property
    def meter(self) -> Meter:
        return Meter.of(self.readings)

    @cached_property
    def stoppages(self) -> list[Stoppage]:
        """Each breakdown and each other job, whether or not it stopped the asset."""
        return stoppages_of(self.reports, self.breakdowns)

    @cached_property
    def stops(self) -> list[tuple[float, float]]:
        """Every stretch for which the records stop this asset; an open one ends at infinity."""
        starts, ends = self.plain_inspections.stops()
        return [*self._detailed_stops, *zip(starts.tolist(), ends.tolist(), strict=True)]

    @cached_property
    def stopped_since(self) -> float:
        """When a stop that is still open began; infinite if none is."""
        starts = (start for start, end in self._detailed_stops if end == math.inf)
        return min(starts, default=math.inf)

    def downtime(self, open_until: float) -> Spans:
        """Return the time that `stops` covers, with an open stop ending at `open_until`."""
        stops = self._detailed_stops
        if not (stops or self.plain_inspections.flags):
            return Spans.of()
        edges = np.fromiter(chain.from_iterable(stops), float, 2 * len(stops))
        edges[edges == math.inf] = open_until
        starts, ends = self.plain_inspections.stops()
        return Spans.merged(
            np.concatenate((starts, edges[::2])), np.concatenate((ends, edges[1::2]))
        )

    @cached_property
    def _detailed_stops(self) -> list[tuple[float, float]]:
        return stopped_stretches(self.detailed_reports, self.breakdowns)


# Ties are broken by what the records say, never by their ids: the order of entry must not count.
def _report_order(report: Report) -> tuple[object, ...]:
    return report.start, report.end, report.type, report.cause or "", report.mode or ""


def _failure_order(note: FailureNote) -> tuple[object, ...]:
    return note.at, note.known_at, note.cause or "", note.mode or ""
