"""When a parent is short of working children."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from app.analysis.availability.windows import service_of
from app.plant.assets.tree import Tree
from app.plant.spans import Spans
from app.reliability.laws import Floats


class RequiredTime:
    """When each asset counts for its parent, between two instants.

    A child counts while it is in service, save in shifts that its parent works and it does not.
    """

    def __init__(self, tree: Tree, start: float, end: float) -> None:
        self.tree = tree
        self.start, self.end = start, end
        self._known: dict[int, Spans] = {}

    def __getitem__(self, asset_id: int) -> Spans:
        if asset_id not in self._known:
            tree, parent_id = self.tree, self.tree[asset_id].parent_id
            duty = Spans.of([service_of(tree, asset_id)]).within(self.start, self.end)
            if parent_id and tree.calendar_id(parent_id) != tree.calendar_id(asset_id):
                duty -= self.shifts(parent_id) - self.shifts(asset_id)
            self._known[asset_id] = duty
        return self._known[asset_id]

    def crew(self, parent_id: int, down: Mapping[int, Spans]) -> "KOutOfN":
        """The parent's children, given when each of them is down."""
        missed = Spans.covered_by(one & self[child] for child, one in down.items() if len(one))
        needs = self.tree[parent_id].needs
        if needs is None:
            return KOutOfN({}, Spans.of(), Spans.of(), missed)
        up = {child: self[child] - one for child, one in down.items()}
        enough, spare = (Spans.covered_by(up.values(), count) for count in (needs, needs + 1))
        return KOutOfN(up, enough, spare, missed - enough)

    def down(self, asset_id: int, own: Callable[[int], Spans]) -> Spans:
        """When the asset is down, given what stops each asset directly."""
        below = {child.id: self.down(child.id, own) for child in self.tree.children(asset_id)}
        return own(asset_id) | self.crew(asset_id, below).short if below else own(asset_id)

    def shifts(self, asset_id: int) -> Spans:
        return self.tree.timetable(asset_id).spans(self.start, self.end)


@dataclass(frozen=True)
class KOutOfN:
    """A parent is `short` while a child that counts is down and fewer than `needs` are up."""

    up: Mapping[int, Spans]
    enough: Spans
    spare: Spans
    short: Spans

    def parent_stops(self, child_id: int, duty: Spans, stops: Floats) -> Floats:
        """Those of a child's stops, as rows of start and end, that take the parent down too.

        Each starts no earlier than the child's duty, and ends when enough children are up again.
        """
        next_duty = np.append(duty.starts, np.inf)[duty.ends.searchsorted(stops[:, 0], "right")]
        starts, ends = np.maximum(stops[:, 0], next_duty), stops[:, 1]
        parent_stops = (starts == stops[:, 0]) | (starts < ends)
        if self.up:
            # A stop that took no time leaves the child among those up, so it takes a spare.
            instant = self.up[child_id].holds(starts)
            parent_stops &= ~np.where(instant, self.spare.holds(starts), self.enough.holds(starts))
            relief = np.append(self.enough.starts, np.inf)
            ends = np.minimum(ends, relief[self.enough.starts.searchsorted(starts, "right")])
        return np.column_stack([starts[parent_stops], ends[parent_stops]])
