"""Signing in with a password or a link, choosing a password by a link, and signing out."""

from typing import Annotated

from fastapi import Depends, Request, Response

from app.base.accounts.rules import amend_account
from app.base.accounts.schemas import AccountAmendment
from app.base.errors import Unauthenticated
from app.base.messages import Message
from app.base.schemas import Body, Code
from app.web.forms import Form
from app.web.routing import page_router, see_other
from app.web.signin import account as own_account
from app.web.signin import credentials, links, sso
from app.web.signin.cookies import BEFORE_SIGN_IN, SESSION
from app.web.signin.passwords import VISITOR, authenticate
from app.web.signin.sessions import (
    HOME,
    client_address,
    database_of,
    safe_path,
    sign_in_form,
    signed_out_form,
    start_session,
)
from app.web.signin.tables import PageSession, SignInLink
from app.web.visit import Viewer

router = page_router()
router.include_router(own_account.router)
router.include_router(sso.router)

_Posted = Annotated[Form, Depends(Form.posted)]
_LINK_USED = Message("sign_in.link_used", "this link was used or has expired; ask for a new one")


class _NameAndPassword(Body):
    name: Code
    password: own_account.TypedPassword


@router.get("/sign-in")
def sign_in_page(request: Request) -> Response:
    return sign_in_form(request, Form())


@router.post("/sign-in")
def sign_in(request: Request, form: _Posted) -> Response:
    """Check the name and password and start a session, or show the form again with the error."""
    database = database_of(request)
    with form.catching():
        BEFORE_SIGN_IN.check_form(request, form["csrf"])
        given = form.body(_NameAndPassword)
        account = authenticate(database, given.name, given.password, client_address(request))
        if account is None:
            raise Unauthenticated(Message("sign_in.wrong", "the name or the password is wrong"))
        with database.write(account.code) as change:
            return start_session(
                request, change, account, safe_path(request.query_params.get("next", ""))
            )
    return sign_in_form(request, form)


@router.get(links.LINK_PATH)
def sign_in_by_link(request: Request, secret: str = "") -> Response:
    """Start a session from a one-time link, if it is still valid."""
    with database_of(request).write(VISITOR) as change:
        if account := links.redeem(change, secret):
            return start_session(request, change, account, "/")
    return _after_used_link(request)


@router.get(links.PASSWORD_PATH)
def choose_password_page(request: Request, secret: str = "") -> Response:
    """Ask for a password. The link stays valid, since a mail scanner may open it first."""
    return _password_form(request, Form(), secret)


@router.post(links.PASSWORD_PATH)
def choose_password(request: Request, form: _Posted) -> Response:
    """Set the password of the link's account, and sign it in."""
    with form.catching():
        BEFORE_SIGN_IN.check_form(request, form["csrf"])
        given = own_account.new_password_in(form)
        with database_of(request).write(VISITOR) as change:
            if account := links.redeem(change, form["secret"]):
                change.actor = account.code
                amend_account(change, account, AccountAmendment(password=given.new_password))
                return start_session(request, change, account, HOME)
    return _password_form(request, form, form["secret"])


@router.post("/sign-out")
def sign_out(visit: Viewer) -> Response:
    with visit.database.write(visit.actor.name) as change:
        credentials.withdraw(change, PageSession, SESSION.read(visit.request))
    response = see_other("/sign-in?done=signed_out")
    SESSION.set(visit.request, response, "")
    return response


def _password_form(request: Request, form: Form, secret: str) -> Response:
    """Show the form for choosing a password, if the link is still valid."""
    with database_of(request).read() as session:
        account = credentials.holder(session, SignInLink, secret)
    if account is None:
        return _after_used_link(request)
    return signed_out_form(request, "signin/password.html", form, code=account.code, secret=secret)


def _after_used_link(request: Request) -> Response:
    """Lead someone who is signed in to the board, and tell anyone else that the link is spent."""
    with database_of(request).read() as session:
        if credentials.holder(session, PageSession, SESSION.read(request)):
            return see_other("/")
    form = Form()
    form.refuse(Unauthenticated(_LINK_USED))
    return sign_in_form(request, form)
