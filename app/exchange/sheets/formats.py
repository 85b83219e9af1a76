"""Detects how each column writes its dates and numbers, in a pass before any cell is converted.

A "setting" is `date_order`, `decimal` or `duration_unit`, and a "reading" is one value of it.
"""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal, cast

from app.base.messages import Message
from app.exchange.sheets import dates, numbers
from app.exchange.sheets.cells import Cell, fold, quoted, read_text
from app.exchange.sheets.dates import DateOrder
from app.exchange.sheets.limits import MAX_CELL_CHARACTERS, BadCell, Unreadable
from app.exchange.sheets.numbers import DecimalMark, DurationUnit, TimeUnit
from app.exchange.sheets.table import SheetTable

Content = Literal["text", "number", "date", "time", "duration", "flag"]

_YES = "true yes y 1 x si s vero ja j wahr oui o vrai verdadero sim verdadeiro"
_NO = "false no n 0 falso nein falsch non faux nao"
FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_CHOICES = {
    "date_order": Message("sheet.date_orders", '"dmy" (day first) or "mdy" (month first)'),
    "decimal": Message("sheet.decimal_marks", '"," or "." (the mark before the decimals)'),
}
_OUTVOTED = 5
"""A form five times rarer than the column's own is a slip, and only its rows are rejected."""


class Undecided(Unreadable):
    """A column can be read in more than one way, and the setting in `field` must decide."""

    def __init__(self, setting: str, header: str, reason: Message) -> None:
        super().__init__(setting, reason)
        self.header = header


@dataclass(frozen=True)
class Format:
    """How one column is read. `read` gives None for a blank, and raises `BadCell`."""

    read: Callable[[Cell], Any]
    content: Content
    settled: dict[str, str] = field(default_factory=dict)
    """The settings that the column turned out to need, as a mapping would give them."""


@dataclass
class _Evidence:
    """What a column's cells say about one setting."""

    header: str
    votes: Counter[str] = field(default_factory=Counter)
    examples: dict[str, Message] = field(default_factory=dict)
    doubtful: tuple[int, Cell] | None = None

    def note(self, readings: tuple[str, ...], cell: Cell, row: int) -> None:
        """Count a cell that fits one format as a vote for it; keep the first ambiguous one."""
        if len(readings) == 1:
            self.votes[readings[0]] += 1
            if readings[0] not in self.examples:
                self.examples[readings[0]] = _cell_in_row(cell, row)
        elif readings and self.doubtful is None:
            self.doubtful = (row, cell)

    def verdict(self, setting: str) -> str | None:
        """Return the reading that most unambiguous cells have, or None if there are no such cells.

        Raises `Undecided` if a second reading is too common to be a slip.
        """
        ranked = self.votes.most_common(2)
        if len(ranked) == 2 and ranked[0][1] < _OUTVOTED * ranked[1][1]:
            first, second = (self.examples[reading] for reading, _ in ranked)
            cause = Message(
                "sheet.two_forms", "holds both {first} and {second}", first=first, second=second
            )
            raise self.refusal(setting, cause)
        return ranked[0][0] if ranked else None

    def refusal(self, setting: str, cause: Message) -> Undecided:
        """Return the error that asks for a setting which this column does not decide."""
        reason = Message(
            "sheet.undecided",
            'column {header!r} {cause}. Set "{setting}" in the mapping to {choices}.',
            header=self.header,
            cause=cause,
            setting=setting,
            choices=_CHOICES[setting],
        )
        return Undecided(setting, self.header, reason)


@dataclass
class _Survey:
    """What has been seen so far of one column of dates, times, numbers or durations."""

    content: Content
    evidence: _Evidence
    bare_number: Message | None = None
    fractions: bool = False
    times_alone: bool | None = None

    def see(self, rows: Mapping[Cell, int]) -> None:
        """Update the evidence from `rows`, which maps each distinct cell to a row's number."""
        if self.content == "date" and self.times_alone is None:
            self.times_alone = dates.are_times(rows)
            self.content = "time" if self.times_alone else "date"
        if self.content == "time":
            self.fractions = self.fractions or any(map(dates.is_day_fraction, rows))
            return
        readings_of = dates.date_orders if self.content == "date" else numbers.decimal_marks
        for cell, row in rows.items():
            if readings := readings_of(cell):
                self.evidence.note(readings, cell, row)
        if self.content == "duration" and self.bare_number is None:
            bare = (cell for cell in rows if numbers.is_bare_number(cell) and cell != "0")
            self.bare_number = next((_cell_in_row(cell, rows[cell]) for cell in bare), None)


