"""Creating and amending a plan.

A plan's inspection and hourly costs are either *typed* in as numbers or *built* from their parts in
`costs`. A *law* is a lifetime distribution. A *critical* failure mode has safety, environmental or
legal consequences.
"""

import math
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.instants import in_utc
from app.base.lookup import by_code, by_id
from app.base.messages import Message
from app.base.schemas import LARGEST_NUMBER, Amendment, amended
from app.planning.fmeca.tables import FailureMode, critical_modes
from app.planning.plans.policy import REQUIRED_FIELDS, RUN_TO_FAILURE
from app.planning.plans.schemas import PlanFields, PlanIn
from app.planning.plans.tables import Plan
from app.plant.assets.tables import Asset
from app.plant.assets.tree import ids_below, zone_of

_TYPED_COSTS = ("inspection_cost", "undetected_cost_per_hour")
_BUILT_COSTS = (*_TYPED_COSTS, "stop_cost")
_INSTANTS = ("history_since", "starts_at")


def create_plan(change: Change, body: PlanIn) -> Plan:
    """Store the plan of an asset that has none."""
    session = change.session
    asset = by_code(session, Asset, body.asset)
    columns = plan_columns(body) | plan_instants(body, zone_of(session, asset))
    if other := session.scalar(Plan.live().where(Plan.asset_id == asset.id)):
        reason = Message(
            "plan.already_exists",
            "{asset!r} already has plan {plan}; amend that",
            asset=asset.code,
            plan=other.id,
        )
        raise Conflict(reason, field="asset")
    check_policy(session, asset, body)
    return change.add(Plan, columns | {"asset_id": asset.id, "created_at": change.now})


def amend_plan(change: Change, plan: Plan, amendment: Amendment) -> Plan:
    """Change a plan's fields. Typing new costs clears `costs`; giving `costs` rebuilds them."""
    body, given = amended(PlanIn, plan, amendment), amendment.model_fields_set
    if "costs" in given and body.costs:
        body = body.model_copy(update=dict.fromkeys(set(_BUILT_COSTS) - given))
    elif any(getattr(body, field) != getattr(plan, field) for field in _BUILT_COSTS):
        body.costs = None
    asset = by_id(change.session, Asset, plan.asset_id)
    if body.policy != plan.policy:
        check_policy(change.session, asset, body)
    columns = plan_columns(body) | plan_instants(body, zone_of(change.session, asset))
    return change.amend(plan, columns, amendment.reason)


def plan_warnings(session: Session, plan: Plan) -> list[Message]:
    """Warn of fields that have no effect, and of positions below that the plan does not cover."""
    below = select(func.count()).where(
        Asset.id.in_(ids_below(plan.asset_id)), Asset.id != plan.asset_id, Asset.kind == "position"
    )
    warnings = field_warnings(plan)
    if positions := session.scalar(below):
        warnings.append(
            Message(
                "plan.not_on_a_position",
                "This plan covers only the reports on {asset} itself. It does not plan the position"
                " below it, which needs a plan of its own.",
                "This plan covers only the reports on {asset} itself. It does not plan the"
                " {count:,} positions below it; create their plans in bulk.",
                asset=plan.asset,
                count=positions,
            )
        )
    return warnings


def field_warnings(plan: Plan | PlanFields) -> list[Message]:
    """Warn if an imposed law makes `law_family` or `history_since` have no effect."""
    if plan.law and (plan.law_family or plan.history_since):
        return [
            Message(
                "plan.law_is_imposed",
                "The plan imposes a law, so its law family and the start of its history have no"
                " effect. Clear the law to learn one from the records.",
            )
        ]
    return []


def check_policy(session: Session, asset: Asset, body: PlanFields) -> None:
    """Refuse to let a component with a critical failure mode run to failure."""
    if body.policy != RUN_TO_FAILURE or asset.component_id is None:
        return
    if mode := session.scalar(critical_modes(asset.component_id).order_by(FailureMode.id)):
        reason = Message(
            "plan.critical_mode_run_to_failure",
            "the {consequence} failure mode {mode!r} of {component!r} is never left to run to"
            " failure; choose another policy",
            consequence=mode.consequence,
            mode=mode.mode,
            component=mode.component,
        )
        raise Conflict(reason, field="policy")


def plan_instants(body: PlanFields, zone: ZoneInfo) -> dict[str, datetime | None]:
    """Return the plan's instants in UTC. One without an offset is read in the asset's zone."""
    given = {field: getattr(body, field) for field in _INSTANTS}
    return {field: instant and in_utc(instant, zone, field) for field, instant in given.items()}


def plan_columns(body: PlanFields) -> dict[str, Any]:
    """Validate the fields together, and return the columns that do not depend on the asset."""
    fields = PlanFields.model_fields.keys() - _INSTANTS
    columns = body.model_dump(mode="json", include=fields) | _built_costs(body)
    for field in _TYPED_COSTS:
        if columns[field] is None:
            reason = Message("plan.cost_required", "is required, unless costs gives its parts")
            raise Invalid(reason, field=field)
    for field in REQUIRED_FIELDS.get(body.policy, ()):
        if columns[field] is None:
            reason = Message(
                "plan.required_by_policy", "is required by the policy {policy}", policy=body.policy
            )
            raise Invalid(reason, field=field)
    if (columns["stop_cost"] or 0) > columns["inspection_cost"]:
        reason = Message(
            "plan.stop_cost_too_high", "is a part of inspection_cost, so cannot exceed it"
        )
        raise Invalid(reason, field="stop_cost")
    if (body.min_interval_hours or 0) > (body.max_interval_hours or math.inf):
        reason = Message("plan.limits_reversed", "is above max_interval_hours; correct one of them")
        raise Invalid(reason, field="min_interval_hours")
    return columns


def _built_costs(body: PlanFields) -> dict[str, float]:
    """Work out the costs from their parts, if given, and refuse typed costs that disagree."""
    if body.costs is None:
        return {}
    case = body.costs.chosen()
    built = {field: getattr(case, field) for field in _BUILT_COSTS}
    for field, value in built.items():
        typed = getattr(body, field)
        if typed is not None and not math.isclose(typed, value):
            reason = Message(
                "plan.cost_differs_from_parts",
                "differs from the {value:g} that costs gives; leave it out",
                value=value,
            )
            raise Invalid(reason, field=field)
        if field in _TYPED_COSTS and not 0 < value <= LARGEST_NUMBER:
            reason = Message(
                "plan.parts_give_bad_cost",
                "these parts make {field} {value:g}; check them",
                field=field,
                value=value,
            )
            raise Invalid(reason, field="costs")
    return built
