"""Limits as records, and those in force on a position."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.lookup import id_list, id_of
from app.base.schemas import Amendment, amended
from app.base.tables import key_of
from app.catalogue.components.tables import Component
from app.planning.measurements.schemas import MeasurementLimitIn
from app.planning.measurements.tables import MeasurementLimit
from app.plant.assets.tables import Asset


def create_limit(change: Change, body: MeasurementLimitIn) -> MeasurementLimit:
    return change.add(MeasurementLimit, _columns(change.session, body, None))


def amend_limit(change: Change, limit: MeasurementLimit, amendment: Amendment) -> MeasurementLimit:
    body = amended(MeasurementLimitIn, limit, amendment)
    return change.amend(limit, _columns(change.session, body, limit), amendment.reason)


def find_limit(session: Session, body: MeasurementLimitIn) -> MeasurementLimit | None:
    return session.scalar(MeasurementLimit.live().filter_by(**_identity(session, body)))


def limited_assets() -> Select[int]:
    """The ids of all assets on which a limit is in force."""
    live = MeasurementLimit.voided_at.is_(None)
    own = Asset.id.in_(select(MeasurementLimit.asset_id).where(live))
    inherited = Asset.component_id.in_(select(MeasurementLimit.component_id).where(live))
    return select(Asset.id).where(Asset.voided_at.is_(None), own | inherited)


def limits_of(session: Session, assets: Collection[Asset]) -> dict[int, list[MeasurementLimit]]:
    """By asset id: its own limits, and those of its component that they do not override."""
    query = MeasurementLimit.live().where(
        MeasurementLimit.asset_id.in_(id_list([one.id for one in assets]))
        | MeasurementLimit.component_id.in_(id_list({one.component_id or 0 for one in assets}))
    )
    owned: dict[object, dict[object, MeasurementLimit]] = defaultdict(dict)
    for limit in session.scalars(query):
        owned[limit.asset_id, limit.component_id][limit.name_key, limit.direction] = limit
    return {
        one.id: list((owned[None, one.component_id] | owned[one.id, None]).values())
        for one in assets
    }


def _identity(session: Session, body: MeasurementLimitIn) -> dict[str, Any]:
    if (body.asset is None) == (body.component is None):
        raise Invalid("give either this or asset, and not both", field="component")
    return {
        "asset_id": id_of(session, Asset, body.asset),
        "component_id": id_of(session, Component, body.component),
        "name_key": key_of(body.name),
        "direction": body.direction,
    }


def _columns(
    session: Session, body: MeasurementLimitIn, limit: MeasurementLimit | None
) -> dict[str, Any]:
    warning, failure = body.warning_limit, body.failure_limit
    if warning is None and failure is None:
        raise Invalid("is required unless failure_limit is given", field="warning_limit")
    if warning is not None and failure is not None:
        rising = body.direction == "rising"
        if warning >= failure if rising else warning <= failure:
            raise Invalid(
                f"must be {'below' if rising else 'above'} failure_limit for a {body.direction}"
                " value; correct one of them, or change direction",
                field="warning_limit",
            )
    other = find_limit(session, body)
    if other and other is not limit:
        raise Conflict(f"measurement limit {other.id} already covers it; amend that", field="name")
    return body.model_dump(exclude={"asset", "component"}) | _identity(session, body)
