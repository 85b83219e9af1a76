"""The history of a stored asset and all below it, from which an analysis takes its inputs.

A *law* is a lifetime distribution. *Logged* stops come from a machine's controller. An *override*
is an input that the request gives for one asset, in place of its history.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Protocol, TypeVar

from sqlalchemy.orm import Session

from app.analysis.availability.figures import AssetTimes
from app.analysis.availability.outages import Outages, Stretch
from app.analysis.availability.windows import (
    RequestedPeriod,
    require_line,
    service_period,
)
from app.analysis.estimates.peers import Peers, load_peers
from app.analysis.estimates.pools import pools_of
from app.analysis.oee.logs import ControllerStop, load_stops
from app.analysis.systems.schemas import FromHistory, InputBasis
from app.analysis.systems.uptime import UptimeRecord
from app.analysis.timeline.timelines import Timelines
from app.base.errors import Invalid
from app.base.instants import DAY, check_order, from_seconds
from app.base.lookup import by_code
from app.base.messages import Listing, Message
from app.base.schemas import Body, Reply
from app.base.tables import key_of
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, to_utc
from app.plant.ratings.rules import ratings_of
from app.plant.spans import Spans
from app.reliability.laws import Law

MAX_ASSETS = 1000
GIVEN = Message("input.given", "Given in the request.")
_SHORTEST_SILENCE = 7 * DAY


class _Override(Protocol):
    asset: str


Given = TypeVar("Given", bound=_Override)


class History:
    """The records of an asset and all below it, from which an analysis takes its inputs.

    It reads all that it needs when it is made, so the transaction can end before any fitting.
    """

    def __init__(self, session: Session, asked: FromHistory) -> None:
        """Load the tree, ratings, reports and logged stops, refusing too large an asset."""
        self.asset = asset = by_code(session, Asset, asked.asset)
        require_line(asset)
        since = to_utc(session, asset, asked.since, "since")
        self._bounds = bounds = RequestedPeriod(since, None, asked.as_of).to_bounds(session, asset)
        check_order(since, bounds.as_of, "since", "as_of")
        self.tree = tree = Tree.below(session, asset.id, bounds.as_of)
        self._below = tree.descendants(asset.id)
        ids = [below.id for below in self._below]
        if len(ids) > MAX_ASSETS:
            raise Invalid(
                Message(
                    "analysis.too_many_assets",
                    "holds more than {limit:,} assets; name a part",
                    limit=MAX_ASSETS,
                ),
                field="asset",
            )
        self.ratings = ratings_of(session, ids)
        logged = load_stops(session, ids, bounds) if asked.use_logged_stops else {}
        timelines = Timelines(session, tree, bounds.as_of)
        faults = {
            asset_id: _unreported(timelines, asset_id, stops) for asset_id, stops in logged.items()
        }
        self._faults = {asset_id: stretches for asset_id, stretches in faults.items() if stretches}
        self._logged_from = min((stops[0].start for stops in logged.values()), default=-math.inf)
        self._outages = Outages(timelines, self._faults)
        self._peers = {} if since else self._load_peers(session, ids)
        self._basis: list[InputBasis] = []
        self._warnings: list[Message] = []
        if self._faults:
            self._warn_if_log_ended(max(stop.end for stops in logged.values() for stop in stops))

    def children_of(self, asset: Asset) -> list[Asset]:
        """List the children in service, in the order in which the product passes through them."""

        def flow_order(child: Asset) -> float:
            rating = self.ratings.get(child.id)
            return math.inf if rating is None or rating.sequence is None else rating.sequence

        return sorted(filter(self._in_service, self.tree.children(asset.id)), key=flow_order)

    def overrides_by_asset(
        self,
        overrides: Sequence[Given],
        allowed: Sequence[Asset] | None = None,
        field: str = "overrides",
    ) -> dict[int, Given]:
        """Index the overrides by asset id, refusing a repeat or an asset that is not `allowed`.

        By default any asset in service at or below the analysed one is allowed.
        """
        allowed = list(filter(self._in_service, self._below)) if allowed is None else allowed
        free, found = {asset.code_key: asset.id for asset in allowed}, {}
        for index, override in enumerate(overrides):
            if key_of(override.asset) not in free:
                reason = Message(
                    "analysis.unknown_override",
                    "is named twice, or is no part of this analysis of {asset!r}; check the code",
                    asset=self.asset.code,
                )
                raise Invalid(reason, field=f"{field}.{index}.asset")
            found[free.pop(key_of(override.asset))] = override
        return found

    def uptime(self, *assets: Asset, alone: bool = False) -> UptimeRecord:
        """Pool the failures and repairs of these assets and, unless `alone`, of all below them."""
        asset_times = []
        for asset in assets:
            bounds = self._bounds.within(self._watched_from(asset, alone))
            asset_times.append(AssetTimes(self._outages, asset, bounds, alone=alone))
        return UptimeRecord.of(asset_times)

    def lifetime_law(
        self, asset: Asset, uptime: UptimeRecord, *, alone: bool = False
    ) -> tuple[Law | None, Message]:
        """Return the law of the time between an asset's failures, and what it rests on.

        A single asset with no logged faults takes the law estimated together with similar
        positions, as in /estimates. Any other law is fitted to `uptime`, and is None if nothing has
        failed. With `alone`, the assets below it are left out.
        """
        peers = self._peers.get(asset.id)
        single = len(self._assets_counted(asset, alone)) == 1 and asset.id not in self._faults
        if single and peers and peers.failures and (law := peers.law_of(asset.id)).named_law:
            return law.named_law, law.basis
        return uptime.law(), uptime.in_words

    def repairs(self, uptime: UptimeRecord) -> tuple[list[float], Message]:
        """Return the repair times of `uptime`, with a message on where they come from.

        If it has none, those of everything in the analysed asset stand in.
        """
        if uptime.repairs:
            return uptime.repairs, Message(
                "input.own_repairs", "Its own timed repairs: {count:,}.", count=len(uptime.repairs)
            )
        return self._all_repairs, Message(
            "input.all_repairs",
            "It has no timed repair, so those of all {asset} stand in: {count:,}.",
            asset=self.asset.code,
            count=len(self._all_repairs),
        )

    def note_basis(self, asset: Asset, name: str, rests_on: Message) -> None:
        """Record, for the reply, what one input of one asset rests on."""
        self._basis.append(InputBasis(asset=asset.code, input=name, rests_on=rests_on))

    def given_inputs(self, asset: Asset, override: Body | None) -> dict[str, Any]:
        """Return the inputs that an override gives for an asset, noting them as given."""
        inputs = override.model_dump(exclude={"asset"}, exclude_none=True) if override else {}
        for name in inputs:
            self.note_basis(asset, name, GIVEN)
        return inputs

    def warn(self, warning: Message) -> None:
        self._warnings.append(warning)

    def warn_never_failed(self, codes: Sequence[str]) -> None:
        """Warn that these assets, if there are any, are taken never to fail."""
        if codes:
            self.warn(
                Message(
                    "analysis.never_failed",
                    "No failure is on record for {assets}. The figures take that to go on,"
                    " and may be too good; give a life in `overrides`.",
                    assets=Listing(codes),
                )
            )

    def reply_fields(self, inputs: Body, figures: Reply) -> dict[str, Any]:
        """Return the fields of the reply: a calculator's figures, and what they rest on."""
        fields = dict(figures)
        return fields | {
            "asset": self.asset.code,
            "as_of": self._bounds.as_of,
            "input_basis": self._basis,
            "inputs": inputs.model_dump(mode="json", exclude_none=True),
            "warnings": self._warnings + fields["warnings"],
        }

    @cached_property
    def _all_repairs(self) -> list[float]:
        return self.uptime(*self._below, alone=True).repairs

    def _watched_from(self, asset: Asset, alone: bool) -> float:
        """Return the instant from which an asset's failures and uptime count.

        That is the start of the stop log if most failures come from it, and otherwise no limit.
        """
        scope = [below.id for below in self._assets_counted(asset, alone)]
        logged = sum(len(self._faults.get(asset_id, ())) for asset_id in scope)
        reported = sum(len(self._outages.timelines[asset_id].breakdowns) for asset_id in scope)
        return self._logged_from if logged > max(reported, 1) else -math.inf

    def _warn_if_log_ended(self, last: float) -> None:
        """Warn if the stop log has been silent for longer than it ran."""
        if self._bounds.end - last > max(last - self._logged_from, _SHORTEST_SILENCE):
            self.warn(
                Message(
                    "analysis.log_ended",
                    "The last logged stop ended at {at:%Y-%m-%dT%H:%M:%SZ}, and the time since"
                    " counts as running without a fault. If the log ends there, set `as_of`.",
                    at=from_seconds(last),
                )
            )

    def _assets_counted(self, asset: Asset, alone: bool) -> list[Asset]:
        return [asset] if alone else self.tree.descendants(asset.id)

    def _in_service(self, asset: Asset) -> bool:
        start, end = service_period(self.tree, asset.id)
        return start <= self._bounds.end < end

    def _load_peers(self, session: Session, ids: list[int]) -> dict[int, Peers]:
        """Load, by asset id, the pool of similar positions that each asset learns from."""
        as_of = self._bounds.as_of
        pools = load_peers(session, pools_of(session, ids, as_of).values(), as_of)
        return {
            asset_id: peers
            for peers in pools
            for asset_id in peers.records
            if peers.holds(asset_id)
        }


def _unreported(timelines: Timelines, asset_id: int, stops: list[ControllerStop]) -> list[Stretch]:
    """List the logged machine stops that no breakdown reported on the asset or below explains."""
    reported = Spans.of(
        (stoppage.start, min(stoppage.end, timelines.as_of))
        for asset in timelines.tree.descendants(asset_id)
        for stoppage in timelines[asset.id].stoppages
        if stoppage.is_failure and stoppage.stops_asset
    )
    faults = [(stop.start, stop.end) for stop in stops if stop.category == "machine"]
    return [fault for fault in faults if not len(reported.within(*fault))]
