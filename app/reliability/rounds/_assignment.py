"""Put each item in one stop at the least total cost: facility location along a line of time.

A stop is a halt of the line, and an item is a job to do in one. `at[i]` is the index of item i's
stop, `ideal[i]` that of its cheapest stop, and `room` is the hours of work that a stop holds.
"""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from app.reliability.laws import Floats

Indices: TypeAlias = NDArray[np.intp]

_EXACT_ITEMS = 10
_QUICK_EXACT_ITEMS = 6
_PASSES = 8
_EFFORT = 5000  # attempts x (items + stops)
_DRIFTING = 8  # items in one attempt
_GAIN = 1 - 1e-12  # a change must beat rounding


@dataclass(frozen=True, eq=False)
class AssignmentProblem:
    """Item i costs `extra[i, s]` at stop s, infinite where it may not go, and takes `duration[i]`.

    Stops are in order of time; one that is used costs its `fixed_cost` and holds its `room`. The
    last stop stands for "unplaced": it takes anything, at a cost above that of any placing.
    """

    extra: Floats
    duration: Floats
    fixed_cost: Floats
    room: Floats

    def cost(self, at: Indices) -> float:
        """Return the items' costs at their stops, plus the fixed cost of each stop used."""
        return float(
            self.extra[np.arange(len(at)), at].sum() + self.fixed_cost[np.unique(at)].sum()
        )

    def load(self, at: Indices) -> Floats:
        """Return the total duration of the items at each stop."""
        return np.bincount(at, self.duration, len(self.fixed_cost)).astype(float)


def assign(
    extra: Floats, duration: Floats, fixed_cost: Floats, room: Floats, *, quick: bool
) -> Indices:
    """Return the index of each item's stop, or len(room) for an item that fits nowhere.

    The arguments are as in `AssignmentProblem`, and each item needs a finite cost at some stop.
    Small problems are solved exactly, and others by local search, which `quick` cuts short.
    """
    penalty = (
        2 * (np.where(np.isfinite(extra), extra, 0).max(axis=1) + fixed_cost.max()).sum() or 1.0
    )
    extra = np.pad(extra, ((0, 0), (0, 1)), constant_values=penalty)
    problem = AssignmentProblem(extra, duration, np.append(fixed_cost, 0), np.append(room, np.inf))
    if len(duration) <= (_QUICK_EXACT_ITEMS if quick else _EXACT_ITEMS):
        return _by_subsets(problem)
    ideal = extra.argmin(axis=1)
    at = _ignoring_room(problem, ideal)
    if (problem.load(at) <= problem.room).all():
        return _exchanged(problem, at)
    deadline = len(fixed_cost) - np.isfinite(extra[:, -2::-1]).argmax(axis=1)
    starts = [np.lexsort((ideal, at))]
    if not quick or np.ptp(deadline) or len(duration) <= _EXACT_ITEMS:
        starts.append(np.lexsort((ideal, deadline)))
    plans = (_exchanged(problem, _in_order(problem, order)) for order in starts)
    best = min(plans, key=problem.cost)
    return best if quick else _iterated_search(problem, best, ideal)


def _by_subsets(problem: AssignmentProblem) -> Indices:
    """Find the best assignment exactly, by dynamic programming over the sets of items."""
    sets = np.arange(2 ** len(problem.duration))
    members = (sets[:, None] >> np.arange(len(problem.duration)) & 1).astype(bool)
    whole, part = np.nonzero(sets[:, None] & sets == sets)
    rest, first = whole ^ part, np.searchsorted(whole, sets)
    load = members @ problem.duration

    def price(stop: int) -> Floats:
        total = np.where(members, problem.extra[:, stop], 0).sum(axis=1)
        return np.where(
            load <= problem.room[stop], total + problem.fixed_cost[stop] * (sets > 0), np.inf
        )

    least = [np.where(sets > 0, np.inf, 0)]
    for stop in range(len(problem.fixed_cost) - 1):
        least.append(np.minimum.reduceat(least[-1][rest] + price(stop)[part], first))
    at, left = np.zeros(len(problem.duration), np.intp), sets[-1]
    for stop in reversed(range(len(problem.fixed_cost))):
        parts = sets[sets & left == sets]
        taken = parts[np.argmin(least[stop][left ^ parts] + price(stop)[parts])]
        at[members[taken]] = stop
        left ^= taken
    return at


def _ignoring_room(problem: AssignmentProblem, ideal: Indices) -> Indices:
    """Choose the stops as a shortest path, each item going to one on either side of its ideal.

    Exact where no stop is overfull and each item's cost grows with distance from its ideal.
    """
    order = np.argsort(ideal, kind="stable")
    stops = len(problem.fixed_cost) - 1
    nowhere = np.full((1, len(order)), np.inf)
    extra = np.concatenate((nowhere, problem.extra[order, :-1].T, nowhere))  # start, stops, end
    fixed_cost = np.concatenate(([0], problem.fixed_cost))
    least, previous = np.zeros(stops + 2), np.zeros(stops + 2, np.intp)
    after = ideal[order] + 1 > np.arange(stops + 2)[:, None]
    for stop in range(1, stops + 2):
        due = np.count_nonzero(~after[stop])
        between = np.minimum(extra[:stop, :due], extra[stop, :due])
        totals = least[:stop] + between.sum(axis=1, where=after[:stop, :due])
        previous[stop] = totals.argmin()
        least[stop] = totals.min() + fixed_cost[stop]
    used, stop = [], int(previous[-1])
    while stop:
        used.append(stop - 1)
        stop = int(previous[stop])
    return np.asarray(np.take(used, problem.extra[:, used].argmin(axis=1)))


