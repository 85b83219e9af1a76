"""Reads from a body's schema what kind of value each of its fields takes."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel


class NamedValue(BaseModel):
    """A form's row for one entry of a dictionary, such as one of a component's attributes."""

    name: str
    text: str | None = None
    number: float | None = None
    flag: bool | None = None

    @staticmethod
    def rows_of(table: Mapping[str, Any]) -> list[dict[str, Any]]:
        """Turn a mapping into a form's rows, each value under the column for its type."""
        columns = {str: "text", bool: "flag"}
        return [
            {"name": name, columns.get(type(value), "number"): value}
            for name, value in table.items()
        ]

    @staticmethod
    def table_of(rows: list[Any]) -> dict[str, Any]:
        """Turn typed rows into a dictionary. A value that is missing or unreadable becomes None."""

        def value_of(row: dict[str, Any]) -> Any:
            try:
                if "number" in row:
                    return float(row["number"])
            except (TypeError, ValueError):
                return None
            return row["flag"] == "true" if "flag" in row else row.get("text")

        return {str(row.get("name", "")): value_of(row) for row in rows if isinstance(row, dict)}


def constraints(annotation: Any) -> Iterator[Any]:
    """Yield the bounds and validators that an annotation carries."""
    if get_origin(annotation) is Annotated:
        yield from get_args(annotation)[1:]
    elif get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from constraints(member)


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
    """Yield each type that the field at `path` inside an annotation may have."""
    for shape in alternatives(annotation):
        origin = get_origin(shape)
        if origin in (list, tuple, set):
            yield from _types_at(get_args(shape)[0], path[1:])
        elif not path:
            yield shape
        elif origin is dict:
            yield from _types_at(NamedValue, path[1:])
        elif is_model(shape) and path[0] in shape.model_fields:
            yield from _types_at(shape.model_fields[path[0]].annotation, path[1:])


@lru_cache(4096)
def takes_number(body: type[BaseModel], name: str) -> bool:
    """Say whether a form's field, such as `materials.0.quantity`, is a number in `body`."""
    types = set(_types_at(body, name.split(".")))
    return bool(types & {int, float}) and str not in types


def takes_named_values(body: type[BaseModel], name: str) -> bool:
    """Say whether a body's field is a dictionary, which a form holds as rows."""
    return any(
        get_origin(shape) is dict for shape in alternatives(body.model_fields[name].annotation)
    )
