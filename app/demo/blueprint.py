"""The design of the simulated plant: its lines, machines and parts, with their true lifetimes.

A position, or slot, is a place in a machine that holds one part. A law is a lifetime distribution.
"""

from dataclasses import dataclass
from typing import Any

from app.reliability.laws import Weibull

SITE = "DEMO"
ZONE = "Europe/Rome"
YEARS = 5
SIGN_SHOWS_FROM = 0.85
"""The share of its life after which a part can be found degraded."""
CREW = ("T-014", "T-022", "T-031", "T-047")

_WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
_SHIFT_HOURS = {
    "Early": ("06:00", "14:00"),
    "Late": ("14:00", "22:00"),
    "Night": ("22:00", "06:00"),
}


def shifts(days: list[str], *names: str) -> list[dict[str, Any]]:
    """Return a calendar's shifts of these names, each worked on these days."""
    return [
        {"name": name, "days": days, "start": _SHIFT_HOURS[name][0], "end": _SHIFT_HOURS[name][1]}
        for name in names
    ]


@dataclass(frozen=True)
class LineBlueprint:
    code: str
    name: str
    shifts: list[dict[str, Any]]
    summer_shifts: list[dict[str, Any]] | None
    bottles_per_hour: int
    margin_per_hour: float
    gearbox_scale_hours: float
    """The same gearbox lasts four times longer on the slow line than on the fast one."""


LINES = (
    LineBlueprint(
        "GLASS",
        "Glass line",
        shifts=shifts(_WEEKDAYS, "Early", "Late"),
        summer_shifts=None,
        bottles_per_hour=36_000,
        margin_per_hour=1500,
        gearbox_scale_hours=2000,
    ),
    LineBlueprint(
        "PET",
        "PET line",
        shifts=shifts(_WEEKDAYS, *_SHIFT_HOURS),
        summer_shifts=shifts([*_WEEKDAYS, "sat"], *_SHIFT_HOURS),
        bottles_per_hour=24_000,
        margin_per_hour=1100,
        gearbox_scale_hours=4200,
    ),
    LineBlueprint(
        "ASEPTIC",
        "Aseptic line",
        shifts=shifts([*_WEEKDAYS, "sat", "sun"], *_SHIFT_HOURS),
        summer_shifts=None,
        bottles_per_hour=12_000,
        margin_per_hour=900,
        gearbox_scale_hours=8000,
    ),
)


@dataclass(frozen=True)
class PositionBlueprint:
    """A position that every line has."""

    code: str
    name: str
    component: str
    component_name: str
    unit_cost: float
    shape: float
    scale_hours: float
    """Of the Weibull law. The gearbox takes its own from the line."""
    repair_hours: float
    habit_hours: float
    """How often the plant has been inspecting it."""
    lost_efficiency: float
    """The share of output lost while it runs failed."""
    modes: tuple[tuple[str, str], ...]
    """Pairs of a failure mode and its cause."""
    hidden: bool = True
    tracking: str = "simple"

    @property
    def sign_seen_share(self) -> float:
        """The chance that an inspection sees that the part is near its end."""
        return 1.0 if self is GEARBOX else 0.4

    def law(self, line: LineBlueprint) -> Weibull:
        """Return the part's true lifetime law on a line."""
        return Weibull(
            self.shape, line.gearbox_scale_hours if self is GEARBOX else self.scale_hours
        )


