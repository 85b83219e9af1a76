"""`Call`, the dependency that gives a route its caller, its transactions and idempotent writes."""

import json
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from hashlib import scrypt, sha256
from typing import Annotated, Any

from fastapi import Depends, Path, Request, Response
from sqlalchemy.orm import Session

from app.base.accounts.roles import Actor, Role
from app.base.change import Change
from app.base.database import Database
from app.base.errors import Conflict, Invalid, StaleVersion
from app.base.http.admission import Gate, bearer_scheme
from app.base.http.query import check_query
from app.base.http.tables import ERASED_FINGERPRINT, KeptAnswer
from app.base.messages import Message
from app.base.schemas import RecordReply, Reply
from app.base.tables import Record
from app.settings import Settings

API = "/api/v1"
MAX_BODY_BYTES = 2**21
LONGEST_KEY = 255
_FORMS = ("multipart/form-data", "application/x-www-form-urlencoded")

Id = Annotated[int, Path(ge=1, le=2**63 - 1)]
Transaction = Callable[[str], AbstractContextManager[Change]]
"""Opens a write transaction in an actor's name."""


@dataclass(frozen=True)
class Call:
    """A request and its caller. Transactions commit inside the endpoint, before any answer."""

    request: Request
    actor: Actor
    content: bytes = b""
    """The body, to recognise a retry with the same `Idempotency-Key`. For an upload, its digest."""

    @property
    def database(self) -> Database:
        database: Database = self.request.app.state.database
        return database

    @property
    def settings(self) -> Settings:
        settings: Settings = self.request.app.state.settings
        return settings

    @property
    def public_url(self) -> str:
        """The service's address as its users know it, for links that leave the service."""
        return self.settings.public_url or str(self.request.base_url).rstrip("/")

    def read(self) -> AbstractContextManager[Session]:
        return self.database.read()

    def write(
        self,
        work: Callable[[Change], Reply],
        status: int = 200,
        collection: str | None = None,
        *,
        transaction: Transaction | None = None,
    ) -> Response:
        """Run `work` in a write transaction, and return its reply as the JSON response.

        A retry with the same `Idempotency-Key` gets the stored response, and `work` does not run
        again. With `collection`, a path under the API's root, the response has the record's
        `Location`. `transaction` opens the write in place of `Database.write`.
        """
        key = self._idempotency_key()
        with (transaction or self.database.write)(self.actor.name) as change:
            if key and (kept := change.session.get(KeptAnswer, (self.actor.account_id, key))):
                return self._repeat(kept)
            reply = work(change)
            headers = _record_headers(reply, collection)
            if key:
                without_secrets = reply.model_copy(update=dict.fromkeys(reply.shown_once))
                body = without_secrets.model_dump_json(by_alias=True)
                change.session.add(
                    KeptAnswer(
                        account_id=self.actor.account_id,
                        key=key,
                        fingerprint=self._fingerprint(),
                        answered_at=change.now,
                        status=status,
                        headers=headers,
                        body=self.database.keyring.encrypt(body) if reply.confidential else body,
                    )
                )
            return self._answer(reply.model_dump_json(by_alias=True), status, headers)

    def check_version(self, record: Record) -> None:
        """Raise `StaleVersion` if `If-Match` names another version. Call it inside `write`."""
        wanted = self.request.headers.get("if-match")
        tags = {tag.strip().removeprefix("W/").strip('"') for tag in (wanted or "").split(",")}
        if wanted is not None and not tags & {"*", str(record.version)}:
            raise StaleVersion(
                Message(
                    "record.stale",
                    "{record} {id} is now at version {version};"
                    " read it again and repeat the change",
                    record=record.record_name(),
                    id=record.id,
                    version=record.version,
                ),
                field="If-Match",
            )

    def _idempotency_key(self) -> str | None:
        """Return the request's `Idempotency-Key`, refusing one that is too long or unprintable."""
        key = self.request.headers.get("idempotency-key")
        if key is not None and not (0 < len(key) <= LONGEST_KEY and key.isprintable()):
            reason = Message(
                "idempotency.bad_key",
                "must be 1 to {limit} printable characters",
                limit=LONGEST_KEY,
            )
            raise Invalid(reason, field="Idempotency-Key")
        return key

    def _fingerprint(self) -> str:
        """Hash the request, so that a repeat can be told from another request with its key."""
        path = self.request.url.path.removeprefix(self.settings.root_path)
        route = f"{self.request.method} {path}?{self.request.url.query}\n"
        try:
            content = json.dumps(json.loads(self.content), sort_keys=True).encode()
        except (ValueError, RecursionError):
            content = self.content
        if b'"password"' in content:  # a fast hash would let the password be guessed from it
            salt = f"{self.actor.account_id} {self._idempotency_key()}".encode()
            content = scrypt(content, salt=salt, n=2**14, r=8, p=5)
        return sha256(route.encode() + content).hexdigest()

    def _repeat(self, kept: KeptAnswer) -> Response:
        """Replay the stored response, or refuse if its key was used for a different request."""
        if kept.fingerprint not in (self._fingerprint(), ERASED_FINGERPRINT):
            raise Invalid(
                Message(
                    "idempotency.key_reused",
                    "was already used for a different request; use a new key for a new request",
                ),
                field="Idempotency-Key",
            )
        body = self.database.keyring.decrypt(kept.body)
        if body is None:
            reason = Message(
                "idempotency.answer_unreadable",
                "was already used, and its answer is encrypted with a key that is no longer set",
            )
            raise Conflict(reason, field="Idempotency-Key")
        return self._answer(body, kept.status, {**kept.headers, "Idempotent-Replayed": "true"})

    def _answer(self, body: str, status: int, headers: dict[str, Any]) -> Response:
        """Build the JSON answer, with its `Location` under the public URL's path."""
        if "Location" in headers:
            headers = headers | {"Location": self.settings.root_path + headers["Location"]}
        return _json(body, status, headers)


