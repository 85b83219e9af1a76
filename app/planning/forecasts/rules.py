"""Each position's chance of failing in the next days.

A *position* is a place in a machine that holds one part. A *law* is a lifetime distribution.
"""

import heapq
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.analysis.estimates.pools import position_filter
from app.base.instants import DAY, from_seconds
from app.base.paging import Page, Paging
from app.planning.forecasts.schemas import FailureForecast
from app.planning.schedules.context import PlanningContext, planned_assets, position_contexts
from app.plant.assets.filters import as_of_or_now
from app.plant.assets.subtrees import ids_below
from app.plant.assets.tables import Asset
from app.plant.clock import END_OF_TIME


@dataclass(frozen=True)
class Risk:
    """A position's chance of failing in the next `hours` of operation, from its present `age`."""

    context: PlanningContext
    age: float | None
    hours: float
    failure_chance: float


def risk_of(context: PlanningContext, within_days: float) -> Risk | None:
    """Work out a position's chance of failing; None if it has no law, or holds no part."""
    law, state = context.position_law, context.position_state
    histories = context.peers.histories
    if state.state not in ("running", "failed") or not law.exists:
        return None
    start = max(histories.as_of, state.since)
    retired_at = histories.lives.tree.retired_at(context.asset.id)
    end = min(histories.as_of + within_days * DAY, END_OF_TIME)
    end = min(end, retired_at.timestamp() if retired_at else math.inf)
    hours = context.clock.hours_between(start, end) if end > start else 0.0
    age = _age(context, start)
    return Risk(context, age, hours, law.failure_chance(age, hours))


def _age(context: PlanningContext, at: float) -> float | None:
    """Return the age from which the next failure is forecast; None if it is unknown.

    A failed part restarts at zero, unless repairs are minimal: they leave it as old as it was. If
    the machine's records stopped long ago (a `silence`), the age may stop at the last of them.
    """
    state = context.position_state
    if state.state == "failed" and not context.position_law.has_minimal_repairs:
        return 0.0
    if not state.age_known:
        return None
    silence = context.peers.histories.silences.get(context.asset.id)
    if silence and silence.ends_lives:
        at = silence.last_record
    return max(context.age_at(state.since if state.state == "failed" else at), 0)


def forecast_of(risk: Risk) -> FailureForecast:
    """Turn a risk into the API's forecast, with the chance that it has already failed unnoticed."""
    context, law = risk.context, risk.context.position_law
    state, unnoticed = context.position_state, None
    if context.asset.hidden_failures and state.state == "running":
        unseen = max(context.age_at(context.peers.histories.as_of) - state.survived, 0)
        unnoticed = law.failure_chance(state.survived if state.age_known else None, unseen)
    return FailureForecast(
        asset=context.asset.code,
        as_of=from_seconds(context.peers.histories.as_of),
        failure_chance=risk.failure_chance,
        expected_failures=law.expected_failures(risk.age, risk.hours),
        operating_hours=risk.hours,
        state="failed" if state.state == "failed" else "running",
        age_hours=risk.age,
        failed_unnoticed_chance=unnoticed,
        mttf_hours=law.mttf,
        plan=context.plan.id if context.plan else None,
        basis=law.basis,
        warnings=law.warnings,
    )


def positions_below(session: Session, asset: Asset | None, as_of: datetime) -> list[int]:
    """List the ids of the positions at and below an asset, or of the whole plant's."""
    query = select(Asset.id).where(position_filter(as_of) | Asset.id.in_(planned_assets()))
    return list(
        session.scalars(
            query.where(Asset.id.in_(ids_below(asset.id, at=as_of))) if asset else query
        )
    )


def risks(
    session: Session, asset: Asset | None, within_days: float, as_of: datetime
) -> Iterator[Risk]:
    """Yield the risk of every position with a law at and below an asset, in no order."""
    contexts = position_contexts(session, positions_below(session, asset, as_of), as_of)
    return filter(None, (risk_of(context, within_days) for context in contexts))


def forecast_page(
    session: Session,
    paging: Paging,
    asset: Asset | None,
    within_days: float,
    as_of: datetime | None = None,
) -> Page[FailureForecast]:
    """List one page of forecasts, riskiest first.

    The cursor holds the first page's `as_of`, since chances that moved would repeat or skip rows.
    """
    after = paging.after(float, float, str)
    at = as_of_or_now(session, asset, as_of)
    if after and as_of is None and 0 <= after[0] <= at.timestamp():
        at = from_seconds(after[0])

    def key(risk: Risk) -> tuple[float, float, str]:
        return at.timestamp(), -round(risk.failure_chance, 9), risk.context.asset.code_key

    later = (
        risk
        for risk in risks(session, asset, within_days, at)
        if after is None or key(risk)[1:] > after[1:]
    )
    page, cursor = paging.cut(heapq.nsmallest(paging.limit + 1, later, key), key)
    return Page(items=[forecast_of(risk) for risk in page], next=cursor)
