"""Whether a work order was carried out, by its status in the system that it comes from."""

from collections import Counter

from app.base.errors import Invalid
from app.exchange.imports import vocabulary
from app.exchange.imports.kind import STATUS
from app.exchange.sheets.cells import fold, quoted

_LONGEST_CODE = 4
_MOST_SHOWN = 10
_WHY = {"cancelled": "was cancelled", "open": "is not done yet"}


class Statuses:
    """Refuses the rows whose status is among `refused`, and counts those that it does not know."""

    def __init__(self, refused: tuple[str, ...]) -> None:
        self._refused = refused
        self._meanings: dict[str, str | None] = {}
        self._unknown: Counter[str] = Counter()

    def check(self, status: str) -> None:
        if status not in self._meanings:
            self._meanings[status] = _meaning(status)
        meaning = self._meanings[status]
        if meaning is None:
            self._unknown[status] += 1
        elif meaning in self._refused:
            raise Invalid(
                f"{quoted(status)} says that this order {_WHY[meaning]}, so it is no part of the"
                ' history; if it did happen, translate the status to "done" under "values"',
                field=STATUS,
            )

    def warnings(self) -> list[str]:
        if not self._unknown:
            return []
        shown = ", ".join(quoted(status) for status, _ in self._unknown.most_common(_MOST_SHOWN))
        return [
            f"Rows with a status that is not known were taken as done: {shown}."
            ' Translate each to "done", "open" or "cancelled" under "values" in the mapping.'
        ]


def _meaning(status: str) -> str | None:
    """SAP lists several codes in one cell, as in `REL CNF PRC`; the furthest state counts."""
    codes = [fold(word) for word in status.split()]
    said = {fold(status), *(codes if all(len(code) <= _LONGEST_CODE for code in codes) else ())}
    return next((one for one, names in vocabulary.STATUSES.items() if said & {*names}), None)