def _iterated_search(problem: AssignmentProblem, best: Indices, ideal: Indices) -> Indices:
    """Improve by iterated local search: move some items, choose stops afresh, keep if no worse.

    An item moves as far as its share of a stop's cost pays for, so those with flat costs make room.
    """
    rng = np.random.default_rng(0)
    items, stops = problem.extra.shape
    for _ in range(max(_EFFORT // (items + stops), 2)):
        when = np.where(best == stops - 1, ideal, best)
        drifting = np.flatnonzero(rng.random(items) < _DRIFTING / items)
        share = problem.fixed_cost.max() * len(np.unique(best)) / items
        lure = rng.gumbel(0, share, (len(drifting), stops - 1))
        when[drifting] = (problem.extra[drifting, :-1] - lure).argmin(axis=1)
        order = np.lexsort((ideal + rng.normal(0, 1, items), when))
        best = min(_exchanged(problem, _in_order(problem, order)), best, key=problem.cost)
    return best


def _in_order(problem: AssignmentProblem, order: Indices) -> Indices:
    """Find the best plan in which successive stops take successive runs of `order`.

    It is dynamic programming over the stops, followed by a walk back through their choices.
    """
    counts = np.arange(len(order) + 1)
    unplaced = counts * problem.extra[0, -1]
    running, firsts = _runs(problem, order)
    closing = np.where(firsts < counts, running + problem.fixed_cost[:-1, None], np.inf)
    bounds = np.stack(np.broadcast_arrays(firsts, counts), axis=2).reshape(len(firsts), -1)
    least, steps = unplaced, []  # least[j]: the cost of the first j items at the stops so far
    for stop, first in enumerate(firsts):
        before = least - running[stop]
        using = np.minimum.reduceat(before, bounds[stop])[::2] + closing[stop]
        used, least = using < least, np.minimum(using, least)
        gain = least - unplaced
        floor = np.minimum.accumulate(gain)
        dropped = floor < gain
        least = np.where(dropped, floor + unplaced, least)
        steps.append((before, first, used, dropped))
    at, end = np.full(len(order), len(steps)), len(order)
    for stop, (before, first, used, dropped) in reversed(list(enumerate(steps))):
        while dropped[end]:
            end -= 1
        if used[end]:
            start = first[end] + before[first[end] : end].argmin()
            at[order[start:end]], end = stop, start
    return at


def _runs(problem: AssignmentProblem, order: Indices) -> tuple[Floats, Indices]:
    """Describe the runs of `order` that each stop (rows) could take, ending at item j (columns).

    Return the cost of the first j items there, and the earliest start of such a run: one that
    fits the stop's room, and holds no item that may not go there.
    """
    extra = np.hstack(
        (np.full((len(problem.fixed_cost) - 1, 1), np.inf), problem.extra[order, :-1].T)
    )
    barred, hours = np.isinf(extra), np.append(0, np.cumsum(problem.duration[order]))
    fitting = hours.searchsorted(hours - problem.room[:-1, None])
    allowed = np.maximum.accumulate(np.arange(len(hours)) * barred, axis=1)
    return np.where(barred, 0, extra).cumsum(axis=1), np.maximum(fitting, allowed)


def _exchanged(problem: AssignmentProblem, at: Indices) -> Indices:
    """Return the assignment improved by local search: moving one item, or swapping two."""
    at = at.copy()
    for _ in range(_PASSES):
        before = problem.cost(at)
        for item in _improvable(problem, at):
            _move(problem, at, item)
            _swap(problem, at, item)
        if problem.cost(at) >= before * _GAIN:
            break
    return at


def _improvable(problem: AssignmentProblem, at: Indices) -> list[int]:
    """List the items for which a move or a swap pays as things stand."""
    extra, duration, items = problem.extra, problem.duration, np.arange(len(at))
    counts, spare = (
        np.bincount(at, minlength=len(problem.fixed_cost)),
        problem.room - problem.load(at),
    )
    own = extra[items, at]
    offers = np.where(
        duration[:, None] <= spare, extra + problem.fixed_cost * (counts == 0), np.inf
    )
    offers[items, at] = np.inf
    moves = offers.min(axis=1) < (own + problem.fixed_cost[at] * (counts[at] == 1)) * _GAIN
    change = extra[:, at] - own[:, None]
    fits = duration[:, None] - duration <= spare[at]
    swaps = np.triu((change + change.T < 0) & fits & fits.T).any(axis=1)
    improvable: list[int] = np.flatnonzero(moves | swaps).tolist()
    return improvable


def _move(problem: AssignmentProblem, at: Indices, item: int) -> None:
    """Move the item to the cheapest stop with room, if that pays."""
    others = np.bincount(at, minlength=len(problem.fixed_cost))
    others[at[item]] -= 1
    price = problem.extra[item] + problem.fixed_cost * (others == 0)
    offers = np.where(problem.load(at) + problem.duration[item] <= problem.room, price, np.inf)
    if offers.min() < price[at[item]] * _GAIN:
        at[item] = offers.argmin()


def _swap(problem: AssignmentProblem, at: Indices, item: int) -> None:
    """Swap the item with the one for which that pays most, if any does."""
    here, extra = at[item], problem.extra
    spare = problem.room - problem.load(at)
    longer = problem.duration - problem.duration[item]
    change = extra[item, at] + extra[:, here] - extra[item, here] - extra[np.arange(len(at)), at]
    change[(longer > spare[here]) | (-longer > spare[at])] = np.inf
    other = change.argmin()
    if change[other] < 0:
        at[item], at[other] = at[other], here
