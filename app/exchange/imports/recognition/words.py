"""Reduces a header to its meanings: tags such as "start" or "cost", from a multilingual lexicon."""

import re
import unicodedata
from functools import lru_cache

from app.exchange.imports.recognition.lexicon import LINKING_WORDS, MEANINGS

UNKNOWN = "unknown"
"""The meaning of a word that the lexicon lacks."""

_CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
_PHRASES = {tuple(entry.split("-")): MEANINGS[entry] for entry in MEANINGS if "-" in entry}
_SHORT_PARTS = ("id", "nr", "wo", "pm", "no", "dt")
_ALONE = {"to": "end", "da": "start", "de": "start", "dal": "start", "al": "end"}
_LONGEST_WORD = 40
_NOTHING: frozenset[str] = frozenset()


def words_of(text: str) -> list[str]:
    """Split text into lower-case words without accents, also where only a capital parts them."""
    decomposed = unicodedata.normalize("NFKD", text.replace("ß", "ss"))
    plain = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    return re.findall(r"[a-z]+", _CAMEL_CASE.sub(" ", plain).lower())


@lru_cache(maxsize=4096)
def meanings_of(header: str) -> frozenset[str]:
    """Return what a header's words mean: "Dta.início real" is a date, a start and actual."""
    every_word = words_of(header)
    if len(every_word) == 1 and every_word[0] in _ALONE:
        return frozenset({_ALONE[every_word[0]]})
    words = [word for word in every_word if word not in LINKING_WORDS]
    found: set[str] = set()
    while words:
        if phrase := _phrase(words[:2]):
            found |= phrase
            del words[:2]
        else:
            word = words.pop(0)
            found |= _word(word) or ({UNKNOWN} if len(word) > 3 else _NOTHING)
    return frozenset(found - {"filler"})


def _phrase(pair: list[str]) -> frozenset[str]:
    """Return the meaning of two words that make a phrase, each perhaps cut short."""
    if len(pair) == 2:
        for phrase, meanings in _PHRASES.items():
            if all(map(_stands_for, pair, phrase)):
                return meanings
    return _NOTHING


def _stands_for(word: str, whole: str) -> bool:
    """Tell whether `word` is `whole`, its plural, or an abbreviation of three letters or more."""
    return word.removesuffix("s") == whole or (len(word) >= 3 and whole.startswith(word))


def _word(word: str) -> frozenset[str]:
    """Return a word's meanings: as it is, or as a plural, compound, abbreviation or in part."""
    if len(word) > _LONGEST_WORD:
        return _NOTHING
    return _inflected(word) or _compound(word) or _abbreviated(word) or _partly_known(word)


def _inflected(word: str) -> frozenset[str]:
    """Return the meanings of a word, or else of its stem without a plural or case ending."""
    stems = (word.removesuffix(ending) for ending in ("s", "es", "e", "en", "n", "er"))
    forms = (word, *(stem for stem in stems if len(stem) >= 3))
    return next((MEANINGS[form] for form in forms if form in MEANINGS), _NOTHING)


@lru_cache(maxsize=4096)
def _compound(word: str) -> frozenset[str]:
    """Return the meanings of a word made wholly of known ones, as "Auftragsart" or "ACTSTART"."""
    for cut in range(len(word) - 2, 1, -1):
        head, tail = word[:cut], word[cut:]
        first = _part(head)
        if first and (rest := _part(tail) or _compound(tail)):
            return first | rest
    return _NOTHING


def _part(word: str) -> frozenset[str]:
    """Return the meanings of a piece of a compound word; most short pieces have none."""
    return _inflected(word) if len(word) >= 3 or word in _SHORT_PARTS else _NOTHING


def _abbreviated(word: str) -> frozenset[str]:
    """Return the meanings shared by all the known words that start with `word`."""
    if len(word) < 3:
        return _NOTHING
    begun = [
        meanings
        for entry, meanings in MEANINGS.items()
        if entry.startswith(word) and "-" not in entry
    ]
    return frozenset.intersection(*begun) if begun else _NOTHING


def _partly_known(word: str) -> frozenset[str]:
    """Return the meaning of a long word's known beginning or end, as in "Kältemaschine"."""
    for length in range(len(word) - 1, 4, -1):
        for part in (word[-length:], word[:length]):
            if part in MEANINGS:
                return MEANINGS[part] | {UNKNOWN}
    return _NOTHING
