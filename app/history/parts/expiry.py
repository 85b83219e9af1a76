"""Warns of a lot or a serial that is used after the end of its shelf life."""

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from app.base.messages import Message
from app.history.parts.rules import part_name
from app.history.parts.tables import Part, PartMovement


def expiry_warnings(session: Session, movements: ColumnElement[bool]) -> list[Message]:
    """Warn of each expired part that the chosen movements put in a position or an assembly.

    `movements` is the SQL condition on `PartMovement` that chooses them.
    """
    late = select(PartMovement.part_id).where(
        movements,
        PartMovement.voided_at.is_(None),
        PartMovement.to.in_(("position", "assembly")),
    )
    late = late.join(Part, Part.id == PartMovement.part_id)
    late = late.where(Part.expires_at <= PartMovement.moved_at)
    part_ids = sorted(set(session.scalars(late)))
    return [expired(session.get_one(Part, part_id)) for part_id in part_ids]


def expired(part: Part) -> Message:
    """Word the warning that a part was used after its shelf life ended."""
    return Message(
        "part.expired",
        "The shelf life of {part} of {component} ended at {at:%Y-%m-%dT%H:%M:%SZ}, before it was"
        " used. Check the part, or correct its expiry.",
        part=part_name(part),
        component=part.component,
        at=part.expires_at,
    )
