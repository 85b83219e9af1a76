"""Reads from a body's schema what kind of value each of its fields takes."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel


def alternatives(annotation: Any) -> Iterator[Any]:
    """Yield the plain types that an annotation allows, without None and without constraints."""
    origin = get_origin(annotation)
    if origin is Annotated:
        yield from alternatives(get_args(annotation)[0])
    elif origin in (Union, UnionType):
        for member in get_args(annotation):
            yield from alternatives(member)
    elif annotation is not NoneType:
        yield annotation


def is_model(shape: Any) -> bool:
    return isinstance(shape, type) and issubclass(shape, BaseModel)


def _types_at(annotation: Any, path: Sequence[str]) -> Iterator[Any]:
    for shape in alternatives(annotation):
        origin = get_origin(shape)
        if origin in (list, tuple, set):
            yield from _types_at(get_args(shape)[0], path[1:])
        elif not path:
            yield shape
        elif origin is dict:
            yield from _types_at(get_args(shape)[1], path[1:])
        elif is_model(shape) and path[0] in shape.model_fields:
            yield from _types_at(shape.model_fields[path[0]].annotation, path[1:])


@lru_cache(4096)
def takes_number(body: type[BaseModel], name: str) -> bool:
    """Say whether a form's field, such as `materials.0.quantity`, is a number in `body`."""
    types = set(_types_at(body, name.split(".")))
    return bool(types & {int, float}) and str not in types
