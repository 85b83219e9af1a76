"""Rows of an XLSX workbook.

The sheets are streamed through expat and not through openpyxl, whose reader keeps something of
every row in memory and pads each one out to the farthest cell.
"""

import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime
from functools import partial
from xml.etree.ElementTree import Element

from defusedxml.ElementTree import fromstring
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.cell import column_index_from_string
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH
from openpyxl.utils.escape import unescape

from app.base.messages import Message
from app.exchange.sheets._books import (
    MergedRange,
    Row,
    check_merged_count,
    damage_refused,
    fill_merged,
    plain_number,
    serial_text,
    stream_rows,
)
from app.exchange.sheets.cells import NEVER_CALCULATED, Cell
from app.exchange.sheets.limits import MAX_COLUMNS, PastLimit

_MAX_INDEX_BYTES = 20 * 2**20  # the list of sheets and the styles, which are read whole
_MAX_TEXT_BYTES = 200 * 2**20  # the shared strings, which stay in memory
_DECORATION = re.compile(r'"[^"]*"|\[[^\]]*\]|\\.')
_MERGED = re.compile(rb"""mergeCell ref=["']([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})["']""")
_YES = ("1", "true")
_Style = Callable[[float], Cell]


class XlsxBook:
    """The sheets of an .xlsx workbook."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        with damage_refused():
            path = self._links("")["officeDocument"]
            book, links = self._index(path), self._links(path)
            sheets = book.findall(".//{*}sheet")
            self._paths = {sheet.attrib["name"]: links[_link_id(sheet)] for sheet in sheets}
            self.names = list(self._paths)
            self.visible = [
                sheet.attrib["name"] for sheet in sheets if "hidden" not in _state(sheet)
            ]
            is_mac = _is_set(book, "workbookPr", "date1904")
            self.epoch = MAC_EPOCH if is_mac else WINDOWS_EPOCH
            self._uncalculated = _is_set(book, "calcPr", "fullCalcOnLoad")
            self._styles = self._read_styles(links.get("styles"))
            self._strings = self._read_strings(links.get("sharedStrings"))

    def rows(self, sheet: str) -> Iterator[Row]:
        """Yield the rows that hold something, with merged cells filled in."""
        with damage_refused():
            path = self._paths[sheet]
            gatherer = _XlsxRows(self._strings, self._styles, self._uncalculated)
            rows = stream_rows(self._archive, path, gatherer)
            merged = self._merged_ranges(path)
            yield from fill_merged(rows, merged) if merged else rows

    def _merged_ranges(self, path: str) -> list[MergedRange]:
        """Scan a sheet for its merged ranges, which it lists only after all its rows."""
        found: set[tuple[bytes, ...]] = set()
        tail = b""
        with self._archive.open(path) as part:
            while chunk := part.read(2**20):
                found.update(_MERGED.findall(tail + chunk))
                check_merged_count(len(found))
                tail = chunk[-64:]
        return [
            MergedRange(int(top), int(bottom), _column_index(left), _column_index(right))
            for left, top, right, bottom in found
        ]

    def _index(self, path: str) -> Element:
        """Parse one of the workbook's small XML parts, after checking its size."""
        self._check_size(path, _MAX_INDEX_BYTES)
        root: Element = fromstring(self._archive.read(path))
        return root

    def _check_size(self, path: str, limit: int) -> None:
        """Refuse a part of the workbook that is larger than `limit` bytes once unzipped."""
        if self._archive.getinfo(path).file_size > limit:
            raise PastLimit(
                Message(
                    "sheet.part_too_large",
                    "the workbook's {part} is larger than {size} MB",
                    part=path,
                    size=limit >> 20,
                )
            )

    def _links(self, path: str) -> dict[str, str]:
        """Map the id and the type of each relationship of the XML part at `path` to its target."""
        folder, name = posixpath.split(path)
        links = {}
        for link in self._index(posixpath.join(folder, "_rels", name + ".rels")):
            target = posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/")
            links[link.attrib["Id"]] = links[link.attrib["Type"].rpartition("/")[2]] = target
        return links

    def _read_styles(self, path: str | None) -> dict[str, _Style]:
        """Map each cell style's index to the function that converts its numbers."""
        if path is None:
            return {}
        styles = self._index(path)
        formats = dict(BUILTIN_FORMATS)
        for custom in styles.findall("{*}numFmts/{*}numFmt"):
            formats[int(custom.attrib["numFmtId"])] = custom.attrib["formatCode"]
        return {
            str(index): number_style(formats.get(int(style.get("numFmtId", 0)), ""), self.epoch)
            for index, style in enumerate(styles.findall("{*}cellXfs/{*}xf"))
        }

    def _read_strings(self, path: str | None) -> list[str]:
        """Read the workbook's table of shared strings, if it has one."""
        if path is None or path not in self._archive.namelist():
            return []
        self._check_size(path, _MAX_TEXT_BYTES)
        rows = stream_rows(self._archive, path, _XlsxRows([], {}, uncalculated=False))
        return [str(cells[0]) for _, cells in rows]


