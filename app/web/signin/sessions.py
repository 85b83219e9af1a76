"""What every way of signing in shares: the form, and the start of a session."""

import re
import secrets
from datetime import timedelta
from typing import Any

from fastapi import Request, Response

from app.base.accounts.tables import Account
from app.base.change import Change
from app.base.database import Database
from app.web.forms import Form
from app.web.rendering import render
from app.web.routing import see_other
from app.web.signin import credentials, links
from app.web.signin.cookies import BEFORE_SIGN_IN, SESSION, form_token
from app.web.signin.tables import PageSession

HOME = "/home"
"""Leads each role to the page on which its day starts."""

_OWN_PATH = re.compile(r"/(?!/)[A-Za-z0-9/_.~%?&=+-]{0,1500}")


def database_of(request: Request) -> Database:
    database: Database = request.app.state.database
    return database


def client_address(request: Request) -> str:
    return request.client.host if request.client else ""


def safe_path(wanted: str) -> str:
    """Return a path if it stays on this site, and `HOME` if not."""
    return wanted if _OWN_PATH.fullmatch(wanted) else HOME


def start_session(
    request: Request,
    change: Change,
    account: Account,
    path: str,
    life: timedelta = credentials.SESSION_LIFE,
) -> Response:
    """Sign the browser in as the account, in place of any earlier session, and go to a path."""
    credentials.withdraw(change, PageSession, SESSION.read(request))
    response = see_other(path)
    SESSION.set(request, response, credentials.issue(change, PageSession, account, life))
    return response


def sign_in_form(request: Request, form: Form) -> Response:
    """Draw the sign-in page, with the form's refusal if it has one."""
    with database_of(request).read() as session:
        first_start = not links.can_anybody_sign_in(session)
    return signed_out_form(
        request,
        "signin/sign_in.html",
        form,
        first_start=first_start,
        has_provider=bool(request.app.state.settings.oidc_issuer),
        wanted=request.query_params.get("next"),
    )


def signed_out_form(request: Request, template: str, form: Form, **shown: Any) -> Response:
    """Draw a form for someone who is not signed in, and set the cookie that guards it."""
    secret = BEFORE_SIGN_IN.read(request)
    if not re.fullmatch(r"[0-9a-f]{64}", secret):
        secret = secrets.token_hex(32)
    response = render(
        request, template, form.status, {"form": form, "csrf": form_token(secret), **shown}
    )
    BEFORE_SIGN_IN.set(request, response, secret)
    return response
