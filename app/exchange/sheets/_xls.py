"""Rows of an Excel 97-2003 workbook, through xlrd."""

import io
import struct
from collections.abc import Iterator
from typing import IO, Any

import xlrd
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from xlrd.biffh import XLRDError
from xlrd.compdoc import CompDocError

from app.exchange.sheets import limits
from app.exchange.sheets._books import MergedRange, Row, damage_refused, fill_merged
from app.exchange.sheets._xlsx import number_style
from app.exchange.sheets.cells import Cell

SIGNATURE = b"\xd0\xcf\x11\xe0"
_FAULTS = (
    *(XLRDError, CompDocError, struct.error),
    *(AssertionError, AttributeError, TypeError),
)


class XlsBook:
    """The sheets of an .xls workbook, which is read whole."""

    def __init__(self, file: IO[bytes]) -> None:
        """Open the workbook, refusing one that is too large or damaged, and read its styles."""
        file.seek(0)
        content = file.read(limits.MAX_IN_MEMORY_BYTES + 1)
        if len(content) > limits.MAX_IN_MEMORY_BYTES:
            raise limits.too_large(limits.MAX_IN_MEMORY_BYTES)
        with damage_refused(*_FAULTS):
            self._book = book = xlrd.open_workbook(
                file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
            )
            self.epoch = MAC_EPOCH if book.datemode else WINDOWS_EPOCH
            formats = (book.format_map.get(style.format_key) for style in book.xf_list)
            self._styles = [
                number_style(getattr(shown, "format_str", None) or "", self.epoch)
                for shown in formats
            ]
        self.names: list[str] = book.sheet_names()
        self.visible = [sheet.name for sheet in book.sheets() if not sheet.visibility]

    def rows(self, sheet: str) -> Iterator[Row]:
        """Yield the rows that hold something, with merged cells filled in."""
        with damage_refused(*_FAULTS):
            found = self._book.sheet_by_name(sheet)
            merged = [
                MergedRange(top + 1, bottom, left, right - 1)
                for top, bottom, left, right in found.merged_cells
            ]
            yield from fill_merged(self._filled_rows(found), merged)

    def _filled_rows(self, sheet: Any) -> Iterator[Row]:
        """Yield each row that is not empty with its number, less its trailing blank cells."""
        for index in range(sheet.nrows):
            cells = [self._value(cell) for cell in sheet.row(index)]
            while cells and cells[-1] == "":
                cells.pop()
            if cells:
                yield index + 1, cells

    def _value(self, cell: Any) -> Cell:
        """Convert an xlrd cell to a number, a date or text."""
        if cell.ctype in (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_DATE):
            return self._styles[int(cell.xf_index)](float(cell.value))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return "true" if cell.value else "false"
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        return str(cell.value).encode("utf-8", "replace").decode()
