"""`Visit`: one request for a page by a signed-in user, with its form.

An endpoint states the role that it needs by its parameter's type, such as `visit: Planner`.
"""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from fastapi import Depends, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import JSONResponse
from pydantic import Field

from app.base.accounts.roles import Actor
from app.base.accounts.rules import digest_of
from app.base.change import Change
from app.base.errors import Conflict, Invalid, StaleVersion, Unauthenticated
from app.base.http.admission import Gate
from app.base.http.call import Call, Transaction
from app.base.http.tables import ERASED_FINGERPRINT, KeptAnswer
from app.base.instants import now
from app.base.messages import Message, from_stored, to_stored
from app.base.schemas import Reply
from app.base.tables import Record
from app.base.translation import Translator, negotiate, use
from app.plant.assets.tree import zone_of
from app.web.addresses import base_path, with_query
from app.web.forms import Form
from app.web.rendering import render
from app.web.routing import see_other
from app.web.signin import credentials
from app.web.signin.cookies import SESSION, form_token
from app.web.signin.tables import PageSession
from app.web.sortable import SortedList
from app.web.wording import sentence

OptionalId = Annotated[int | None, Query(ge=1, le=2**63 - 1)]
PageNumber = Annotated[int, Query(ge=1, le=10**6)]
Search = Annotated[str, Query(max_length=200, pattern=r"^[^\x00]*$")]

_FORM_KEY = "form "
_AGE = "form-age"
"""The header in which a phone's outbox says how many milliseconds a form has waited."""


class _Landing(Reply):
    """Where a saved form leads, and the warnings to show there. A repeat gets the same."""

    path: str
    warnings: list[Any] = Field(default_factory=list)


@dataclass(frozen=True)
class Visit(Call):
    """A request for a page by someone who is signed in, with the form that it posted, if any."""

    form: Form = field(default_factory=Form)
    made_at: datetime = field(default_factory=now)
    """When the form was filled in, which for one that waited on a phone is before it arrived."""

    @property
    def csrf(self) -> str:
        """The token that forms must carry, against cross-site request forgery."""
        return form_token(SESSION.read(self.request))

    def page(self, template: str, **shown: Any) -> Response:
        """Render a template with the values `shown`, or send one of its lists as Excel if asked."""
        for value in shown.values():
            if isinstance(value, SortedList) and value.is_export:
                return value.workbook()
        frame = {
            "actor": self.actor,
            "form": self.form,
            "csrf": self.csrf,
            "said": self._earlier_warnings(),
        }
        return render(self.request, template, self.form.status, frame | shown)

    def submit(
        self, work: Callable[[Change], str], transaction: Transaction | None = None
    ) -> Response | None:
        """Run `work` in a write transaction, and redirect to the path that it returns.

        It runs once, however often the form is sent. After a refusal the result is None, and the
        form holds the reason.
        """

        def landing_of(change: Change) -> _Landing:
            path, warnings = work(change), self.form.warnings
            if warnings:
                path = with_query(path, said=self._idempotency_key().removeprefix(_FORM_KEY))
            return _Landing(path=path, warnings=list(map(to_stored, warnings)))

        with self.form.catching():
            answer = self.write(landing_of, transaction=transaction)
            return self._lead_to(_Landing.model_validate_json(bytes(answer.body)))
        return None

    def _lead_to(self, landing: _Landing) -> Response:
        """Redirect a browser. A phone that sends its stored forms in the background gets JSON."""
        if _AGE not in self.request.headers:
            return see_other(landing.path)
        warnings = [sentence(from_stored(warning)) for warning in landing.warnings]
        location = base_path(self.request) + landing.path
        return JSONResponse({"location": location, "at": now().timestamp(), "warnings": warnings})

    def warn(self, warnings: Iterable[Message]) -> None:
        """Show a rule's warnings on the page that `submit` leads to."""
        self.form.warnings += warnings

    def _earlier_warnings(self) -> list[str]:
        """Return the warnings of the form that led to this page, from that form's stored answer."""
        key = self.request.query_params.get("said", "")
        if not key.isalnum():
            return []
        with self.read() as session:
            kept = session.get(KeptAnswer, (self.actor.account_id, _FORM_KEY + key))
        return list(map(from_stored, json.loads(kept.body).get("warnings", []))) if kept else []

    def check_version(self, record: Record) -> None:
        """Refuse a form opened before the record last changed. Saving it again overwrites."""
        if self.form["version"] != str(record.version):
            self.form.typed["version"] = [str(record.version)]
            raise StaleVersion(
                Message(
                    "form.stale",
                    "someone changed this record while you were editing it;"
                    " open it again to see their change, or save once more to overwrite it",
                )
            )

    def _idempotency_key(self) -> str:
        return _FORM_KEY + digest_of(f"{self.form.once} {self.request.url.path}")

    def _repeat(self, kept: KeptAnswer) -> Response:
        """Replay the stored answer to a form that is sent again; refuse it if it has changed."""
        if kept.fingerprint not in (self._fingerprint(), ERASED_FINGERPRINT):
            self.form.once = Form().once
            raise Conflict(
                Message(
                    "form.already_saved",
                    "this form was already saved, before your last changes to it;"
                    " send it again only if you mean to add a second record",
                )
            )
        return super()._repeat(kept)


class _SignedIn(Gate):
    """Admits a session with the needed role, and gives the endpoint its `Visit`."""

    async def identify(self, request: Request) -> Actor:
        """Return who is signed in, and switch to their language for this request."""
        actor, zone = await run_in_threadpool(_actor_and_zone, request)
        language = actor.language or negotiate(request.headers.get("accept-language", ""))
        use(Translator(language, zone, request.app.state.settings.currency))
        return actor

    async def __call__(self, request: Request) -> Visit:
        """Check the session and, for a post, read the form and check its token."""
        actor = await self.admit(request)
        if request.method == "GET":
            return Visit(request, actor)
        made_at = now() - _age_of_form(request)  # before its photos are read, which may take long
        form = await Form.posted(request)
        SESSION.check_form(request, form["csrf"])
        content = {name: typed for name, typed in form.typed.items() if name != "csrf"}
        return Visit(request, actor, json.dumps(content).encode(), form, made_at)


def _age_of_form(request: Request) -> timedelta:
    """Return how long the phone held the form before sending it, from a header."""
    age = request.headers.get(_AGE, "0")
    if not (age.isascii() and age.isdigit() and len(age) <= 11):  # about three years
        raise Invalid(
            Message("form.bad_age", "the phone's clock has jumped; write the report again")
        )
    return timedelta(milliseconds=int(age))


def _actor_and_zone(request: Request) -> tuple[Actor, ZoneInfo]:
    """Return the account that is signed in, and the plant's zone."""
    with request.app.state.database.read() as session:
        account = credentials.holder(session, PageSession, SESSION.read(request))
        if account is None:
            raise Unauthenticated(Message("session.missing", "sign in first"))
        actor = Actor(account.id, account.code, account.role, account.language)
        return actor, zone_of(session, None)


Viewer = Annotated[Visit, Depends(_SignedIn("viewer"))]
Technician = Annotated[Visit, Depends(_SignedIn("technician"))]
Planner = Annotated[Visit, Depends(_SignedIn("planner"))]
Admin = Annotated[Visit, Depends(_SignedIn("admin"))]