GEARBOX = PositionBlueprint(
    "GEARBOX",
    "Main drive gearbox",
    component="CG100210",
    component_name="Filler gearbox",
    unit_cost=4800,
    shape=3.2,
    scale_hours=0,
    repair_hours=5,
    habit_hours=700,
    lost_efficiency=0.04,
    modes=(("tooth wear", "oil degraded"), ("bearing seizure", "water ingress")),
    hidden=False,
    tracking="serial",
)
SEALS = PositionBlueprint(
    "SEALS",
    "Filling valve seals",
    component="CG100340",
    component_name="Valve seal kit",
    unit_cost=380,
    shape=2.6,
    scale_hours=3400,
    repair_hours=3,
    habit_hours=1000,
    lost_efficiency=0.03,
    modes=(("leak", "caustic attack"), ("leak", "wear")),
    tracking="lot",
)
CLUTCH = PositionBlueprint(
    "CLUTCH",
    "Capping head clutch",
    component="CG100455",
    component_name="Magnetic clutch",
    unit_cost=620,
    shape=2.2,
    scale_hours=6500,
    repair_hours=2,
    habit_hours=1400,
    lost_efficiency=0.02,
    modes=(("low torque", "wear"),),
)
BELT = PositionBlueprint(
    "BELT",
    "Sorting belt",
    component="CG100120",
    component_name="Cleated belt",
    unit_cost=240,
    shape=3.5,
    scale_hours=5200,
    repair_hours=1.5,
    habit_hours=700,
    lost_efficiency=0.01,
    modes=(("torn", "wear"), ("torn", "misalignment")),
    hidden=False,
)
MACHINES: dict[str, tuple[str, tuple[PositionBlueprint, ...]]] = {
    "UNSCRAMBLER": (
        "Unscrambler",
        (
            BELT,
            PositionBlueprint(
                "SENSOR",
                "Bottle sensor",
                component="CG100130",
                component_name="Photocell",
                unit_cost=90,
                shape=1.0,
                scale_hours=14000,
                repair_hours=0.5,
                habit_hours=350,
                lost_efficiency=0.01,
                modes=(("false trigger", "fouling"),),
            ),
        ),
    ),
    "RINSER": (
        "Rinser",
        (
            PositionBlueprint(
                "GRIPPERS",
                "Neck grippers",
                component="SL200115",
                component_name="Gripper set",
                unit_cost=310,
                shape=2.0,
                scale_hours=7000,
                repair_hours=2.5,
                habit_hours=700,
                lost_efficiency=0.015,
                modes=(("drops bottles", "spring fatigue"),),
            ),
        ),
    ),
    "FILLER": ("Filler", (GEARBOX, SEALS)),
    "CAPPER": (
        "Capper",
        (
            CLUTCH,
            PositionBlueprint(
                "STARWHEEL",
                "Infeed star wheel",
                component="SL200230",
                component_name="Star wheel",
                unit_cost=450,
                shape=1.4,
                scale_hours=16000,
                repair_hours=2,
                habit_hours=350,
                lost_efficiency=0.02,
                modes=(("cracked", "bottle jam"),),
            ),
        ),
    ),
    "LABELLER": (
        "Labeller",
        (
            PositionBlueprint(
                "KNIFE",
                "Label knife",
                component="CG100560",
                component_name="Rotary knife",
                unit_cost=160,
                shape=3.0,
                scale_hours=2600,
                repair_hours=1,
                habit_hours=1000,
                lost_efficiency=0.012,
                modes=(("ragged cut", "wear"),),
            ),
        ),
    ),
    "WRAPPER": (
        "Shrink wrapper",
        (
            PositionBlueprint(
                "HEATER",
                "Tunnel heater",
                component="CG100670",
                component_name="Heating element",
                unit_cost=130,
                shape=1.2,
                scale_hours=9000,
                repair_hours=1.5,
                habit_hours=1400,
                lost_efficiency=0.02,
                modes=(("open circuit", "burn-out"),),
            ),
            PositionBlueprint(
                "CHAIN",
                "Pusher chain",
                component="CG100680",
                component_name="Roller chain",
                unit_cost=210,
                shape=2.5,
                scale_hours=11000,
                repair_hours=3,
                habit_hours=700,
                lost_efficiency=0.008,
                modes=(("stretched", "poor lubrication"),),
            ),
        ),
    ),
}
SLOTS = [(machine, slot) for machine, (_, slots) in MACHINES.items() for slot in slots]
"""Every position of a line, with the code of its machine."""
GREASE = "CG100900"
FOOD_CONTACT = "food_contact"

BACKLASH = "backlash"
NEW_BACKLASH_MM, WARNING_BACKLASH_MM, FAILED_BACKLASH_MM = 0.10, 0.42, 0.50


def position_code(line: LineBlueprint, machine: str, slot: PositionBlueprint) -> str:
    return f"{line.code}/{machine}/{slot.code}"
