"""Converts parsed cells into field values. An `about` argument describes the field's type."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from app.base.messages import Listing, Message
from app.exchange.imports._columns import Columns
from app.exchange.imports.kind import (
    STATUS,
    Field,
)
from app.exchange.imports.recognition.values import choice_of, status_of
from app.exchange.sheets.cells import Cell, fold, quoted, read_text
from app.exchange.sheets.dates import at_time
from app.exchange.sheets.formats import FLAGS
from app.exchange.sheets.limits import BadCell


@dataclass(frozen=True)
class Fault:
    """Why a row is rejected."""

    column: str | None
    reason: Message


class Path(str):
    """An asset's code, or an order's number, that came from several columns."""

    parts: tuple[str, ...]
    is_whole: bool
    """Whether its last column was filled in."""


def is_recognised(field: str, about: Field, cell: Cell) -> bool:
    """Tell whether a cell reads as a known flag, status or choice, so that no default applies."""
    text = read_text(cell) or ""
    if about.type == "flag":
        return fold(text) in FLAGS
    return bool(
        status_of(text) if field == STATUS else about.choices and choice_of(text, about.choices)
    )


def read_each(
    read: Callable[[Any], Any], cells: Sequence[Any], header: str, faults: dict[int, Fault]
) -> list[Any]:
    """Return `read(cell)` for each cell, calling it once for each distinct cell.

    A bad cell gives None, and adds to `faults`, under its index, a `Fault` that names `header`.
    """
    values, bad = dict.fromkeys(cells), {}
    for cell in values:
        try:
            values[cell] = read(cell)
        except BadCell as error:
            bad[cell] = Fault(header, error.reason)
    for index, cell in enumerate(cells if bad else ()):
        if cell in bad:
            faults.setdefault(index, bad[cell])
    return list(map(values.__getitem__, cells))


def joined_instant(day: date | None, time: Any, field: str, columns: Columns) -> Any:
    """Join a date cell and a time cell into one instant.

    An end with no date of its own is returned as a time only, since it may fall after midnight.
    """
    if field == "ended_at" and columns[field][:1] == columns.get("started_at", [])[:1]:
        return time
    if day is None:
        if time is None or not time[0]:  # SAP writes 00:00:00 beside a blank date
            return None
        if field == "ended_at":
            return time
        raise BadCell(
            Message("cell.time_without_date", "There is a time but no date. Fill in the date.")
        )
    if time is None or (isinstance(day, datetime) and day.time() != datetime.min.time()):
        return day
    try:
        return at_time(day, time)
    except OverflowError:
        raise BadCell(
            Message("cell.far_off", "{day} is too far off. Check the year.", day=str(day))
        ) from None


def as_field_value(about: Field, value: Any) -> Any:
    """Turn what a cell was read as into one of the field's choices, a whole number or JSON."""
    if value is None:
        return None
    if about.type == "choice":
        if choice := choice_of(value, about.choices):
            return choice
        raise BadCell(
            Message(
                "cell.not_a_choice",
                "{cell} is not one of {choices}. Correct it,"
                ' or translate it under "values" in the mapping.',
                cell=quoted(value),
                choices=Listing(about.choices),
            )
        )
    if about.type == "whole":
        if not value.is_integer():
            raise BadCell(
                Message(
                    "cell.not_whole",
                    "{cell} is not a whole number. Correct it.",
                    cell=quoted(value),
                )
            )
        return int(value)
    if about.type == "json":
        try:
            return json.loads(value)
        except (ValueError, RecursionError):
            raise BadCell(
                Message(
                    "cell.not_json",
                    "{cell} is not JSON. Write it as the API does.",
                    cell=quoted(value),
                )
            ) from None
    return value
