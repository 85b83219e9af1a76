"""Finding a table's header among its titles, and naming its columns."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from openpyxl.utils.cell import get_column_letter

from app.base.messages import Message
from app.exchange.sheets import limits
from app.exchange.sheets._books import Row
from app.exchange.sheets.cells import Cell
from app.exchange.sheets.dates import read_month
from app.exchange.sheets.limits import NoTable, Unreadable

_STARTS_WITH_DIGIT = re.compile(r"\W*\d")


def header_index(
    head: list[Row], header_row: int | None, recognised: Callable[[Sequence[Cell]], int]
) -> int:
    """Return the index in `head`, the file's first rows, of the header row.

    It is the row numbered `header_row`, if given; else the first with the most known headers, which
    `recognised` counts; else the first wide row without figures.
    """
    filled = [at for at, (_, cells) in enumerate(head) if signature_of(cells)]
    if not filled:
        raise NoTable(Message("sheet.empty", "it is empty"))
    if header_row is not None:
        filled = [at for at in filled if head[at][0] == header_row]
        if not filled:
            raise Unreadable(
                "header_row",
                Message(
                    "sheet.empty_header_row",
                    "row {row} is empty. Give the headers' row.",
                    row=header_row,
                ),
            )
    widths = {at: len(signature_of(head[at][1])) for at in filled}
    wide = [at for at in filled if 2 * widths[at] > max(widths.values())]
    wordy = [at for at in filled if not _has_figures(head[at][1])]
    # Below a full row of words, a row with figures is data, whatever words it also holds.
    data_from = next((at for at in wide if at in wordy), len(head))
    known = {at: recognised(head[at][1]) for at in filled if at in wordy or at < data_from}
    if max(known.values()) > 1:
        return max(known, key=known.__getitem__)
    first_wide = next((at for at in wide[:3] if at in wordy), wide[0])
    named = [at for at in known if known[at] and widths[at] > 1 and at <= first_wide]
    return next((at for at in named if at in wide), named[0] if named else first_wide)


def distinct_names(header: Sequence[Cell]) -> list[str]:
    """Name each column: a second Description is "Description (2)", a blank one "Column C"."""
    if len(header) > limits.MAX_COLUMNS:
        raise limits.too_wide()
    seen: Counter[str] = Counter()
    names = []
    for index, cell in enumerate(header, start=1):
        name = (
            " ".join(str(cell).replace("\x00", "").split())[:200]
            or f"Column {get_column_letter(index)}"
        )
        seen[name.casefold()] += 1
        repeat = seen[name.casefold()]
        names.append(name if repeat == 1 else f"{name} ({repeat})")
    return names


def _has_figures(cells: Sequence[Cell]) -> bool:
    """Tell whether a row holds a number or a date, other than the name of a month."""
    texts = (str(cell) for cell in cells)
    return any(_STARTS_WITH_DIGIT.match(text) and not read_month(text) for text in texts)


def signature_of(cells: Sequence[Cell]) -> tuple[str, ...]:
    """Return a row's non-blank cells, trimmed and case-folded, for comparing rows."""
    return tuple(text.casefold() for cell in cells if (text := str(cell).strip()))
