"""The history of a stored asset and all below it, and a note of what each input takes from it."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Protocol, TypeVar

from sqlalchemy.orm import Session

from app.analysis.availability.figures import Ledger
from app.analysis.availability.outages import Outages, Stretch
from app.analysis.availability.windows import RequestedPeriod, lists_lines, service_of
from app.analysis.estimates.peers import Peers, pools_of
from app.analysis.estimates.rules import basis_of
from app.analysis.lives.rules import Lives
from app.analysis.oee.logs import ControllerStop, load_stops
from app.analysis.systems.schemas import FromHistory, InputBasis
from app.analysis.systems.track import Track
from app.analysis.timeline.timelines import Timelines
from app.base.errors import Invalid
from app.base.instants import DAY, check_order, from_seconds, written
from app.base.lookup import by_code
from app.base.schemas import Body, Reply
from app.base.tables import key_of
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, to_utc
from app.plant.ratings.rules import ratings_of
from app.plant.spans import Spans
from app.reliability.laws import Law

MAX_ASSETS = 1000
GIVEN = "Given in the request."
_QUIET = 7 * DAY


class _Override(Protocol):
    asset: str


Given = TypeVar("Given", bound=_Override)


class History:
    """Reads all that it needs when it is made, so the transaction can end before any fitting."""

    def __init__(self, session: Session, asked: FromHistory) -> None:
        self.asset = asset = by_code(session, Asset, asked.asset)
        if lists_lines(asset):
            raise Invalid("is a site or an area; name one of its lines", field="asset")
        since = to_utc(session, asset, asked.since, "since")
        self._bounds = bounds = RequestedPeriod(since, None, asked.as_of).settled(session, asset)
        check_order(since, bounds.as_of, "since", "as_of")
        self.tree = tree = Tree.below(session, asset.id, bounds.as_of)
        self._below = tree.descendants(asset.id)
        ids = [one.id for one in self._below]
        if len(ids) > MAX_ASSETS:
            raise Invalid(f"holds more than {MAX_ASSETS:,} assets; name a part", field="asset")
        self.ratings = ratings_of(session, ids)
        logged = load_stops(session, ids, bounds) if asked.use_logged_stops else {}
        timelines = Timelines(session, tree, bounds.as_of)
        faults = {one: _unreported(timelines, one, stops) for one, stops in logged.items()}
        self._faults = {one: stretches for one, stretches in faults.items() if stretches}
        self._logged_from = min((stops[0].start for stops in logged.values()), default=-math.inf)
        self._outages = Outages(timelines, self._faults)
        self._peers = {} if since else self._load_peers(session, ids)
        self._basis: list[InputBasis] = []
        self._warnings: list[str] = []
        if self._faults:
            self._doubt_silence(max(stop.end for stops in logged.values() for stop in stops))

    def parts_of(self, asset: Asset) -> list[Asset]:
        """The children in service, in the order of the flow."""

        def place(child: Asset) -> float:
            rating = self.ratings.get(child.id)
            return math.inf if rating is None or rating.sequence is None else rating.sequence

        return sorted(filter(self._in_service, self.tree.children(asset.id)), key=place)

    def by_asset(
        self,
        overrides: Sequence[Given],
        id_list: Sequence[Asset] | None = None,
        field: str = "overrides",
    ) -> dict[int, Given]:
        """The overrides by asset id. Each must name a different one of these assets."""
        id_list = list(filter(self._in_service, self._below)) if id_list is None else id_list
        free, found = {one.code_key: one.id for one in id_list}, {}
        for place, override in enumerate(overrides):
            if key_of(override.asset) not in free:
                reason = f"is named twice, or is no part of this analysis of {self.asset.code!r}"
                raise Invalid(f"{reason}; check the code", field=f"{field}.{place}.asset")
            found[free.pop(key_of(override.asset))] = override
        return found

    def track(self, *assets: Asset, alone: bool = False) -> Track:
        """With `alone`, less what happened below them."""
        ledgers = []
        for asset in assets:
            bounds = self._bounds.within(self._watched_from(asset, alone))
            ledgers.append(Ledger(self._outages, asset, bounds, alone=alone))
        return Track.of(ledgers)

    def life(self, asset: Asset, track: Track, *, alone: bool = False) -> tuple[Law | None, str]:
        """A single asset with no logged faults learns from its peers, as in /estimates."""
        peers = self._peers.get(asset.id)
        single = len(self._scope(asset, alone)) == 1 and asset.id not in self._faults
        if single and peers and peers.failures and (posterior := peers.posterior(asset.id)):
            return posterior.summary_law, basis_of(peers, asset, None)
        return track.law(), track.in_words

    def repairs(self, track: Track) -> tuple[list[float], str]:
        """The track's repair times or, if it has none, all those under the asset analysed."""
        if track.repairs:
            return track.repairs, f"Its own timed repairs: {len(track.repairs)}."
        count = len(self._all_repairs)
        words = f"It has no timed repair, so those of all {self.asset.code} stand in: {count}."
        return self._all_repairs, words

    def note(self, asset: Asset, name: str, rests_on: str) -> None:
        self._basis.append(InputBasis(asset=asset.code, input=name, rests_on=rests_on))

    def warn(self, warning: str) -> None:
        self._warnings.append(warning)

    def warn_unfailing(self, codes: Sequence[str]) -> None:
        if codes:
            self.warn(
                f"No failure is on record for {', '.join(codes)}. The figures take that to go on,"
                " and may be too good; give a life in `overrides`."
            )

    def grounded(self, inputs: Body, figures: Reply) -> dict[str, Any]:
        """The fields of the reply: a calculator's figures, and what they rest on."""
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
        return self.track(*self._below, alone=True).repairs

    def _watched_from(self, asset: Asset, alone: bool) -> float:
        """Where most failures come from the log, the years before it would only dilute them."""
        scope = [one.id for one in self._scope(asset, alone)]
        logged = sum(len(self._faults.get(one, ())) for one in scope)
        reported = sum(len(self._outages.timelines[one].breakdowns) for one in scope)
        return self._logged_from if logged > max(reported, 1) else -math.inf

    def _doubt_silence(self, last: float) -> None:
        if self._bounds.end - last > max(last - self._logged_from, _QUIET):
            self.warn(
                f"The last logged stop ended at {written(from_seconds(last))}, and the time since"
                " counts as running without a fault. If the log ends there, set `as_of`."
            )

    def _scope(self, asset: Asset, alone: bool) -> list[Asset]:
        return [asset] if alone else self.tree.descendants(asset.id)

    def _in_service(self, asset: Asset) -> bool:
        start, end = service_of(self.tree, asset.id)
        return start <= self._bounds.end < end

    def _load_peers(self, session: Session, ids: list[int]) -> dict[int, Peers]:
        pools = pools_of(session, ids).values()
        lives = Lives(session, [one for pool in pools for one in pool], self._bounds.as_of)
        return {one: peers for pool in pools for peers in [Peers(lives, pool)] for one in pool}


def _unreported(timelines: Timelines, asset_id: int, stops: list[ControllerStop]) -> list[Stretch]:
    """The logged machine stops that no breakdown reported on the asset, or below, accounts for."""
    reported = Spans.of(
        (one.start, min(one.end, timelines.as_of))
        for asset in timelines.tree.descendants(asset_id)
        for one in timelines[asset.id].stoppages
        if one.is_failure and one.stops_asset
    )
    faults = [(stop.start, stop.end) for stop in stops if stop.category == "machine"]
    return [fault for fault in faults if not len(reported.within(*fault))]
