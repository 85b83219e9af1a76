"""Inspections that share a stop of the line: as a repeating pattern, or as a dated calendar."""

from app.reliability.rounds._dated import (
    FreeStop,
    Job,
    SharedStop,
    StopCalendar,
    Unplaced,
    place_jobs,
    plan_stops,
)
from app.reliability.rounds._periodic import (
    MAX_ROUND_ITEMS,
    Round,
    RoundItem,
    RoundVisit,
    plan_round,
)
from app.reliability.rounds._prices import InspectionPrices, NextInspection

__all__ = [
    "MAX_ROUND_ITEMS",
    "FreeStop",
    "InspectionPrices",
    "Job",
    "NextInspection",
    "Round",
    "RoundItem",
    "RoundVisit",
    "SharedStop",
    "StopCalendar",
    "Unplaced",
    "place_jobs",
    "plan_round",
    "plan_stops",
]
