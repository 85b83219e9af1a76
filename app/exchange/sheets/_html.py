"""Rows of the web page that Maximo and others save under the name of an .xls workbook."""

import re
from collections.abc import Iterator
from html.parser import HTMLParser

from openpyxl.utils.datetime import WINDOWS_EPOCH

from app.exchange.sheets._books import MergedRange, Row, check_merged_count, fill_merged
from app.exchange.sheets.cells import Cell
from app.exchange.sheets.limits import MAX_COLUMNS

_HAS_CELLS = re.compile(r"<t[dh][\s>]", re.IGNORECASE)


def has_table(head: str) -> bool:
    """Tell whether the start of a web page holds table cells."""
    return head.lstrip().startswith("<") and bool(_HAS_CELLS.search(head))


class HtmlBook(HTMLParser):
    """A page's table rows as a workbook of one sheet."""

    epoch = WINDOWS_EPOCH

    def __init__(self, text: str) -> None:
        super().__init__()
        self.names = self.visible = ["Table"]
        self._rows: list[list[Cell]] = []
        self._merged: list[MergedRange] = []
        self._covered_until: dict[int, int] = {}  # column: row
        self._open: int | None = None  # the column of the cell that is being read
        self.feed(text)

    def rows(self, sheet: str) -> Iterator[Row]:
        """Yield the rows that hold something, with merged cells filled in."""
        tidy = (
            (number, list[Cell](" ".join(str(cell).split()) for cell in cells))
            for number, cells in enumerate(self._rows, start=1)
        )
        return fill_merged((row for row in tidy if any(row[1])), list(self._merged))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        """Start a row or a cell, allowing for cells that span rows or columns."""
        if tag == "tr":
            self._rows.append([])
            self._open = None
        elif tag in ("td", "th") and self._rows and len(self._rows[-1]) <= MAX_COLUMNS:
            row, number = self._rows[-1], len(self._rows)
            while self._covered_until.get(len(row), 0) >= number:
                row.append("")
            self._open = first = len(row)
            row.append("")
            down, across = (_span(dict(attrs).get(name)) for name in ("rowspan", "colspan"))
            if down * across > 1:
                last_row, end = number + down - 1, min(first + across, MAX_COLUMNS)
                self._merged.append(MergedRange(number, last_row, first, end - 1))
                self._covered_until |= dict.fromkeys(range(first, end), last_row)
                check_merged_count(len(self._merged))
        elif tag == "br":
            self.handle_data(" ")

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "tr", "table"):
            self._open = None

    def handle_data(self, data: str) -> None:
        if self._open is not None:
            self._rows[-1][self._open] = f"{self._rows[-1][self._open]}{data}"


def _span(text: str | None) -> int:
    """Read a `colspan` or a `rowspan`, taking 1 for anything that is not a sane number."""
    return max(int(text), 1) if text and text.isdecimal() and len(text) < 7 else 1
