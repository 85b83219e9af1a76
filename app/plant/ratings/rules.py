from collections.abc import Collection
from typing import Any

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.lookup import by_code, id_list
from app.base.messages import Message
from app.base.schemas import Amendment, amended
from app.plant.assets.tables import Asset
from app.plant.ratings.schemas import RatingIn
from app.plant.ratings.tables import Rating


def rate_asset(change: Change, body: RatingIn) -> Rating:
    """Store an asset's rating (its cycle time and place in the line), refusing a second one."""
    asset = by_code(change.session, Asset, body.asset)
    if other := ratings_of(change.session, [asset.id]).get(asset.id):
        raise Conflict(
            Message("rating.exists", "already has rating {id}; amend that", id=other.id),
            field="asset",
        )
    return change.add(Rating, _columns(body) | {"asset_id": asset.id})


def amend_rating(change: Change, rating: Rating, amendment: Amendment) -> Rating:
    body = amended(RatingIn, rating, amendment)
    return change.amend(rating, _columns(body), amendment.reason)


def ratings_of(session: Session, asset_ids: Collection[int]) -> dict[int, Rating]:
    """Load the ratings of those assets that have one, by asset id."""
    query = Rating.live().where(Rating.asset_id.in_(id_list(asset_ids)))
    return {rating.asset_id: rating for rating in session.scalars(query)}


def _columns(body: RatingIn) -> dict[str, Any]:
    """Return the rating's columns, refusing a stop at more broken heads than a machine has."""
    if (body.stop_at_broken_heads or 0) > (body.heads or 0):
        reason = Message(
            "rating.too_many_broken_heads",
            "is more than `heads`; give the heads of one machine there",
        )
        raise Invalid(reason, field="stop_at_broken_heads")
    return body.model_dump(exclude={"asset"})
