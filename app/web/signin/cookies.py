"""The pages' cookies, and the token against cross-site request forgery (CSRF)."""

import hmac
from dataclasses import dataclass
from datetime import timedelta

from fastapi import Request, Response

from app.base.accounts.rules import digest_of
from app.base.errors import Forbidden
from app.base.messages import Message
from app.web.signin.credentials import SESSION_LIFE


@dataclass(frozen=True)
class Cookie:
    """A cookie that holds a secret, which scripts cannot read."""

    name: str
    life: timedelta = SESSION_LIFE

    def read(self, request: Request) -> str:
        return request.cookies.get(self._named(request), "")

    def set(self, request: Request, response: Response, secret: str) -> None:
        """Set the cookie, or remove it if the secret is empty.

        It is `SameSite=Lax`, so that a scanned label opens its page signed in.
        """
        seconds = int(self.life.total_seconds()) if secret else 0
        name, secure = self._named(request), _is_https(request)
        response.set_cookie(name, secret, seconds, secure=secure, httponly=True, samesite="lax")

    def check_form(self, request: Request, token: str) -> None:
        """Refuse a form whose token is not this cookie's, against cross-site request forgery."""
        secret = self.read(request)
        own = request.headers.get("sec-fetch-site", "none") in ("same-origin", "none")
        if not (own and secret and hmac.compare_digest(digest_of(token), _token_digest(secret))):
            raise Forbidden(
                Message(
                    "form.foreign",
                    "this form is out of date or came from another site, so nothing was saved;"
                    " open the page again, with cookies allowed",
                )
            )

    def _named(self, request: Request) -> str:
        """Add the prefix `__Host-` under HTTPS, so that no other host can set the cookie."""
        return f"__Host-{self.name}" if _is_https(request) else self.name


SESSION = Cookie("cadenza_session")
BEFORE_SIGN_IN = Cookie("cadenza_sign_in")
AT_PROVIDER = Cookie("cadenza_sso", timedelta(minutes=15))


def form_token(secret: str) -> str:
    """Return the token that the forms of a browser with this secret must carry."""
    return digest_of(f"form {secret}")


def _token_digest(secret: str) -> str:
    """Return the digest of a secret's form token, for a comparison in constant time."""
    return digest_of(form_token(secret))


def _is_https(request: Request) -> bool:
    public_url = request.app.state.settings.public_url or ""
    return request.url.scheme == "https" or public_url.startswith("https:")
