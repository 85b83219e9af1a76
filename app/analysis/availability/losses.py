"""The assets, causes and modes that cost most downtime or money.

A `Stoppage` is a breakdown with all its reports, or one other maintenance job. An asset's
*required* time is its shifts while it is in service. A report on a machine *covers* the positions
in it that the work also counts for.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import compress
from typing import Literal

from sqlalchemy.orm import Session

from app.analysis.availability.schemas import MaintenanceLoss
from app.analysis.availability.windows import (
    SO_FAR,
    Bounds,
    RequestedPeriod,
    service_period,
    tree_for,
)
from app.analysis.timeline.entries import Report
from app.analysis.timeline.stoppages import Stoppage
from app.analysis.timeline.timelines import Timelines
from app.base.tables import key_of
from app.plant.assets.tables import Asset
from app.plant.spans import ALWAYS, Spans

LossGroup = Literal["asset", "cause", "mode"]
LossOrder = Literal["downtime", "cost"]


@dataclass
class _LossTotal:
    """The downtime, cost and counts that add up for one asset, cause or failure mode."""

    names: set[str] = field(default_factory=set)
    hours: list[float] = field(default_factory=list)
    costs: list[float] = field(default_factory=list)
    failures: int = 0
    reports: int = 0

    def add(self, stoppages: list[Stoppage], required: Spans, covered: Spans) -> None:
        """Add one asset's stoppages to the totals.

        Downtime counts within `required`; failures, reports and costs count if they begin within
        `covered`. A report on an ancestor that also covers this asset counts for the ancestor only.
        """
        down = Spans.of((stop.start, stop.own_end) for stop in stoppages if stop.stops_asset)
        self.hours.append((down & required).hours)
        failures = [
            stop.start
            for stop in stoppages
            if stop.is_failure
            and stop.stops_asset
            and not any(map(_is_ancestors_failure, stop.reports))
        ]
        self.failures += int(covered.holds(failures).sum())
        own = [report for stop in stoppages for report in stop.reports if not report.covering]
        reports = list(compress(own, covered.holds([report.start for report in own])))
        self.reports += len(reports)
        self.costs += [report.cost for report in reports if report.cost is not None]

    def amount(self, order: LossOrder) -> float:
        """Return the total downtime in hours, or the total cost."""
        return math.fsum(self.hours if order == "downtime" else self.costs)


def worst_losses(
    session: Session,
    asset: Asset | None,
    window: RequestedPeriod = SO_FAR,
    by: LossGroup = "asset",
    order: LossOrder = "downtime",
) -> list[MaintenanceLoss]:
    """Rank the losses of the asset and all that was below it, or of the plant, worst first.

    Each stop counts for the asset on which it was reported, in that asset's required time.
    """
    bounds = window.to_bounds(session, asset)
    tree = tree_for(session, asset, bounds)
    timelines = Timelines(session, tree, bounds.as_of)
    totals: dict[str, _LossTotal] = defaultdict(_LossTotal)
    stays = tree.stays_below(asset.id) if asset else dict.fromkeys(tree.assets, ALWAYS)
    for asset_id, stay in stays.items():
        stoppages = timelines[asset_id].stoppages
        if not stoppages:
            continue
        in_service = bounds.within(*service_period(tree, asset_id))
        first = in_service.within(min(stoppage.start for stoppage in stoppages)).start
        covered = stay.within(in_service.start, in_service.end)
        required = tree.timetable(asset_id).spans(first, in_service.end) & stay
        groups = defaultdict(list)
        for stoppage in stoppages:
            names = {"asset": tree[asset_id].code, "cause": stoppage.cause, "mode": stoppage.mode}
            name = names[by] or ""
            groups[key_of(name)].append(stoppage)
            totals[key_of(name)].names.add(name)
        for key, group in groups.items():
            totals[key].add(group, required, covered)
    return _ranked(totals, order, bounds)


def _is_ancestors_failure(report: Report) -> bool:
    """Tell whether a report is of a failure of an ancestor, and merely covers this position."""
    return report.covering and (report.type == "corrective" or report.finding == "failed")


def _ranked(
    totals: dict[str, _LossTotal], order: LossOrder, bounds: Bounds
) -> list[MaintenanceLoss]:
    """List the totals that have anything in them, worst first."""
    in_order = (totals[key] for key in sorted(totals))
    with_losses = [
        total for total in in_order if total.reports or total.failures or any(total.hours)
    ]
    with_losses.sort(key=lambda total: (-total.amount(order), -total.failures))
    whole = math.fsum(total.amount(order) for total in with_losses)
    return [
        MaintenanceLoss(
            rank=rank,
            name=min(total.names) or None,
            downtime_hours=total.amount("downtime"),
            failures=total.failures,
            reports=total.reports,
            cost=total.amount("cost") if total.costs else None,
            share=total.amount(order) / whole if whole > 1e-9 else None,
            as_of=bounds.as_of,
        )
        for rank, total in enumerate(with_losses, 1)
    ]
