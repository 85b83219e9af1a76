"""Single sign-on with OpenID Connect: the redirect to the provider, and the callback."""

import logging
import secrets
from datetime import timedelta
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote

from fastapi import Request, Response

from app.base.accounts import single_sign_on
from app.base.accounts.rules import digest_of
from app.base.errors import NotFound, Unauthenticated
from app.base.messages import Message
from app.settings import Settings
from app.web.forms import Form
from app.web.routing import NO_SUCH_PAGE, page_router, see_other
from app.web.signin.cookies import AT_PROVIDER
from app.web.signin.sessions import (
    client_address,
    database_of,
    safe_path,
    sign_in_form,
    start_session,
)

if TYPE_CHECKING:
    from app.base.accounts.provider import Attempt

router = page_router()

_log = logging.getLogger("app.sign_in")
_CALLBACK = "/sign-in/sso/callback"
_SESSION_LIFE = timedelta(hours=12)  # a role revoked at the provider lasts this long at most


@router.get("/sign-in/sso")
def go_to_provider(request: Request, next: str = "") -> Response:
    """Redirect the browser to the provider, with a secret in a cookie that marks this attempt."""
    settings, form = _sso_settings(request), Form()
    secret = f"{secrets.token_hex(32)}.{quote(safe_path(next), safe='')}"
    with form.catching():
        provider = single_sign_on.provider_of(settings)
        response = see_other(provider.authorization_url(settings, _attempt(request, secret)))
        AT_PROVIDER.set(request, response, secret)
        return response
    return sign_in_form(request, form)


@router.get(_CALLBACK)
def return_from_provider(
    request: Request, state: str = "", code: str = "", error: str = ""
) -> Response:
    """Finish a sign-in that this browser began, or show why it failed."""
    from app.base.accounts.provider import provider_refused

    settings, form, secret = _sso_settings(request), Form(), AT_PROVIDER.read(request)
    attempt = _attempt(request, secret)
    with form.catching():
        if not secret or not secrets.compare_digest(digest_of(state), digest_of(attempt.state)):
            raise Unauthenticated(
                Message(
                    "sso.other_browser",
                    "this sign-in took too long, or began in another browser; try again",
                )
            )
        if error or not code:
            raise Unauthenticated(provider_refused(error))
        claims = single_sign_on.provider_of(settings).redeem(settings, attempt, code)
        with database_of(request).write(single_sign_on.ACTOR) as change:
            account = single_sign_on.account_for(change, settings, claims)
            path = safe_path(unquote(secret.partition(".")[2]))
            response = start_session(request, change, account, path, _SESSION_LIFE)
    if form.faults:
        _log.warning(
            "single sign-on failed: %s",
            form.faults[0],
            extra={"fields": {"address": client_address(request)}},
        )
        response = sign_in_form(request, form)
    AT_PROVIDER.set(request, response, "")
    return response


def _sso_settings(request: Request) -> Settings:
    """Return the settings, or answer 404 if single sign-on is not set up."""
    settings: Settings = request.app.state.settings
    if not settings.oidc_issuer:
        raise NotFound(NO_SUCH_PAGE)
    return settings


def _attempt(request: Request, secret: str) -> "Attempt":
    """Derive a sign-in's state, nonce and code verifier from the browser's secret.

    The service then has nothing to store.
    """
    from app.base.accounts.provider import Attempt

    address = request.app.state.settings.public_url or str(request.base_url).rstrip("/")
    return Attempt(
        redirect_uri=address + _CALLBACK,
        state=digest_of(f"state {secret}"),
        nonce=digest_of(f"nonce {secret}"),
        code_verifier=digest_of(f"verifier {secret}"),
    )
