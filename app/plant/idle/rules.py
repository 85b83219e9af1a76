from collections.abc import Iterator
from typing import Any

from sqlalchemy import or_
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.instants import check_order
from app.base.lookup import by_code
from app.base.messages import Message
from app.base.schemas import Amendment, amended
from app.plant.assets.tables import Asset
from app.plant.assets.tree import to_utc
from app.plant.idle.schemas import IdlePeriodIn
from app.plant.idle.tables import IdlePeriod


def record_idle_period(change: Change, body: IdlePeriodIn) -> IdlePeriod:
    """Store an idle period. The result carries the `warnings`."""
    period = change.add(IdlePeriod, _columns(change.session, body))
    return period.with_warnings(_warnings(change.session, period))


def amend_idle_period(change: Change, period: IdlePeriod, amendment: Amendment) -> IdlePeriod:
    """Correct an idle period, or end one that is open."""
    body = amended(IdlePeriodIn, period, amendment)
    change.amend(period, _columns(change.session, body), amendment.reason)
    return period.with_warnings(_warnings(change.session, period))


def _columns(session: Session, body: IdlePeriodIn) -> dict[str, Any]:
    """Check an idle period's asset and times, and return its columns."""
    asset = by_code(session, Asset, body.asset)
    start = to_utc(session, asset, body.started_at, "started_at")
    end = to_utc(session, asset, body.ended_at, "ended_at")
    check_order(start, end, "started_at", "ended_at")
    return {"asset_id": asset.id, "started_at": start, "ended_at": end, "notes": body.notes}


def _warnings(session: Session, period: IdlePeriod) -> Iterator[Message]:
    """Warn if the period has no end, which suspends due dates, or if it overlaps another."""
    if period.ended_at is None:
        yield Message(
            "idle.open",
            "{asset} is idle until further notice, so work that goes by its operating hours gets"
            " no new date. Set ended_at once you know when it will run again.",
            asset=period.asset,
        )
    overlapping = IdlePeriod.live().where(
        IdlePeriod.asset_id == period.asset_id,
        IdlePeriod.id != period.id,
        or_(IdlePeriod.ended_at.is_(None), IdlePeriod.ended_at > period.started_at),
    )
    if period.ended_at:
        overlapping = overlapping.where(IdlePeriod.started_at < period.ended_at)
    if other := session.scalar(overlapping.order_by(IdlePeriod.id).limit(1)):
        yield Message(
            "idle.overlaps",
            "This overlaps idle period {id}, and {asset} is idle during both. To end or shorten"
            " that one, amend it.",
            id=other.id,
            asset=period.asset,
        )
