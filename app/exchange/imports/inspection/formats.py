"""Questions on how a file is written: its dates, its decimals and its durations."""

from contextlib import suppress
from itertools import pairwise

from app.base.messages import Message
from app.exchange.imports.inspection.schemas import ImportChoice, ImportQuestion
from app.exchange.imports.recognition.profiles import ColumnProfile
from app.exchange.sheets.dates import DateOrder, read_date, wall_clock
from app.exchange.sheets.limits import BadCell

_LABELS = {
    "date_order": {
        "dmy": Message("inspect.day_first", "Day first: 03/04 is 3 April"),
        "mdy": Message("inspect.month_first", "Month first: 03/04 is 4 March"),
    },
    "decimal": {
        ",": Message("inspect.decimal_comma", "A comma: 1.250 is over a thousand"),
        ".": Message("inspect.decimal_point", "A point: 1,250 is over a thousand"),
    },
    "duration_unit": {
        "hours": Message("inspect.hours", "Hours"),
        "minutes": Message("inspect.minutes", "Minutes"),
        "seconds": Message("inspect.seconds", "Seconds"),
        "days": Message("inspect.days", "Days"),
    },
}


def format_question(setting: str, column: ColumnProfile, delimiter: str | None) -> ImportQuestion:
    """Build the question about an ambiguous column, with the likelier answer proposed.

    `setting` is `date_order`, `decimal` or `duration_unit`.
    """
    header = column.header
    if setting == "date_order":
        text = Message(
            "inspect.ask_date_order", "How are the dates in {header!r} written?", header=header
        )
        proposed: str = min(("dmy", "mdy"), key=lambda order: _days_travelled(column, order))  # type: ignore[arg-type]
    elif setting == "decimal":
        text = Message(
            "inspect.ask_decimal",
            "Which mark stands before the decimals in {header!r}?",
            header=header,
        )
        # Three digits after the mark are more often thousands than decimals.
        proposed = "," if column.share(lambda text: "." in text) > 0 and delimiter != "," else "."
    else:
        text = Message(
            "inspect.ask_unit", "What unit are the durations in {header!r} in?", header=header
        )
        is_large = column.share(lambda text: len(text) > 1 and text.isdecimal() and text != "10")
        proposed = "minutes" if column.is_whole and is_large > 0.5 else "hours"
    return _question(setting, text, proposed, column.examples())


def _question(setting: str, text: Message, proposed: str, samples: list[str]) -> ImportQuestion:
    """Build the question about a format setting, with a choice for each of its values."""
    choices = [
        ImportChoice(id=value, label=label, mapping={setting: value})
        for value, label in _LABELS[setting].items()
    ]
    return ImportQuestion(
        id=setting, text=text, proposed=proposed, choices=choices, samples=samples
    )


def _days_travelled(column: ColumnProfile, order: DateOrder) -> float:
    """Score a date order by the days between consecutive rows; the lower score is the likelier.

    Logs are roughly sorted, so the wrong order jumps about more. AM and PM favour month first.
    """
    days = []
    for text in column.texts[:500]:
        with suppress(BadCell):
            if day := read_date(text or "", order):
                days.append(wall_clock(day))
    travelled = sum(abs((later - earlier).days) for earlier, later in pairwise(days))
    is_american = column.share(lambda text: text.lower().endswith(("am", "pm"))) > 0.5
    return (travelled + 1) * (0.01 if is_american and order == "mdy" else 1)
