"""Costs for a new plan, suggested from what the reports on record cost and how long they took."""

import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.instants import HOUR, now
from app.base.messages import Message
from app.history.interventions.tables import Intervention
from app.planning.plans.schemas import CostSuggestion, CostSuggestions
from app.plant.assets.filters import holding, optional_asset
from app.plant.assets.tree import listed_below

_LATEST_REPORTS = 20_000
_PLANNED_WORK = ("preventive", "condition_based")


@dataclass(frozen=True)
class _Job:
    cost: float
    """Zero where the report gives none."""
    downtime_hours: float


def suggested_costs(
    session: Session,
    asset: str | None = None,
    component: str | None = None,
    downtime_cost_per_hour: float | None = None,
) -> CostSuggestions:
    """Suggest a plan's costs from the latest reports at and below an asset, or on a component.

    With `downtime_cost_per_hour`, the hours for which each job stopped the asset are priced too.
    """
    jobs = _jobs_by_type(session, asset, component)
    rate = downtime_cost_per_hour or 0.0
    planned = [job for kind in _PLANNED_WORK for job in jobs[kind]]
    inspections, replacements = _costs(jobs["inspection"], rate), _costs(planned, rate)
    repairs = _costs(jobs["corrective"], rate)
    warnings = [
        Message(
            "suggestion.check_before_use",
            "These are suggestions from past reports. Check each one before you plan on it.",
        )
    ]
    if not rate:
        warnings.append(
            Message(
                "suggestion.no_lost_production",
                "Lost production is not in them. Give the cost of an hour of downtime to add it.",
            )
        )
    stopped = [job.downtime_hours for job in jobs["corrective"] if job.downtime_hours]
    return CostSuggestions(
        inspection_cost=_inspection_cost(inspections, replacements),
        undetected_cost_per_hour=_hourly_cost(jobs["corrective"], rate),
        preventive_cost=_preventive_cost(replacements),
        failure_cost=_failure_cost(repairs),
        mean_downtime_hours=statistics.fmean(stopped) if stopped else None,
        warnings=warnings,
    )


def _jobs_by_type(
    session: Session, asset: str | None, component: str | None
) -> dict[str, list[_Job]]:
    """Load the cost and the downtime of the latest reports that have begun."""
    report = Intervention
    query = select(
        report.type,
        report.cost,
        report.started_at,
        report.ended_at,
        report.waiting_hours,
        report.stops_asset,
    ).where(report.voided_at.is_(None), report.started_at <= now())
    query = query.where(*holding(session, report.asset_id, component))
    if top := optional_asset(session, asset):
        query = query.where(report.asset_id.in_(listed_below(session, top.id)))
    latest = query.order_by(report.started_at.desc(), report.id).limit(_LATEST_REPORTS)
    jobs: dict[str, list[_Job]] = defaultdict(list)
    for kind, cost, started_at, ended_at, waiting_hours, stops in session.execute(latest):
        worked = (ended_at - started_at).total_seconds() / HOUR if ended_at else 0.0
        downtime = worked + (waiting_hours or 0) if stops else 0.0
        jobs[kind].append(_Job(max(cost or 0, 0), downtime))
    return jobs


def _costs(jobs: Sequence[_Job], downtime_cost_per_hour: float) -> list[float]:
    """Return each job's cost plus that of its downtime, dropping zeros as not recorded."""
    costs = (job.cost + downtime_cost_per_hour * job.downtime_hours for job in jobs)
    return [cost for cost in costs if cost > 0]


def _suggest(value: float, reports: int, basis: Message) -> CostSuggestion:
    """Round to three significant digits, since a suggestion is no more exact than that."""
    return CostSuggestion(value=float(f"{value:.3g}"), reports=reports, basis=basis)


def _inspection_cost(inspections: list[float], planned: list[float]) -> CostSuggestion | None:
    """Suggest the median cost of the inspections, or else the lower quartile of planned jobs."""
    if inspections:
        basis = Message(
            "suggestion.from_inspections",
            "Suggested from the cost of {count:,} inspection.",
            "Suggested from the median cost of {count:,} inspections.",
            count=len(inspections),
        )
        return _suggest(statistics.median(inspections), len(inspections), basis)
    if not planned:
        return None
    basis = Message(
        "suggestion.from_cheapest_planned_jobs",
        "No inspection has a cost, so this is suggested from the cheapest quarter of the planned"
        " jobs.",
    )
    return _suggest(sorted(planned)[len(planned) // 4], len(planned), basis)


def _hourly_cost(repairs: Sequence[_Job], downtime_cost_per_hour: float) -> CostSuggestion | None:
    """Suggest the cost of an hour of unnoticed failure, which no report states directly."""
    if downtime_cost_per_hour:
        basis = Message(
            "suggestion.from_downtime_cost",
            "Suggested from your cost of an hour of downtime. Lower it if the machine still"
            " produces while the fault goes unnoticed.",
        )
        return _suggest(downtime_cost_per_hour, 0, basis)
    timed = [job for job in repairs if job.cost and job.downtime_hours]
    if not timed:
        return None
    basis = Message(
        "suggestion.from_repair_hours",
        "Suggested from the cost per hour of downtime of {count:,} repair. It is a rough guide to"
        " what an unnoticed fault costs.",
        "Suggested from the cost per hour of downtime of {count:,} repairs. It is a rough guide to"
        " what an unnoticed fault costs.",
        count=len(timed),
    )
    per_hour = sum(job.cost for job in timed) / sum(job.downtime_hours for job in timed)
    return _suggest(per_hour, len(timed), basis)


def _preventive_cost(planned: list[float]) -> CostSuggestion | None:
    """Suggest the mean cost of the planned jobs, which unlike the median counts costly ones."""
    if not planned:
        return None
    basis = Message(
        "suggestion.from_planned_jobs",
        "Suggested from the cost of {count:,} planned job.",
        "Suggested from the mean cost of {count:,} planned jobs.",
        count=len(planned),
    )
    return _suggest(statistics.fmean(planned), len(planned), basis)


def _failure_cost(repairs: list[float]) -> CostSuggestion | None:
    """Suggest the mean cost of the repairs; None if there are none."""
    if not repairs:
        return None
    basis = Message(
        "suggestion.from_repairs",
        "Suggested from the cost of {count:,} repair.",
        "Suggested from the mean cost of {count:,} repairs.",
        count=len(repairs),
    )
    return _suggest(statistics.fmean(repairs), len(repairs), basis)
