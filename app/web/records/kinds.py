"""The kinds of record, found among the API's routes, and how a form calls those routes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from inspect import iscoroutinefunction
from typing import Any

from fastapi import Response
from fastapi.routing import iter_route_contexts

from app.base.accounts.roles import Actor, Role
from app.base.change import Change
from app.base.errors import NotFound
from app.base.http.admission import Gate, gate_of
from app.base.http.call import Call, Transaction
from app.base.schemas import Body, RecordReply, Reply
from app.base.tables import Record, record_tables
from app.features import feature_modules
from app.web.records.layouts import ACTIONS
from app.web.routing import NO_SUCH_PAGE
from app.web.shapes import is_model

_WITH_OWN_PAGES = frozenset({"account", "import", "redaction", "saved_mapping"})
"""These get no generic pages, and neither does any kind that shows a secret once."""


@dataclass(frozen=True)
class _CallInChange(Call):
    """Lets an endpoint write in a form's transaction, and keeps its reply for the page."""

    change: Change = field(kw_only=True)
    replies: list[Reply] = field(default_factory=list)

    def write(
        self,
        work: Callable[[Change], Reply],
        status: int = 200,
        collection: str | None = None,
        *,
        transaction: Transaction | None = None,
    ) -> Response:
        self.replies.append(work(self.change))
        return Response()


@dataclass(frozen=True)
class Operation:
    """One of the API's routes that writes a record, with the role and the body that it takes."""

    role: Role
    body: type[Body]
    endpoint: Callable[..., Any]
    body_parameter: str
    call_parameter: str

    def run(self, call: Call, change: Change, body: Body, **path: int) -> Any:
        """Call the endpoint inside the transaction `change`, and return its reply."""
        inner = _CallInChange(call.request, call.actor, change=change)
        self.endpoint(**{self.body_parameter: body, self.call_parameter: inner}, **path)
        return inner.replies[-1]


@dataclass(frozen=True)
class RecordKind:
    """A kind of record. `collection` is its path in the API, such as `vendor-parts`."""

    collection: str
    table: type[Record]
    reply: type[RecordReply]
    reader: Role
    operations: dict[str, Operation]
    """Whichever of `create`, `amend`, `void` and the further steps the API offers."""

    @property
    def name(self) -> str:
        return self.table.record_name()

    @property
    def path(self) -> str:
        return f"/records/{self.collection}"

    def allows(self, actor: Actor, action: str) -> bool:
        return action in self.operations and actor.may(self.operations[action].role)

    def operation(self, actor: Actor, action: str) -> Operation:
        """Return an operation, or refuse it as the API would."""
        if action not in self.operations:
            raise NotFound(NO_SUCH_PAGE)
        actor.require(self.operations[action].role)
        return self.operations[action]


def _operation(route: Any) -> Operation | None:
    """Wrap a synchronous route that takes one body and one role check; None for any other."""
    if route is None or iscoroutinefunction(route.endpoint):
        return None
    bodies, needs = route.dependant.body_params, route.dependant.dependencies
    match bodies, needs:
        case [body], [need] if is_model(body.field_info.annotation) and isinstance(need.call, Gate):
            model = body.field_info.annotation
            return Operation(need.call.role, model, route.endpoint, body.name, need.name)
    return None


@cache
def record_kinds() -> dict[str, RecordKind]:
    """Find every kind of record that gets generic pages, keyed by its collection in the API."""
    routers = [module.router for module in feature_modules("routes") if hasattr(module, "router")]
    routes = {
        (method, route.path): route
        for router in routers
        for route in iter_route_contexts(router.routes)
        for method in route.methods or ()
    }
    by_name, kinds = {route.name: route for route in routes.values()}, {}
    for name, table in record_tables().items():
        read: Any = by_name.get(f"get_{name}")
        if not read or name in _WITH_OWN_PAGES or not (gate := gate_of(read)):
            continue
        path = read.path.removesuffix("/{id}")
        create: Any = routes.get(("POST", path))
        if path.count("/") != 1 or getattr(create and create.response_model, "shown_once", None):
            continue
        found = {
            "create": _operation(create),
            "amend": _operation(routes.get(("PATCH", read.path))),
        }
        for step in ("void", *ACTIONS.get(name, ())):
            found[step] = _operation(routes.get(("POST", f"{read.path}/{step}")))
        operations = {action: operation for action, operation in found.items() if operation}
        kinds[path[1:]] = RecordKind(path[1:], table, read.response_model, gate.role, operations)
    return kinds


def kind_at(collection: str, actor: Actor) -> RecordKind:
    """Return the kind that an address names, if the account may read it."""
    if collection not in record_kinds():
        raise NotFound(NO_SUCH_PAGE)
    actor.require(record_kinds()[collection].reader)
    return record_kinds()[collection]


def address_of(table: type[Record], record_id: int) -> str | None:
    """Return the page on which a record is best seen, if it has one."""
    own = {"asset": "/assets", "part": "/parts"}.get(table.record_name())
    path = own or next((kind.path for kind in record_kinds().values() if kind.table is table), None)
    return path and f"{path}/{record_id}"
