"""Loads the assets that pages name, and where each stands in the plant."""

from collections.abc import Collection
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.errors import NotFound
from app.base.lookup import by_id, id_list
from app.base.messages import Message
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, zone_of
from app.web.listing import by_codes

DOWN_TO_LINES = Asset.parent_id.is_(None) | Asset.kind.in_(("site", "area", "line"))
"""Selects the upper levels of the plant's tree."""
_MOST_CHOICES = 200


def asset_location(session: Session, asset_id: int | None) -> dict[str, Any]:
    """Return the template's values that say where an asset is; refuse a voided one.

    They are the `asset`, its ancestors from the root as `above`, and its time `zone`. With no id,
    the page is about the whole plant, and `asset` is None.
    """
    if asset_id is None:
        return {"asset": None, "above": [], "zone": zone_of(session, None)}
    asset = by_id(session, Asset, asset_id)
    if asset.voided_at:
        raise NotFound(
            Message(
                "page.asset_voided",
                "{asset} was voided: {reason}",
                asset=asset.code,
                reason=asset.void_reason,
            )
        )
    tree = Tree.above(session, [asset.id])
    return {"asset": asset, "above": tree.lineage(asset.id)[:0:-1], "zone": tree.zone(asset.id)}


def scope_choices(session: Session, chosen: Asset | None) -> dict[int, str]:
    """Return, by id, the names of the assets to which a page of figures can be narrowed."""
    query = Asset.live().where(DOWN_TO_LINES, Asset.kind != "position").order_by(Asset.code_key)
    listed = [*session.scalars(query.limit(_MOST_CHOICES)), *([chosen] if chosen else [])]
    return {asset.id: asset.name for asset in listed}


def assets_by_id(session: Session, asset_ids: Collection[int]) -> dict[int, Asset]:
    """Load the assets that a list is to name and link to."""
    query = select(Asset).where(Asset.id.in_(id_list(asset_ids)))
    return {asset.id: asset for asset in session.scalars(query)}


def assets_by_code(session: Session, codes: Collection[str]) -> dict[str, Asset]:
    """Load the assets that a reply names by their present codes."""
    return by_codes(session, Asset, codes)