class _XlsxRows:
    """Gathers rows from a sheet's XML. A shared string comes out as a row of one cell."""

    def __init__(self, strings: list[str], styles: dict[str, _Style], uncalculated: bool) -> None:
        """Take the workbook's shared strings, and its number converters by style index.

        `uncalculated` means that the workbook asks to be recalculated on opening, so a formula's
        stored 0 is only a placeholder.
        """
        self.done: list[Row] = []
        self._uncalculated = uncalculated
        self.number = 0
        self._strings = strings
        self._styles = styles
        self._row: list[Cell] = []
        self._column = 0
        self._cell: dict[str, str] = {}
        self._text = ""
        self._listening = self._phonetic = self._formula = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        """Handle an opening XML tag: a row, cell, value, formula or phonetic hint."""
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
        """Handle a closing XML tag, finishing the cell, row or shared string."""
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
        """Return the current cell's value according to its type and number format."""
        kind, text = self._cell.get("t", "n"), self._text
        if self._formula and self._uncalculated and text == "0":
            return NEVER_CALCULATED
        if kind == "s":
            return self._strings[int(text)]
        if kind == "b":
            return "true" if text == "1" else "false"
        if kind != "n":
            return _unescaped(text)
        if not text:
            return NEVER_CALCULATED
        style = self._styles.get(self._cell.get("s", "0"), plain_number)
        return text if style is plain_number and text.isdigit() else style(float(text))


def _unescaped(text: str) -> str:
    """Decode a workbook's `_x000D_` escapes, replacing any that give no character."""
    return unescape(text).encode("utf-8", "replace").decode() if "_x" in text else text


def number_style(code: str, epoch: datetime) -> _Style:
    """Return the function that reads a number which a cell shows in this format."""
    if len(code) > 1 and set(code) == {"0"}:
        return lambda number: str(plain_number(number)).zfill(len(code))
    if not is_date_format(code):
        return plain_number
    letters = set(_DECORATION.sub("", code).lower())
    has_day = bool(letters & {"d", "y"}) and not is_timedelta_format(code)
    return partial(serial_text, epoch=epoch, has_day=has_day, has_time="h" in letters)


def _column_index(letters: bytes) -> int:
    return int(column_index_from_string(letters.decode())) - 1


def _is_set(book: Element, tag: str, attribute: str) -> bool:
    """Tell whether the workbook has an element `tag` whose `attribute` is true."""
    return any(element.get(attribute) in _YES for element in book.findall("{*}" + tag))


def _link_id(sheet: Element) -> str:
    """Return the id by which the workbook links a sheet to its file, in any namespace."""
    return {name.rpartition("}")[2]: value for name, value in sheet.items()}["id"]


def _state(sheet: Element) -> str:
    return sheet.get("state", "").lower()
