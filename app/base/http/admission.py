"""Who may call a route. It is settled before the body is read, so a stranger cannot upload."""

from collections.abc import Iterator

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from fastapi.dependencies.models import Dependant
from fastapi.security import HTTPBearer
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.base.accounts.roles import Actor, Role
from app.base.accounts.rules import bearer_of
from app.base.database import Database
from app.base.errors import Refusal, Unauthenticated

bearer_scheme = HTTPBearer(auto_error=False, scheme_name="token")


class Gate:
    """The base of a dependency that lets in `role` and those above it."""

    def __init__(self, role: Role) -> None:
        self.role = role

    async def admit(self, request: Request) -> Actor:
        """Asks the database once for each request, however often it is called."""
        actor: Actor | None = getattr(request.state, "actor", None)
        if actor is None:
            request.state.actor = actor = await self.identify(request)
        actor.require(self.role)
        return actor

    async def identify(self, request: Request) -> Actor:
        """Must not read the body."""
        bearer = await bearer_scheme(request)
        if bearer is None:
            raise Unauthenticated("is missing; send `Bearer <token>`", field="Authorization")
        return await run_in_threadpool(_actor_of, request.app.state.database, bearer.credentials)


def _actor_of(database: Database, token: str) -> Actor:
    with database.autocommit() as connection:
        return bearer_of(connection, token)


def gate_of(route: object) -> Gate | None:
    """None for a route that is open to all."""
    dependant = getattr(route, "dependant", None)
    return next(_gates(dependant), None) if dependant else None


def _gates(dependant: Dependant) -> Iterator[Gate]:
    for dependency in dependant.dependencies:
        if isinstance(dependency.call, Gate):
            yield dependency.call
        yield from _gates(dependency)


class RefusedBeforeBody(HTTPException):
    """Carries a refusal out of the framework's body parser, which lets only this kind through."""

    def __init__(self, refusal: Refusal) -> None:
        super().__init__(refusal.status)
        self.refusal = refusal


class AdmitBeforeBody:
    """The framework reads a body before it solves dependencies, so the gate is asked from here."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        admitted = False

        async def receive_if_admitted() -> Message:
            nonlocal admitted
            if not admitted and (gate := gate_of(scope.get("route"))):
                try:
                    await gate.admit(Request(scope))
                except Refusal as refusal:
                    raise RefusedBeforeBody(refusal) from None
            admitted = True
            return await receive()

        await self.app(scope, receive_if_admitted, send)
