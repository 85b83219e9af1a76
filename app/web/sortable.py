"""Lists that sort by any column, come a page at a time, and download as an Excel workbook."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, Literal

from fastapi import Request, Response
from sqlalchemy import Select, SQLColumnExpression
from sqlalchemy.orm import Session

from app.base.errors import NotFound, TooLarge
from app.base.messages import Message
from app.base.translation import current, label, translate
from app.exchange.exports.download import download
from app.exchange.sheets.writing import write_xlsx
from app.web import wording
from app.web.addresses import whole_number
from app.web.listing import ROWS, Slice, slice_of, stored_slice
from app.web.routing import NO_SUCH_PAGE

MOST_EXPORTED = 100_000

CellKind = Literal[
    "text", "code", "label", "tag", "flag", "day", "when",
    "id", "number", "reading", "amount", "price", "hours", "percent",
]  # fmt: skip
_FIGURES: dict[str, Callable[[Any], str]] = {
    "id": str,
    "number": wording.number,
    "reading": wording.reading,
    "amount": wording.amount,
    "price": wording.price,
    "hours": wording.hours,
    "percent": wording.percent,
}
_WORDS: dict[str, Callable[[Any], str]] = {
    "code": wording.path,
    "label": label,
    "tag": label,
    "flag": wording.yes_or_no,
    "day": wording.day,
    "when": wording.when,
}


@dataclass(frozen=True)
class Column:
    """One column of a list. Its value is the row's attribute `name`, unless `value` gives it."""

    name: str
    title: str
    kind: CellKind = "text"
    value: Callable[[Any], Any] | None = None
    link: Callable[[Any], str | None] | None = None
    note: Callable[[Any], str | None] | None = None
    """Small print under the value, on the page only."""
    order: SQLColumnExpression[Any] | None = None
    """What sorts a list that is a query. By default, the table's column `name`, if it has one."""
    desk_only: bool = False
    """Left out on a phone."""

    @property
    def is_figure(self) -> bool:
        return self.kind in _FIGURES

    def value_of(self, row: Any) -> Any:
        return self.value(row) if self.value else getattr(row, self.name)

    def text_of(self, row: Any) -> str:
        """Write the row's value as the page shows it."""
        value = self.value_of(row)
        write = _FIGURES.get(self.kind) or _WORDS.get(self.kind)
        return "" if value is None else write(value) if write else translate(value)

    def cell_of(self, row: Any) -> Any:
        """Return the row's value for a workbook, where figures and dates keep their type."""
        value = self.value_of(row)
        if isinstance(value, datetime):
            local = value.astimezone(current().zone).replace(tzinfo=None, microsecond=0)
            return local.date() if self.kind == "day" else local
        if isinstance(value, date) or value is None:
            return value
        if self.is_figure:
            return value if isinstance(value, int) else float(value)
        return str(value if self.kind == "code" else self.text_of(row))


@dataclass(frozen=True)
class SortedList:
    """One page of a sorted list, for a template to draw; or all its rows, for a workbook."""

    name: str
    columns: Sequence[Column]
    sortable: frozenset[str]
    sort: str
    """The name of the column that sorts it, after a minus sign for descending order."""
    slice: Slice[Any]
    is_export: bool
    prefix: str
    """Goes before `sort` and `page` in the address, where a page has several lists."""

    def workbook(self) -> Response:
        """Offer the list's rows as an Excel download."""
        header = [column.title for column in self.columns]
        rows = [[column.cell_of(row) for column in self.columns] for row in self.slice.rows]
        name = self.name
        return download(f"{name}.xlsx", lambda file: write_xlsx(file, [header, *rows], name))


def sorted_list(
    request: Request,
    name: str,
    columns: Sequence[Column],
    rows: Sequence[Any] | Select[Any],
    session: Session | None = None,
    *,
    sort: str = "",
    prefix: str = "",
) -> SortedList:
    """Sort and paginate rows as the query string asks, or take them all for an Excel export.

    `name` names the workbook, `sort` is the default order, and `prefix` tells apart the parameters
    of several lists on one page. `rows` is a list, or a query with its `session`, which is then
    sorted and sliced in the database. The rows' own order holds until a column is chosen. Ties keep
    that order in a list, and go by primary key in a query.
    """
    asked = request.query_params
    is_export = asked.get("excel") == name
    if not (page := whole_number(asked.get(f"{prefix}page", "1"), most_digits=6)):
        raise NotFound(NO_SUCH_PAGE)
    number, size = (1, MOST_EXPORTED) if is_export else (page, ROWS)
    sort = asked.get(f"{prefix}sort", sort)
    by, descending = sort.removeprefix("-"), sort.startswith("-")
    if isinstance(rows, Select):
        assert session is not None
        orders = _orders(columns, rows)
        sortable = frozenset(orders)
        if by in orders:
            order = (orders[by].desc() if descending else orders[by].asc()).nulls_last()
            table = rows.column_descriptions[0]["entity"]
            rows = rows.order_by(None).order_by(order, *table.__mapper__.primary_key)
        shown = stored_slice(session, rows, number, size)
    else:
        sortable = frozenset(column.name for column in columns)
        column = next((column for column in columns if column.name == by), None)
        shown = slice_of(_sorted(rows, column, descending) if column else rows, number, size)
    if is_export and shown.has_more:
        raise TooLarge(
            Message(
                "list.too_long",
                "this list has more than {most:,} rows; narrow it down, and download it in parts",
                most=MOST_EXPORTED,
            )
        )
    return SortedList(name, columns, sortable, sort, shown, is_export, prefix)


def _orders(columns: Sequence[Column], query: Select[Any]) -> dict[str, Any]:
    """Find what the database can sort each column by, leaving out those that it cannot."""
    table = query.column_descriptions[0]["entity"]
    orders = {}
    for column in columns:
        if column.order is not None:
            orders[column.name] = column.order
        elif column.value is None and column.name in table.__mapper__.column_attrs:
            folded = getattr(table, f"{column.name}_key", None)
            orders[column.name] = getattr(table, column.name) if folded is None else folded
    return orders


def _sorted(rows: Sequence[Any], column: Column, descending: bool) -> list[Any]:
    """Sort rows by a column, comparing text as it is shown, and put those with no value last."""

    def key(row: Any) -> Any:
        value = column.value_of(row)
        return column.text_of(row).casefold() if isinstance(value, str) else value

    filled = [row for row in rows if column.value_of(row) is not None]
    blank = [row for row in rows if column.value_of(row) is None]
    return sorted(filled, key=key, reverse=descending) + blank
