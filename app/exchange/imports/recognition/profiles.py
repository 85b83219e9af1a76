"""Profiles each column from its header and a sample of its cells, to help guess what it holds."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from datetime import date, datetime
from functools import cached_property
from typing import Any

from app.base.tables import key_of
from app.exchange.imports.recognition.words import meanings_of
from app.exchange.sheets import dates, numbers
from app.exchange.sheets.cells import Cell, fold, read_text
from app.exchange.sheets.formats import FLAGS
from app.exchange.sheets.limits import BadCell
from app.exchange.sheets.table import SheetTable

_SAMPLED_BATCHES = 3
_CELLS_TRIED = 200
_MOSTLY = 0.7
_DATED = ("date", "start", "end", "reported", "due", "time")
_CLOCK = re.compile(r"\d\s*([:h]\d|[ap]\.?m)", re.IGNORECASE)


class ColumnProfile:
    """One column's header and sampled cells. Each trait is worked out when it is first asked."""

    def __init__(self, index: int, header: str, cells: Sequence[Cell]) -> None:
        self.index = index
        self.header = header
        self._cells = cells

    def __repr__(self) -> str:
        return f"ColumnProfile({self.header!r})"

    @cached_property
    def meanings(self) -> frozenset[str]:
        """The meanings of the header's words, as tags such as "start", "cost" or "machine"."""
        return meanings_of(self.header)

    def says(self, *meanings: str) -> bool:
        """Tell whether the header has any of these meanings."""
        return not self.meanings.isdisjoint(meanings)

    @cached_property
    def texts(self) -> list[str | None]:
        """The sampled cells in the order of their rows, with None for a blank."""
        read = {cell: read_text(cell) for cell in set(self._cells)}
        return [read[cell] for cell in self._cells]

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(text for text in self.texts if text is not None)

    @cached_property
    def fill(self) -> float:
        """The share of rows in which the column is not blank."""
        return self.counts.total() / len(self.texts) if self.texts else 0.0

    @property
    def distinct(self) -> int:
        return len(self.counts)

    @property
    def repeats(self) -> bool:
        """Whether the average value stands on two rows or more."""
        return 0 < 2 * self.distinct <= self.counts.total()

    def examples(self, most: int = 5) -> list[str]:
        """Return the commonest values."""
        return [text[:80] for text, _ in self.counts.most_common(most)]

    def share(self, test: Callable[[str], object]) -> float:
        """Return the share of filled cells that pass a test, judged on the commonest values."""
        tried = self.counts.most_common(_CELLS_TRIED)
        total = sum(count for _, count in tried)
        return sum(count for text, count in tried if test(text)) / total if total else 0.0

    @cached_property
    def mean_words(self) -> float:
        return sum(len(text.split()) for text in self.counts) / max(self.distinct, 1)

    @cached_property
    def is_number(self) -> bool:
        return self.share(numbers.is_bare_number) >= _MOSTLY

    @cached_property
    def is_whole(self) -> bool:
        return self.share(str.isdecimal) >= 0.95

    @cached_property
    def is_money(self) -> bool:
        return self.is_number and self.share(numbers.currency_of) >= 0.5

    @cached_property
    def is_flag(self) -> bool:
        return 0 < self.distinct <= 4 and all(fold(text) in FLAGS for text in self.counts)

    @cached_property
    def is_date(self) -> bool:
        """Whether it holds dates. Excel serial numbers count only if the header suggests a date."""
        return self.could_be_date and (not self.is_number or self.says(*_DATED))

    @cached_property
    def could_be_date(self) -> bool:
        """Tell whether most cells are dates from 1970 to 2060, or zeros that stand for none."""

        def is_plausible(text: str) -> bool:
            """Tell whether a text is a date from 1970 to 2060, or one written as all zeros."""
            day = _any_date(text)
            return bool(day and 1970 <= day.year <= 2060) or not text.strip("0.-/: ")

        return self.share(is_plausible) >= _MOSTLY and self.share(_any_date) > 0

    @cached_property
    def has_times(self) -> bool:
        """Whether its dates come with a time of day other than midnight."""

        def is_timed(text: str) -> bool:
            """Tell whether a text is a date with a time other than midnight."""
            instant = _any_date(text)
            return isinstance(instant, datetime) and instant.time() != datetime.min.time()

        return self.share(is_timed) > 0

    @cached_property
    def is_clock(self) -> bool:
        """Whether it holds times of day. Bare numbers count only under a header that says so."""
        if self.is_date or self.share(_time_or_none) < 0.95:
            return False
        if self.share(_CLOCK.search) >= _MOSTLY:
            return True
        is_named = self.says("start", "end") or self.meanings == {"time"}
        return is_named and not self.says("duration", "hours", "meter", "quantity", "id")

    @cached_property
    def is_duration(self) -> bool:
        """Whether it holds durations that carry their unit, as 1:30 and "90 min" do."""
        if self.is_number or self.is_date:
            return False
        return self.share(lambda text: _hours_or_none(text) is not None) >= _MOSTLY

    @cached_property
    def is_text(self) -> bool:
        others = self.is_number or self.is_date or self.is_clock or self.is_duration
        return bool(self.counts) and not (others or self.is_flag)

    @cached_property
    def instants(self) -> list[datetime | None]:
        """The first rows' dates, read in the order of day and month that most cells allow."""
        votes = Counter(found for text in self.counts if len(found := dates.date_orders(text)) == 1)
        order = votes.most_common(1)[0][0][0] if votes else "dmy"
        days = (text and _read_or_none(dates.read_date, text, order) for text in self.texts[:500])
        return [dates.wall_clock(day) if day else None for day in days]

    def determines(self, other: "ColumnProfile") -> bool:
        """Tell whether nearly every value of this column goes with just one value of the other."""
        seen: dict[str, Counter[str]] = defaultdict(Counter)
        for own, theirs in zip(self.texts, other.texts, strict=True):
            if own and theirs:
                seen[key_of(own)][key_of(theirs)] += 1
        usual = sum(max(partners.values()) for partners in seen.values())
        return usual >= 0.97 * sum(partners.total() for partners in seen.values())


def profile(table: SheetTable) -> list[ColumnProfile]:
    """Return a profile of each column, from some thousands of rows sampled all over the table."""
    cells: list[list[Cell]] = [[] for _ in table.headers]
    for batch in table.batches(_SAMPLED_BATCHES):
        for sampled, column in zip(cells, batch.columns, strict=True):
            sampled += column
    return [
        ColumnProfile(index, *column)
        for index, column in enumerate(zip(table.headers, cells, strict=True))
    ]


def best_column(scores: dict[ColumnProfile, float], least: float = 0.0) -> ColumnProfile | None:
    """Return the first column with the highest score, if that is above `least`."""
    winner = max(scores, key=scores.__getitem__, default=None)
    return winner if winner and scores[winner] > least else None


def _read_or_none(read: Callable[..., Any], *arguments: Any) -> Any:
    """Call a cell reader, returning None if the cell cannot be read."""
    try:
        return read(*arguments)
    except BadCell:
        return None


def _any_date(text: str) -> date | None:
    """Read a date with the day first or else the month first; None if it is neither."""
    day: date | None = _read_or_none(dates.read_date, text, "dmy") or _read_or_none(
        dates.read_date, text, "mdy"
    )
    return day


def _time_or_none(text: str) -> Any:
    return _read_or_none(dates.read_time, text, dates.is_day_fraction(text))


def _hours_or_none(text: str) -> Any:
    return _read_or_none(numbers.read_hours, text, "," if "," in text else ".", "hours")
