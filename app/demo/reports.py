"""Simulates the reports of a crew that inspects at fixed intervals and replaces what is worn."""

from collections.abc import Generator, Iterator
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from app.base.instants import from_seconds
from app.demo import blueprint as plant
from app.demo.blueprint import LineBlueprint, PositionBlueprint
from app.demo.layout import INSPECTION_HOURS, LABOUR_RATE
from app.plant.clock import Clock

Report = dict[str, Any]
"""The fields of an `InterventionIn`."""

_CLEAN_NOTES = (
    "",
    "",
    "",
    "Cleaned and greased.",
    "Guard screw tightened.",
    "Slight noise; watch it.",
)


class SimulatedPosition:
    """Simulates the parts in one position. Times are operating hours on its line's clock."""

    def __init__(
        self,
        code: str,
        line: LineBlueprint,
        slot: PositionBlueprint,
        clock: Clock,
        rng: np.random.Generator,
    ) -> None:
        self._code, self._slot, self._clock, self._rng = code, slot, clock, rng
        self._law = slot.law(line)

    def reports(self, end: float) -> Iterator[Report]:
        """Yield the position's inspections and replacements until its clock shows `end`."""
        slot, rng = self._slot, self._rng
        missed = 1 - slot.sign_seen_share
        fitted_at, life = 0.0, self._draw_life()
        for visit in [*self._visits(end), end]:
            while not slot.hidden and fitted_at + life < min(visit, end - 48):
                fitted_at = yield from self._replace(fitted_at + life, "corrective")
                life = self._draw_life()
            if visit == end or visit <= fitted_at:
                continue
            wear = (visit - fitted_at) / life
            finding = (
                "failed" if wear >= 1 else "degraded" if wear > plant.SIGN_SHOWS_FROM else "ok"
            )
            if finding == "degraded" and missed and rng.random() < missed:
                finding = "ok"  # most parts give little sign
            yield self._inspection(visit, finding, wear)
            if finding != "ok":
                kind = "corrective" if finding == "failed" else "condition_based"
                fitted_at = yield from self._replace(visit + INSPECTION_HOURS, kind)
                life = self._draw_life()

    def _draw_life(self) -> float:
        """Draw the life of a new part, in hours."""
        return float(self._law.sample(self._rng, 1)[0])

    def _visits(self, end: float) -> list[float]:
        """Draw the hours of the inspections: at about the usual interval, and one near the end."""
        last = end - self._rng.uniform(50, 520)
        gaps = self._slot.habit_hours * self._rng.uniform(
            0.85, 1.15, int(end / self._slot.habit_hours * 1.2)
        )
        return [*(visit for visit in np.cumsum(gaps).tolist() if visit < last - 50), last]

    def _report(self, hours: float, kind: str, duration: float) -> Report:
        """Build the fields that every kind of report has."""
        start = self._instant(hours)
        return {
            "asset": self._code,
            "type": kind,
            "started_at": start,
            "ended_at": start + timedelta(minutes=round(60 * duration)),
            "technician": str(self._rng.choice(plant.CREW)),
            "cost": round(duration * LABOUR_RATE, 2),
            "historic": True,
        }

    def _instant(self, hours: float) -> datetime:
        """Return the minute at which the line's clock shows these hours."""
        return from_seconds(float(self._clock.instants_at([hours])[0]) // 60 * 60)

    def _inspection(self, hours: float, finding: str, wear: float) -> Report:
        """Build an inspection report; `wear` is the share of its life that the part has run."""
        report = self._report(hours, "inspection", INSPECTION_HOURS)
        report |= {"finding": finding, "notes": str(self._rng.choice(_CLEAN_NOTES)) or None}
        if finding != "ok":
            report["notes"] = "Worn out." if finding == "failed" else "Near its end; replacing it."
        if self._slot is plant.GEARBOX:
            worn = (plant.FAILED_BACKLASH_MM - plant.NEW_BACKLASH_MM) * wear
            value = round(plant.NEW_BACKLASH_MM + worn + self._rng.normal(0, 0.006), 3)
            report["measurements"] = [{"name": plant.BACKLASH, "value": value, "unit": "mm"}]
        return report

    def _replace(self, hours: float, kind: str) -> Generator[Report, None, float]:
        """Yield the report of a replacement, and return the hours at which the new part starts."""
        slot, rng = self._slot, self._rng
        duration = min(slot.repair_hours * rng.lognormal(-0.08, 0.4), 16)
        waiting = round(rng.uniform(0.2, 1.5), 1) if kind == "corrective" and not slot.hidden else 0
        report = self._report(hours + waiting, kind, duration)
        mode, cause = slot.modes[rng.integers(len(slot.modes))]
        yield report | {
            "renews": True,
            "waiting_hours": waiting or None,
            "mode": mode,
            "cause": cause,
            "work_done": f"Replaced the {slot.component_name.lower()}.",
            "materials": [] if slot.tracking != "simple" else [{"component": slot.component}],
            "cost": report["cost"] + slot.unit_cost,
        }
        return hours + waiting + duration
