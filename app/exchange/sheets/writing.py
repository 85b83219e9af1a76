"""CSV and XLSX in which text stays text, and from which every value reads back unchanged."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import IO, Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell

from app.base.messages import Message
from app.exchange.sheets.cells import FORMULA_STARTS, guard, read_text
from app.exchange.sheets.limits import MAX_CELL_CHARACTERS, Unreadable

Value = str | int | float | bool | date | None

_SHEET_ROWS = 2**20
_NOT_FOR_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


def write_csv(file: IO[bytes], rows: Iterable[Sequence[Value]], delimiter: str = ",") -> None:
    """Write UTF-8 with the byte-order mark by which Excel knows it."""
    text = io.TextIOWrapper(file, "utf-8-sig", newline="")
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerows(map(_csv_cell, row) for row in rows)
    text.detach()


def _csv_cell(value: Value) -> Value:
    """Format a value for CSV, guarding text against being run as a formula."""
    if isinstance(value, str):
        return guard(value)
    if isinstance(value, date):
        return value.isoformat()
    return str(value).lower() if isinstance(value, bool) else value


def write_xlsx(file: IO[bytes], rows: Iterable[Sequence[Value]], title: str) -> None:
    """Write one sheet, whose first row is its header."""
    book = Workbook(write_only=True)
    sheet = book.create_sheet(re.sub(r"[^\w -]", " ", title)[:31])
    sheet.freeze_panes = "A2"
    try:
        for number, row in enumerate(rows, start=1):
            if number > _SHEET_ROWS:
                raise _too_much(
                    Message("export.sheet_rows", "a sheet holds {most:,} rows", most=_SHEET_ROWS)
                )
            sheet.append([_xlsx_cell(sheet, value) for value in row])
    finally:
        book.save(file)  # which also removes the sheet's scratch file


def _xlsx_cell(sheet: Any, value: Value) -> object:
    """Return the cell for a value. An instant is written as its own wall clock shows it."""
    if isinstance(value, datetime):
        return value.replace(tzinfo=None)
    if isinstance(value, float):
        cell = WriteOnlyCell(sheet, repr(value))  # left to itself, openpyxl drops the 17th digit
        cell.data_type = "n"
        return cell
    if not isinstance(value, str):
        return value
    text = value if read_text(value) == value else guard(value)
    text = _NOT_FOR_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
    if len(text) > MAX_CELL_CHARACTERS:
        raise _too_much(
            Message(
                "export.cell_length", "a cell holds {most:,} characters", most=MAX_CELL_CHARACTERS
            )
        )
    if not text.startswith((*FORMULA_STARTS, "#")):
        return text
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = "s"
    cell.quotePrefix = True  # so that it stays text when someone edits the cell
    return cell


def _too_much(limit: Message) -> Unreadable:
    """Build the refusal of a list that is too large for a workbook."""
    return Unreadable(
        "format",
        Message(
            "export.too_much", "{limit} at most, and this list has more. Ask for csv.", limit=limit
        ),
    )
