"""Tokens for other systems: the list, a new one, and revoking."""

from fastapi import Response

from app.base.accounts.rules import issue_token
from app.base.accounts.schemas import TokenIn
from app.base.accounts.tables import Token
from app.base.change import Change
from app.base.http.call import Id
from app.base.instants import in_utc
from app.base.translation import _
from app.plant.assets.tree import zone_of
from app.web.admin.shared import NewSecret, revoke, submit_for_secret
from app.web.routing import page_router
from app.web.sortable import Column, sorted_list
from app.web.visit import Admin

router = page_router()
_LIST = "/admin/tokens"


@router.api_route(_LIST, methods=["GET", "POST"])
def tokens_page(visit: Admin) -> Response:
    """List the API tokens; on a post, issue one and show it."""

    def work(change: Change) -> NewSecret:
        body = visit.form.body(TokenIn)
        body.expires_at = in_utc(body.expires_at, zone_of(change.session, None), "expires_at")
        advice = _(
            "Put this token in the other system. It can do all that {account} may.",
            account=body.account,
        )
        return NewSecret(_("New token"), issue_token(change, body)[1], advice)

    if visit.form.is_posted and (response := submit_for_secret(visit, _LIST, work)):
        return response
    columns = [
        Column("account", _("Account"), link=lambda token: f"/admin/accounts/{token.account_id}"),
        Column("label", _("What it is for")),
        Column("prefix", _("Starts with"), desk_only=True),
        Column("expires_at", _("Expires"), "when", desk_only=True),
    ]
    with visit.read() as session:
        tokens = sorted_list(
            visit.request, "tokens", columns, Token.live().order_by(Token.id), session
        )
    return visit.page("admin/tokens.html", tokens=tokens)


@router.post(f"{_LIST}/{{id}}/revoke")
def revoke_token_form(id: Id, visit: Admin) -> Response:
    return revoke(visit, Token, id, _LIST)
