"""Simulates the reports that the crew would have written, inspecting by habit."""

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
    """One position's true story. Hours are those of its line's calendar."""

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
        born, life = 0.0, self._life()
        for visit in [*self._visits(end), end]:
            while not slot.hidden and born + life < min(visit, end - 48):
                born = yield from self._replace(born + life, "corrective")
                life = self._life()
            if visit == end or visit <= born:
                continue
            wear = (visit - born) / life
            finding = (
                "failed" if wear >= 1 else "degraded" if wear > plant.SIGN_SHOWS_FROM else "ok"
            )
            if finding == "degraded" and missed and rng.random() < missed:
                finding = "ok"  # most parts give little sign
            yield self._inspection(visit, finding, wear)
            if finding != "ok":
                kind = "corrective" if finding == "failed" else "condition_based"
                born = yield from self._replace(visit + INSPECTION_HOURS, kind)
                life = self._life()

    def _life(self) -> float:
        return float(self._law.sample(self._rng, 1)[0])

    def _visits(self, end: float) -> list[float]:
        """Draw the hours of the inspections: by habit, and once more in the last weeks."""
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
