from typing import Annotated

from fastapi import APIRouter, Query
from sqlalchemy import select

from app.base.events.schemas import EventOut
from app.base.events.tables import Event
from app.base.http.call import Viewer
from app.base.lookup import check_record_name
from app.base.paging import Page, Paged
from app.base.schemas import Code

router = APIRouter(tags=["Events"])


@router.get("/events")
def list_events(
    call: Viewer,
    paging: Paged,
    *,
    after: Annotated[int, Query(ge=0, le=2**63 - 1, description="The last id you have seen.")] = 0,
    record: Code | None = None,
    actor: Code | None = None,
    record_id: Annotated[int | None, Query(ge=1, le=2**63 - 1)] = None,
) -> Page[EventOut]:
    """The change feed, in commit order. Resume it with `after`: no commit is ever missed."""
    query = select(Event).where(Event.id > after)
    if record:
        check_record_name(record, "record")
        query = query.where(Event.record == record)
    if record_id:
        query = query.where(Event.record_id == record_id)
    if actor:
        query = query.where(Event.actor == actor)
    with call.read() as session:
        events, cursor = paging.of_query(session, query, Event.id)
        return Page(items=[EventOut.model_validate(event) for event in events], next=cursor)
