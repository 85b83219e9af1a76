"""The languages, and their gettext catalogues in `app/locale/<language>/*.po`."""

from functools import cache
from pathlib import Path

from babel.messages import Catalog
from babel.messages import Message as Entry
from babel.messages.pofile import read_po

from app.base.accounts.roles import Language

LANGUAGES: dict[Language, str] = {"en": "English", "it": "Italiano"}
LOCALE_FOLDER = Path(__file__).parents[2] / "locale"

LABEL = "label"
"""The context of the names of fields, choices and kinds of record."""

Key = tuple[str | None, str]
"""A text's context and its English template. The context of a `Message` is its code."""


def catalogue_files(language: Language) -> list[Path]:
    return sorted((LOCALE_FOLDER / language).glob("*.po"))


def read_catalogue(path: Path) -> Catalog:
    with path.open("rb") as file:
        return read_po(file)


def forms_of(text: str | tuple[str, ...] | list[str] | None) -> tuple[str, ...]:
    """Return an entry's text as its singular, followed by its plural if it has one."""
    return (text,) if isinstance(text, str) else tuple(text or ("",))


def key_of_entry(entry: Entry) -> Key:
    """Return a catalogue entry's context and its English singular."""
    return entry.context, forms_of(entry.id)[0]


@cache
def translations(language: Language) -> dict[Key, tuple[str, ...]]:
    """Merge a language's files into one table, from each text to its singular and plural."""
    return {
        key_of_entry(entry): forms_of(entry.string)
        for path in catalogue_files(language)
        for entry in read_catalogue(path)
        if entry.id and all(forms_of(entry.string))
    }


def negotiate(accept_language: str) -> Language:
    """Choose the language that a browser's `Accept-Language` ranks highest, or else English."""
    best: tuple[float, Language] = (0.0, "en")
    for wish in accept_language[:500].lower().replace(" ", "").split(","):
        tag, _, quality = wish.partition(";q=")
        try:
            weight = float(quality or 1)
        except ValueError:
            continue
        for language in LANGUAGES:
            if tag.partition("-")[0] == language and weight > best[0]:
                best = (weight, language)
    return best[1]
