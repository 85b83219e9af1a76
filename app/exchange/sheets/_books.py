"""Helpers for all workbook formats: damaged files, dates stored as numbers, and merged cells."""

import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import IO, NamedTuple, Protocol
from xml.etree.ElementTree import ParseError
from xml.parsers import expat

from app.base.messages import Message
from app.exchange.sheets.cells import Cell
from app.exchange.sheets.limits import (
    MAX_COLUMNS,
    MAX_MERGED_RANGES,
    MAX_UNZIPPED_BYTES,
    NoTable,
    PastLimit,
)

Row = tuple[int, list[Cell]]
"""A row's number, from 1, and its cells."""

CHUNK_BYTES = 2**16
_MAX_GAP_BYTES = 16 * 2**20  # XML from the end of one row to the end of the next
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(expat.ExpatError, ParseError, LookupError, ValueError, OverflowError),
)


class Book(Protocol):
    """The sheets of a workbook. Dates come out as ISO text, and times as h:mm:ss."""

    names: list[str]
    visible: list[str]
    epoch: datetime
    """The day from which its dates count."""

    def rows(self, sheet: str) -> Iterator[Row]:
        """Yield the rows that hold something."""


class RowGatherer(Protocol):
    """Handles a sheet's XML, and puts each finished row in `done`.

    `number` is the number of the row that is being read.
    """

    done: list[Row]
    number: int

    def start(self, tag: str, attributes: dict[str, str]) -> None: ...
    def end(self, tag: str) -> None: ...
    def characters(self, text: str) -> None: ...


class MergedRange(NamedTuple):
    """Rows count from 1 and columns from 0; both ends belong to the range."""

    first_row: int
    last_row: int
    first_column: int
    last_column: int


@contextmanager
def damage_refused(*also: type[Exception]) -> Iterator[None]:
    """Turn whatever a damaged workbook makes its parser raise into a refusal."""
    faults: tuple[type[Exception], ...] = (*_DAMAGE, *also)
    try:
        yield
    except faults as error:
        cause = Message("sheet.damaged", "this is no workbook, or is damaged or password-locked")
        raise NoTable(cause) from error


def open_archive(file: IO[bytes]) -> zipfile.ZipFile:
    """Open a zipped workbook, unless it would unzip to too much."""
    with damage_refused():
        archive = zipfile.ZipFile(file)
    if sum(part.file_size for part in archive.infolist()) > MAX_UNZIPPED_BYTES:
        size = MAX_UNZIPPED_BYTES >> 20
        raise PastLimit(
            Message(
                "sheet.unzips_too_large", "the workbook unzips to more than {size} MB", size=size
            )
        )
    return archive


def stream_rows(archive: zipfile.ZipFile, path: str, gatherer: RowGatherer) -> Iterator[Row]:
    """Parse one XML part of an archive piece by piece, and yield its rows as they end."""
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = _refuse_doctype
    parser.StartElementHandler = gatherer.start
    parser.EndElementHandler = gatherer.end
    parser.CharacterDataHandler = gatherer.characters
    gap = 0
    with archive.open(path) as part:
        while chunk := part.read(CHUNK_BYTES):
            row = gatherer.number
            parser.Parse(chunk)
            gap = 0 if gatherer.done or gatherer.number != row else gap + CHUNK_BYTES
            if gap > _MAX_GAP_BYTES:
                raise PastLimit(
                    Message(
                        "sheet.row_too_large",
                        "a row of the workbook is larger than {size} MB",
                        size=gap >> 20,
                    )
                )
            yield from gatherer.done
            gatherer.done.clear()
    parser.Parse(b"", True)
    yield from gatherer.done


def fill_merged(rows: Iterable[Row], ranges: list[MergedRange]) -> Iterator[Row]:
    """Copy each merged cell into its whole range.

    A cell that is alone on its row is a title, and is not spread.
    """
    ranges.sort(reverse=True)
    active: dict[int, tuple[int, Cell]] = {}  # column: the range's last row, and its value
    for number, cells in rows:
        while ranges and ranges[-1].first_row <= number:
            merged = ranges.pop()
            if merged.first_row < number or merged.first_column >= len(cells):
                continue
            is_title = len(cells) - cells.count("") == 1
            last = merged.first_column if is_title else min(merged.last_column, MAX_COLUMNS - 1)
            for column in range(merged.first_column, last + 1):
                active[column] = (merged.last_row, cells[merged.first_column])
        for column, (last_row, value) in list(active.items()):
            if last_row >= number:
                cells += [""] * (column + 1 - len(cells))
                cells[column] = value
            if last_row <= number:
                del active[column]
        yield number, cells


def check_merged_count(count: int) -> None:
    """Refuse a sheet with more merged ranges than can be kept in memory."""
    if count > MAX_MERGED_RANGES:
        raise PastLimit(
            Message(
                "sheet.too_many_merged",
                "it has more than {most:,} merged ranges",
                most=MAX_MERGED_RANGES,
            )
        )


def plain_number(number: float) -> Cell:
    """Return a whole number as text, so that it can be a code, and any other as it is."""
    return str(int(number)) if number.is_integer() and abs(number) < 1e18 else number


def clock_text(milliseconds: int) -> str:
    """Write a time of day or a duration as h:mm:ss."""
    minutes, rest = divmod(milliseconds, 60_000)
    return f"{minutes // 60}:{minutes % 60:02}:{rest / 1000:06.3f}".removesuffix(".000")


def serial_text(days: float, epoch: datetime, *, has_day: bool, has_time: bool) -> Cell:
    """Convert a spreadsheet's serial date (days since `epoch`) to ISO text, or a time to h:mm:ss.

    `has_day` and `has_time` tell what the cell's format shows. A number out of range stays a
    number.
    """
    if not 0 <= days < 2_900_000:  # the year 9999
        return plain_number(days)
    milliseconds = round(days * 86_400_000)
    if days < 1 or (not has_day and days < 10_000):
        return clock_text(milliseconds)
    instant = epoch + timedelta(milliseconds=milliseconds)
    return instant.isoformat().removesuffix("" if has_time else "T00:00:00")


def _refuse_doctype(*_: object) -> None:
    raise ValueError("a sheet has no document type")
