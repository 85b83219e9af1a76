from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from app.base.change import Change
from app.base.http.call import Admin, Id
from app.base.http.resource import Resource
from app.base.paging import Page, Paged
from app.exchange.calendar import rules
from app.exchange.calendar.schemas import FeedAmendment, FeedIn, FeedOut, NewFeedOut
from app.exchange.calendar.tables import Feed
from app.exchange.calendar.writing import feed_at

router = APIRouter(tags=["Calendar feeds"])
root_router = APIRouter(tags=["Calendar feeds"])
_feeds = Resource("/feeds", Feed, FeedOut)


class _FeedResponse(Response):
    media_type = "text/calendar"


@router.post("/feeds", status_code=201, response_model=NewFeedOut)
def create_feed(body: FeedIn, call: Admin) -> Response:
    """Make a read-only link at which a calendar program finds the work that is due."""

    def work(change: Change) -> NewFeedOut:
        feed, secret = rules.create_feed(change, body)
        url = call.public_url + rules.link_path(secret)
        return NewFeedOut.model_validate(feed).model_copy(update={"url": url})

    return call.write(work, 201, _feeds.path)


@router.get("/feeds")
def list_feeds(call: Admin, paging: Paged, include_voided: bool = False) -> Page[FeedOut]:
    """The feeds, without their links."""
    with call.read() as session:
        return _feeds.page(session, paging, include_voided)


@router.patch("/feeds/{id}", response_model=FeedOut)
def amend_feed(id: Id, body: FeedAmendment, call: Admin) -> Response:
    """Change what a feed shows. Its link stays the same."""
    return _feeds.alter(call, id, lambda change, feed: rules.amend_feed(change, feed, body))


_feeds.add_read_routes(router)
_feeds.add_void_route(router, Admin)


@root_router.get(rules.LINK, response_class=_FeedResponse)
def read_calendar(secret: Annotated[str, Path(max_length=200)], request: Request) -> Response:
    """Due work as iCalendar. The link itself is the permission."""
    headers = {"Cache-Control": "private, no-store", "X-Content-Type-Options": "nosniff"}
    return _FeedResponse(feed_at(request.app.state.database, secret), headers=headers)
