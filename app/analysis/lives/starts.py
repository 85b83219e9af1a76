"""Decides whether a position with no start date inherits that of its machine, line or area.

It may if records were being kept from that date on. A site built in 1985 whose records begin in
2023 would otherwise credit each of its positions with 38 years without a failure.
"""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from sqlalchemy import ScalarSelect, func, select
from sqlalchemy.orm import Session

from app.analysis.timeline.timeline import Timeline
from app.analysis.timeline.timelines import Timelines
from app.base.instants import DAY
from app.base.lookup import remembered
from app.history.failures.tables import FAILED_BY, Failure
from app.history.interventions.tables import Intervention
from app.plant.assets.tables import Asset
from app.plant.changes.tables import AssetChange

_SAMPLE = 10
"""The pace of the records is taken from so many of the first, so that later ones change nothing."""
_ENOUGH = 5
_MOST_GAPS = 5
"""At a steady pace, the first record comes later than so many mean gaps in under 1% of plants."""
_ALWAYS_PLAUSIBLE, _PLAUSIBLE_WITH_FEW = 90 * DAY, 366 * DAY


def start_givers(
    session: Session, timelines: Timelines, asset_ids: Collection[int]
) -> dict[int, Asset]:
    """Map each position that can safely take an ancestor's `in_service_since` to that ancestor."""
    tree, givers = timelines.tree, {}
    for asset_id in asset_ids:
        giver = None if tree[asset_id].in_service_since else tree.dated_by(asset_id)
        if giver is None or giver.in_service_since is None:
            continue
        start, timeline = giver.in_service_since.timestamp(), timelines[asset_id]
        if timeline.first < start:
            continue
        if observed_since := tree.observed_since(asset_id):
            safe = observed_since.timestamp() <= start
        else:
            lineage = tree.placements(asset_id)[0].lineage
            scopes = [above.id for above in lineage[lineage.index(giver) :]]
            safe = _was_recorded(session, start, timeline, [*scopes, None], timelines.as_of)
        if safe:
            givers[asset_id] = giver
    return givers


def _was_recorded(
    session: Session, start: float, timeline: Timeline, scopes: list[int | None], as_of: float
) -> bool:
    """Tell whether the records begin soon enough after `start`, given how often they come.

    `timeline` holds the position's own records. `scopes` are ever wider ancestors' ids, ending with
    None for the whole plant; they are tried until one has enough records to tell.
    """
    own = {report.start for report in timeline.reports[:_SAMPLE]}
    own.update(note.at for note in timeline.failures[:_SAMPLE])
    if own and min(own) - start <= _ALWAYS_PLAUSIBLE:
        return True
    for scope in scopes:
        others = (at for at in _first_records(session).get(scope, ()) if at <= as_of)
        sample = sorted(own.union(others))[:_SAMPLE]
        if not sample:
            continue
        mean_gap = (sample[-1] - sample[0]) / max(len(sample) - 1, 1)
        least = _ALWAYS_PLAUSIBLE if len(sample) >= _ENOUGH else _PLAUSIBLE_WITH_FEW
        if sample[0] - start <= max(least, _MOST_GAPS * mean_gap):
            return True
        if len(sample) >= _ENOUGH:
            return False
    return False


def _first_records(session: Session) -> dict[int | None, list[float]]:
    """List, for each asset, when the first few of the assets in it got their first record.

    `None` stands for the whole plant. Assets count where they stood before any dated move.
    """
    known = remembered(session)
    if "first records" not in known:
        firsts = _first(Intervention, Intervention.started_at), _first(Failure, FAILED_BY)
        query = select(Asset.id, Asset.parent_id, *firsts).where(Asset.voided_at.is_(None))
        rows = session.connection().execute(query).all()
        originals = select(AssetChange.asset_id, AssetChange.parent_id).where(
            AssetChange.field == "parent",
            AssetChange.effective_at.is_(None),
            AssetChange.voided_at.is_(None),
        )
        parents = {row[0]: row[1] for row in (*rows, *session.execute(originals))}
        begun = [(min(filter(None, row[2:])).timestamp(), row[0]) for row in rows if any(row[2:])]
        samples: dict[int | None, list[float]] = defaultdict(list)
        for at, scope in sorted(begun):
            while len(samples[scope]) < _SAMPLE:  # or else every wider scope is full too
                if at not in samples[scope]:
                    samples[scope].append(at)
                if scope is None:
                    break
                scope = parents[scope]
        known["first records"] = dict(samples)
    found: dict[int | None, list[float]] = known["first records"]
    return found


def _first(table: type[Intervention | Failure], instant: Any) -> ScalarSelect[Any]:
    """Return a correlated subquery for an asset's earliest `instant` in `table`."""
    live = table.asset_id == Asset.id, table.voided_at.is_(None)
    return select(func.min(instant)).where(*live).scalar_subquery()
