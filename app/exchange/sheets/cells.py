"""Helpers for a cell's text: blanks, error values, name matching and formula injection."""

import re
import unicodedata
from functools import lru_cache

from app.base.messages import Message
from app.base.tables import key_of
from app.exchange.sheets.limits import BadCell

Cell = str | float
"""A cell's value. A float is a workbook's own number, so its decimal mark is never ambiguous."""

FORMULA_STARTS = ("=", "+", "-", "@")
_BLANKS = frozenset(
    {"", "-", "--", "\N{EN DASH}", "\N{EM DASH}", "na", "n/a", "n.a.", "#n/a", "nan", "null"}
    | {"n/d", "n.d.", "#n/d", "#nv"}
)
NEVER_CALCULATED = "#FORMULA NEVER CALCULATED"
"""Stands for a formula whose result the workbook does not hold."""
_ERROR = re.compile(
    r"#[¡¿]?(REF|RIF|BEZUG|VAL(UE|ORE?|EUR)|WERT|DIV/0|N[UÚ]M|NOMBRE|ZAHL|NULL?O?|SPILL|CALC|ERROR)!"
    r"|#[¡¿]?(NAME|NOME?|NOMBRE)\?|#{4,}"
)
_NOT_A_WORD = re.compile(r"[\W_]+")


def is_blank(text: str) -> bool:
    """Tell whether trimmed text is empty, or one of the marks that people write for "nothing"."""
    return len(text) < 5 and text.lower() in _BLANKS


def read_text(cell: Cell) -> str | None:
    """Return the text of a cell, trimmed; None for a blank. Undoes `guard`."""
    if not isinstance(cell, str):
        return repr(cell)
    if cell.startswith("'") and _needs_guard(cell):
        return cell[1:] or None
    text = cell.strip()
    return None if is_blank(text) else text


def check_not_error(cell: Cell) -> None:
    """Refuse a cell that holds a spreadsheet's error, or a formula that was never calculated."""
    if cell == NEVER_CALCULATED:
        raise BadCell(
            Message(
                "cell.never_calculated",
                "The cell holds a formula that was never calculated."
                " Open the workbook in a spreadsheet, save it, and send it again.",
            )
        )
    if isinstance(cell, str) and "#" in cell and _ERROR.fullmatch(cell.strip()):
        raise BadCell(
            Message(
                "cell.error",
                "{cell} is a spreadsheet's error, not a value. Mend the cell or its formula.",
                cell=quoted(cell),
            )
        )


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run, or `read_text` would change."""
    return "'" + text if text and _needs_guard(text) else text


def _needs_guard(text: str) -> bool:
    """Tell whether a text would be read back as a formula, as blank, or trimmed."""
    core = text.lstrip("'")
    return core.startswith(FORMULA_STARTS) or is_blank(core) or core != core.strip()


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """Return a header or a value without its letter case, accents, spacing and punctuation."""
    return _NOT_A_WORD.sub("", unicodedata.normalize("NFKD", name).casefold()) or name.strip()


def spaced(text: str) -> str:
    """Return a value without its letter case and extra spaces, as a mapping's cells are matched."""
    return " ".join(key_of(text).split())


def quoted(cell: Cell) -> str:
    """Return a cell as a message shows it."""
    text = str(cell).strip()
    return repr(text if len(text) <= 60 else text[:57] + "...")
