"""The OpenID Connect provider: its addresses, its signing keys, and the check of its tokens."""

import logging
import ssl
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import httpx
from authlib.oauth2.auth import ClientAuth
from authlib.oauth2.rfc6749.parameters import prepare_grant_uri, prepare_token_request
from authlib.oauth2.rfc7636 import create_s256_code_challenge
from authlib.oidc.core import CodeIDToken
from joserfc import jwt
from joserfc.errors import ExpiredTokenError, JoseError
from joserfc.jwk import Key, import_key
from joserfc.jws import JWSRegistry, extract_compact

from app.addresses import is_loopback
from app.base.errors import Unauthenticated, Unavailable
from app.base.messages import Message
from app.settings import Settings

Claims = Mapping[str, Any]

_log = logging.getLogger(__name__)
# Public-key signatures only: with a shared secret, whoever can check a token can also make one.
_ALGORITHMS = [f"{family}{bits}" for family in ("RS", "PS", "ES") for bits in (256, 384, 512)]
_REGISTRY = JWSRegistry(algorithms=[*_ALGORITHMS, "EdDSA"], strict_check_header=False)
_MALFORMED = (JoseError, ValueError, TypeError, KeyError, AttributeError, RecursionError)
_CLOCK_SKEW_SECONDS = 30
_TIMEOUT_SECONDS = 10
KEYS_KEPT_SECONDS = 300  # so long may a key that the provider has withdrawn still be trusted
RETRY_SECONDS = 10  # forged tokens, or an outage, cause no more than one call in this time

_UNREACHABLE = Message(
    "sso.unreachable",
    "the sign-on provider cannot be reached, or is set up wrongly; the service's log has the cause",
)


@dataclass(frozen=True)
class Attempt:
    """The values that tie one sign-in to the browser which began it."""

    redirect_uri: str
    state: str
    nonce: str
    code_verifier: str


@dataclass(frozen=True)
class _Published:
    """The provider's discovery metadata and signing keys, as last fetched."""

    metadata: Mapping[str, Any]
    keys: list[Key]
    fetched_at: float


