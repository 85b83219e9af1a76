"""Rejects unknown or repeated query parameters, which FastAPI would silently ignore."""

from typing import get_args, get_origin

from fastapi import Request
from fastapi.dependencies.utils import get_flat_params
from fastapi.params import Query
from fastapi.routing import APIRoute

from app.base.errors import Invalid
from app.base.messages import Listing, Message

_known: dict[str, dict[str, bool]] = {}


def check_query(request: Request) -> None:
    """Refuse a query parameter that the route does not take, or takes only once."""
    if not request.scope["query_string"]:
        return
    route: APIRoute = request.scope["route"]
    if (known := _known.get(route.unique_id)) is None:
        known = _known[route.unique_id] = _parameters(route)
    seen = set()
    for name, _ in request.query_params.multi_items():
        if name not in known:
            reason = (
                Message(
                    "query.unknown",
                    "is not a query parameter of this route; use {names}",
                    names=Listing(sorted(known)),
                )
                if known
                else Message(
                    "query.none_taken", "is not a query parameter of this route; it takes none"
                )
            )
            raise Invalid(reason, field=name[:200] or "query")
        if name in seen and not known[name]:
            reason = Message("query.repeated", "is given more than once; give one value")
            raise Invalid(reason, field=name)
        seen.add(name)


def _parameters(route: APIRoute) -> dict[str, bool]:
    """Map each query parameter of a route to whether it may be repeated."""
    return {
        field.alias: _is_list(field.field_info.annotation)
        for field in get_flat_params(route.dependant)
        if isinstance(field.field_info, Query)
    }


def _is_list(annotation: object) -> bool:
    return any(get_origin(kind) is list for kind in (annotation, *get_args(annotation)))
