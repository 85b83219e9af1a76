"""Reads the table in a spreadsheet or CSV file: finds its header, and skips titles and totals."""

import marshal
import os
import re
import tempfile
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import IO, Any, Self

from app.base.messages import Listing, Message, from_stored, to_stored
from app.exchange.sheets import _ods, _xls, limits
from app.exchange.sheets._books import Book, Row, open_archive
from app.exchange.sheets._delimited import MIXED, DelimitedText, UnclosedQuote
from app.exchange.sheets._headers import distinct_names, header_index, signature_of
from app.exchange.sheets._html import HtmlBook
from app.exchange.sheets._xlsx import XlsxBook
from app.exchange.sheets.cells import Cell, fold
from app.exchange.sheets.dates import EXCEL_EPOCH
from app.exchange.sheets.limits import NoTable, Unreadable

__all__ = ["MIXED", "Batch", "SheetTable", "SheetUndecided"]

_HEADER_WITHIN_ROWS = 50
_BATCH_ROWS = 2000
_TOTAL = re.compile(
    r"\s*(\*+|(grand |sub-?|gran |sous-)?tota(l[eis]?|ux)( g[eé]n[eé]rale?| geral| complessivo)?"
    r"|sum|som+a|suma|tot\.?|(gesamt|zwischen)?summe|gesamt(ergebnis)?)\s*:?\s*",
    re.IGNORECASE,
)
_FIGURE = re.compile(r"#.*|=.*|[^\w]*([A-Z]{3})?[^\w]*[\d\s.,']*(:\d\d)*[^\w]*([A-Z]{3}|h)?")
_RULE = re.compile(r"[-=_+|\s]*")


@dataclass(frozen=True)
class Batch:
    """Some rows, held by column, with their row `numbers`. `flaws` says why a row is malformed."""

    numbers: Sequence[int]
    columns: Sequence[Sequence[Cell]]
    flaws: dict[int, Message]


class SheetUndecided(Unreadable):
    """The table could be on any of several sheets."""

    def __init__(self, likeliest: list[str], visible: list[str]) -> None:
        reason = Message(
            "sheet.undecided_sheet",
            "the table could be on any of the sheets {sheets}."
            ' Set "sheet" in the mapping to one of them.',
            sheets=Listing(map(repr, likeliest)),
        )
        super().__init__("sheet", reason)
        self.visible = visible