class Provider:
    """A client of one OIDC issuer, which caches its discovery metadata and signing keys."""

    def __init__(self, issuer: str) -> None:
        self.issuer = issuer
        self._lock = threading.Lock()
        self._copy: _Published | None = None
        self._next_try = 0.0

    def authorization_url(self, settings: Settings, attempt: Attempt) -> str:
        """Build the address at which the browser signs in: the code flow, with PKCE."""
        url: str = prepare_grant_uri(
            self._published().metadata["authorization_endpoint"],
            client_id=settings.oidc_client_id or "",
            response_type="code",
            redirect_uri=attempt.redirect_uri,
            scope=list(dict.fromkeys(["openid", *settings.oidc_scopes.split()])),
            state=attempt.state,
            nonce=attempt.nonce,
            code_challenge=create_s256_code_challenge(attempt.code_verifier),  # type: ignore[no-untyped-call]
            code_challenge_method="S256",
        )
        return url

    def redeem(self, settings: Settings, attempt: Attempt, code: str) -> Claims:
        """Exchange the browser's code for an ID token, and return its checked claims."""
        tokens = self._request_tokens(settings, attempt, code)
        client_id = settings.oidc_client_id or ""
        token = self._checked(str(tokens.get("id_token")), client_id, from_provider=True)
        expected = {
            "nonce": attempt.nonce,
            "client_id": client_id,
            "access_token": tokens.get("access_token"),
        }
        try:
            CodeIDToken(token.claims, token.header, None, expected).validate(
                leeway=_CLOCK_SKEW_SECONDS
            )
        except _MALFORMED as error:
            raise _refusal(error) from None
        return token.claims

    def access_claims(self, settings: Settings, text: str) -> Claims:
        """Check an access token that was sent to the API, and return its claims."""
        claims = self._checked(text, settings.oidc_audience or "", from_provider=False).claims
        if settings.oidc_audience == settings.oidc_client_id and "nonce" in claims:
            raise Unauthenticated(
                Message("sso.id_token", "this is an ID token; send the provider's access token")
            )
        return claims

    def _checked(self, text: str, audience: str, *, from_provider: bool) -> jwt.Token:
        """Decode a token and check its signature, issuer, audience and times.

        `from_provider` means that it came straight from the token endpoint, not from an API caller.
        """
        expected = jwt.JWTClaimsRegistry(
            leeway=_CLOCK_SKEW_SECONDS,
            iss={"essential": True, "value": self.issuer},
            aud={"essential": True, "value": audience},
            sub={"essential": True},
            exp={"essential": True},
        )
        try:
            extract_compact(text.encode(), registry=_REGISTRY)
            token = _signed_by(self._published().keys, text) or self._signed_by_new_key(
                text, from_provider
            )
            expected.validate(token.claims)
        except _MALFORMED as error:
            raise _refusal(error) from None
        return token

    def _signed_by_new_key(self, text: str, from_provider: bool) -> jwt.Token:
        """Fetch the keys again, in case they were rotated, and decode the token or refuse it.

        Unless the token came straight from the provider, a failure blocks further fetches for
        `RETRY_SECONDS`.
        """
        with self._lock:
            if from_provider or time.monotonic() >= self._next_try:
                self._renew()
                if token := _signed_by(self._copy.keys if self._copy else [], text):
                    return token
                self._next_try = time.monotonic() + RETRY_SECONDS
            elif token := _signed_by(self._copy.keys if self._copy else [], text):
                return token
        raise Unauthenticated(
            Message("sso.bad_signature", "the token's signature is not the sign-on provider's")
        )

    def _published(self) -> _Published:
        """Return the cached metadata and keys, refetched if old. In an outage the old are used."""
        # While one thread renews it, the others go on with the old copy if there is one.
        if self._is_due() and self._lock.acquire(blocking=self._copy is None):
            try:
                if self._is_due():
                    self._renew()
            finally:
                self._lock.release()
        if self._copy is None:
            raise Unavailable(_UNREACHABLE)
        return self._copy

    def _is_due(self) -> bool:
        """Tell whether the provider's keys should be fetched again, and may be by now."""
        now = time.monotonic()
        is_old = self._copy is None or now - self._copy.fetched_at >= KEYS_KEPT_SECONDS
        return is_old and now >= self._next_try

    def _renew(self) -> None:
        """Fetch the provider's metadata and keys. A failure is logged, and leaves the old copy."""
        try:
            with self._client() as client:
                discovery = f"{self.issuer.rstrip('/')}/.well-known/openid-configuration"
                metadata = client.get(discovery).raise_for_status().json()
                self._check_metadata(metadata)
                listed = client.get(metadata["jwks_uri"]).raise_for_status().json()["keys"]
            self._copy = _Published(metadata, _signing_keys(listed), time.monotonic())
        except (httpx.HTTPError, httpx.InvalidURL, *_MALFORMED) as error:
            _log.error("the sign-on provider %s cannot be used: %r", self.issuer, error)
            self._next_try = time.monotonic() + RETRY_SECONDS

    def _check_metadata(self, metadata: Mapping[str, Any]) -> None:
        """Refuse a provider that names another issuer, or a remote endpoint without HTTPS."""
        if metadata["issuer"] != self.issuer:
            raise ValueError(f"it calls itself {metadata['issuer']}; correct CADENZA_OIDC_ISSUER")
        for name in ("authorization_endpoint", "token_endpoint", "jwks_uri"):
            is_local = is_loopback(self.issuer) and is_loopback(metadata[name])
            if not (metadata[name].startswith("https://") or is_local):
                raise ValueError(f"its {name} does not use HTTPS")

    def _request_tokens(self, settings: Settings, attempt: Attempt, code: str) -> Claims:
        """Post the code and its PKCE verifier to the token endpoint, and return the answer."""
        metadata = self._published().metadata
        secret = settings.oidc_client_secret and settings.oidc_client_secret.get_secret_value()
        methods = metadata.get("token_endpoint_auth_methods_supported") or ["client_secret_basic"]
        method = "client_secret_basic" if "client_secret_basic" in methods else "client_secret_post"
        form = prepare_token_request(
            "authorization_code",
            redirect_uri=attempt.redirect_uri,
            code=code,
            code_verifier=attempt.code_verifier,
        )
        client_auth = ClientAuth(settings.oidc_client_id, secret, method if secret else "none")
        url, headers, form = client_auth.prepare(  # type: ignore[no-untyped-call]
            "POST",
            metadata["token_endpoint"],
            {"Content-Type": "application/x-www-form-urlencoded"},
            form,
        )
        try:
            with self._client() as client:
                response = client.post(url, headers=headers, content=form)
            answer = dict(response.json())
        except (httpx.HTTPError, httpx.InvalidURL, *_MALFORMED) as error:
            _log.error("the sign-on provider's token endpoint failed: %r", error)
            raise Unavailable(_UNREACHABLE) from None
        if not response.is_success:
            raise Unauthenticated(provider_refused(str(answer.get("error", response.status_code))))
        return answer

    def _client(self) -> httpx.Client:
        """Make a client that trusts the machine's certificates and uses its proxy."""
        return httpx.Client(
            verify=ssl.create_default_context(),
            timeout=_TIMEOUT_SECONDS,
            trust_env=not is_loopback(self.issuer),
        )


@cache
def provider_at(issuer: str) -> Provider:
    """Return this process's one `Provider` for an issuer."""
    return Provider(issuer)


def provider_refused(error_code: str) -> Message:
    """Return the message for a refused sign-in, quoting the error code only if it is harmless."""
    cause = error_code if error_code.replace("_", "").isalnum() and len(error_code) < 40 else "?"
    return Message(
        "sso.refused", "the sign-on provider refused the sign-in ({cause}); try again", cause=cause
    )


def _signing_keys(listed: list[Any]) -> list[Key]:
    """Import the keys of a key set, passing over those of a kind that cannot be used."""
    keys: list[Key] = []
    for described in listed:
        with suppress(*_MALFORMED):
            keys.append(import_key(described))
    return keys


def _signed_by(keys: list[Key], text: str) -> jwt.Token | None:
    """Decode a token if one of the keys signed it."""
    for key in keys:
        with suppress(*_MALFORMED):
            return jwt.decode(text, key, registry=_REGISTRY)
    return None


def _refusal(error: Exception) -> Unauthenticated:
    """Turn a library's complaint about a token into a refusal that names the claim at fault."""
    if isinstance(error, ExpiredTokenError):
        return Unauthenticated(Message("sso.expired", "the token has expired; get a new one"))
    if claim := getattr(error, "claim", None):
        return Unauthenticated(
            Message(
                "sso.wrong_claim",
                "the token's claim {claim} is missing or wrong; check the sign-on settings",
                claim=claim,
            )
        )
    return Unauthenticated(Message("sso.malformed", "the token is not a signed JSON Web Token"))
