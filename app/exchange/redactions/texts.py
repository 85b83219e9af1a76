"""Tells which stored values are free text or a person's name, and erases words from them.

Nothing else is ever erased, so no computed figure changes. A column is known by its name, or by the
marks `FREE_TEXT` and `PERSON`; a value inside JSON is known by its key. `in_copy` is for tables
that repeat records' texts, such as stored responses, in which more keys count as free text.
"""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, Literal

from sqlalchemy import JSON, Column, String

from app.base.events.chain import PLAIN_KEY
from app.base.events.rewriting import ERASED
from app.base.tables import Record, key_of, record_tables

TextKind = Literal["free_text", "person"]

_FREE_TEXT = re.compile(
    r"(\w+_)?(reason|notes?|description|comment|text)|cause|work_done|title|purpose|location"
    r"|effect|function|warning_sign|steps|tools|supplier|repairer|issuer|reference|file_?name|email"
    r"|step|faults|written_as|parameters"
)
_PERSON = re.compile(r"technician|assignee|actor|account|person|\w+_by")
_NAMES = ("name", "label")  # inside JSON these identify a law or a measurement
_WITH_TEXT_INSIDE = ("pauses", "answers", "checklist")
_IN_COPIES = {"cells", "warnings", "detail", "summary", "subject", "only", "code"}
"""Keys that hold such text in kept answers, rejected rows and messages."""


def kind_of_key(key: str, *, in_copy: bool = False) -> TextKind | None:
    """Tell what a JSON key holds, or None if it is no erasable text."""
    if _PERSON.fullmatch(key):
        return "person"
    is_free = _FREE_TEXT.fullmatch(key) or (in_copy and key in _keys_in_copies())
    return "free_text" if is_free else None


@cache
def _keys_in_copies() -> set[str]:
    """Return the JSON keys of erasable text in a copy: `_IN_COPIES`, and text columns' names."""
    columns = (text_columns(table).items() for table in record_tables().values())
    return _IN_COPIES | {name for pairs in columns for name, kind in pairs if kind}


def stored_type(column: Column[Any]) -> object:
    """Return the SQL type behind a column, looking through any `TypeDecorator`."""
    return getattr(column.type, "impl_instance", column.type)


def kind_of_column(column: Column[Any], *, in_copy: bool = False) -> TextKind | None:
    """Tell whether a column holds free text or a person's name; None if it cannot be erased.

    Keys, secrets and columns by which records are looked up are never erasable.
    """
    is_key = column.foreign_keys or column.primary_key or f"{column.key}_key" in column.table.c
    if is_key or column.info.get("secret") or not isinstance(stored_type(column), String | JSON):
        return None
    if column.info.get("person"):
        return "person"
    if column.info.get("free_text") or column.key in _NAMES:
        return "free_text"
    return kind_of_key(column.key, in_copy=in_copy)


@cache
def text_columns(table: type[Record]) -> dict[str, TextKind | None]:
    """Map a record's erasable columns to their kind, and its other JSON columns to None."""
    return {
        column.key: kind
        for column in table.metadata.tables[table.__tablename__].columns
        if (kind := kind_of_column(column)) or isinstance(stored_type(column), JSON)
    }


def erasable_columns(table: type[Record]) -> list[str]:
    """List the columns that a redaction may name."""
    return [name for name, kind in text_columns(table).items() if kind or name in _WITH_TEXT_INSIDE]


def texts_in(value: Any, kind: TextKind | None) -> Iterator[str]:
    """Yield the erasable texts of a value, at any depth."""
    if isinstance(value, list):
        for item in value:
            yield from texts_in(item, kind)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from texts_in(item, kind_of_key(key) or (kind if isinstance(item, str) else None))
    elif isinstance(value, str) and kind and value.strip() and value != ERASED:
        yield value


@dataclass(frozen=True)
class Eraser:
    """Replaces `words` by `stand_in`, in any letter case, in the erasable texts of a value."""

    words: Collection[str]
    stand_in: str = ERASED
    shortest_inside: int = 6
    """A shorter word is replaced only where it is the whole text: it may mean something else."""
    identifiers: Mapping[str, str] = field(default_factory=dict)
    """Replaced under any key, where they are the whole value: a file's hash, a sign-on subject."""

    def may_occur_in(self, stored: str) -> bool:
        """Tell quickly whether stored text or JSON is worth parsing."""
        lowered = stored.lower()
        return any(hint in lowered for hint in self._hints)

    def text(self, text: str, kind: TextKind | None = "free_text") -> str:
        """Return a text with the words erased. If `kind` is None, replace only `identifiers`."""
        if kind is None:
            return self.identifiers.get(text, text)
        if key_of(text) in self._keys:
            return self.stand_in
        return self._pattern.sub(self.stand_in, text)

    def value(self, value: Any, kind: TextKind | None, *, in_copy: bool = False) -> Any:
        """Erase the words from a text, or from the erasable texts inside a list or an object."""
        if isinstance(value, str):
            return self.text(value, kind)
        if isinstance(value, list):
            return [self.value(item, kind, in_copy=in_copy) for item in value]
        if not isinstance(value, dict):
            return value
        erased: dict[str, Any] = {}
        for key, item in value.items():
            # A message's parameters may have any key, and a table of people has names for keys.
            inherited = kind if in_copy or isinstance(item, str) else None
            inner = kind_of_key(key, in_copy=in_copy) or inherited
            if kind == "person" and not re.fullmatch(PLAIN_KEY, key):
                key = self.text(key)
            while key in erased:
                key += "'"
            erased[key] = self.value(item, inner, in_copy=in_copy)
        return erased

    @cached_property
    def _keys(self) -> set[str]:
        return set(map(key_of, self.words))

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        """Match the long words between word boundaries, however their accents were typed."""
        forms = {
            unicodedata.normalize(form, word.strip())
            for word in self.words
            for form in ("NFC", "NFD")
            # A short number is more likely a quantity than a badge.
            if len(word.strip()) >= self.shortest_inside + (2 if word.isdigit() else 0)
        }
        choices = [
            r"\s+".join(map(re.escape, form.split()))
            for form in sorted(forms, key=len, reverse=True)
        ]
        return re.compile(
            rf"(?<![^\W_])(?:{'|'.join(choices) or '(?!)'})(?![^\W_]|-\d)", re.IGNORECASE
        )

    @cached_property
    def _hints(self) -> set[str]:
        """The substrings that `may_occur_in` looks for: the identifiers, and a piece of each word.

        The piece is its longest run of ASCII letters and digits, which JSON escaping cannot alter.
        """
        runs = (
            re.findall("[a-z0-9]*", unicodedata.normalize("NFC", word).lower())
            for word in self.words
        )
        return {*(max(found, key=len) for found in runs), *map(str.lower, self.identifiers)}
