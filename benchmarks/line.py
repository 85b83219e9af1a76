"""The line simulator against a part-by-part SimPy model of the same thirteen stations.

Both meet the same lives and repair times, so their outputs can be compared run by run.
"""

from collections.abc import Generator, Iterator, Sequence
from statistics import fmean

import simpy

from app.reliability.lines import Station, Study, simulate
from app.reliability.lines._phases import draw_phases
from benchmarks.measure import best_times, duration, print_table
from tests.reliability.thirteen_stations import MINUTES, thirteen_stations

UNEQUAL = (1.8, 1.9, 1.7, 2.0, 1.6, 1.9, 1.8, 2.0, 1.7, 1.9, 1.6, 1.8, 1.9)
LINES = {
    "Equal cycles, buffers of 1": thirteen_stations((2,) * 13, 1),
    "Unequal cycles, buffers of 50": thirteen_stations(UNEQUAL, 50),
    "The same, every station failing hourly": thirteen_stations(
        UNEQUAL, 50, [(3, 60)] * len(MINUTES)
    ),
}
STUDY = Study(hours=8, replications=5)
LONG_STUDY = Study(hours=5000, replications=30)


def _station(
    env: simpy.Environment,
    cycle_hours: float,
    fate: Iterator[float],
    source: simpy.Store | None,
    sink: simpy.Store,
) -> Generator[simpy.Event, object, None]:
    """Take a part, work on it, pass it on. `fate` gives a life, a repair, a life, and so on."""
    life = next(fate)
    while True:
        if source:
            yield source.get()
        busy = cycle_hours
        life -= cycle_hours
        while life < 0:
            busy += next(fate)
            life += next(fate)
        yield env.timeout(busy)
        yield sink.put(None)


def simpy_output(stations: Sequence[Station], study: Study) -> list[float]:
    """Parts an hour in each replication."""
    phases = draw_phases(stations, study)
    outputs = []
    for starts in phases.first.T:
        env = simpy.Environment()
        sinks = [simpy.Store(env, one.buffer_after) for one in stations[:-1]] + [simpy.Store(env)]
        for one, start, source, sink in zip(stations, starts, [None, *sinks], sinks, strict=False):
            fate = map(float, phases.hours[start:])
            env.process(_station(env, one.cycle_seconds / 3600, fate, source, sink))
        env.run(until=study.hours)
        outputs.append(len(sinks[-1].items) / study.hours)
    return outputs


def _race(name: str, stations: Sequence[Station]) -> list[str]:
    theirs: list[float] = []
    ours = simulate(stations, STUDY).by_replication
    seconds = best_times(
        {
            "ours": lambda: simulate(stations, STUDY),
            "simpy": lambda: theirs.extend(simpy_output(stations, STUDY)),
        },
        rounds=2,
    )
    gap = max(abs(one / other - 1) for one, other in zip(ours, theirs, strict=False))
    hours = STUDY.hours * STUDY.replications
    fast, slow = fmean(ours) * hours / seconds["ours"], fmean(theirs) * hours / seconds["simpy"]
    speeds = [f"{fast:,.0f}", f"{slow:,.0f}", f"{fast / slow:,.0f}x"]
    return [name, *speeds, f"{fmean(ours):.1f}", f"{fmean(theirs):.1f}", f"{gap:.2%}"]


def _long_run() -> list[str]:
    stations = thirteen_stations([cycle / 2 for cycle in UNEQUAL], 100)
    output: list[float] = []
    seconds = best_times(
        {"ours": lambda: output.extend(simulate(stations, LONG_STUDY).by_replication)}, rounds=1
    )
    name = f"1 s cycle, buffers of 100, {LONG_STUDY.replications} x {LONG_STUDY.hours} h"
    return [name, f"{sum(output) * LONG_STUDY.hours:,.0f}", duration(seconds["ours"])]


def main() -> None:
    title = f"13 stations, {STUDY.replications} x {STUDY.hours} h"
    speeds = ["Cadenza parts/s", "SimPy parts/s", "Ratio"]
    header = [title, *speeds, "Cadenza output/h", "SimPy output/h", "Widest gap in a run"]
    print_table(header, [_race(name, stations) for name, stations in LINES.items()])
    print_table(["Long study", "Parts", "Time"], [_long_run()])


if __name__ == "__main__":
    main()
