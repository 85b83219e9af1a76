"""Rows of an XLSX workbook.

The sheets are streamed through expat and not through openpyxl, whose reader keeps something of
every row in memory and pads each one out to the farthest cell.
"""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import IO
from xml.etree.ElementTree import Element, ParseError
from xml.parsers import expat

from defusedxml.ElementTree import fromstring
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.cell import column_index_from_string
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from openpyxl.utils.escape import unescape

from app.exchange.sheets._delimited import NO_TABLE
from app.exchange.sheets.cells import Cell
from app.exchange.sheets.limits import MAX_COLUMNS, MAX_UNZIPPED_BYTES, PastLimit, Unreadable

_MAX_INDEX_BYTES = 20 * 2**20  # the list of sheets and the styles, which are read whole
_MAX_TEXT_BYTES = 200 * 2**20  # the shared strings, which stay in memory
_MAX_GAP_BYTES = 16 * 2**20  # XML from the end of one row or string to the end of the next
_CHUNK = 2**16
_DECORATION = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(expat.ExpatError, ParseError, LookupError, ValueError),
)
_Style = Callable[[float], Cell]


@contextmanager
def _damage_refused() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise Unreadable(
            "file", f"this archive is no XLSX workbook, or is damaged. {NO_TABLE}"
        ) from error


class Workbook:
    """The sheets of a workbook. Dates come out as ISO text, and times as h:mm:ss."""

    def __init__(self, file: IO[bytes]) -> None:
        with _damage_refused():
            self._archive = zipfile.ZipFile(file)
            if sum(part.file_size for part in self._archive.infolist()) > MAX_UNZIPPED_BYTES:
                raise PastLimit(f"the workbook unzips to more than {MAX_UNZIPPED_BYTES >> 20} MB")
            path = self._links("")["officeDocument"]
            book, links = self._index(path), self._links(path)
            sheets = book.findall(".//{*}sheet")
            self._paths = {sheet.attrib["name"]: links[_link_id(sheet)] for sheet in sheets}
            self.names = list(self._paths)
            self.visible = [
                sheet.attrib["name"] for sheet in sheets if "hidden" not in _state(sheet)
            ]
            mac = any(p.get("date1904") in ("1", "true") for p in book.findall("{*}workbookPr"))
            self._styles = self._read_styles(
                links.get("styles"), MAC_EPOCH if mac else WINDOWS_EPOCH
            )
            self._strings = self._read_strings(links.get("sharedStrings"))

    def rows(self, sheet: str) -> Iterator[tuple[int, list[Cell]]]:
        """The rows that hold something, with their numbers."""
        with _damage_refused():
            yield from self._stream(self._paths[sheet], _Cells(self._strings, self._styles))

    def _index(self, path: str) -> Element:
        if self._archive.getinfo(path).file_size > _MAX_INDEX_BYTES:
            raise PastLimit(f"the workbook's {path} is larger than {_MAX_INDEX_BYTES >> 20} MB")
        root: Element = fromstring(self._archive.read(path))
        return root

    def _links(self, path: str) -> dict[str, str]:
        """The parts that a part refers to, by id and by type."""
        folder, name = posixpath.split(path)
        links = {}
        for link in self._index(posixpath.join(folder, "_rels", name + ".rels")):
            target = posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")
            links[link.attrib["Id"]] = links[link.attrib["Type"].rpartition("/")[2]] = target
        return links

    def _read_styles(self, path: str | None, epoch: datetime) -> dict[str, _Style]:
        if path is None:
            return {}
        styles = self._index(path)
        formats = dict(BUILTIN_FORMATS)
        for custom in styles.findall("{*}numFmts/{*}numFmt"):
            formats[int(custom.attrib["numFmtId"])] = custom.attrib["formatCode"]
        return {
            str(index): _style(formats.get(int(style.get("numFmtId", 0)), ""), epoch)
            for index, style in enumerate(styles.findall("{*}cellXfs/{*}xf"))
        }

    def _read_strings(self, path: str | None) -> list[str]:
        if path is None or path not in self._archive.namelist():
            return []
        if self._archive.getinfo(path).file_size > _MAX_TEXT_BYTES:
            raise PastLimit(f"the workbook holds more than {_MAX_TEXT_BYTES >> 20} MB of text")
        return [str(cells[0]) for _, cells in self._stream(path, _Cells([], {}))]

    def _stream(self, path: str, cells: "_Cells") -> Iterator[tuple[int, list[Cell]]]:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _refuse_doctype
        parser.StartElementHandler = cells.start
        parser.EndElementHandler = cells.end
        parser.CharacterDataHandler = cells.characters
        gap = 0
        with self._archive.open(path) as part:
            while chunk := part.read(_CHUNK):
                row = cells.number
                parser.Parse(chunk)
                gap = 0 if cells.done or cells.number != row else gap + _CHUNK
                if gap > _MAX_GAP_BYTES:
                    raise PastLimit(f"a row of the workbook is larger than {gap >> 20} MB")
                yield from cells.done
                cells.done.clear()
        parser.Parse(b"", True)
        yield from cells.done


