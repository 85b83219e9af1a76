"""An assembly line of thirteen stations: (MTTR, MTBF) in minutes."""

from app.reliability.laws import Exponential
from app.reliability.lines import Station

MINUTES = (
    (3.98, 422.58),
    (2.94, 530.87),
    (5.85, 719.61),
    (5.90, 41882.88),
    *[(360, 1373704.66)] * 3,
    *[(40, 2533623.24)] * 4,
    (180, 6050413.30),
    (60, 6050413.30),
)


def thirteen_stations(cycles=(1,) * 13, buffer=0, minutes=MINUTES):
    return [
        Station(f"S{index}", cycle, Exponential(mtbf / 60), Exponential(mttr / 60), buffer)
        for index, (cycle, (mttr, mtbf)) in enumerate(zip(cycles, minutes, strict=True), 1)
    ]
