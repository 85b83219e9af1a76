from datetime import datetime

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.instants import check_happened, check_order
from app.base.lookup import referred
from app.catalogue.components.tables import Component
from app.catalogue.revisions.rules import revisions_of
from app.history.parts.revisions.schemas import PartRevisionIn
from app.history.parts.revisions.tables import PartRevision
from app.history.parts.tables import Part
from app.plant.assets.tree import to_utc


def latest_revision(
    session: Session, part_id: int, as_of: datetime | None = None
) -> PartRevision | None:
    query = PartRevision.live().where(PartRevision.part_id == part_id)
    if as_of:
        query = query.where(PartRevision.revised_at <= as_of)
    return session.scalar(query.order_by(PartRevision.id.desc()).limit(1))


def revise_part(change: Change, body: PartRevisionIn) -> PartRevision:
    """The number of a voided revision is not used again."""
    session = change.session
    part = referred(session, Part, body.part, "part")
    revised_at = to_utc(session, None, body.revised_at, "revised_at")
    check_happened(revised_at, change.now, "revised_at")
    if last := latest_revision(session, part.id):
        check_order(last.revised_at, revised_at, f"revision {last.revision}", "revised_at")
    so_far = session.execute(select(func.count()).where(PartRevision.part_id == part.id))
    columns = {
        "part_id": part.id,
        "revision": f"{so_far.scalar_one() + 1:04}",
        "revised_at": revised_at,
        "component_revision_id": _base(session, part, last, body.component_revision, revised_at),
        "notes": body.notes,
    }
    return change.add(PartRevision, columns)


def _base(
    session: Session, part: Part, last: PartRevision | None, letter: str | None, at: datetime
) -> int | None:
    """The id of the component's revision to rest on. A repaired variant has its new item's."""
    design = session.get_one(Component, part.component_id).new_item_id
    released = {r.revision: r.id for r in revisions_of(session, design) if r.released_at <= at}
    current = last.component_revision_id if last else None
    if letter is None:
        return current or max(released.values(), default=None)
    chosen = released.get(letter.upper())
    if chosen is None:
        raise Invalid(
            f"{part.component!r} had no revision {letter!r} at revised_at; check both",
            field="component_revision",
        )
    if last and current and chosen < current:
        raise Conflict(
            f"part_revision {last.id} already rests on {last.component_revision}; a part is"
            " rebased only onto a newer revision",
            field="component_revision",
        )
    return chosen
