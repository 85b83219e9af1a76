"""Rows of a text file, whatever its encoding and delimiter."""

import codecs
import csv
import io
import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import IO

from app.base.messages import Message
from app.exchange.sheets._html import has_table
from app.exchange.sheets.cells import Cell
from app.exchange.sheets.limits import (
    MAX_IN_MEMORY_BYTES,
    NoTable,
    PastLimit,
    Unreadable,
    too_large,
)

MIXED = "mixed"
"""In place of an encoding: UTF-8, with any other byte taken as Western European."""

_DELIMITERS = ",;\t|"
_HEAD = 128 * 1024
_MAX_LINE = 2**20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_FOR_FILES = ("utf-7", "unicode-escape", "raw-unicode-escape", "idna", "punycode")
_OTHER_FILES = (
    (b"%PDF", Message("sheet.is_pdf", "this is a PDF document")),
    (b"\x1f\x8b", Message("sheet.is_archive", "this is a compressed archive")),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_MARKUP = re.compile(r"\s*(<[?!a-zA-Z]|\{\s*\"|\[\s*[{\[])")
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*(\r|\n|$)', re.IGNORECASE)


class UnclosedQuote(list[Cell]):
    """The cells of a line on which a quote opens and never closes."""


class DelimitedText:
    """A text file whose encoding and delimiter have been settled."""

    def __init__(
        self,
        file: IO[bytes],
        encoding: str | None,
        delimiter: str | None,
        recognised: Callable[[Sequence[Cell]], int],
    ) -> None:
        """Detect the encoding and the delimiter where they are None.

        `recognised` counts the known headers in a row, which helps to choose the delimiter.
        """
        self._file = file
        self._errors = MIXED if encoding == MIXED else "strict"
        encoding = "utf-8" if encoding == MIXED else encoding
        self.encoding = _marked_encoding(file) or (
            _checked(encoding) if encoding else _detect_encoding(file)
        )
        head = _head(file, self.encoding)
        self.is_web_page = has_table(head)
        declared = _SEP_LINE.match(head)
        self._declares_delimiter = declared is not None
        self.delimiter = delimiter or (
            declared[1] if declared else _detect_delimiter(head, recognised)
        )

    def whole_text(self) -> str:
        """Return all the file's text, for a web page."""
        self._file.seek(0)
        content = self._file.read(MAX_IN_MEMORY_BYTES + 1)
        if len(content) > MAX_IN_MEMORY_BYTES:
            raise too_large(MAX_IN_MEMORY_BYTES)
        return content.decode(self.encoding, "replace")

    def rows(self) -> Iterator[tuple[int, list[Cell]]]:
        """Yield every record with its number. Line breaks inside a cell do not start a new row."""
        self._file.seek(0)
        text = io.TextIOWrapper(self._file, self.encoding, self._errors, newline="")
        try:
            if text.read(1) != "\ufeff":
                text.seek(0)
            numbered = enumerate(_records(_lines(text), self.delimiter), start=1)
            yield from islice(numbered, int(self._declares_delimiter), None)
        except UnicodeError as error:
            raise _wrong_encoding(self.encoding) from error
        finally:
            if not self._file.closed:
                text.detach()


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Decode the bytes that an encoding refused as cp1252."""
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(MIXED, _as_western)


def _lines(text: IO[str]) -> Iterator[str]:
    """Yield the lines of a text file, refusing one that is too long."""
    while line := text.readline(_MAX_LINE):
        if len(line) == _MAX_LINE:
            raise PastLimit(
                Message(
                    "sheet.line_too_long",
                    "a line is longer than {most:,} characters",
                    most=_MAX_LINE,
                )
            )
        if line != "\x1a":  # the end-of-file mark of old Windows programs
            yield line


def _records(lines: Iterable[str], delimiter: str) -> Iterator[list[Cell]]:
    """Parse CSV so that a stray quote spoils its own line and never swallows those after it."""
    source = iter(lines)
    taken: list[str] = []
    again: deque[str] = deque()

    def feed() -> Iterator[str]:
        """Yield the lines that were put back and then new ones, and note each as taken."""
        while line := again.popleft() if again else next(source, ""):
            taken.append(line)
            yield line

    spaced = delimiter != " "
    while True:
        try:
            for cells in csv.reader(
                feed(), delimiter=delimiter, strict=True, skipinitialspace=spaced
            ):
                taken.clear()
                yield cells  # type: ignore[misc]
            return
        except csv.Error:
            again.extendleft(reversed(taken[1:]))
            yield _lenient(taken[0], delimiter)
            taken.clear()


def _lenient(line: str, delimiter: str) -> list[Cell]:
    """Split one line that the strict parser refused."""
    line = line.rstrip("\r\n")
    try:
        cells = next(csv.reader([line + "\n"], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # a cell past the parser's own limit, which the table will reject
        return list(line.split(delimiter))
    return UnclosedQuote(line.split(delimiter)) if cells[-1].endswith("\n") else list(cells)


def _checked(encoding: str) -> str:
    """Return the name of an encoding, or refuse one that files are not written in."""
    try:
        io.TextIOWrapper(io.BytesIO(), encoding)
        if codecs.lookup(encoding).name in _NOT_FOR_FILES:
            raise LookupError(encoding)
    except (LookupError, ValueError) as error:
        raise Unreadable(
            "encoding",
            Message(
                "sheet.unknown_encoding",
                "{encoding!r} is not an encoding. Try utf-8, utf-16, cp1252 or cp850.",
                encoding=encoding,
            ),
        ) from error
    return encoding


def _marked_encoding(file: IO[bytes]) -> str | None:
    """Return the encoding that the file's byte-order mark names, if it has one."""
    file.seek(0)
    start = file.read(4)
    return next((encoding for mark, encoding in _MARKS if start.startswith(mark)), None)


def _detect_encoding(file: IO[bytes]) -> str:
    """Choose UTF-16 where every other byte is zero, else UTF-8 if all of it is, else cp1252."""
    file.seek(0)
    start = file.read(4096)
    for mark, what in _OTHER_FILES:
        if start.startswith(mark):
            raise NoTable(what)
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > 0.8 * len(high_bytes):
            return encoding
    _head(file, "latin-1")
    file.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    valid = invalid = 0
    while chunk := file.read(2**20):
        text = decoder.decode(chunk)
        if not text.isascii():
            sound = text.encode("utf-8", "ignore").decode()
            invalid += len(text) - len(sound)
            valid += len(sound) - len(sound.encode("ascii", "ignore"))
    invalid += len(decoder.decode(b"", final=True))
    if 0 < invalid <= valid:
        raise _wrong_encoding("UTF-8")
    return "cp1252" if invalid else "utf-8"


def _wrong_encoding(encoding: str) -> Unreadable:
    """Return the error for a file that is not all in this encoding."""
    return Unreadable(
        "encoding",
        Message(
            "sheet.wrong_encoding",
            "part of the file is not {encoding} text. Save it again as CSV UTF-8, "
            'or set "encoding" in the mapping.',
            encoding=encoding,
        ),
    )


def _head(file: IO[bytes], encoding: str) -> str:
    """Return the start of the text, refusing binary data and markup that holds no table."""
    file.seek(0)
    try:
        head = file.read(_HEAD).decode(encoding, "replace").lstrip("\ufeff")
    except UnicodeError as error:
        raise _wrong_encoding(encoding) from error
    if encoding != "utf-8-sig" and len(_CONTROL.findall(head)) > max(2, len(head) // 100):
        raise NoTable(Message("sheet.is_binary", "this is neither text nor a workbook"))
    if _MARKUP.match(head) and not has_table(head):
        raise NoTable(Message("sheet.is_markup", "this is HTML, XML or JSON, not a table"))
    return head


def _detect_delimiter(head: str, recognised: Callable[[Sequence[Cell]], int]) -> str:
    """Choose the delimiter that brings out most known headers, then most rows of one width."""

    def merit(delimiter: str) -> tuple[int, int, int]:
        """Rank a delimiter: by headers recognised, then rows of equal width, then that width."""
        rows = list(islice(_records(io.StringIO(head, newline=""), delimiter), 100))
        widths = Counter(len(row) for row in rows if len(row) > 1)
        width, alike = widths.most_common(1)[0] if widths else (0, 0)
        return max(map(recognised, rows), default=0), alike, width

    return max(_DELIMITERS, key=merit)
