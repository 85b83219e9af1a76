"""Putting a request off, and what that is expected to cost."""

import math
from datetime import datetime

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Invalid
from app.base.messages import Message
from app.planning.schedules.context import planning_contexts
from app.planning.schedules.moving import extra_cost
from app.plant.assets.tables import Asset
from app.plant.assets.tree import to_utc
from app.work.requests.days import current_occurrence, local_day, past_statutory_date
from app.work.requests.rules import require_state
from app.work.requests.schemas import PENDING, DelayCost
from app.work.requests.tables import WorkRequest

_PAST_LIMIT = Message(
    "request.past_limit",
    "is past a date that cannot be put off: the plan's longest interval, a life limit, or the"
    " check on a part that was found degraded",
)
_UNPRICED = Message(
    "request.delay_unpriced",
    "Nothing says what a delay of this work costs; set delay_cost_per_day on it or on its task.",
)


def delay_cost(
    session: Session, request: WorkRequest, until: datetime, as_of: datetime
) -> DelayCost:
    """Return the extra cost of doing the work at `until`, and whether that delay is allowed.

    The cost is counted from the due date, or from `as_of` if that is later. If the delay is not
    allowed, the first warning says why. This may fit a lifetime distribution, which is slow, so
    call it before taking the write lock.
    """
    until = to_utc(session, session.get_one(Asset, request.asset_id), until, "until")
    start = max(request.due_at or as_of, as_of)
    if refusal := _statutory_refusal(session, request, until, as_of):
        return DelayCost(until=until, expected_cost=None, allowed=False, warnings=[refusal])
    cost = _cost_by_plan(session, request, start, until, as_of)
    if cost == math.inf:
        return DelayCost(until=until, expected_cost=None, allowed=False, warnings=[_PAST_LIMIT])
    if request.delay_cost_per_day is not None:
        first, last = (local_day(session, request.asset_id, at) for at in (start, until))
        cost = request.delay_cost_per_day * max((last - first).days, 0)
    warnings = [_UNPRICED] if cost is None else []
    return DelayCost(until=until, expected_cost=cost, allowed=True, warnings=warnings)


def postpone(change: Change, request: WorkRequest, delay: DelayCost, reason: str) -> WorkRequest:
    """Move the request to the day of `delay.until`. It is still judged against its due date."""
    require_state(request, *PENDING)
    session = change.session
    day = local_day(session, request.asset_id, delay.until)
    refusal = _statutory_refusal(session, request, delay.until, change.now)
    if refusal or not delay.allowed:
        raise Invalid(refusal or delay.warnings[0], field="until")
    if day < local_day(session, request.asset_id, change.now):
        raise Invalid(
            Message("request.until_past", "has passed; give a day to come"), field="until"
        )
    change.amend(request, {"postponed_until": delay.until, "scheduled_for": day}, reason)
    return request.with_warnings(delay.warnings)


def _statutory_refusal(
    session: Session, request: WorkRequest, until: datetime, as_of: datetime
) -> Message | None:
    """Return why a request cannot wait until then, if that passes a statutory date."""
    pending = current_occurrence(session, request, as_of)
    if pending and pending.statutory:
        last_day = local_day(session, request.asset_id, pending.due_at)
        if local_day(session, request.asset_id, until) > last_day:
            return past_statutory_date(last_day)
    return None


def _cost_by_plan(
    session: Session, request: WorkRequest, start: datetime, until: datetime, as_of: datetime
) -> float | None:
    """Return the extra expected cost, by the asset's plan, of moving from `start` to `until`.

    It is infinite if `until` is past a hard limit, and None if no plan puts a cost on the delay.
    """
    if request.due_kind not in ("inspection", "replacement"):
        return None
    for context in planning_contexts(session, [request.asset_id], as_of):
        instants = [start.timestamp(), until.timestamp()]
        if request.due_kind == "inspection":
            costs = extra_cost(context, "inspection", instants)
        else:
            costs = extra_cost(context, "replacement", instants)
        if costs is not None:
            sooner, later = costs.tolist()
            if later == math.inf:
                return math.inf
            return max(later - sooner, 0) if costs.any() else None
    return None
