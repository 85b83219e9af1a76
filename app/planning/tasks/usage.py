"""Forecasts when an asset will have run so many more hours, or counted so many more units."""

import math
from collections import defaultdict
from collections.abc import Collection
from datetime import datetime
from functools import cached_property
from typing import Protocol

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.instants import DAY, HOUR
from app.base.lookup import id_list
from app.base.messages import Listing, Message
from app.base.tables import key_of
from app.history.counts.schemas import total_and_good
from app.history.counts.tables import ProductionCount
from app.plant.assets.tables import Asset
from app.plant.clock import Clock
from app.plant.counters.tables import CounterReading
from app.plant.counters.totals import RunningTotal
from app.plant.tasks.schemas import CounterInterval

RECENT_DAYS = 28
_NAMED_READINGS = 5


class Usage(Protocol):
    def reaches(self, start: float, amount: float) -> float:
        """Return when `amount` has been used since `start`, in seconds since 1970; else NaN."""


class HoursUsage:
    """Operating hours, by the asset's clock."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock

    def reaches(self, start: float, amount: float) -> float:
        return float(self._clock.instants_at(self._clock.hours_at([start]) + amount)[0])


class CounterUsage:
    """A counter: as recorded between its readings, and at its recent pace outside them.

    It gives dates only if `pace` is above zero.
    """

    def __init__(self, total: RunningTotal, clock: Clock) -> None:
        self._instants, self._totals, self._clock = total.instants, total.totals, clock

    @cached_property
    def pace(self) -> float:
        """Units for each operating hour over the last weeks recorded, or else over all of them."""
        first, last = self._instants[[0, -1]]
        for start in (max(last - RECENT_DAYS * DAY, first), first):
            units = self._totals[-1] - np.interp(start, self._instants, self._totals)
            if units > 0:
                # Units counted wholly outside the shifts were made in overtime.
                return float(
                    units / (self._clock.hours_between(start, last) or (last - start) / HOUR)
                )
        return 0.0

    def reaches(self, start: float, amount: float) -> float:
        """Return when the use since `start` reaches `amount`, extrapolating beyond the data."""
        instants, totals = self._instants, self._totals
        target = self._total_at(start) + amount
        if totals[0] < target <= totals[-1]:
            after = int(totals.searchsorted(target))
            step = slice(after - 1, after + 1)
            return float(round(np.interp(target, totals[step], instants[step])))
        edge = 0 if target <= totals[0] else -1
        hours = self._clock.hours_at([instants[edge]]) + (target - totals[edge]) / self.pace
        return float(self._clock.instants_at(np.minimum(hours, 1e12))[0])

    def _total_at(self, instant: float) -> float:
        """Return the counter's total at an instant, extrapolating beyond its readings."""
        nearest = float(np.clip(instant, self._instants[0], self._instants[-1]))
        beyond = self.pace * self._clock.hours_between(nearest, instant)
        return float(np.interp(nearest, self._instants, self._totals)) + beyond


class Counters:
    """The counter readings and production counts of some assets, up to `as_of`."""

    def __init__(self, session: Session, asset_ids: Collection[int], as_of: datetime) -> None:
        self._session, self._as_of = session, as_of
        self._readings: dict[tuple[int, str], list[CounterReading]] = defaultdict(list)
        self._production: dict[int, RunningTotal | None] = {}
        self.upcoming: dict[int, float] = {}
        """By asset id: when a reading or a count that is dated ahead comes into force."""
        query = CounterReading.live().where(CounterReading.asset_id.in_(id_list(asset_ids)))
        for reading in session.scalars(query.order_by(CounterReading.read_at)):
            if self._has_happened(reading.asset_id, reading.read_at):
                self._readings[reading.asset_id, reading.counter_key].append(reading)

    def total(
        self, counter: CounterInterval, lineage: list[Asset]
    ) -> tuple[RunningTotal | None, list[Message]]:
        """Return a counter's running total, or None, and any warnings.

        `lineage` is the asset and then its ancestors. The total comes from the first that has
        readings or, failing that, production counts, as far as the counter's `source` allows.
        """
        for asset in lineage if counter.source != "production" else ():
            if readings := self._readings.get((asset.id, key_of(counter.name))):
                total = RunningTotal.of_readings(readings)
                misread = Message(
                    "counter.misread",
                    "Counter readings at odds with their neighbours are left out: {readings}.",
                    readings=Listing(total.misread[-_NAMED_READINGS:]),
                )
                return total, [misread] if total.misread else []
        for asset in lineage if counter.source != "readings" else ():
            if produced := self._produced(asset.id):
                assumed = Message(
                    "counter.from_production",
                    "The counter {counter!r} has no readings, so the production counts of {asset}"
                    " stand in for it. Set its source to confirm or to prevent that.",
                    counter=counter.name,
                    asset=asset.code,
                )
                return produced, [] if counter.source else [assumed]
        return None, []

    def _produced(self, asset_id: int) -> RunningTotal | None:
        """Return the running total of all that the asset made, good or not; None with no counts."""
        if asset_id not in self._production:
            row = ProductionCount
            query = select(row.started_at, row.ended_at, row.total, row.good, row.scrap)
            rows = self._session.execute(
                query.where(row.asset_id == asset_id, row.voided_at.is_(None))
            )
            counts = [
                (start.timestamp(), end.timestamp(), total_and_good(total, good, scrap)[0])
                for start, end, total, good, scrap in rows
                if self._has_happened(asset_id, end)
            ]
            self._production[asset_id] = RunningTotal.of_counts(counts) if counts else None
        return self._production[asset_id]

    def _has_happened(self, asset_id: int, instant: datetime) -> bool:
        """Tell whether a record counts yet, and note it in `upcoming` if not."""
        if instant > self._as_of:
            self.upcoming[asset_id] = min(
                self.upcoming.get(asset_id, math.inf), instant.timestamp()
            )
        return instant <= self._as_of