def answer(reply: Reply) -> Response:
    """Return a reply as a 200 response, skipping FastAPI's validation. A record gets its `ETag`."""
    return _json(reply.model_dump_json(by_alias=True), 200, _record_headers(reply, None))


def _json(body: str, status: int, headers: dict[str, Any]) -> Response:
    return Response(body, status, headers, "application/json")


def _record_headers(reply: Reply, collection: str | None) -> dict[str, Any]:
    """Return a record's `ETag`, and its `Location` if its collection is given."""
    if not isinstance(reply, RecordReply):
        return {}
    location = {"Location": f"{API}{collection}/{reply.id}"} if collection else {}
    return {"ETag": f'"{reply.version}"', **location}


class _RoleGate(Gate):
    def __init__(self, role: Role, *, passes_query_on: bool = False) -> None:
        super().__init__(role)
        self._passes_query_on = passes_query_on

    async def __call__(
        self, request: Request, _described: Annotated[object, Depends(bearer_scheme)]
    ) -> Call:
        """Admit the caller, check the query, and keep the body if an idempotency key needs it."""
        actor = await self.admit(request)
        if not self._passes_query_on:
            check_query(request)
        is_form = request.headers.get("content-type", "").lower().lstrip().startswith(_FORMS)
        keyed = not is_form and "idempotency-key" in request.headers
        return Call(request, actor, await request.body() if keyed else b"")


Viewer = Annotated[Call, Depends(_RoleGate("viewer"))]
Technician = Annotated[Call, Depends(_RoleGate("technician"))]
Planner = Annotated[Call, Depends(_RoleGate("planner"))]
Admin = Annotated[Call, Depends(_RoleGate("admin"))]
RelayingViewer = Annotated[Call, Depends(_RoleGate("viewer", passes_query_on=True))]
"""For a route that hands its query parameters to another, which checks them."""
