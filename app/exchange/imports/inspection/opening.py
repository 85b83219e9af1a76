"""Opens the table in a file for which no sheet or encoding has been given."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import IO

from app.base.messages import Listing, Message
from app.exchange.imports import _columns
from app.exchange.imports.inspection import kinds
from app.exchange.imports.inspection.proposal import MappingProposal
from app.exchange.imports.inspection.schemas import (
    ImportChoice,
    ImportQuestion,
)
from app.exchange.imports.kinds import KINDS
from app.exchange.imports.recognition.profiles import profile
from app.exchange.imports.schemas import Mapping
from app.exchange.sheets.limits import NoTable, PastLimit, Unreadable
from app.exchange.sheets.table import MIXED, SheetTable, SheetUndecided

_MOST_SHEETS = 20


_FIRST_LOOK_ROWS = 2000


_Opener = Callable[..., SheetTable]


def open_table(file: IO[bytes], proposal: MappingProposal, kind: str | None) -> SheetTable:
    """Open a file's table. Text that is only partly UTF-8 is read as a mixture, with a warning."""
    opener = partial(SheetTable, file, _known_headers())
    try:
        return _open_likeliest_sheet(opener, proposal, kind)
    except Unreadable as refusal:
        if refusal.field != "encoding":
            raise
    proposal.set({"encoding": MIXED})
    proposal.warnings.append(
        Message(
            "inspect.mixed_encoding",
            "The file writes accented letters in more than one way. Check them in the preview.",
        )
    )
    return opener(encoding=MIXED)


@cache
def _known_headers() -> frozenset[str]:
    """Return the headers of every kind, except those so short that data could hold them."""
    known = (_columns.expected_headers(kind, Mapping()) for kind in KINDS.values())
    return frozenset(name for names in known for name in names if len(name) > 1)


def _open_likeliest_sheet(
    opener: _Opener, proposal: MappingProposal, kind: str | None
) -> SheetTable:
    """Open the sheet that looks most like a table to import.

    If several do, also add to `proposal` a question that lets the user choose another.
    """
    try:
        with opener(most_rows=0) as first_look:
            names = first_look.visible_sheets
    except SheetUndecided as undecided:
        names = undecided.visible
    if len(names) < 2:
        return opener()
    merits, choices = {}, {}
    for name in names[:_MOST_SHEETS]:
        with suppress(NoTable, PastLimit), opener(sheet=name, most_rows=_FIRST_LOOK_ROWS) as table:
            merits[name] = kinds.sheet_merit(profile(table), table.rows, name, kind)
            label = Message(
                "inspect.sheet",
                "{sheet}, with {headers}",
                sheet=name,
                headers=Listing(table.headers[:6]),
            )
            choices[name] = ImportChoice(id=name, label=label, mapping={"sheet": name})
    ranked = sorted(merits, key=merits.__getitem__, reverse=True)
    tables = [name for name in ranked if merits[name] > 2] or ranked[:1]
    if len(tables) > 1:
        text = Message(
            "inspect.ask_sheet", "Which sheet should be imported? The others can follow one by one."
        )
        offered = [choices[name] for name in tables]
        proposal.ask(ImportQuestion(id="sheet", text=text, proposed=tables[0], choices=offered))
    else:
        proposal.set({"sheet": (tables or names)[0]})
    return opener(sheet=proposal.mapping["sheet"])
