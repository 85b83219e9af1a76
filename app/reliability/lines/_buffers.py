"""Buffer allocation: shares a total of buffer space among a line's stations for most output.

A layout lists the buffer size, in parts, at each place between two stations.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from app.reliability._ranges import require_count, require_length
from app.reliability.laws import Floats, floats
from app.reliability.lines._flow import run_line
from app.reliability.lines._phases import draw_phases
from app.reliability.lines._simulate import Estimate, Simulation, compare
from app.reliability.lines._stations import MAX_BUFFER, MAX_STATIONS, Station, Study
from app.reliability.lines._work import require_updates, updates
from app.reliability.progress import progress_between

MAX_SEARCH_STEPS = 100
_SEARCH_SHARE = 0.9  # of the progress; the rest is for measuring the winner

_Layout: TypeAlias = tuple[int, ...]


@dataclass(frozen=True)
class BufferPlan:
    """The parts to hold after each station but the last, and the gain over the line as given.

    `settled` is false if the steps ran out while smaller moves were still to be tried.
    """

    buffers: tuple[int, ...]
    simulation: Simulation
    gain: Estimate
    settled: bool


def place_buffers(
    stations: Sequence[Station], total: int, study: Study, search_steps: int = 16
) -> BufferPlan:
    """Share out `total` parts of buffer by pattern search on common random numbers.

    From an even spread, each step moves buffer from where output loses least to where it gains
    most, and halves the move when none helps. The winner is then measured on fresh random numbers,
    since those that chose it would overstate its gain.
    """
    require_length(2, MAX_STATIONS, stations=len(stations))
    require_count(0, MAX_BUFFER, total=total)
    require_count(1, MAX_SEARCH_STEPS, search_steps=search_steps)
    places = len(stations) - 1
    trial = replace(study, seed=study.seed ^ 1, periods=1)
    searching = 2 * search_steps * updates(stations, trial, layouts=2 * places)
    require_updates(searching + 2 * updates(stations, study, layouts=1), searching=True)
    phases = draw_phases(stations, trial)

    def outputs(layouts: list[_Layout]) -> Floats:
        parts = run_line(stations, trial, phases, layouts).parts
        return floats(parts.reshape(len(layouts), -1).mean(axis=1))

    best = tuple(total // places + (place < total % places) for place in range(places))
    move = math.ceil(total / places) if places > 1 else 0
    step_share = _SEARCH_SHARE / search_steps
    for step in range(search_steps):
        if move == 0:
            break
        with progress_between(step * step_share, (step + 0.5) * step_share):
            layouts = [best, *_candidate_layouts(best, move, outputs)]
        with progress_between((step + 0.5) * step_share, (step + 1) * step_share):
            made = outputs(layouts)
        if made.max() > made[0] * (1 + 1e-9):
            best = layouts[made.argmax()]
        else:
            move //= 2
    sizes = zip(stations, (*best, 0), strict=True)
    buffered = [replace(station, buffer_after=size) for station, size in sizes]
    with progress_between(_SEARCH_SHARE, 1):
        _, placed = compare([stations, buffered], study)
    return BufferPlan(best, placed.simulation, placed.gain, settled=move == 0)


def _candidate_layouts(
    layout: _Layout, move: int, outputs: Callable[[list[_Layout]], Floats]
) -> list[_Layout]:
    """List the layouts to try next: the best single moves of buffer, and chains of them.

    A move is judged by the output with `move` parts added to, and taken from, each place.
    """
    places = range(len(layout))
    probes = [_resized(layout, place, change) for change in (move, -move) for place in places]
    more, less = outputs(probes).reshape(2, -1)
    pairs = [(giver, taker) for giver in places for taker in places if giver != taker]
    pairs = [pair for pair in pairs if layout[pair[0]]]
    order = np.argsort([-less[giver] - more[taker] for giver, taker in pairs], kind="stable")
    ranked = [pairs[index] for index in order]
    layouts = [_moved(layout, pair, move) for pair in ranked[: len(layout)]]
    chained, touched = layout, set[int]()
    for pair in ranked:
        if touched.isdisjoint(pair):
            touched.update(pair)
            chained = _moved(chained, pair, move)
            layouts.append(chained)
    return list(dict.fromkeys(layouts))


def _moved(layout: _Layout, pair: tuple[int, int], move: int) -> _Layout:
    """Return the layout with up to `move` parts shifted from one place to another."""
    giver, taker = pair
    parts = min(move, layout[giver])
    return _resized(_resized(layout, giver, -parts), taker, parts)


def _resized(layout: _Layout, place: int, change: int) -> _Layout:
    return (*layout[:place], max(layout[place] + change, 0), *layout[place + 1 :])
