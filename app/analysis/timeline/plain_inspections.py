"""Inspections that found nothing wrong and say nothing more, kept in arrays.

They are most of a plant's reports, yet a lifetime estimate needs only their downtime and the last
one before each failure or replacement. So a `Report` is made of one only on demand.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from app.analysis.timeline.entries import Report
from app.reliability.laws import Floats, floats


class Flag(IntEnum):
    """The bits that say all there is to know of a plain inspection, besides its times."""

    PLAIN = 1
    HAS_END = 2
    FOUND_OK = 4
    STOPS_ASSET = 8


@dataclass(frozen=True, slots=True)
class PlainInspections:
    """One asset's plain inspections, in order of start. Instants are seconds since 1970."""

    starts: Floats
    ends: Floats
    ids: NDArray[np.int64]
    flags: bytes
    """One byte of `Flag` bits for each inspection."""

    def reports(self) -> list[Report]:
        """Make a report of every inspection."""
        return self._reports(range(len(self.flags)))

    def before(self, instant: float) -> list[Report]:
        """Make a report of the last inspection that began before an instant, if any did."""
        count = int(self.starts.searchsorted(instant))
        return self._reports([count - 1] if count else [])

    def last_before_each(self, instants: Sequence[float]) -> list[Report]:
        """Make reports of the last inspection to start before, and at or before, each instant.

        Where such an inspection gives no finding, the last earlier one that does is added.
        """
        if not self.flags:
            return []
        counts = {
            *self.starts.searchsorted(instants, "left").tolist(),
            *self.starts.searchsorted(instants, "right").tolist(),
        }
        found_ok = self.flags.translate(_ONE_IF_FOUND_OK)
        indices = {count - 1 for count in counts}
        indices.update(found_ok.rfind(1, 0, count) for count in counts)
        return self._reports(sorted(indices - {-1}))

    def stops(self) -> tuple[Floats, Floats]:
        """Return the starts and the ends of the inspections that stopped the asset."""
        stopping = np.frombuffer(self.flags.translate(_ONE_IF_STOPS), np.bool_)
        return self.starts[stopping], self.ends[stopping]

    def _reports(self, indices: Iterable[int]) -> list[Report]:
        """Make reports of the inspections at these places in the arrays."""
        reports = []
        for index in indices:
            start, end = self.starts.item(index), self.ends.item(index)
            has_end, said = _FIELDS_BY_FLAGS[self.flags[index]]
            fields = (start, end, has_end, end, *said, self.ids.item(index), False, None, False)
            reports.append(tuple.__new__(Report, fields))  # twice as fast as calling `Report`
        return reports


NO_INSPECTIONS = PlainInspections(floats([]), floats([]), np.empty(0, np.int64), b"")

_ONE_IF_FOUND_OK = bytes(bool(flags & Flag.FOUND_OK) for flags in range(256))
_ONE_IF_STOPS = bytes(bool(flags & Flag.STOPS_ASSET) for flags in range(256))


def _fields(flags: int) -> tuple[bool, tuple[object, ...]]:
    """Return a plain inspection's `Report.timed`, and its fields from `type` to `cost`."""
    finding = "ok" if flags & Flag.FOUND_OK else None
    stops_asset = bool(flags & Flag.STOPS_ASSET)
    said = ("inspection", finding, False, False, stops_asset, 0.0, (), None, None, None)
    return bool(flags & Flag.HAS_END), said


_FIELDS_BY_FLAGS = [_fields(flags) for flags in range(sum(Flag) + 1)]
