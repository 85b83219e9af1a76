"""Records the revisions of one physical part, each based on a revision of its component's design.

A part's own revisions are numbered, and a component's have letters.
"""

from datetime import datetime

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.instants import check_happened, check_order
from app.base.lookup import referred
from app.base.messages import Message
from app.catalogue.components.tables import Component
from app.catalogue.revisions.rules import revisions_of
from app.catalogue.revisions.tables import ComponentRevision
from app.history.parts.revisions.schemas import PartRevisionIn
from app.history.parts.revisions.tables import PartRevision
from app.history.parts.tables import Part
from app.plant.assets.tree import to_utc


def latest_revision(
    session: Session, part_id: int, as_of: datetime | None = None
) -> PartRevision | None:
    """Return the last change made to this very part, by `as_of` if that is given."""
    query = PartRevision.live().where(PartRevision.part_id == part_id)
    if as_of:
        query = query.where(PartRevision.revised_at <= as_of)
    return session.scalar(query.order_by(PartRevision.id.desc()).limit(1))


def built_to(session: Session, part: Part, as_of: datetime) -> ComponentRevision | None:
    """Return the component's revision that a part started on.

    A serial registered late may have run before that revision was released, or the revision may
    have been voided. The one before it then stands in.
    """
    if part.component_revision_id is None:
        return None
    first = session.get_one(ComponentRevision, part.component_revision_id)
    revisions = revisions_of(session, first.component_id)
    possible = [row for row in revisions if row.id <= first.id and row.released_at <= as_of]
    return possible[-1] if possible else None


def revise_part(change: Change, body: PartRevisionIn) -> PartRevision:
    """Store a part's next revision. The number of a voided one is not used again."""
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
    """Return the id of the component revision on which a part's new revision is based.

    That is the one named by `letter`, which must be released by `at` and no older than that of the
    part's `last` revision. Without a letter, the part keeps the one that it has, or else takes the
    latest released. Return None if there is none.
    """
    design = session.get_one(Component, part.component_id).new_item_id
    released = {r.revision: r.id for r in revisions_of(session, design) if r.released_at <= at}
    current = last.component_revision_id if last else None
    if letter is None:
        built = built_to(session, part, at)
        return current or (built.id if built else max(released.values(), default=None))
    chosen = released.get(letter.upper())
    if chosen is None:
        raise Invalid(
            Message(
                "part.revision_not_released",
                "{component!r} had no revision {letter!r} at revised_at; check both",
                component=part.component,
                letter=letter,
            ),
            field="component_revision",
        )
    if last and current and chosen < current:
        raise Conflict(
            Message(
                "part.rebased_backwards",
                "part_revision {id} already rests on {letter}; a part is"
                " rebased only onto a newer revision",
                id=last.id,
                letter=last.component_revision,
            ),
            field="component_revision",
        )
    return chosen
