"""A filter that is misspelt or repeated would be ignored, and the answer look right; refuse it."""

from typing import get_args, get_origin

from fastapi import Request
from fastapi.dependencies.utils import get_flat_params
from fastapi.params import Query
from fastapi.routing import APIRoute

from app.base.errors import Invalid

_known: dict[str, dict[str, bool]] = {}


def check_query(request: Request) -> None:
    if not request.scope["query_string"]:
        return
    route: APIRoute = request.scope["route"]
    if (known := _known.get(route.unique_id)) is None:
        known = _known[route.unique_id] = _parameters(route)
    seen = set()
    for name, _ in request.query_params.multi_items():
        if name not in known:
            mend = f"use {', '.join(sorted(known))}" if known else "it takes none"
            reason = f"is not a query parameter of this route; {mend}"
            raise Invalid(reason, field=name[:200] or "query")
        if name in seen and not known[name]:
            raise Invalid("is given more than once; give one value", field=name)
        seen.add(name)


def _parameters(route: APIRoute) -> dict[str, bool]:
    """Each query parameter, and whether it may be repeated."""
    return {
        field.alias: _is_list(field.field_info.annotation)
        for field in get_flat_params(route.dependant)
        if isinstance(field.field_info, Query)
    }


def _is_list(annotation: object) -> bool:
    return any(get_origin(one) is list for one in (annotation, *get_args(annotation)))
