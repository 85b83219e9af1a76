import math
from typing import Any

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.lookup import by_code, by_id
from app.base.schemas import LARGEST_NUMBER, Amendment, amended
from app.planning.fmeca.tables import FailureMode, critical_modes
from app.planning.plans.policy import REQUIRED_FIELDS, RUN_TO_FAILURE
from app.planning.plans.schemas import PlanIn
from app.planning.plans.tables import Plan
from app.plant.assets.tables import Asset
from app.plant.assets.tree import to_utc

_TYPED_COSTS = ("inspection_cost", "undetected_cost_per_hour")
_BUILT_COSTS = (*_TYPED_COSTS, "stop_cost")


def create_plan(change: Change, body: PlanIn) -> Plan:
    asset = by_code(change.session, Asset, body.asset)
    columns = _columns(body) | _instants(change.session, asset, body)
    if other := change.session.scalar(Plan.live().where(Plan.asset_id == asset.id)):
        raise Conflict(f"{asset.code!r} already has plan {other.id}; amend that", field="asset")
    _check_policy(change.session, asset, body)
    return change.add(Plan, columns | {"asset_id": asset.id, "created_at": change.now})


def amend_plan(change: Change, plan: Plan, amendment: Amendment) -> Plan:
    """Whichever of typed costs and costs from parts is given replaces the other."""
    body, given = amended(PlanIn, plan, amendment), amendment.model_fields_set
    if "costs" in given and body.costs:
        body = body.model_copy(update=dict.fromkeys(set(_BUILT_COSTS) - given))
    elif any(getattr(body, field) != getattr(plan, field) for field in _BUILT_COSTS):
        body.costs = None
    asset = by_id(change.session, Asset, plan.asset_id)
    if body.policy != plan.policy:
        _check_policy(change.session, asset, body)
    columns = _columns(body) | _instants(change.session, asset, body)
    return change.amend(plan, columns, amendment.reason)


def _instants(session: Session, asset: Asset, body: PlanIn) -> dict[str, Any]:
    fields = ("history_since", "starts_at")
    return {field: to_utc(session, asset, getattr(body, field), field) for field in fields}


def _check_policy(session: Session, asset: Asset, body: PlanIn) -> None:
    if body.policy != RUN_TO_FAILURE or asset.component_id is None:
        return
    if mode := session.scalar(critical_modes(asset.component_id).order_by(FailureMode.id)):
        raise Conflict(
            f"the {mode.consequence} failure mode {mode.mode!r} of {mode.component!r} is never"
            " left to run to failure; choose another policy",
            field="policy",
        )


def _columns(body: PlanIn) -> dict[str, Any]:
    columns = body.model_dump(mode="json", exclude={"asset"}) | _built_costs(body)
    for field in _TYPED_COSTS:
        if columns[field] is None:
            raise Invalid("is required, unless costs gives its parts", field=field)
    for field in REQUIRED_FIELDS.get(body.policy, ()):
        if columns[field] is None:
            raise Invalid(f"is required by the policy {body.policy}", field=field)
    if (columns["stop_cost"] or 0) > columns["inspection_cost"]:
        raise Invalid("is a part of inspection_cost, so cannot exceed it", field="stop_cost")
    if (body.min_interval_hours or 0) > (body.max_interval_hours or math.inf):
        raise Invalid(
            "is above max_interval_hours; correct one of them", field="min_interval_hours"
        )
    return columns


def _built_costs(body: PlanIn) -> dict[str, float]:
    if body.costs is None:
        return {}
    case = body.costs.chosen()
    built = {field: getattr(case, field) for field in _BUILT_COSTS}
    for field, value in built.items():
        typed = getattr(body, field)
        if typed is not None and not math.isclose(typed, value):
            raise Invalid(f"differs from the {value:g} that costs gives; leave it out", field=field)
        if field in _TYPED_COSTS and not 0 < value <= LARGEST_NUMBER:
            raise Invalid(f"these parts make {field} {value:g}; check them", field="costs")
    return built
