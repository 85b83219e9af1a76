"""Authenticates and authorises callers before the body is read, so a stranger cannot upload."""

from collections.abc import Iterator
from http import HTTPStatus

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from fastapi.dependencies.models import Dependant
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.types import Message as AsgiMessage

from app.base.accounts import single_sign_on
from app.base.accounts.roles import Actor, Role
from app.base.accounts.rules import bearer_of
from app.base.database import Database
from app.base.errors import Refusal, Unauthenticated
from app.base.messages import Message
from app.settings import Settings

bearer_scheme = HTTPBearer(auto_error=False, scheme_name="token")


class Gate:
    """The base class of a route dependency that requires `role` or a higher one."""

    def __init__(self, role: Role) -> None:
        self.role = role

    async def admit(self, request: Request) -> Actor:
        """Return the caller, or refuse them. The database is asked once for each request."""
        actor: Actor | None = getattr(request.state, "actor", None)
        if actor is None:
            request.state.actor = actor = await self.identify(request)
        actor.require(self.role)
        return actor

    async def identify(self, request: Request) -> Actor:
        """Find out who is calling, without reading the body."""
        bearer = await bearer_scheme(request)
        if bearer is None:
            reason = Message("token.missing", "is missing; send `Bearer <token>`")
            raise Unauthenticated(reason, field="Authorization")
        state = request.app.state
        return await run_in_threadpool(
            _actor_of, state.database, state.settings, bearer.credentials
        )


def _actor_of(database: Database, settings: Settings, token: str) -> Actor:
    """Find the account behind one of our own tokens, or one of the sign-on provider's."""
    try:
        with database.autocommit() as connection:
            return bearer_of(connection, token)
    except Unauthenticated:
        if not (settings.oidc_issuer and settings.oidc_audience and token.count(".") == 2):
            raise
    return single_sign_on.bearer_of(database, settings, token)


def gate_of(route: object) -> Gate | None:
    """Return the gate of a route, or None if it is open to all."""
    dependant = getattr(route, "dependant", None)
    return next(_gates(dependant), None) if dependant else None


def _gates(dependant: Dependant) -> Iterator[Gate]:
    """Yield every `Gate` among a route's dependencies, at any depth."""
    for dependency in dependant.dependencies:
        if isinstance(dependency.call, Gate):
            yield dependency.call
        yield from _gates(dependency)


class RefusedBeforeBody(HTTPException):
    """Carries an error out of the framework's body parser, which blames any other on the body."""

    def __init__(self, error: Exception) -> None:
        super().__init__(
            error.status if isinstance(error, Refusal) else HTTPStatus.INTERNAL_SERVER_ERROR
        )
        self.error = error


class AdmitBeforeBody:
    """Middleware that checks the route's `Gate` before the body is read, not after it."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Pass the request on, checking its caller when the body is first asked for."""
        admitted = False

        async def receive_if_admitted() -> AsgiMessage:
            """Receive a piece of the body; before the first, refuse a caller who may not call."""
            nonlocal admitted
            if not admitted and (gate := gate_of(scope.get("route"))):
                try:
                    await gate.admit(Request(scope))
                except Exception as error:
                    raise RefusedBeforeBody(error) from error
            admitted = True
            return await receive()

        await self.app(scope, receive_if_admitted, send)
