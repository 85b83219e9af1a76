"""Finds records by words from their codes and names, whatever the case, accents and order."""

import unicodedata
from collections.abc import Iterable
from typing import Any, NamedTuple

from sqlalchemy import Select, null, select
from sqlalchemy.orm import Session

from app.base.tables import Coded, key_of
from app.catalogue.components.tables import Component
from app.history.parts.tables import Part
from app.plant.assets.tables import Asset
from app.web.listing import mentioning

_MOST_WORDS = 8
_KIND_ORDER = {"line": 0, "machine": 1, "site": 2, "area": 2, "group": 3, "position": 4}


class Hit(NamedTuple):
    """One record that a search found."""

    id: int
    code: str
    name: str
    note: str = ""
    """Where it is, or what it is a part of."""
    kind: str = ""


def _folded(text: str) -> str:
    """Return the text in lower case and without accents."""
    if text.isascii():
        return text.lower()
    decomposed = unicodedata.normalize("NFKD", text.casefold())
    return "".join(char for char in decomposed if not unicodedata.combining(char))


def _words(text: str) -> list[str]:
    return _folded(text).split()[:_MOST_WORDS]


def find_assets(session: Session, text: str, most: int, kind: str = "") -> list[Hit]:
    """Find the assets that match a search, best first, up to `most`, of one `kind` if given.

    An asset must hold some of the words itself, and its ancestors the rest. So "glass filler" finds
    the machine Filler on the line Glass, before the positions in it.
    """
    columns = select(Asset.id, Asset.parent_id, Asset.code, Asset.name, Asset.kind)
    query = columns.add_columns(Asset.retired_at).where(Asset.voided_at.is_(None))
    assets = {row.id: row for row in session.execute(query)}
    own = {id: _folded(f"{row.code} {row.name}") for id, row in assets.items()}
    words, ranked = _words(text), []
    for row in assets.values():
        lacking = [word for word in words if word not in own[row.id]]
        if (kind and row.kind != kind) or (words and len(lacking) == len(words)):
            continue
        above, parent = [], assets.get(row.parent_id)
        while parent is not None:
            above.append(parent)
            parent = assets.get(parent.parent_id)
        if all(any(word in own[outer.id] for outer in above) for word in lacking):
            name = _folded(row.name)
            rank = (
                key_of(row.code) != key_of(text),
                row.retired_at is not None,
                not any(word in name for word in words),
                _KIND_ORDER[row.kind],
                len(lacking),
                row.code,
            )
            ranked.append((rank, row, above))
    ranked.sort(key=lambda found: found[0])
    return [
        Hit(row.id, row.code, row.name, _place(above), row.kind) for _, row, above in ranked[:most]
    ]


def _place(above: list[Any]) -> str:
    """Name where an asset is by its two nearest ancestors, given from its parent upwards."""
    return " / ".join(outer.name for outer in reversed(above[:2]))


def find_coded(
    session: Session, table: type[Coded], text: str, most: int, *, with_names: bool = True
) -> list[Hit]:
    """Find up to `most` records of a table with all the words in their code, name or title.

    Without `with_names`, only the codes are searched and returned.
    """
    name = getattr(table, "name", getattr(table, "title", null())) if with_names else null()
    query = select(table.id, table.code, name).where(table.voided_at.is_(None))
    hits = (Hit(id, code, name or code) for id, code, name in session.execute(query))
    return _best(hits, text, most)


def _best(hits: Iterable[Hit], text: str, most: int) -> list[Hit]:
    """Keep the hits that hold every word, an exact code first, up to `most`."""
    words = _words(text)
    found = [
        hit for hit in hits if all(word in _folded(f"{hit.code} {hit.name}") for word in words)
    ]
    return sorted(found, key=lambda hit: (key_of(hit.code) != key_of(text), hit.code))[:most]


def find_parts(session: Session, kind: str, text: str, most: int, component: str = "") -> list[Hit]:
    """Find serials or lots, as `kind` says, by a piece of their number. The newest come first."""
    number, key = (Part.serial, Part.serial_key) if kind == "serial" else (Part.lot, Part.lot_key)
    query = (
        select(Part.id, number, Component.name)
        .join(Component, Component.id == Part.component_id)
        .where(Part.voided_at.is_(None), key.contains(key_of(text), autoescape=True))
        .order_by((key == key_of(text)).desc(), Part.id.desc())
    )
    if component:
        query = query.where(Component.code_key == key_of(component))
    rows = session.execute(query.limit(most))
    return [Hit(id, code or "", code or "", name, kind) for id, code, name in rows]


def parts_matching(text: str) -> Select[Part]:
    """Select the parts whose serial, lot, or component's code or name contains the text."""
    named = mentioning(text, Part.serial_key, Part.lot_key, Component.code_key, Component.name)
    return Part.live().join(Component, Component.id == Part.component_id).where(named)
