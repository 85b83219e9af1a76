"""Inspections that share a stop of the line: as a repeating pattern, or as a dated calendar."""

from app.reliability.rounds._dated import (
    FreeStop,
    Job,
    SharedStop,
    StopCalendar,
    Unplaced,
    plan_stops,
)
from app.reliability.rounds._periodic import (
    MAX_ROUND_ITEMS,
    Round,
    RoundItem,
    RoundVisit,
    plan_round,
)

__all__ = [
    "MAX_ROUND_ITEMS",
    "FreeStop",
    "Job",
    "Round",
    "RoundItem",
    "RoundVisit",
    "SharedStop",
    "StopCalendar",
    "Unplaced",
    "plan_round",
    "plan_stops",
]