class _Cells:
    """Gathers rows from a sheet's XML. A shared string comes out as a row of one cell."""

    def __init__(self, strings: list[str], styles: dict[str, _Style]) -> None:
        self.done: list[tuple[int, list[Cell]]] = []
        self.number = 0
        self._strings = strings
        self._styles = styles
        self._row: list[Cell] = []
        self._column = 0
        self._cell: dict[str, str] = {}
        self._text = ""
        self._listening = self._phonetic = self._formula = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if tag == "c":
            self._cell, self._text, self._formula = attributes, "", False
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = column_index_from_string(letters) if letters else self._column + 1
        elif tag == "v" or tag == "t":
            self._listening = not self._phonetic
        elif tag == "row":
            self.number = int(attributes.get("r", self.number + 1))
            self._row, self._column = [], 0
        elif tag == "f":
            self._formula = True
        elif tag == "rPh":
            self._phonetic = True

    def characters(self, text: str) -> None:
        if self._listening:
            self._text += text

    def end(self, tag: str) -> None:
        self._listening = False
        if ":" in tag:
            tag = tag.rpartition(":")[2]
        if tag == "c":
            # One column past the limit is kept, so that too wide a header can be refused.
            if (self._text or self._formula) and self._column <= MAX_COLUMNS + 1:
                self._row += [""] * (self._column - 1 - len(self._row))
                self._row.append(self._value())
        elif tag == "row":
            if self._row:
                self.done.append((self.number, self._row))
        elif tag == "si":
            self.done.append((0, [_unescaped(self._text)]))
            self._text = ""
        elif tag == "rPh":
            self._phonetic = False

    def _value(self) -> Cell:
        kind, text = self._cell.get("t", "n"), self._text
        if kind == "s":
            return self._strings[int(text)]
        if kind == "b":
            return "true" if text == "1" else "false"
        if kind != "n":
            return _unescaped(text)
        if not text:
            return "#FORMULA NEVER CALCULATED"
        style = self._styles.get(self._cell.get("s", "0"), _plain)
        return text if style is _plain and text.isdigit() else style(float(text))


def _unescaped(text: str) -> str:
    return unescape(text).encode("utf-8", "replace").decode() if "_x" in text else text


def _style(code: str, epoch: datetime) -> _Style:
    """How to read a number that a cell shows in this format."""
    if len(code) > 1 and set(code) == {"0"}:
        return lambda number: str(_plain(number)).zfill(len(code))
    if not is_date_format(code):
        return _plain
    letters = set(_DECORATION.sub("", code).lower())
    has_day = bool(letters & {"d", "y"}) and not is_timedelta_format(code)

    def moment(days: float) -> Cell:
        if not 0 <= days < 2_900_000:  # the year 9999
            return _plain(days)
        milliseconds = round(days * 86_400_000)
        if days < 1 or (not has_day and days < 10_000):
            minutes, rest = divmod(milliseconds, 60_000)
            return f"{minutes // 60}:{minutes % 60:02}:{rest / 1000:06.3f}".removesuffix(".000")
        instant = epoch + timedelta(milliseconds=milliseconds)
        return instant.isoformat().removesuffix("" if "h" in letters else "T00:00:00")

    return moment


def _plain(number: float) -> Cell:
    return str(int(number)) if number.is_integer() and abs(number) < 1e18 else number


def _link_id(sheet: Element) -> str:
    return {name.rpartition("}")[2]: value for name, value in sheet.items()}["id"]


def _state(sheet: Element) -> str:
    return sheet.get("state", "").lower()


def _refuse_doctype(*_: object) -> None:
    raise ValueError("a sheet has no document type")
