import re
import secrets
from typing import Annotated

from fastapi import Depends, Request, Response
from pydantic import StringConstraints

from app.base.accounts.rules import amend_account
from app.base.accounts.schemas import AccountAmendment, Password
from app.base.accounts.tables import Account
from app.base.change import Change
from app.base.database import Database
from app.base.errors import Invalid, Unauthenticated
from app.base.lookup import by_id
from app.base.schemas import Body, Code
from app.web.forms import Form
from app.web.rendering import render
from app.web.routing import page_router, see_other
from app.web.signin import links, passes
from app.web.signin.cookies import BEFORE_SIGN_IN, SESSION, form_token
from app.web.signin.passwords import VISITOR, account_with
from app.web.signin.tables import PageSession
from app.web.visit import Viewer

router = page_router()

_OWN_PATH = re.compile(r"/(?!/)[A-Za-z0-9/_.~%?&=+-]*")
_Typed = Annotated[str, StringConstraints(max_length=1000)]


class _Credentials(Body):
    name: Code
    password: _Typed


class _NewPassword(Body):
    current_password: _Typed
    new_password: Password
    repeated_password: _Typed


@router.get("/sign-in")
def sign_in_page(request: Request) -> Response:
    return _sign_in_form(request, Form())


@router.post("/sign-in")
def sign_in(request: Request, form: Annotated[Form, Depends(Form.posted)]) -> Response:
    with form.catching():
        BEFORE_SIGN_IN.check_form(request, form["csrf"])
        given = form.body(_Credentials)
        account = _checked(request, given.name, given.password)
        if account is None:
            raise Unauthenticated("the name or the password is wrong")
        wanted = request.query_params.get("next", "")
        with _database(request).write(account.code) as change:
            return _signed_in(
                request, change, account, wanted if _OWN_PATH.fullmatch(wanted) else "/"
            )
    return _sign_in_form(request, form)


@router.get(links.LINK_PATH)
def sign_in_by_link(request: Request, secret: str = "") -> Response:
    with _database(request).write(VISITOR) as change:
        if account := links.redeem(change, secret):
            return _signed_in(request, change, account, "/")
        if passes.holder(change.session, PageSession, SESSION.read(request)):
            return see_other("/")
    form = Form()
    form.refuse(Unauthenticated("this link was used or has expired; restart the demo for another"))
    return _sign_in_form(request, form)


@router.post("/sign-out")
def sign_out(visit: Viewer) -> Response:
    with visit.database.write(visit.actor.name) as change:
        passes.withdraw(change, PageSession, SESSION.read(visit.request))
    response = see_other("/sign-in?done=signed_out")
    SESSION.set(visit.request, response, "")
    return response


@router.get("/account")
def account_page(visit: Viewer) -> Response:
    return visit.page("signin/account.html")


@router.post("/account")
def change_own_password(visit: Viewer) -> Response:
    with visit.form.catching():
        given = visit.form.body(_NewPassword)
        if given.repeated_password != given.new_password:
            raise Invalid("differs from the new password", field="repeated_password")
        if not _checked(visit.request, visit.actor.name, given.current_password):
            raise Invalid("is not your password", field="current_password")
        with visit.database.write(visit.actor.name) as change:
            account = by_id(change.session, Account, visit.actor.account_id)
            amend_account(change, account, AccountAmendment(password=given.new_password))
            return _signed_in(visit.request, change, account, "/account?done=password")
    return account_page(visit)


def _database(request: Request) -> Database:
    database: Database = request.app.state.database
    return database


def _checked(request: Request, name: str, password: str) -> Account | None:
    address = request.client.host if request.client else ""
    return account_with(_database(request), name, password, address)


def _signed_in(request: Request, change: Change, account: Account, path: str) -> Response:
    passes.withdraw(change, PageSession, SESSION.read(request))
    response = see_other(path)
    SESSION.set(request, response, passes.issue(change, PageSession, account, passes.SESSION_LIFE))
    return response


def _sign_in_form(request: Request, form: Form) -> Response:
    with _database(request).read() as session:
        with_password = Account.live().where(Account.active, Account.password_hash.is_not(None))
        first_start = session.scalar(with_password.limit(1)) is None
    secret = BEFORE_SIGN_IN.read(request)
    if not re.fullmatch(r"[0-9a-f]{64}", secret):
        secret = secrets.token_hex(32)
    shown = {"form": form, "csrf": form_token(secret), "first_start": first_start}
    shown["wanted"] = request.query_params.get("next")
    response = render(request, "signin/sign_in.html", form.status, shown)
    BEFORE_SIGN_IN.set(request, response, secret)
    return response