def settle_formats(
    table: SheetTable,
    wanted: Mapping[tuple[int, Content], TimeUnit | None],
    *,
    date_order: DateOrder | None = None,
    decimal: DecimalMark | None = None,
    duration_unit: DurationUnit | None = None,
) -> dict[tuple[int, Content], Format]:
    """Return the format for each (column index, content) in `wanted`.

    `wanted` gives for a duration the unit to assume if its header names none. Where that is None,
    `duration_unit` applies and overrides the header. A "date" column that holds only times of day
    comes back as "time".

    A setting that is passed wins; without it the column's own cells decide, then the file's other
    columns. If it is still ambiguous, `Undecided` is raised with the name of the setting.
    """
    surveys = {
        (column, content): _Survey(content, _Evidence(table.headers[column]))
        for column, content in wanted
        if content not in ("text", "flag")
    }
    for batch in table.batches() if surveys else ():
        for (column, _), survey in surveys.items():
            cells = zip(batch.columns[column], batch.numbers, strict=True)
            survey.see({cell: row for cell, row in cells if row not in batch.flaws})
    dated = [s.evidence for s in surveys.values() if s.content == "date"]
    counted = [s.evidence for s in surveys.values() if s.content in ("number", "duration")]

    formats = {}
    for key, usual_unit in wanted.items():
        if key not in surveys:
            formats[key] = Format(read_flag if key[1] == "flag" else _read_bounded_text, key[1])
            continue
        survey = surveys[key]
        if survey.content == "time":
            formats[key] = Format(partial(dates.read_time, fractions=survey.fractions), "time")
        elif survey.content == "date":
            order = date_order or _decide("date_order", survey.evidence, dated, table)
            read = partial(
                dates.read_date, order=cast(DateOrder, order or "dmy"), epoch=table.epoch
            )
            formats[key] = Format(read, "date", {"date_order": order} if order else {})
        else:
            mark = decimal or _decide("decimal", survey.evidence, counted, table)
            unit = duration_unit if usual_unit is None else None
            amounts = _amounts(survey, cast(DecimalMark, mark or "."), unit, usual_unit)
            formats[key] = Format(amounts, survey.content, {"decimal": mark} if mark else {})
    return formats


def _decide(
    setting: str, own: _Evidence, columns: list[_Evidence], table: SheetTable
) -> str | None:
    """Return a setting's value from the column's own cells, or else from the other columns.

    Returns None if no cell depends on the setting. Raises `Undecided` if it stays ambiguous.
    """
    if verdict := own.verdict(setting):
        return verdict
    if own.doubtful is None:
        return None
    others = {verdict for column in columns if (verdict := column.verdict(setting))}
    if len(others) == 1:
        return others.pop()
    row, cell = own.doubtful
    if setting == "date_order" and str(cell).strip()[:6].count(".") == 2:
        return "dmy"  # no country writes the month first with dots
    if setting == "decimal" and table.delimiter == "," and "." in str(cell):
        return "."  # where commas mark decimals, they do not part cells
    raise own.refusal(
        setting,
        Message(
            "sheet.ambiguous_cell",
            "holds {cell}, which nothing in the file tells how to read",
            cell=_cell_in_row(cell, row),
        ),
    )


def _amounts(
    survey: _Survey, mark: DecimalMark, unit: TimeUnit | None, usual: TimeUnit | None
) -> Callable[[Cell], float | None]:
    """Return the reader of a column of numbers or durations.

    A bare number in a duration is in `unit`, else in the header's unit, else in `usual`.
    """
    if survey.content == "number":
        return partial(numbers.read_number, decimal=mark)
    unit = unit or numbers.unit_in(survey.evidence.header) or usual
    if unit is None and survey.bare_number:
        reason = Message(
            "sheet.no_duration_unit",
            "column {header!r} holds {cell} with no unit. "
            'Set "duration_unit" in the mapping to "hours", "minutes", "seconds" or "days".',
            header=survey.evidence.header,
            cell=survey.bare_number,
        )
        raise Undecided("duration_unit", survey.evidence.header, reason)
    return partial(numbers.read_hours, decimal=mark, unit=unit or "hours")


def _cell_in_row(cell: Cell, row: int) -> Message:
    return Message("sheet.cell_in_row", "{cell} in row {row}", cell=quoted(cell), row=row)


def _read_bounded_text(cell: Cell) -> str | None:
    """Read a cell as text, rejecting one that is too long."""
    text = read_text(cell)
    if text and len(text) > MAX_CELL_CHARACTERS:
        raise BadCell(
            Message(
                "cell.too_long",
                "The cell holds more than {most:,} characters. Shorten it.",
                most=MAX_CELL_CHARACTERS,
            )
        )
    return text


def read_flag(cell: Cell) -> bool | None:
    """Read yes or no, in any of the six languages."""
    text = read_text(cell)
    if text is None:
        return None
    if fold(text) not in FLAGS:
        raise BadCell(
            Message(
                "cell.not_a_flag",
                "{cell} is neither yes nor no. Write one of them, or nothing.",
                cell=quoted(cell),
            )
        )
    return FLAGS[fold(text)]