class SheetTable:
    """A file's table, parsed once into a temporary file from which its rows can be read repeatedly.

    `known` holds the headers that the caller expects, normalised by `fold`. They help to choose the
    sheet, the delimiter and the header row. Rows are numbered as a spreadsheet shows them, titles
    and blanks included. With `most_rows`, only so many are read, for a first look.
    """

    def __init__(
        self,
        file: IO[bytes],
        known: Collection[str] = (),
        *,
        sheet: str | int | None = None,
        encoding: str | None = None,
        delimiter: str | None = None,
        header_row: int | None = None,
        most_rows: int | None = None,
    ) -> None:
        """Open the file, find its header row, and copy its rows to a temporary file."""
        self._known = known
        self.sheet: str | None = None
        self.sheets: list[str] = []
        self.visible_sheets: list[str] = []
        self.epoch = EXCEL_EPOCH
        self.encoding: str | None = None
        self.delimiter: str | None = None
        self.rows = 0
        self.skipped: list[int] = []
        """The rows below the header that are no data: repeated headers and titles, and totals."""

        rows = self._open(file, sheet, encoding, delimiter)
        head = list(islice(rows, max(_HEADER_WITHIN_ROWS, header_row or 0)))
        at = header_index(head, header_row, self._count_known_headers)
        self.header_row, header = head[at]
        self.headers = distinct_names(header)
        self._furniture = {signature_of(cells) for _, cells in head[: at + 1]}
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115 (closed on leaving the block)
        self._places: list[tuple[int, int]] = []
        try:
            self._keep(islice(chain(head[at + 1 :], rows), most_rows))
        except BaseException:
            self._spool.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.close()

    def batches(self, most: int | None = None) -> Iterator[Batch]:
        """Yield all the rows in batches, or at most so many batches from all over the table."""
        step = -(-len(self._places) // most) if most and self._places else 1
        for offset, size in self._places[::step]:
            self._spool.seek(offset)
            numbers, columns, flaws = marshal.loads(self._spool.read(size))
            yield Batch(numbers, columns, {row: from_stored(flaw) for row, flaw in flaws.items()})

    def reshape(self, reshaped: Callable[[Batch], Iterable[Batch]], added: Sequence[str]) -> None:
        """Replace each batch by what `reshaped` makes of it, with `added` as further headers."""
        places = [
            self._spooled(new) for old in self.batches() for new in reshaped(old) if new.numbers
        ]
        self._places, self.headers = places, [*self.headers, *added]
        self.rows = sum(len(batch.numbers) for batch in self.batches())

    def _spooled(self, batch: Batch) -> tuple[int, int]:
        """Append a batch to the temporary file, and return its offset and size."""
        flaws = {row: to_stored(flaw) for row, flaw in batch.flaws.items()}
        kept: Any = (batch.numbers, batch.columns, flaws)
        offset = self._spool.seek(0, os.SEEK_END)
        return offset, self._spool.write(marshal.dumps(kept))

    def _open(
        self, file: IO[bytes], sheet: str | int | None, encoding: str | None, delimiter: str | None
    ) -> Iterator[Row]:
        """Tell the file's format by its content, choose the sheet, and return its rows."""
        if file.seek(0, os.SEEK_END) > limits.MAX_FILE_BYTES:
            raise limits.too_large(limits.MAX_FILE_BYTES)
        book = _workbook(file)
        if book is None:
            text = DelimitedText(file, encoding, delimiter, self._count_known_headers)
            self.encoding = text.encoding
            if text.is_web_page:
                return HtmlBook(text.whole_text()).rows("")
            self.delimiter = text.delimiter
            return (row for row in text.rows() if row[1])
        self.sheets, self.visible_sheets, self.epoch = book.names, book.visible, book.epoch
        self.sheet = self._likeliest(book) if sheet is None else _find_sheet(book.names, sheet)
        return book.rows(self.sheet)

    def _count_known_headers(self, cells: Sequence[Cell]) -> int:
        """Count the different known header names among a row's cells."""
        names = {
            fold(c) for c in cells[: limits.MAX_COLUMNS] if isinstance(c, str) and len(c) < 200
        }
        return sum(name in self._known for name in names)

    def _likeliest(self, book: Book) -> str:
        """Choose the visible sheet with most known headers, or refuse a tie."""
        merits = {}
        for name in book.visible:
            if head := list(islice(book.rows(name), _HEADER_WITHIN_ROWS)):
                merits[name] = max(self._count_known_headers(cells) for _, cells in head)
        if not merits:
            raise NoTable(Message("sheet.empty_workbook", "the workbook is empty"))
        best = [name for name, merit in merits.items() if merit == max(merits.values())]
        if len(best) > 1:
            raise SheetUndecided(best, book.visible)
        return best[0]

    def _keep(self, rows: Iterable[Row]) -> None:
        """Write the data rows to the temporary file, each cut or padded to the header's width."""
        width = len(self.headers)
        data = self._data(rows)
        for batch in iter(partial(_next_batch, data), []):
            self.rows += len(batch)
            flaws = {}
            for number, cells in batch:
                if len(cells) != width or type(cells) is not list:
                    if flaw := self._flaw(cells):
                        flaws[number] = flaw
                        cells[width - 1 :] = [
                            (self.delimiter or "").join(map(str, cells[width - 1 :]))
                        ]
                    cells[:] = cells[:width] + [""] * (width - len(cells))
            numbers, body = zip(*batch, strict=True)
            columns = list(zip(*body, strict=True))
            self._places.append(self._spooled(Batch(numbers, columns, flaws)))

    def _data(self, rows: Iterable[Row]) -> Iterator[Row]:
        """Yield the data rows, without blanks, totals, ruled lines, repeated titles or headers."""
        width = len(self.headers)
        # Nearly every row is let through on its first cell alone.
        suspects = {signature[0] for signature in self._furniture if signature}
        plain: set[Cell] = set()
        for count, row in enumerate(rows):
            if count >= limits.MAX_ROWS:
                limits.check_row_count(count + 1)
            number, cells = row
            if cells[0] in plain:
                yield row
                continue
            within = cells if self.delimiter else cells[:width]
            first = next((text for cell in within if (text := str(cell).strip())), None)
            if first is None:
                continue
            if first.casefold() in suspects or _TOTAL.fullmatch(first) or _RULE.fullmatch(first):
                if self._is_furniture(signature_of(within), within):
                    self.skipped.append(number)
                    continue
            elif len(plain) < 10_000 and str(cells[0]).strip():
                plain.add(cells[0])
            yield row

    def _is_furniture(self, signature: tuple[str, ...], cells: list[Cell]) -> bool:
        """Tell whether a row is page layout and not data: a repeated heading, rule or total."""
        if signature in self._furniture or _RULE.fullmatch("".join(signature)):
            return True
        _, *figures = (text for cell in cells if (text := str(cell).strip()))
        return bool(_TOTAL.fullmatch(signature[0])) and all(
            len(figure) < 40 and _FIGURE.fullmatch(figure) for figure in figures
        )

    def _flaw(self, cells: list[Cell]) -> Message | None:
        """Return why a row is malformed (an unclosed quote, or too many cells), or None."""
        if isinstance(cells, UnclosedQuote):
            return Message(
                "row.unclosed_quote",
                "A quote opens on this row and never closes. Close it or take it out.",
            )
        extra = signature_of(cells[len(self.headers) :])
        if extra and self.delimiter:
            return Message(
                "row.too_many_cells",
                "The row has {cells} cells and the header {headers}, so its values may have"
                " shifted; it ends with {last!r}."
                " Put quotes round any cell that holds {delimiter!r}.",
                cells=len(cells),
                headers=len(self.headers),
                last=extra[-1][:60],
                delimiter=self.delimiter,
            )
        return None


def _workbook(file: IO[bytes]) -> Book | None:
    """Open the file as the workbook that its first bytes announce, if they announce one."""
    file.seek(0)
    signature = file.read(4)
    if signature in (b"PK\x03\x04", b"PK\x05\x06"):
        archive = open_archive(file)
        return _ods.OdsBook(archive) if _ods.CONTENT in archive.namelist() else XlsxBook(archive)
    return _xls.XlsBook(file) if signature == _xls.SIGNATURE else None


def _next_batch(rows: Iterator[Row]) -> list[Row]:
    """Read the next batch of rows, refusing a row that is too wide."""
    batch = []
    for row in islice(rows, _BATCH_ROWS):
        if len(row[1]) > limits.MAX_COLUMNS + 1:
            raise limits.too_wide()
        batch.append(row)
    return batch


def _find_sheet(names: list[str], sheet: str | int) -> str:
    """Return the name of the sheet given by name or by number from 1, or refuse."""
    for name in names:
        if name.strip().casefold() == str(sheet).strip().casefold():
            return name
    if str(sheet) in map(str, range(1, len(names) + 1)):
        return names[int(sheet) - 1]
    raise Unreadable(
        "sheet",
        Message(
            "sheet.no_such_sheet",
            "the workbook has no sheet {sheet!r}. Give one of {sheets}, or its number from 1.",
            sheet=sheet,
            sheets=Listing(map(repr, names)),
        ),
    )
