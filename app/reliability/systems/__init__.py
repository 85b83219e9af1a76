"""Block diagrams, availability, maintainability and partial capacity. Times are in hours."""

from app.reliability.systems._assess import Assessment, Gain, assess, rank_blocks
from app.reliability.systems._blocks import Block, Parallel, Series, Standby, Unit
from app.reliability.systems._capacity import Payback, Producer, Supply, payback, supply
from app.reliability.systems._lives import reliability_over_time
from app.reliability.systems._means import (
    Availabilities,
    availabilities,
    maintainability,
    mtbf_for_availability,
    repair_law,
)
from app.reliability.systems._transient import availability_over_time

__all__ = [
    "Assessment",
    "Availabilities",
    "Block",
    "Gain",
    "Parallel",
    "Payback",
    "Producer",
    "Series",
    "Standby",
    "Supply",
    "Unit",
    "assess",
    "availabilities",
    "availability_over_time",
    "maintainability",
    "mtbf_for_availability",
    "payback",
    "rank_blocks",
    "reliability_over_time",
    "repair_law",
    "supply",
]
