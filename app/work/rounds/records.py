"""Creates and amends planned stops and stop rules.

A planned stop is downtime that production has already scheduled. A stop rule says what stopping a
line for maintenance costs, and how long such a stop may last.
"""

from typing import Any

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.instants import check_order
from app.base.lookup import by_code
from app.base.messages import Message
from app.base.schemas import Amendment, amended
from app.plant.assets.tables import Asset
from app.plant.assets.tree import to_utc
from app.work.rounds.schemas import PlannedStopIn, StopRuleIn
from app.work.rounds.tables import PlannedStop, StopRule


def plan_stop(change: Change, body: PlannedStopIn) -> PlannedStop:
    return change.add(PlannedStop, _stop_columns(change, body, None))


def amend_planned_stop(change: Change, stop: PlannedStop, amendment: Amendment) -> PlannedStop:
    body = amended(PlannedStopIn, stop, amendment)
    return change.amend(stop, _stop_columns(change, body, stop), amendment.reason)


def find_planned_stop(session: Session, body: PlannedStopIn) -> PlannedStop | None:
    """Return the stored stop with the same asset and start as `body`, if there is one."""
    asset = by_code(session, Asset, body.asset)
    start = to_utc(session, asset, body.started_at, "started_at")
    return session.scalar(PlannedStop.live().filter_by(asset_id=asset.id, started_at=start))


def _stop_columns(change: Change, body: PlannedStopIn, stop: PlannedStop | None) -> dict[str, Any]:
    """Check a planned stop and return its columns; refuse one of no length, or a duplicate."""
    asset = by_code(change.session, Asset, body.asset)
    start = to_utc(change.session, asset, body.started_at, "started_at")
    end = to_utc(change.session, asset, body.ended_at, "ended_at")
    check_order(start, end, "started_at", "ended_at")
    if start == end:
        reason = Message(
            "planned_stop.no_length", "equals started_at; give the time at which the stop ends"
        )
        raise Invalid(reason, field="ended_at")
    other = find_planned_stop(change.session, body)
    if other and other is not stop:
        reason = Message(
            "planned_stop.exists", "planned stop {stop} starts then too; amend that", stop=other.id
        )
        raise Conflict(reason, field="started_at")
    times = {"asset_id": asset.id, "started_at": start, "ended_at": end}
    return body.model_dump(exclude={"asset"}) | times


def create_stop_rule(change: Change, body: StopRuleIn) -> StopRule:
    """Store an asset's stop rule, refusing a second one."""
    asset = by_code(change.session, Asset, body.asset)
    if other := find_stop_rule(change.session, body):
        reason = Message(
            "stop_rule.exists", "already has stop rule {rule}; amend that", rule=other.id
        )
        raise Conflict(reason, field="asset")
    return change.add(StopRule, _rule_columns(body) | {"asset_id": asset.id})


def amend_stop_rule(change: Change, rule: StopRule, amendment: Amendment) -> StopRule:
    return change.amend(rule, _rule_columns(amended(StopRuleIn, rule, amendment)), amendment.reason)


def find_stop_rule(session: Session, body: StopRuleIn) -> StopRule | None:
    asset = by_code(session, Asset, body.asset)
    return session.scalar(StopRule.live().where(StopRule.asset_id == asset.id))


def _rule_columns(body: StopRuleIn) -> dict[str, Any]:
    """Return a stop rule's columns, refusing one with neither a cost nor a longest stop."""
    if body.stop_cost is None and body.longest_stop_hours is None:
        reason = Message("stop_rule.empty", "is required unless longest_stop_hours is given")
        raise Invalid(reason, field="stop_cost")
    return body.model_dump(exclude={"asset"})
