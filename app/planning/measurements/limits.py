"""Creates and amends measurement limits, and finds those in force on an asset."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from sqlalchemy import Select, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.lookup import id_list, id_of
from app.base.messages import Message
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
    """Find the live limit with the same asset or component, measurement name and direction."""
    return session.scalar(MeasurementLimit.live().filter_by(**_identity(session, body)))


def limited_assets() -> Select[int]:
    """Select the ids of all assets on which a limit is in force."""
    live = MeasurementLimit.voided_at.is_(None)
    own = Asset.id.in_(select(MeasurementLimit.asset_id).where(live))
    inherited = Asset.component_id.in_(select(MeasurementLimit.component_id).where(live))
    return select(Asset.id).where(Asset.voided_at.is_(None), own | inherited)


def limits_of(session: Session, assets: Collection[Asset]) -> dict[int, list[MeasurementLimit]]:
    """Return the limits in force on each asset, by asset id.

    An asset inherits its component's limits. Its own limit overrides one of the same name and
    direction.
    """
    query = MeasurementLimit.live().where(
        MeasurementLimit.asset_id.in_(id_list([asset.id for asset in assets]))
        | MeasurementLimit.component_id.in_(id_list({asset.component_id or 0 for asset in assets}))
    )
    owned: dict[object, dict[object, MeasurementLimit]] = defaultdict(dict)
    for limit in session.scalars(query):
        owned[limit.asset_id, limit.component_id][limit.name_key, limit.direction] = limit
    return {
        asset.id: list((owned[None, asset.component_id] | owned[asset.id, None]).values())
        for asset in assets
    }


def _identity(session: Session, body: MeasurementLimitIn) -> dict[str, Any]:
    """Return the columns that identify a limit, which is for an asset or for a component."""
    if (body.asset is None) == (body.component is None):
        reason = Message("limit.one_owner", "give either this or asset, and not both")
        raise Invalid(reason, field="component")
    return {
        "asset_id": id_of(session, Asset, body.asset),
        "component_id": id_of(session, Component, body.component),
        "name_key": key_of(body.name),
        "direction": body.direction,
    }


def _columns(
    session: Session, body: MeasurementLimitIn, limit: MeasurementLimit | None
) -> dict[str, Any]:
    """Validate a limit and return its columns. `limit` is the record being amended, if any."""
    warning, failure = body.warning_limit, body.failure_limit
    if warning is None and failure is None:
        reason = Message("limit.no_level", "is required unless failure_limit is given")
        raise Invalid(reason, field="warning_limit")
    if warning is not None and failure is not None:
        if body.direction == "rising" and warning >= failure:
            reason = Message(
                "limit.warning_not_below",
                "must be below failure_limit for a rising value; correct one of them, or change"
                " direction",
            )
            raise Invalid(reason, field="warning_limit")
        if body.direction == "falling" and warning <= failure:
            reason = Message(
                "limit.warning_not_above",
                "must be above failure_limit for a falling value; correct one of them, or change"
                " direction",
            )
            raise Invalid(reason, field="warning_limit")
    other = find_limit(session, body)
    if other and other is not limit:
        reason = Message(
            "limit.exists",
            "measurement limit {limit} already covers it; amend that",
            limit=other.id,
        )
        raise Conflict(reason, field="name")
    return body.model_dump(exclude={"asset", "component"}) | _identity(session, body)
