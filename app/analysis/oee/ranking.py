"""Stops ranked by the time that they took. A breakdown that is logged and reported counts once.

*Logged* stops come from a machine's controller, and *reported* ones from technicians' reports.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import Literal

from sqlalchemy.orm import Session

from app.analysis.availability.windows import SO_FAR, RequestedPeriod, Stopwatch, lines_under
from app.analysis.oee.logs import ControllerStop
from app.analysis.oee.production import FAULTS, Production, cut_to, logged_period
from app.analysis.oee.schemas import RankedStop
from app.analysis.timeline.timelines import Timelines
from app.base.instants import HOUR
from app.base.tables import key_of
from app.plant.assets.tables import Asset
from app.plant.spans import ALWAYS
from app.reliability.laws import floats

StopGroup = Literal["cause", "category", "asset"]


def ranked_stops(
    session: Session, asset: Asset, window: RequestedPeriod = SO_FAR, by: StopGroup = "cause"
) -> list[RankedStop]:
    """Rank the unplanned stops of the asset and all below it by the scheduled time lost."""
    tree, bounds = logged_period(session, asset, window)
    timelines = Timelines(session, tree, bounds.as_of)
    groups = defaultdict(list)
    for line in lines_under(tree, asset, bounds):
        for code, stop, hours in _stops_with_hours(Production(session, timelines, line, bounds)):
            name = {"cause": stop.cause, "category": stop.category, "asset": code}[by]
            groups[key_of(name)].append((name, hours))
    totals = {key: math.fsum(hours for _, hours in group) for key, group in groups.items()}
    whole = math.fsum(totals.values())
    return [
        RankedStop(
            rank=rank,
            name=min(groups[key])[0] or None,
            count=len(groups[key]),
            total_hours=totals[key],
            mean_seconds=totals[key] * HOUR / len(groups[key]),
            share=totals[key] / whole if whole else None,
            as_of=bounds.as_of,
        )
        for rank, key in enumerate(sorted(totals, key=lambda key: (-totals[key], key)), 1)
    ]


def _stops_with_hours(production: Production) -> Iterator[tuple[str, ControllerStop, float]]:
    """Yield (asset code, stop, scheduled hours lost) for each unplanned stop in scheduled time."""
    scheduled = production.scheduled.within(production.covered.start, production.covered.end)
    stops = list(_distinct_stops(production))
    starts, ends = floats([stop[:2] for _, stop in stops]).reshape(-1, 2).T
    hours = Stopwatch(scheduled).hours(starts, ends).tolist()
    for (code, stop), taken, inside in zip(stops, hours, scheduled.holds(starts), strict=True):
        if stop.category != "planned" and (taken or inside):
            yield code, stop, taken


def _distinct_stops(production: Production) -> Iterator[tuple[str, ControllerStop]]:
    """Yield each reported or logged stop with its asset's code, counting a breakdown once.

    A logged fault is merged into a reported stop that it overlaps, on the same asset or on one
    above or below it.
    """
    tree, below = production.tree, production.below
    reported = {
        asset_id: _ReportedStops(sorted(cut_to(production.reported(asset_id, once=True), stay)))
        for asset_id, stay in below.items()
    }
    for asset_id, stay in below.items():
        if logged := cut_to(production.stops.get(asset_id, ()), stay):
            related = tree.stays_below(asset_id) | tree.stays_above(asset_id)
            reports = [
                (reported[other_id], time)
                for other_id, time in related.items()
                if other_id in reported and reported[other_id].stops
            ]
            for stop in logged:
                if stop.category not in FAULTS or not any(
                    (time is ALWAYS or time.holds(stop.start)) and of_asset.absorb(stop)
                    for of_asset, time in reports
                ):
                    yield tree[asset_id].code, stop
    for asset_id, of_asset in reported.items():
        yield from ((tree[asset_id].code, stop) for stop in of_asset.stops)


class _ReportedStops:
    """One asset's reported stops in order of time, which can absorb logged ones."""

    def __init__(self, stops: list[ControllerStop]) -> None:
        self.stops = stops
        self._starts = [stop.start for stop in stops]
        self._latest_ends = list(accumulate((stop.end for stop in stops), max))

    def absorb(self, logged: ControllerStop) -> bool:
        """Widen the first reported stop that overlaps the logged one; False if none does."""
        index = min(
            bisect_right(self._latest_ends, logged.start), bisect_left(self._starts, logged.start)
        )
        if index == len(self.stops) or self._starts[index] >= logged.end:
            return False
        start, end, category, cause = self.stops[index]
        self.stops[index] = ControllerStop(
            min(start, logged.start), max(end, logged.end), category, cause or logged.cause
        )
        return True
