"""A file's one table: found under its titles, cleared of what is not data, and kept on disk."""

import marshal
import os
import re
import tempfile
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import IO, Self

from openpyxl.utils.cell import get_column_letter

from app.exchange.sheets import limits
from app.exchange.sheets._delimited import NO_TABLE, DelimitedText, UnclosedQuote
from app.exchange.sheets._workbook import Workbook
from app.exchange.sheets.cells import Cell, fold
from app.exchange.sheets.limits import PastLimit, Unreadable

_Row = tuple[int, list[Cell]]
_HEADER_WITHIN_ROWS = 50
_BATCH_ROWS = 2000
_TOTAL = re.compile(
    r"\s*(\*+|(grand |sub-?|gran )?total[eis]?( generale| complessivo)?|sum|somma|tot\.?)\s*:?\s*",
    re.IGNORECASE,
)
_FIGURE = re.compile(r"#.*|=.*|[^\w]*([A-Z]{3})?[^\w]*[\d\s.,']*(:\d\d)*[^\w]*([A-Z]{3}|h)?")
_RULE = re.compile(r"[-=_+|\s]*")


@dataclass(frozen=True)
class Batch:
    """Some rows, held by column. `flaws` gives, by row number, why a row cannot be trusted."""

    numbers: Sequence[int]
    columns: Sequence[Sequence[Cell]]
    flaws: dict[int, str]


