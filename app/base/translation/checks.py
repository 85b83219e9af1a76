"""Finds what is missing from a catalogue, and what is wrong in it.

A catalogue holds one language's gettext translations. The forms of a text are its singular and, if
it has one, its plural.
"""

import re
from collections import defaultdict
from string import Formatter

from app.base.accounts.roles import Language
from app.base.translation.catalogues import LABEL, Key, translations
from app.base.translation.extraction import Text, all_texts
from app.base.translation.translator import Translator

_FOR_PROGRAMMERS = re.compile(
    r"`|\b[a-z]+_[a-z_]+\b|\bcadenza [a-z]|CADENZA_|(^|\s)(--|/)[a-z]"
    r"|\b(POST|PATCH|GET|UTC|null|true|false)\b"
)
_SPEC_ERRORS = (ValueError, KeyError, IndexError)


def distinct_texts() -> dict[Key, Text]:
    """Return each text once, at its first use, so that one file translates it."""
    texts: dict[Key, Text] = {}
    for text in all_texts():
        if text.key not in texts or (text.plural and not texts[text.key].plural):
            texts[text.key] = text
    return texts


def english_of(text: Text) -> tuple[str, ...]:
    """Return the singular and any plural that an English page shows."""
    if text.context == LABEL:
        return (Translator().label(text.template),)
    written = (text.template, text.plural) if text.plural else (text.template,)
    return translations("en").get(text.key, written)


def _words_of(template: str) -> str:
    """Return a template's text without its placeholders."""
    return " ".join(literal for literal, *_ in Formatter().parse(template))


def needs_entry(text: Text, language: Language) -> bool:
    """Say whether a catalogue must hold a text.

    English needs only the messages that name the API's fields or a command, to reword them.
    """
    words = _words_of(text.template)
    if language == "en":
        return text.is_message and bool(_FOR_PROGRAMMERS.search(words))
    return any(map(str.isalpha, words))


def untranslated(language: Language) -> list[Text]:
    """List the texts that need an entry in a language's catalogue and have none."""
    known = translations(language)
    texts = distinct_texts().values()
    return [text for text in texts if text.key not in known and needs_entry(text, language)]


def _placeholders(*templates: str) -> set[str]:
    parsed = (part for template in templates for part in Formatter().parse(template))
    return {name for _, name, _, _ in parsed if name is not None}


def _specs(*templates: str) -> set[tuple[str | None, str | None]]:
    """Collect the templates' placeholders, each with its format."""
    parsed = (part for template in templates for part in Formatter().parse(template))
    return {(name, spec) for _, name, spec, _ in parsed if name is not None}


def fault_in(text: Text, language: Language, forms: tuple[str, ...]) -> str | None:
    """Say what is wrong with a translation's forms or placeholders, if anything is.

    An English rewording may leave a value out. Any other language shows what English shows.
    """
    if len(forms) != (2 if text.plural else 1) or not all(forms):
        return "needs a singular and a plural" if text.plural else "needs one form"
    source = (text.template, text.plural or "")
    try:
        used, specs = _placeholders(*forms), _specs(*forms)
    except _SPEC_ERRORS as error:
        return str(error)
    offered = _placeholders(*source) | ({"count"} if text.plural else set())
    if unknown := used - offered:
        return f"has unknown placeholders: {sorted(unknown)}"
    if language != "en" and (lost := _placeholders(*english_of(text)) - used):
        return f"lacks placeholders: {sorted(lost)}"
    allowed = _specs(*source, *(english_of(text) if language != "en" else ()))
    changed = [name for name, spec in specs - allowed if spec not in ("money", "number", "label")]
    return f"changes the format of {changed}" if changed else None


def faulty(language: Language) -> dict[Key, str]:
    """Return what is wrong with each faulty entry of a catalogue."""
    texts = distinct_texts()
    entries = [(texts[key], forms) for key, forms in translations(language).items() if key in texts]
    faults = {text.key: fault_in(text, language, forms) for text, forms in entries}
    return {key: fault for key, fault in faults.items() if fault}


def codes_with_two_templates() -> dict[str | None, set[tuple[str, str]]]:
    """Return the templates, with their files, of each message code that has more than one."""
    uses: dict[str | None, set[tuple[str, str]]] = defaultdict(set)
    for text in all_texts():
        if text.is_message:
            uses[text.context].add((text.template, text.path))
    return {code: used for code, used in uses.items() if len({text for text, _ in used}) > 1}
