"""The part of the routes that is the same for every kind of record.

A rule is the function that makes the change in a write transaction. To void a record is to
soft-delete it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from fastapi import APIRouter, Response
from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.events.schemas import EventOut
from app.base.events.tables import Event
from app.base.http.call import Admin, Call, Id, Planner, Technician, Viewer, answer
from app.base.lookup import by_id
from app.base.paging import Page, Paged, Paging
from app.base.schemas import RecordReply, Voiding
from app.base.tables import Record

R = TypeVar("R", bound=Record)
Out = TypeVar("Out", bound=RecordReply)

_CALLERS = {"viewer": Viewer, "technician": Technician, "planner": Planner, "admin": Admin}


@dataclass(frozen=True)
class Resource(Generic[R, Out]):
    """A kind of record under `path`. `reply` reads its fields from the record's attributes."""

    path: str
    table: type[R]
    reply: type[Out]

    def create(self, call: Call, rule: Callable[[Change], R]) -> Response:
        """Run `rule` in a write transaction, and answer 201 with the record that it returns."""
        return call.write(lambda change: self.reply.model_validate(rule(change)), 201, self.path)

    def alter(self, call: Call, record_id: int, rule: Callable[[Change, R], R]) -> Response:
        """Apply a rule to one record, if the caller's `If-Match` still holds."""

        def work(change: Change) -> Out:
            record = by_id(change.session, self.table, record_id)
            call.check_version(record)
            return self.reply.model_validate(rule(change, record))

        return call.write(work)

    def page(
        self, session: Session, paging: Paging, include_voided: bool, *filters: ColumnElement[bool]
    ) -> Page[Out]:
        """Read one page of the records that pass the filters, in order of id."""
        query = self.table.published() if include_voided else self.table.live()
        rows, cursor = paging.of_query(session, query.where(*filters), self.table.id)
        return Page(items=[self.reply.model_validate(row) for row in rows], next=cursor)

    def add_read_routes(self, router: APIRouter, reader: Any = None) -> None:
        """Add the GET routes for one record and for its versions.

        `reader` is the dependency that checks the caller's role, such as `Planner`. By default it
        is that of the table's `read_role`.
        """
        name = self.table.record_name()
        reader = reader or _CALLERS[self.table.read_role]

        @router.get(f"{self.path}/{{id}}", name=f"get_{name}", response_model=self.reply)
        def get(id: Id, call: reader) -> Response:
            with call.read() as session:
                return answer(self.reply.model_validate(by_id(session, self.table, id)))

        @router.get(f"{self.path}/{{id}}/versions", name=f"list_{name}_versions")
        def versions(id: Id, call: reader, paging: Paged) -> Page[EventOut]:
            """Every state that the record has had, oldest first, with who changed it and why."""
            with call.read() as session:
                by_id(session, self.table, id)
                query = select(Event).where(Event.record == name, Event.record_id == id)
                events, cursor = paging.of_query(session, query, Event.id)
                return Page(items=list(map(EventOut.model_validate, events)), next=cursor)

    def add_void_route(
        self, router: APIRouter, writer: Any, rule: Callable[[Change, R, str], R] = Change.void
    ) -> None:
        """Add the route that voids a record by `rule`, for the role `writer`, such as `Planner`."""
        name = f"void_{self.table.record_name()}"

        @router.post(f"{self.path}/{{id}}/void", name=name, response_model=self.reply)
        def void(id: Id, body: Voiding, call: writer) -> Response:
            """Take the record out of every list and figure. It stays readable by its id."""
            return self.alter(call, id, lambda change, record: rule(change, record, body.reason))
