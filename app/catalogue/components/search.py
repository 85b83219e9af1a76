"""Finds components by the values of their attributes, as in `bore_mm>=25`."""

import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from app.base.errors import Invalid
from app.base.lookup import id_list
from app.base.messages import Message
from app.base.tables import key_of
from app.catalogue.classes.tables import ComponentClass
from app.catalogue.components.tables import Component

_CONDITION = re.compile(r"([^<>=]+)(<=|>=|<|>|=)(.+)")
_COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "=": operator.eq,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def with_attributes(session: Session, conditions: Sequence[str]) -> list[ColumnElement[bool]]:
    """Return a WHERE filter for the components that meet every condition; empty with none."""
    if not conditions:
        return []
    defined = {
        key_of(attribute["name"])
        for record in session.scalars(ComponentClass.live())
        for attribute in record.attributes
    }
    parsed = [_parse(condition, defined) for condition in conditions]
    rows = select(Component.id, Component.attributes).where(Component.attributes.is_not(None))
    found = [
        component_id
        for component_id, values in session.execute(rows)
        if all(_meets(values or {}, *condition) for condition in parsed)
    ]
    return [Component.id.in_(id_list(found))]


def _parse(condition: str, defined: set[str]) -> tuple[str, str, str]:
    """Split a condition into the attribute's name, the comparison and the value, in lower case.

    Raises `Invalid` if it is malformed, or if the name is not among those `defined`.
    """
    match = _CONDITION.fullmatch(condition)
    if match is None or (match[2] != "=" and math.isnan(_number_or_nan(match[3]))):
        reason = Message(
            "attribute.bad_condition",
            "must look like material=steel or bore_mm>=25; only numbers take < and >",
        )
        raise Invalid(reason, field="attribute")
    if key_of(match[1]) not in defined:
        reason = Message(
            "attribute.in_no_class",
            "no component class has the attribute {name!r}; check its name",
            name=match[1].strip(),
        )
        raise Invalid(reason, field="attribute")
    return key_of(match[1]), match[2], key_of(match[3])


def _meets(values: Mapping[str, Any], name: str, comparison: str, wanted: str) -> bool:
    """Tell whether a component's attributes meet one condition."""
    value = next((value for key, value in values.items() if key_of(key) == name), None)
    if isinstance(value, bool | str):
        return comparison == "=" and key_of(str(value)) == wanted
    return value is not None and _COMPARISONS[comparison](value, _number_or_nan(wanted))


def _number_or_nan(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
