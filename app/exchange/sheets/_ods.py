"""Rows of an OpenDocument spreadsheet, streamed through expat."""

import re
import zipfile
from collections.abc import Iterator

from openpyxl.utils.datetime import WINDOWS_EPOCH

from app.exchange.sheets import limits
from app.exchange.sheets._books import (
    Row,
    clock_text,
    damage_refused,
    plain_number,
    stream_rows,
)
from app.exchange.sheets.cells import NEVER_CALCULATED, Cell

CONTENT = "content.xml"
_PERIOD = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_CELL_TAGS = ("table:table-cell", "table:covered-table-cell")


class OdsBook:
    """The sheets of an .ods file, which all stand in one XML part."""

    epoch = WINDOWS_EPOCH

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        outline = _OdsRows(None)
        with damage_refused():
            list(stream_rows(archive, CONTENT, outline))
        self.names = list(outline.styles)
        self.visible = [name for name in self.names if outline.styles[name] not in outline.hidden]

    def rows(self, sheet: str) -> Iterator[Row]:
        """Yield the rows that hold something, with merged cells filled in."""
        with damage_refused():
            for number, cells in stream_rows(self._archive, CONTENT, gatherer := _OdsRows(sheet)):
                for repeat in range(gatherer.repeats.pop(number, 1)):
                    yield number + repeat, list(cells)


class _OdsRows:
    """Gathers one sheet's rows, and the names of all the sheets."""

    def __init__(self, sheet: str | None) -> None:
        self.done: list[Row] = []
        self.number = 0
        self.repeats: dict[int, int] = {}
        self.styles: dict[str, str] = {}
        self.hidden: set[str | None] = set()
        self._sheet = sheet
        self._style: str | None = None
        self._wanted = self._in_paragraph = self._in_comment = False
        self._row: list[Cell] = []
        self._column = 0
        self._rows_at_once = 1
        self._cell: dict[str, str] = {}
        self._lines: list[str] = []
        self._merged: dict[int, tuple[int, Cell]] = {}  # column: the last row covered, the value

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        """Handle an opening XML tag: a sheet, style, row, cell, comment or piece of text."""
        if tag == "table:table":
            name = attributes["table:name"]
            self.styles[name] = attributes.get("table:style-name", "")
            self._wanted, self.number, self._rows_at_once = name == self._sheet, 0, 1
        elif tag == "style:style":
            self._style = attributes.get("style:name")
        elif attributes.get("table:display") == "false":
            self.hidden.add(self._style)
        elif tag == "table:table-row":
            self.number += self._rows_at_once
            self._rows_at_once = int(attributes.get("table:number-rows-repeated", 1))
            self._row, self._column = [], 0
        elif tag in _CELL_TAGS:
            self._cell, self._lines = attributes, []
        elif tag == "office:annotation":
            self._in_comment = True
        elif tag == "text:p" and self._wanted and not self._in_comment:
            self._in_paragraph = True
            self._lines.append("")
        elif tag == "text:s":
            self.characters(" " * min(int(attributes.get("text:c", 1)), 100))
        elif tag in ("text:line-break", "text:tab"):
            self.characters("\t" if tag == "text:tab" else "\n")

    def characters(self, text: str) -> None:
        if self._in_paragraph:
            self._lines[-1] += text

    def end(self, tag: str) -> None:
        """Handle a closing XML tag, finishing the paragraph, comment, cell or row."""
        if tag == "text:p":
            self._in_paragraph = False
        elif tag == "office:annotation":
            self._in_comment = False
        elif tag in _CELL_TAGS and self._wanted:
            self._add_cells(covered=tag != _CELL_TAGS[0])
        elif tag == "table:table-row" and self._row:
            if len(set(self._row) - {""}) == 1 and self._merged:  # a title is not spread
                self._row = list(dict.fromkeys(self._row))
            self.done.append((self.number, self._row))
            if self._rows_at_once > 1:
                self.repeats[self.number] = self._rows_at_once

    def _add_cells(self, covered: bool) -> None:
        """Add the current cell to the row as often as it repeats, filling in merged cells.

        `covered` means that the cell is hidden under a merged one, whose value it takes.
        """
        first, value = self._column, self._value()
        self._column += int(self._cell.get("table:number-columns-repeated", 1))
        if (
            "table:number-rows-spanned" in self._cell
            or "table:number-columns-spanned" in self._cell
        ):
            last_row = self.number + int(self._cell.get("table:number-rows-spanned", 1)) - 1
            last = first + int(self._cell.get("table:number-columns-spanned", 1))
            for column in range(first, min(last, limits.MAX_COLUMNS)):
                self._merged[column] = (last_row, value)
        if not covered and value == "":
            return
        for column in range(first, min(self._column, limits.MAX_COLUMNS + 1)):
            if covered:
                last_row, value = self._merged.get(column, (0, ""))
                value = value if last_row >= self.number else ""
            if value != "":
                self._row += [*[""] * (column - len(self._row)), value]

    def _value(self) -> Cell:
        """Return the current cell's value according to its declared type."""
        cell, shown = self._cell, "\n".join(self._lines)
        kind = cell.get("office:value-type")
        if shown.startswith(("#", "Err:")) and "table:formula" in cell:
            return shown if shown.startswith("#") else "#VALUE!"
        if kind in ("float", "currency", "percentage"):
            has_zeros = shown.isdecimal() and shown.startswith("0") and shown.strip("0")
            return shown if has_zeros else plain_number(float(cell["office:value"]))
        if kind == "date":
            return cell["office:date-value"]
        if kind == "boolean":
            return cell["office:boolean-value"]
        if kind == "time" and (period := _PERIOD.fullmatch(cell["office:time-value"])):
            days, hours, minutes, seconds = (float(part or 0) for part in period.groups())
            return clock_text(round((((days * 24 + hours) * 60 + minutes) * 60 + seconds) * 1000))
        return NEVER_CALCULATED if "table:formula" in cell and not (kind or self._lines) else shown
