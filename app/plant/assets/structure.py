"""The rule that the assets form a tree of bounded depth, at every instant."""

import math
from itertools import pairwise

from sqlalchemy.orm import Session

from app.base.errors import Invalid
from app.base.instants import from_seconds
from app.base.messages import Listing, Message
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree

MAX_DEPTH = 32


def check_structure(session: Session, asset: Asset, field: str | None = "parent") -> None:
    """Refuse the write that has just moved this asset, if it made a cycle or too deep a tree.

    Every instant is checked, past and future. `field` is the input that the error names.
    """
    tree = Tree.below(session, asset.id)
    stretches = list(pairwise([-math.inf, *tree.instants_above(asset.id), math.inf]))
    cycles = [_cycle(tree.at(start), asset.id) for start, _ in stretches]
    for index, cycle in enumerate(cycles):
        if cycle:
            mended = (stretches[at][0] for at in range(index, len(cycles)) if not cycles[at])
            when = _stretch_in_words(stretches[index][0], next(mended, math.inf))
            reason = Message(
                "asset.cycle",
                "{parent!r} is this asset or lies under it {when}, so the tree would have a cycle"
                " ({cycle}); choose another parent or date, or void the move that put it there",
                parent=cycle[1],
                when=when,
                cycle=Listing(reversed(cycle), " > "),
            )
            raise Invalid(reason, field=field)
    for asset_id in tree.stays_below(asset.id):
        check_depth(tree, asset_id, field=field)


def check_depth(tree: Tree, asset_id: int, *, levels_below: int = 0, field: str | None) -> None:
    """Refuse if the asset, with so many levels under it, lies too deep at any time."""
    depth = max(len(placement.lineage) for placement in tree.placements(asset_id))
    if depth + levels_below > MAX_DEPTH:
        reason = Message(
            "asset.too_deep", "the tree may be {limit} levels deep at most", limit=MAX_DEPTH
        )
        raise Invalid(reason, field=field)


def _cycle(tree: Tree, asset_id: int) -> list[str]:
    """Return the codes along the asset's chain of parents if it loops, or else an empty list."""
    path = [asset_id]
    while (parent_id := tree.parent_id(path[-1])) is not None:
        if parent_id in path:
            return [tree[step].code for step in (*path, parent_id)]
        path.append(parent_id)
    return []


def _stretch_in_words(start: float, end: float) -> Message:
    """Describe a period for a message. The ends are seconds since 1970, and may be infinite."""
    if start == -math.inf and end == math.inf:
        return Message("time.always", "at all times")
    if start == -math.inf:
        return Message("time.until", "until {end:%Y-%m-%dT%H:%M:%SZ}", end=from_seconds(end))
    if end == math.inf:
        return Message("time.from", "from {start:%Y-%m-%dT%H:%M:%SZ}", start=from_seconds(start))
    return Message(
        "time.between",
        "from {start:%Y-%m-%dT%H:%M:%SZ} until {end:%Y-%m-%dT%H:%M:%SZ}",
        start=from_seconds(start),
        end=from_seconds(end),
    )
