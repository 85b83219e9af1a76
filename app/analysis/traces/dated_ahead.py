"""Finds when a future-dated record will change the life limits of parts inside assemblies."""

import math
from collections.abc import Collection
from datetime import datetime
from itertools import chain

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.analysis.traces.life_limits import assets_with_inner_limits
from app.base.lookup import id_list, id_list_named
from app.history.parts.installations import overhauls_of
from app.history.parts.movements.stays import with_contents
from app.history.parts.tables import PartMovement

_MOVED_IN = select(PartMovement.part_id).where(
    PartMovement.asset_id.in_(id_list_named("ids")),
    PartMovement.asset_id.in_(assets_with_inner_limits()),
    PartMovement.voided_at.is_(None),
)


def next_inner_record(session: Session, asset_ids: Collection[int], as_of: datetime) -> float:
    """Find when a part in these positions' assemblies is next moved or overhauled.

    Return seconds since 1970. The result is infinite if no such record is dated after `as_of`, or
    if no assembly there holds a life-limited part.
    """
    fitted = session.scalars(_MOVED_IN, {"ids": list(asset_ids)}).all()
    if not (part_ids := with_contents(session, fitted)):
        return math.inf
    moves = select(PartMovement.moved_at).where(
        PartMovement.part_id.in_(id_list(part_ids)), PartMovement.voided_at.is_(None)
    )
    dates = chain(session.scalars(moves).all(), *overhauls_of(session, part_ids).values())
    return min((at.timestamp() for at in dates if at > as_of), default=math.inf)
