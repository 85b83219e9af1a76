from typing import Annotated

from fastapi import APIRouter, Query

from app.base.events import rules
from app.base.events.schemas import EventOut
from app.base.events.tables import Event
from app.base.http.call import Viewer
from app.base.paging import Page, Paged
from app.base.schemas import Code

router = APIRouter(tags=["Events"])


@router.get("/events")
def list_events(
    call: Viewer,
    paging: Paged,
    *,
    after: Annotated[int, Query(ge=0, le=2**63 - 1, description="The last id you have seen.")] = 0,
    after_hash: Annotated[
        str | None,
        Query(max_length=64, description="That event's hash, to be sure that it is the same."),
    ] = None,
    record: Code | None = None,
    actor: Code | None = None,
    record_id: Annotated[int | None, Query(ge=1, le=2**63 - 1)] = None,
) -> Page[EventOut]:
    """The change feed, in commit order. Resume it with `after`: no commit is ever missed.

    It holds the kinds of record that the caller's role may read. A place in the feed that a
    restore has removed gets 409.
    """
    query = rules.events_matching(call.actor, record=record, record_id=record_id, actor=actor)
    with call.read() as session:
        rules.check_position(session, after, after_hash, "after")
        if resumed := paging.after(int):
            rules.check_position(session, resumed[0], None, "cursor")
        events, cursor = paging.of_query(session, query.where(Event.id > after), Event.id)
        return Page(items=[EventOut.model_validate(event) for event in events], next=cursor)
