"""When a parent asset is down because too few of its children work (k-out-of-n redundancy)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from app.analysis.availability.windows import service_period
from app.plant.assets.tree import Tree
from app.plant.spans import ALWAYS, NEVER, Spans
from app.reliability.laws import Floats


class RequiredTime:
    """Works out when each child is needed by its parent, between `start` and `end`.

    A child *counts* for its parent while it is in service under that parent, except in shifts that
    the parent works and it does not, as when it is idle.
    """

    def __init__(self, tree: Tree, start: float, end: float) -> None:
        self.tree = tree
        self.start, self.end = start, end
        self._known: dict[tuple[int, int], Spans] = {}

    def of_child(self, parent_id: int, child_id: int) -> Spans:
        """Return the time in which the child counts for the parent."""
        if (parent_id, child_id) not in self._known:
            tree = self.tree
            required = Spans.of([service_period(tree, child_id)]).within(self.start, self.end)
            required &= tree.stays_of_children(parent_id)[child_id]
            if tree.timetable(parent_id) != tree.timetable(child_id):
                required -= self.shifts(parent_id) - self.shifts(child_id)
            self._known[parent_id, child_id] = required
        return self._known[parent_id, child_id]

    def children(self, parent_id: int, during: Spans = ALWAYS) -> dict[int, Spans]:
        """Map each asset that is the parent's child at some time in `during` to that time.

        Pass that time on as `during` when recursing, since a parent and its child may have swapped
        places, which would otherwise make a cycle.
        """
        stays = self.tree.stays_of_children(parent_id).items()
        return {child_id: time for child_id, stay in stays if len(time := stay & during)}

    def k_out_of_n(self, parent_id: int, down: Mapping[int, Spans]) -> "KOutOfN":
        """Work out when the parent has enough children up, given when each of them is down."""
        missed = Spans.covered_by(
            spans & self.of_child(parent_id, child) for child, spans in down.items() if len(spans)
        )
        needs = self.tree[parent_id].needs
        if needs is None:
            return KOutOfN(up={}, enough=NEVER, spare=NEVER, short=missed)
        up = {child: self.of_child(parent_id, child) - spans for child, spans in down.items()}
        enough, spare = (Spans.covered_by(up.values(), count) for count in (needs, needs + 1))
        return KOutOfN(up=up, enough=enough, spare=spare, short=missed - enough)

    def down(self, asset_id: int, own: Callable[[int], Spans], during: Spans = ALWAYS) -> Spans:
        """Return when the asset is down: stopped itself, or short of working children.

        `own` gives, for an asset's id, the time in which that very asset was stopped.
        """
        children = self.children(asset_id, during).items()
        below = {child_id: self.down(child_id, own, time) for child_id, time in children}
        return own(asset_id) | self.k_out_of_n(asset_id, below).short if below else own(asset_id)

    def shifts(self, asset_id: int) -> Spans:
        """Return the asset's shifts between the two instants."""
        return self.tree.timetable(asset_id).spans(self.start, self.end)


@dataclass(frozen=True)
class KOutOfN:
    """When a parent has the number of working children that it needs.

    For a parent that needs all its children, only `short` is filled in.
    """

    up: Mapping[int, Spans]
    """By child id, when that child counts for the parent and works."""
    enough: Spans
    """When at least as many children are up as the parent needs."""
    spare: Spans
    """When at least one more than that is up."""
    short: Spans
    """When a child that counts is down and too few are up, so the parent is down."""

    def parent_stops(self, child_id: int, required: Spans, stay: Spans, stops: Floats) -> Floats:
        """Select the child's stops, as rows of start and end, that take the parent down too.

        `required` is when the child counts for the parent, and `stay` is when it is under the
        parent at all. A stop is cut to begin no earlier than `required`, and to end when enough
        children are up again or the stay ends.
        """
        following = required.ends.searchsorted(stops[:, 0], "right")
        starts = np.maximum(stops[:, 0], np.append(required.starts, np.inf)[following])
        ends = stops[:, 1]
        stops_parent = (starts == stops[:, 0]) | (starts < ends)
        if stay is not ALWAYS:
            stops_parent &= stay.holds(starts)
            leaves = np.append(stay.ends, np.inf)[stay.ends.searchsorted(starts, "right")]
            ends = np.minimum(ends, leaves)
        if self.up:
            # A stop that took no time leaves the child among those up, so it takes a spare.
            instant = self.up[child_id].holds(starts)
            stops_parent &= ~np.where(instant, self.spare.holds(starts), self.enough.holds(starts))
            relief = np.append(self.enough.starts, np.inf)
            ends = np.minimum(ends, relief[self.enough.starts.searchsorted(starts, "right")])
        return np.column_stack([starts[stops_parent], ends[stops_parent]])
