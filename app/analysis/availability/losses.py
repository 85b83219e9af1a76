"""The assets, causes and modes that cost most downtime or money."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Literal

from sqlalchemy.orm import Session

from app.analysis.availability.schemas import MaintenanceLoss
from app.analysis.availability.stoppages import Stoppage, stoppages_of
from app.analysis.availability.windows import SO_FAR, Bounds, RequestedPeriod, service_of
from app.analysis.timeline.timelines import Timelines
from app.base.tables import key_of
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.plant.spans import Spans

LossGroup = Literal["asset", "cause", "mode"]
LossOrder = Literal["downtime", "cost"]


@dataclass
class _Total:
    names: set[str] = field(default_factory=set)
    hours: list[float] = field(default_factory=list)
    costs: list[float] = field(default_factory=list)
    failures: int = 0
    reports: int = 0

    def add(self, stoppages: list[Stoppage], required: Spans, bounds: Bounds) -> None:
        down = Spans.of((one.start, one.end) for one in stoppages if one.stops_asset)
        self.hours.append((down & required).hours)
        for one in stoppages:
            begun = bounds.start <= one.start < bounds.end
            self.failures += begun and one.is_failure and one.stops_asset
            reports = [r for r in one.reports if bounds.start <= r.start < bounds.end]
            self.reports += len(reports)
            self.costs += [report.cost for report in reports if report.cost is not None]

    def amount(self, order: LossOrder) -> float:
        return math.fsum(self.hours if order == "downtime" else self.costs)


def worst_losses(
    session: Session,
    asset: Asset | None,
    window: RequestedPeriod = SO_FAR,
    by: LossGroup = "asset",
    order: LossOrder = "downtime",
) -> list[MaintenanceLoss]:
    """Worst first, over the asset and all below it, or the plant.

    Each stop counts for the asset on which it was reported, in that asset's required time.
    """
    bounds = window.settled(session, asset)
    tree = Tree.below(session, asset.id) if asset else Tree.whole(session)
    timelines = Timelines(session, tree, bounds.as_of)
    totals: dict[str, _Total] = defaultdict(_Total)
    for one in tree.descendants(asset.id) if asset else tree.assets.values():
        stoppages = stoppages_of(timelines[one.id])
        if not stoppages:
            continue
        covered = bounds.within(*service_of(tree, one.id))
        first = covered.within(min(stoppage.start for stoppage in stoppages)).start
        required = tree.timetable(one.id).spans(first, covered.end)
        groups = defaultdict(list)
        for stoppage in stoppages:
            name = {"asset": one.code, "cause": stoppage.cause, "mode": stoppage.mode}[by] or ""
            groups[key_of(name)].append(stoppage)
            totals[key_of(name)].names.add(name)
        for key, group in groups.items():
            totals[key].add(group, required, covered)
    return _ranked(totals, order, bounds)


def _ranked(totals: dict[str, _Total], order: LossOrder, bounds: Bounds) -> list[MaintenanceLoss]:
    met = [
        one for _, one in sorted(totals.items()) if one.reports or one.failures or any(one.hours)
    ]
    met.sort(key=lambda one: (-one.amount(order), -one.failures))
    whole = math.fsum(one.amount(order) for one in met)
    return [
        MaintenanceLoss(
            rank=rank,
            name=min(one.names) or None,
            downtime_hours=one.amount("downtime"),
            failures=one.failures,
            reports=one.reports,
            cost=one.amount("cost") if one.costs else None,
            share=one.amount(order) / whole if whole > 1e-9 else None,
            as_of=bounds.as_of,
        )
        for rank, one in enumerate(met, 1)
    ]