class SheetTable:
    """Reads a file once, refusing it if it must, and can then go over its rows again and again.

    `known` holds folded headers that the caller expects; they point to the sheet, the delimiter
    and the header row. Rows are numbered as a spreadsheet shows them, titles and blanks included.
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
    ) -> None:
        self._known = known
        self.sheet: str | None = None
        self.sheets: list[str] = []
        self.encoding: str | None = None
        self.delimiter: str | None = None
        self.rows = 0
        self.skipped: list[int] = []
        """The rows below the header that are no data: repeated headers and titles, and totals."""

        rows = self._open(file, sheet, encoding, delimiter)
        head = list(islice(rows, max(_HEADER_WITHIN_ROWS, header_row or 0)))
        at = self._header_index(head, header_row)
        self.header_row, header = head[at]
        self.headers = _distinct_names(header)
        self._furniture = {_signature(cells) for _, cells in head[: at + 1]}
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115 (closed on leaving the block)
        self._sizes: list[int] = []
        try:
            self._keep(chain(head[at + 1 :], rows))
        except BaseException:
            self._spool.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._spool.close()

    def batches(self) -> Iterator[Batch]:
        offset = 0
        for size in self._sizes:
            self._spool.seek(offset)
            offset += size
            yield Batch(*marshal.loads(self._spool.read(size)))

    def _open(
        self, file: IO[bytes], sheet: str | int | None, encoding: str | None, delimiter: str | None
    ) -> Iterator[_Row]:
        if file.seek(0, os.SEEK_END) > limits.MAX_FILE_BYTES:
            raise PastLimit(f"it is larger than {limits.MAX_FILE_BYTES >> 20} MB")
        file.seek(0)
        if file.read(4) in (b"PK\x03\x04", b"PK\x05\x06"):
            book = Workbook(file)
            self.sheets = book.names
            self.sheet = self._likeliest(book) if sheet is None else _named(book.names, sheet)
            return book.rows(self.sheet)
        text = DelimitedText(file, encoding, delimiter, self._recognised)
        self.encoding, self.delimiter = text.encoding, text.delimiter
        return (row for row in text.rows() if row[1])

    def _recognised(self, cells: Sequence[Cell]) -> int:
        names = {
            fold(c) for c in cells[: limits.MAX_COLUMNS] if isinstance(c, str) and len(c) < 200
        }
        return sum(name in self._known for name in names)

    def _likeliest(self, book: Workbook) -> str:
        merits = {}
        for name in book.visible:
            if head := list(islice(book.rows(name), _HEADER_WITHIN_ROWS)):
                merits[name] = max(self._recognised(cells) for _, cells in head)
        if not merits:
            raise Unreadable("file", f"the workbook is empty. {NO_TABLE}")
        best = [name for name, merit in merits.items() if merit == max(merits.values())]
        if len(best) > 1:
            raise Unreadable(
                "sheet",
                f"the table could be on any of the sheets {', '.join(map(repr, best))}. "
                'Set "sheet" in the mapping to one of them.',
            )
        return best[0]

    def _header_index(self, head: list[_Row], header_row: int | None) -> int:
        """The first row with most known headers; if none is known, the first full row of words."""
        filled = [at for at, (_, cells) in enumerate(head) if _signature(cells)]
        if not filled:
            raise Unreadable("file", f"it is empty. {NO_TABLE}")
        if header_row is not None:
            filled = [at for at in filled if head[at][0] == header_row]
            if not filled:
                raise Unreadable("header_row", f"row {header_row} is empty. Give the headers' row.")
        known = {at: self._recognised(head[at][1]) for at in filled}
        if max(known.values()) > 1:
            return max(filled, key=known.__getitem__)
        widths = {at: len(_signature(head[at][1])) for at in filled}
        return next(
            (at for at in filled if known[at] and widths[at] > 1),
            next(at for at in filled if known[at] or 2 * widths[at] > max(widths.values())),
        )

    def _keep(self, rows: Iterable[_Row]) -> None:
        width = len(self.headers)
        data = self._data(rows)
        for batch in iter(partial(_take, data), []):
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
            self._sizes.append(self._spool.write(marshal.dumps((numbers, columns, flaws))))

    def _data(self, rows: Iterable[_Row]) -> Iterator[_Row]:
        width = len(self.headers)
        # Nearly every row is let through on its first cell alone.
        suspects = {signature[0] for signature in self._furniture if signature}
        plain: set[Cell] = set()
        for count, row in enumerate(rows):
            if count >= limits.MAX_ROWS:
                raise PastLimit(f"it has more than {limits.MAX_ROWS:,} rows")
            number, cells = row
            if cells[0] in plain:
                yield row
                continue
            within = cells if self.delimiter else cells[:width]
            first = next((text for cell in within if (text := str(cell).strip())), None)
            if first is None:
                continue
            if first.casefold() in suspects or _TOTAL.fullmatch(first) or _RULE.fullmatch(first):
                if self._is_furniture(_signature(within), within):
                    self.skipped.append(number)
                    continue
            elif len(plain) < 10_000 and str(cells[0]).strip():
                plain.add(cells[0])
            yield row

    def _is_furniture(self, signature: tuple[str, ...], cells: list[Cell]) -> bool:
        if signature in self._furniture or _RULE.fullmatch("".join(signature)):
            return True
        _, *figures = (text for cell in cells if (text := str(cell).strip()))
        return bool(_TOTAL.fullmatch(signature[0])) and all(
            len(figure) < 40 and _FIGURE.fullmatch(figure) for figure in figures
        )

    def _flaw(self, cells: list[Cell]) -> str | None:
        if isinstance(cells, UnclosedQuote):
            return "A quote opens on this row and never closes. Close it or take it out."
        extra = _signature(cells[len(self.headers) :])
        if extra and self.delimiter:
            return (
                f"The row has {len(cells)} cells and the header {len(self.headers)}, so its values "
                f"may have shifted; it ends with {extra[-1][:60]!r}. "
                f"Put quotes round any cell that holds {self.delimiter!r}."
            )
        return None


def _take(rows: Iterator[_Row]) -> list[_Row]:
    batch = []
    for row in islice(rows, _BATCH_ROWS):
        if len(row[1]) > limits.MAX_COLUMNS + 1:
            raise PastLimit(f"row {row[0]} has more than {limits.MAX_COLUMNS} columns")
        batch.append(row)
    return batch


def _signature(cells: Sequence[Cell]) -> tuple[str, ...]:
    return tuple(text.casefold() for cell in cells if (text := str(cell).strip()))


def _named(names: list[str], sheet: str | int) -> str:
    for name in names:
        if name.strip().casefold() == str(sheet).strip().casefold():
            return name
    if str(sheet) in map(str, range(1, len(names) + 1)):
        return names[int(sheet) - 1]
    raise Unreadable(
        "sheet",
        f"the workbook has no sheet {sheet!r}. Give one of {', '.join(map(repr, names))}, "
        "or its number from 1.",
    )


def _distinct_names(header: Sequence[Cell]) -> list[str]:
    """A second Description becomes "Description (2)", and an unnamed third column "Column C"."""
    if len(header) > limits.MAX_COLUMNS:
        raise PastLimit(f"it has more than {limits.MAX_COLUMNS} columns")
    seen: Counter[str] = Counter()
    names = []
    for index, cell in enumerate(header, start=1):
        name = (
            " ".join(str(cell).replace("\x00", "").split())[:200]
            or f"Column {get_column_letter(index)}"
        )
        seen[name.casefold()] += 1
        repeat = seen[name.casefold()]
        names.append(name if repeat == 1 else f"{name} ({repeat})")
    return names
