"""Builds the reliability block diagram of a stored asset, from its tree and its history.

`History` holds the records of the analysed asset and all below it, and collects the reply's
warnings and the source of each input. A *unit* is a leaf block, with a *law* (a lifetime
distribution) or a fixed availability.
"""

from statistics import fmean
from typing import Any

from app.analysis.laws import law_out
from app.analysis.systems.blocks import BlockIn
from app.analysis.systems.history import History
from app.analysis.systems.schemas import StoredSystemIn, UnitOverride
from app.base.errors import Invalid
from app.base.messages import Message
from app.base.schemas import checked
from app.plant.assets.tables import Asset
from app.reliability.systems import assess

_BlockFields = dict[str, Any]
"""A block in the form of a request's `BlockIn`."""


def diagram_of(history: History, asked: StoredSystemIn) -> _BlockFields:
    """Draw the asset as a block for /calc/system, leaving out what has never failed."""
    builder = _DiagramBuilder(history, history.overrides_by_asset(asked.overrides))
    block = builder.block(history.asset, asked.levels)
    for unused in builder.overrides.values():
        reason = Message(
            "analysis.override_inside_unit",
            "{asset!r} lies inside a unit; raise `levels`, or override that unit",
            asset=unused.asset,
        )
        raise Invalid(reason, field="overrides")
    if block is None:
        reason = Message(
            "analysis.nothing_failed",
            "has no failure on record, nor has anything below it; give laws in `overrides`",
        )
        raise Invalid(reason, field="asset")
    history.warn_never_failed(builder.never_failed)
    return block


class _DiagramBuilder:
    """Draws blocks, using up the overrides and noting the assets that never failed."""

    def __init__(self, history: History, overrides: dict[int, UnitOverride]) -> None:
        self._history = history
        self.overrides = overrides
        self.never_failed: list[str] = []

    def block(self, asset: Asset, levels: int) -> _BlockFields | None:
        """Build an asset's block, `levels` deep; None if nothing in it has ever failed.

        The asset's own failures form a unit in series with its children.
        """
        children = self._history.children_of(asset)
        if not children or not levels or asset.id in self.overrides:
            unit = self._unit(asset, alone=False)
            self.never_failed += [] if unit else [asset.code]
            return unit
        below = [(child, self.block(child, levels - 1)) for child in children]
        blocks = [block for _, block in below if block]
        if blocks and (asset.needs or len(children)) < len(children):
            blocks = [self._redundant(asset, below)]
        elif any(map(self._is_standby, children)) and asset.needs is None:
            self._history.warn(
                Message(
                    "analysis.standby_needed",
                    "{asset} needs all its children; set `needs` for its standby.",
                    asset=asset.code,
                )
            )
        if own := self._unit(asset, alone=True):
            blocks.append(own)
        return {"name": asset.code, "series": blocks} if blocks[1:] else next(iter(blocks), None)

    def _redundant(
        self, asset: Asset, below: list[tuple[Asset, _BlockFields | None]]
    ) -> _BlockFields:
        """Build a parallel or standby group from `below`, the pairs of a child and its block.

        A member that has never failed would make the group perfect, so it copies its worst sibling.
        """
        known = [(child, block) for child, block in below if block]
        weakest, copy = min(known, key=lambda pair: _mean_life(pair[1]))
        blocks = []
        for child, block in sorted(below, key=lambda pair: self._is_standby(pair[0])):
            if block is None:
                self._history.note_basis(
                    child,
                    "law",
                    Message(
                        "input.from_sibling",
                        "It has never failed; taken as {asset}'s.",
                        asset=weakest.code,
                    ),
                )
                inside = {inner.code for inner in self._history.tree.descendants(child.id)}
                self.never_failed = [code for code in self.never_failed if code not in inside]
            blocks.append(block or copy | {"name": child.code})
        waiting = sum(self._is_standby(child) for child, _ in below)
        if asset.needs == 1 and waiting >= len(below) - 1:
            return {"name": asset.code, "standby": blocks}
        if waiting:
            self._history.warn(
                Message(
                    "analysis.standby_as_parallel",
                    "Several of {asset}'s children run at once, so its standby is drawn in"
                    " parallel, ageing as if it ran. That errs on the safe side.",
                    asset=asset.code,
                )
            )
        return {"name": asset.code, "parallel": blocks, "needs": asset.needs}

    def _is_standby(self, asset: Asset) -> bool:
        return asset.id in self._history.ratings and self._history.ratings[asset.id].standby

    def _unit(self, asset: Asset, *, alone: bool) -> _BlockFields | None:
        """Build one unit for an asset, from its override or history; None if it never failed.

        With `alone`, the failures of the assets below it are left out.
        """
        history, override = self._history, self.overrides.pop(asset.id, None)
        unit = history.given_inputs(asset, override)
        if "availability" not in unit:
            uptime = history.uptime(asset, alone=alone)
            if "law" not in unit:
                law, basis = history.lifetime_law(asset, uptime, alone=alone)
                if law is None:
                    return None
                unit["law"] = law_out(law)
                history.note_basis(asset, "law", basis)
            repairs, basis = history.repairs(uptime)
            if repairs and "mttr_hours" not in unit:
                unit["mttr_hours"] = fmean(repairs)
                history.note_basis(asset, "mttr_hours", basis)
        return unit | {"name": asset.code}


def _mean_life(block: _BlockFields) -> float:
    """Return a block's mean time to failure in hours; infinite if it has none."""
    return assess(checked(BlockIn, block).built).mttf_hours or float("inf")
