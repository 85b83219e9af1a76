"""The translator's commands: `python -m app.base.translation --help`."""

import sys
from base64 import b32encode
from hashlib import sha256
from io import BytesIO
from pathlib import Path
from typing import Annotated

import typer
from babel.messages import Catalog
from babel.messages.pofile import read_po, write_po

from app.base.translation import Language, checks
from app.base.translation.catalogues import (
    LABEL,
    LANGUAGES,
    LOCALE_FOLDER,
    Key,
    catalogue_files,
    key_of_entry,
    read_catalogue,
    translations,
)
from app.base.translation.extraction import Text

commands = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)

_BETWEEN_FORMS = " || "


def _tag(text: Text) -> str:
    """Return a text's tag: six characters of a hash, which other texts do not affect."""
    return b32encode(sha256(repr(text.key).encode()).digest()).decode()[:6].lower()


@commands.command()
def missing(
    language: Language,
    folders: Annotated[list[str] | None, typer.Argument(help="Such as app/stock.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Also what is translated.")] = False,
) -> None:
    """List the untranslated texts, one a line, each after its tag."""
    texts = checks.distinct_texts().values() if everything else checks.untranslated(language)
    path = None
    for text in (text for text in texts if text.path.startswith(tuple(folders or [""]))):
        if text.path != path:
            print(f"# {(path := text.path)}")
        english = _BETWEEN_FORMS.join(checks.english_of(text)).replace("\n", "\\n")
        context = f"label {text.template}" if text.context == LABEL else text.context
        note = f"  ## {context}" if context and not text.is_message else ""
        now = translations(language).get(text.key) if language != "en" else None
        print(f"{_tag(text)} {english}{note}" + (f"  ## now: {now[0]}" if now else ""))


@commands.command()
def merge(language: Language, name: str) -> None:
    """Read lines of a tag and its translation from standard input into NAME.po.

    "=" keeps the English. A text that another file already translates is corrected there.
    """
    texts = {_tag(text): text for text in checks.distinct_texts().values()}
    catalogues = {path: read_catalogue(path) for path in catalogue_files(language)}
    homes = {key_of_entry(entry): path for path in catalogues for entry in catalogues[path]}
    changed, refused = set(), 0
    for line in filter(None, map(str.strip, sys.stdin)):
        tag, _, written = line.partition("  ## ")[0].partition(" ")
        if tag == "#":
            continue
        forms = tuple(written.replace("\\n", "\n").split(_BETWEEN_FORMS))
        text = texts.get(tag)
        forms = checks.english_of(text) if text and written == "=" else forms
        fault = checks.fault_in(text, language, forms) if text else "is no text's tag"
        if fault or text is None:
            print(f"{tag} {fault}: {written}", file=sys.stderr)
            refused += 1
            continue
        path = homes.get(text.key, LOCALE_FOLDER / language / f"{name}.po")
        catalogue = catalogues.setdefault(path, read_po(BytesIO(_header(language))))
        _remove(catalogue, text.key)
        if text.plural:
            catalogue.add((text.template, text.plural), forms, context=text.context)
        else:
            catalogue.add(text.template, forms[0], context=text.context)
        changed.add(path)
    for path in changed:
        _write(path, catalogues[path])
    raise typer.Exit(1 if refused else 0)


@commands.command()
def prune() -> None:
    """Remove the entries whose text is no longer in the source, and those that stand twice."""
    for language in LANGUAGES:
        wanted = set(checks.distinct_texts())
        for path in reversed(catalogue_files(language)):  # the last file's entry is the one shown
            catalogue = read_catalogue(path)
            keys = {key_of_entry(entry) for entry in catalogue if entry.id}
            for key in keys - wanted:
                _remove(catalogue, key)
            if keys - wanted:
                _write(path, catalogue)
            wanted -= keys


def _remove(catalogue: Catalog, key: Key) -> None:
    catalogue.delete(key[1], key[0])


def _header(language: str) -> bytes:
    """Return a catalogue's header. It has no dates, so that only a change shows as one."""
    lines = (
        f"Language: {language}",
        "Content-Type: text/plain; charset=utf-8",
        "Plural-Forms: nplurals=2; plural=(n != 1);",
    )
    return ('msgid ""\nmsgstr ""\n' + "".join(f'"{line}\\n"\n' for line in lines) + "\n").encode()


def _write(path: Path, catalogue: Catalog) -> None:
    """Write a catalogue as a sorted .po file without flags, and print its size."""
    path.parent.mkdir(exist_ok=True)
    for entry in catalogue:
        entry.flags.clear()
    with path.open("wb") as file:
        file.write(_header(path.parent.name))
        write_po(file, catalogue, width=0, omit_header=True, sort_output=True)
    print(f"{path.parent.name}/{path.name}: {len(catalogue)} entries")


if __name__ == "__main__":
    commands()
