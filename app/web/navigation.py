"""The menu. A package adds its pages with a `MENU` list of entries in its `pages.py`."""

from dataclasses import dataclass
from functools import cache
from typing import Literal, NamedTuple

from app.base.accounts.roles import Actor, Role
from app.base.translation import N_, _
from app.features import feature_modules

Section = Literal["board", "work", "plant", "stores", "quality", "figures", "import", "admin"]

_SECTIONS: dict[Section, str] = {
    "board": N_("Board"),
    "work": N_("Work"),
    "plant": N_("Plant"),
    "stores": N_("Stores"),
    "quality": N_("Quality"),
    "figures": N_("Figures"),
    "import": N_("Import"),
    "admin": N_("Administration"),
}


@dataclass(frozen=True)
class MenuEntry:
    """A page in a section's tabs. The section itself leads to its entry of lowest `order`."""

    section: Section
    title: str
    """Marked with `N_`."""
    path: str
    role: Role = "viewer"
    order: int = 50


class MenuLink(NamedTuple):
    title: str
    path: str
    is_current: bool


@cache
def _entries() -> list[MenuEntry]:
    listed = (entry for pages in feature_modules("pages") for entry in getattr(pages, "MENU", ()))
    return sorted(listed, key=lambda entry: entry.order)


def menu_for(actor: Actor, path: str, section: str) -> tuple[list[MenuLink], list[MenuLink]]:
    """Return the menu's sections that an account may open, and the tabs of the current one.

    The current entry is the one with the longest path that starts `path`. If there is none, the
    current section is `section`.
    """
    entries = [entry for entry in _entries() if actor.may(entry.role)]
    above = [entry for entry in entries if f"{path}/".startswith(f"{entry.path}/")]
    here = max(above, key=lambda entry: len(entry.path), default=None)
    section = here.section if here else section.lower()
    first = {entry.section: entry for entry in reversed(entries)}
    sections = [
        MenuLink(_(title), first[name].path, name == section)
        for name, title in _SECTIONS.items()
        if name in first
    ]
    tabs = [
        MenuLink(_(entry.title), entry.path, entry is here)
        for entry in entries
        if entry.section == section
    ]
    return sections, tabs if len(tabs) > 1 else []
