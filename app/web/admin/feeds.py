"""Feeds of due work for calendar programs: the list, a new one, and revoking."""

from fastapi import Response

from app.base.change import Change
from app.base.http.call import Id
from app.base.translation import _
from app.exchange.calendar.rules import create_feed, link_path
from app.exchange.calendar.schemas import FeedIn
from app.exchange.calendar.tables import Feed
from app.web.admin.shared import NewSecret, revoke, submit_for_secret
from app.web.routing import page_router
from app.web.sortable import Column, sorted_list
from app.web.visit import Admin

router = page_router()
_LIST = "/admin/feeds"


@router.api_route(_LIST, methods=["GET", "POST"])
def feeds_page(visit: Admin) -> Response:
    """List the calendar feeds; on a post, create one and show its link."""

    def work(change: Change) -> NewSecret:
        secret = create_feed(change, visit.form.body(FeedIn))[1]
        advice = _(
            "Subscribe to this link in a calendar program. Whoever has it can see the due work."
        )
        return NewSecret(_("New feed"), visit.public_url + link_path(secret), advice)

    if visit.form.is_posted and (response := submit_for_secret(visit, _LIST, work)):
        return response
    visit.form.offer({"horizon_days": FeedIn.model_fields["horizon_days"].default})
    columns = [
        Column("name", _("Name")),
        Column("asset", _("Asset"), value=lambda feed: feed.asset or _("The whole plant")),
        Column("horizon_days", _("Days ahead"), "number", desk_only=True),
    ]
    with visit.read() as session:
        feeds = sorted_list(visit.request, "feeds", columns, Feed.live().order_by(Feed.id), session)
    return visit.page("admin/feeds.html", feeds=feeds)


@router.post(f"{_LIST}/{{id}}/revoke")
def revoke_feed_form(id: Id, visit: Admin) -> Response:
    return revoke(visit, Feed, id, _LIST)
