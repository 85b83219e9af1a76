"""Failure mode analyses (FMECA) for three of the simulated plant's components."""

from typing import Any

from app.base.change import Change
from app.demo import blueprint as plant
from app.planning.fmeca.rules import create_failure_mode
from app.planning.fmeca.schemas import FailureModeIn

_SHEETS: dict[str, list[dict[str, Any]]] = {
    plant.GEARBOX.component: [
        {
            "mode": "tooth wear",
            "cause": "Oil degraded",
            "effect": "The carousel loses its timing and the filler stops.",
            "severity": 7,
            "detection": 3,
            "warning_sign": f"Backlash above {plant.WARNING_BACKLASH_MM} mm",
            "warning_hours": 300,
        },
        {
            "mode": "bearing seizure",
            "cause": "Water ingress",
            "effect": "The filler stops at once.",
            "severity": 8,
            "detection": 6,
        },
        {
            "mode": "cracked housing",
            "cause": "A crash of the carousel",
            "effect": "The gearbox is scrapped.",
            "severity": 8,
            "occurrence": 1,
            "detection": 2,
        },
    ],
    plant.SEALS.component: [
        {
            "mode": "leak",
            "cause": "Wear, or attack by caustic",
            "effect": "Bottles are underfilled.",
            "severity": 5,
            "detection": 5,
            "hidden": True,
        },
        {
            "mode": "sheds fragments",
            "cause": "Embrittlement",
            "effect": "Rubber can reach the product.",
            "consequence": "safety",
            "severity": 10,
            "occurrence": 2,
            "detection": 7,
            "wears_out": True,
            "hidden": True,
        },
    ],
    plant.CLUTCH.component: [
        {
            "mode": "low torque",
            "cause": "Wear",
            "effect": "Caps are loose, and bottles go flat.",
            "severity": 6,
            "detection": 5,
            "hidden": True,
        },
    ],
}


def write_sheets(change: Change) -> None:
    """Create the failure modes listed in `_SHEETS`."""
    for component, modes in _SHEETS.items():
        for mode in modes:
            create_failure_mode(change, FailureModeIn(component=component, **mode))
