"""Learns a Bayesian prior for part lifetimes from a bounded sample of the plant's records.

A *position* is a place in a machine that holds one part. A *life* is a stretch of one part's
running time that ends in a failure or is censored. A *pool* is a set of similar positions, given
here as a list of asset ids.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from threading import Lock

from pydantic_core import from_json
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.analysis.estimates.histories import load_histories
from app.analysis.estimates.log_head import latest_event
from app.analysis.estimates.pools import keys_of_positions
from app.analysis.estimates.unrecorded import failure_log_start, lives_since
from app.base.events.tables import Event
from app.base.instants import DAY, from_seconds
from app.base.lookup import id_list
from app.history.interventions.tables import Intervention
from app.reliability.predictive import PlantPrior, learn_plant_prior

_MOST_POSITIONS = 600
_MOST_REPORTS = 12_000
_FEWEST_PEERS = 4  # a sample takes at least so many of a pool, if it has them
_GOLDEN_RATIO = (1 + 5**0.5) / 2
_PRIORS_KEPT = 64
_MOST_EVENTS_READ = 500
_DATED_BY = ("started_at", "occurred_at", "detected_at", "read_at")
_DATED_RECORDS = {"interventions", "failures", "readings", "stops", "production_counts"}
_UNRELATED_RECORDS = {"work_requests", "stock_movements", "stock_orders", "documents", "tokens"}


@dataclass(frozen=True)
class _Learned:
    """A prior, and the last event of the records that it holds for."""

    prior: PlantPrior
    event_id: int
    event_hash: str


_learned: dict[tuple[str, float], _Learned] = {}
_lock = Lock()


def plant_prior(session: Session, as_of: datetime) -> PlantPrior:
    """Return the plant-wide prior: what to expect of a position before seeing its own lives.

    It depends only on the records up to the start of the UTC day of `as_of`. It is cached, and
    learned again only when the event log shows that those may have changed.
    """
    day = as_of.timestamp() // DAY * DAY
    key = (str(session.get_bind().engine.url), day)
    event_id, event_hash = latest_event(session)
    known = _learned.get(key)
    if known and (known.event_hash == event_hash or _still_holds(session, known, day)):
        prior = known.prior
    else:
        prior = _learn(session, from_seconds(day))
    with _lock:
        _learned.pop(key, None)
        _learned[key] = _Learned(prior, event_id, event_hash)
        if len(_learned) > _PRIORS_KEPT:
            del _learned[next(iter(_learned))]
    return prior


def _still_holds(session: Session, known: _Learned, day: float) -> bool:
    """Tell whether all events since the prior was learned left the records up to `day` alone."""
    query = select(Event.hash, Event.record, Event.before, Event.after)
    query = query.where(Event.id >= known.event_id).order_by(Event.id).limit(_MOST_EVENTS_READ)
    events = session.execute(query).all()
    if not 1 < len(events) < _MOST_EVENTS_READ or events[0].hash != known.event_hash:
        return False
    return all(
        event.record in _UNRELATED_RECORDS
        or (event.record in _DATED_RECORDS and not event.before and _is_after(event.after, day))
        for event in events[1:]
    )


def _is_after(logged_record: str, day: float) -> bool:
    """Tell whether a new record, as the log holds it, begins after `day`."""
    fields = from_json(logged_record)
    instants = [datetime.fromisoformat(fields[name]) for name in _DATED_BY if name in fields]
    return bool(instants) and min(instants).timestamp() > day


def _learn(session: Session, as_of: datetime) -> PlantPrior:
    """Work out the lives of a sample of the plant's positions, and fit the prior to them."""
    pools = _within_reports(session, sampled_pools(session, as_of, _MOST_POSITIONS), as_of)
    asset_ids = [asset_id for members in pools for asset_id in members]
    if len(asset_ids) < 3:
        return PlantPrior()
    histories = load_histories(session, asset_ids, as_of)
    lives = {
        asset_id: histories.counted(asset_id, histories.record(asset_id).lives)
        for asset_id in asset_ids
    }
    start = failure_log_start(session, histories, lives)
    evidence = histories.evidence(
        {asset_id: lives_since(histories, own, start) for asset_id, own in lives.items()}
    )
    prior = learn_plant_prior([[evidence[asset_id] for asset_id in members] for members in pools])
    return replace(prior, failure_log_start=start)


def sampled_pools(session: Session, as_of: datetime, most_positions: int) -> list[list[int]]:
    """Sample about `most_positions` positions, grouped by pool; a small plant gives all.

    They are spread evenly over the order of their codes, so a plant always gives the same sample.
    """
    keys = keys_of_positions(session, as_of)
    pools = defaultdict(list)
    for index in sorted(range(len(keys)), key=lambda index: index * _GOLDEN_RATIO % 1):
        pools[keys[index].name].append(keys[index].asset_id)
    if len(keys) <= most_positions:
        return list(pools.values())
    most_peers = max(most_positions // len(pools), _FEWEST_PEERS)
    sample = [members[:most_peers] for members in pools.values()]
    return first_pools(sample, map(len, sample), most_positions)


def first_pools(pools: list[list[int]], sizes: Iterable[int], most: int) -> list[list[int]]:
    """Take pools from the start until their sizes add up to `most`."""
    total = 0
    for taken, size in enumerate(sizes, 1):
        total += size
        if total >= most:
            return pools[:taken]
    return pools


def _within_reports(session: Session, pools: list[list[int]], as_of: datetime) -> list[list[int]]:
    """Drop pools from the end until about `_MOST_REPORTS` reports are left, but keep six.

    That many reports take about a second to process.
    """
    if len(pools) < 3:
        return pools
    asset_ids = [asset_id for members in pools for asset_id in members]
    query = (
        select(Intervention.asset_id, func.count())
        .where(Intervention.asset_id.in_(id_list(asset_ids)), Intervention.voided_at.is_(None))
        .where(Intervention.started_at <= as_of)
        .group_by(Intervention.asset_id)
    )
    reports = {asset_id: count for asset_id, count in session.execute(query)}  # noqa: C416
    sizes = (sum(reports.get(asset_id, 0) for asset_id in members) for members in pools)
    return max(first_pools(pools, sizes, _MOST_REPORTS), pools[:6], key=len)
