from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.events.chain import stored_values
from app.base.instants import check_happened, check_order, in_utc
from app.base.lookup import by_code, free_code, id_of
from app.base.reactions import react_to
from app.base.schemas import Amendment, amended
from app.base.tables import key_of
from app.base.validation import conflicts_with
from app.catalogue.components.tables import Component
from app.plant.assets.schemas import AssetIn
from app.plant.assets.tables import Asset
from app.plant.assets.tree import UTC_ZONE, Tree
from app.plant.calendars.tables import Calendar

MAX_DEPTH = 32


def create_asset(change: Change, body: AssetIn) -> Asset:
    return change.add(Asset, _columns(change, body, None))


def amend_asset(change: Change, asset: Asset, amendment: Amendment) -> Asset:
    body = amended(AssetIn, asset, amendment)
    before = stored_values(asset)
    change.amend(asset, _columns(change, body, asset), amendment.reason)
    if asset.component_id != before["component_id"] and (
        against := conflicts_with(change.session, asset)
    ):
        raise Conflict(against[0], field="component")
    return asset.with_warnings(react_to(change, asset, before))


def _columns(change: Change, body: AssetIn, asset: Asset | None) -> dict[str, Any]:
    session = change.session
    if body.parent and key_of(body.parent) == key_of(body.code):
        raise Invalid("an asset cannot be its own parent: that is a cycle", field="parent")
    parent_id = id_of(session, Asset, body.parent, "parent")
    above = Tree.above(session, [parent_id]) if parent_id else None
    lineage = above.lineage(parent_id) if above and parent_id else []
    _check_place(session, asset, lineage)

    zone = _zone(session, body, lineage)
    dates = {
        field: in_utc(getattr(body, field), zone, field)
        for field in ("in_service_since", "observed_since", "retired_at")
    }
    for field in ("in_service_since", "observed_since"):
        check_happened(dates[field], change.now, field)
        check_order(dates[field], dates["retired_at"], field, "retired_at")
    return {
        **body.model_dump(exclude={"parent", "component", "calendar"}),
        **free_code(session, Asset, body.code, asset),
        **dates,
        "parent_id": parent_id,
        "component_id": id_of(session, Component, body.component),
        "calendar_id": id_of(session, Calendar, body.calendar),
        "population_key": body.population and key_of(body.population),
    }


def _check_place(session: Session, asset: Asset | None, lineage: list[Asset]) -> None:
    if asset in lineage:
        raise Invalid(
            f"{lineage[0].code!r} is this asset or lies under it, so the tree would have a cycle;"
            " choose another parent",
            field="parent",
        )
    levels = 1
    if asset and lineage and asset.parent_id != lineage[0].id:
        below = Tree.below(session, asset.id)
        deepest = max(len(below.lineage(one.id)) for one in below.descendants(asset.id))
        levels += deepest - len(below.lineage(asset.id))
    if len(lineage) + levels > MAX_DEPTH:
        raise Invalid(f"the tree may be {MAX_DEPTH} levels deep at most", field="parent")


def _zone(session: Session, body: AssetIn, lineage: list[Asset]) -> ZoneInfo:
    """The zone that `Tree.zone` will give once the asset is stored."""
    chain: list[AssetIn | Asset] = [body, *lineage]
    if name := next((one.timezone for one in chain if one.timezone), None):
        return ZoneInfo(name)
    if calendar := next((one.calendar for one in chain if one.calendar), None):
        return ZoneInfo(by_code(session, Calendar, calendar).timezone)
    return UTC_ZONE
