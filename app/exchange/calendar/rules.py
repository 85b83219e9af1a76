"""Creates and finds calendar feeds. The secret in a feed's link gives access to that feed only."""

import secrets
from typing import Any

from sqlalchemy.orm import Session

from app.base.accounts.rules import digest_of
from app.base.change import Change
from app.base.errors import NotFound
from app.base.lookup import id_of
from app.base.messages import Message
from app.base.schemas import Amendment, amended
from app.exchange.calendar.schemas import FeedIn
from app.exchange.calendar.tables import Feed
from app.plant.assets.tables import Asset

LINK = "/feeds/{secret}.ics"


def create_feed(change: Change, body: FeedIn) -> tuple[Feed, str]:
    """Add a feed, and return it with its link's secret, of which only a hash is stored."""
    secret = "cdz_feed_" + secrets.token_urlsafe(32)
    return change.add(Feed, _columns(change, body) | {"digest": digest_of(secret)}), secret


def link_path(secret: str) -> str:
    return LINK.format(secret=secret)


def amend_feed(change: Change, feed: Feed, amendment: Amendment) -> Feed:
    return change.amend(feed, _columns(change, amended(FeedIn, feed, amendment)), amendment.reason)


def feed_of(session: Session, secret: str) -> Feed:
    """Return the live feed that a link's secret belongs to, or refuse."""
    feed = session.scalar(Feed.live().where(Feed.digest == digest_of(secret)))
    if feed is None:
        raise NotFound(
            Message("feed.unknown", "this link is unknown or revoked; ask an admin for a new one")
        )
    return feed


def _columns(change: Change, body: FeedIn) -> dict[str, Any]:
    """Convert a request body to the feed's columns, replacing the asset's code by its id."""
    asset_id = id_of(change.session, Asset, body.asset)
    return body.model_dump(exclude={"asset"}) | {"asset_id": asset_id}
