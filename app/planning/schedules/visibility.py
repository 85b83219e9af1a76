"""Whether the records show a position's failures to stay hidden until somebody looks.

A *life* is one part's time in service, up to its failure or replacement. A part is *caught* when an
inspection finds it degraded and it is replaced before it fails. *Peers* are the similar positions
that share an estimate, and together form a *pool*.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, islice
from weakref import WeakKeyDictionary

from app.analysis.estimates.peers import Peers
from app.analysis.lives.life import Life
from app.analysis.timeline.breakdowns import Breakdown
from app.base.instants import HOUR
from app.base.messages import Message
from app.planning.schedules.context import PlanningContext
from app.planning.schedules.memo import once_per_context
from app.planning.schedules.practice import todays_interval

_AT_ONCE_HOURS = 8.0  # a failure noticed within a shift needed no inspection
_LATEST_ENDS = 30
_FAILURES_TO_OVERRULE_MARK = 3
_PEERS_WEIGHT = 10  # the most lives that the peers' catches count for, beside a position's own
_pool_ends: WeakKeyDictionary[Peers, tuple[int, int]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Visibility:
    """How the latest lives came to an end: the position's own or, if it has none, its peers'."""

    ends: int
    hidden_share: float
    """How far failures stay hidden: 0 if all show at once, 1 if all wait for an inspection."""
    caught: int = 0
    """The lives among `ends` that ended in a replacement after a `degraded` finding."""
    caught_share: float = 0.0
    """The share of lives that today's inspections are expected to catch so; never quite all."""
    caught_weight: float = 0.0
    """The number of lives that `caught_share` rests on, with the peers' and the prior's."""

    @property
    def failures(self) -> int:
        return self.ends - self.caught

    @property
    def is_assumed(self) -> bool:
        """No life has ended, so the records say nothing either way."""
        return not self.ends


@once_per_context
def visibility_of(context: PlanningContext) -> Visibility:
    """Estimate the share of failures that stay hidden, and the share of parts caught in time.

    With no ended life on record, here or among its peers, all failures count as hidden.
    """
    peers, asset = context.peers, context.asset
    ends = own = _ends(context, asset.id)
    if not ends and peers.failures:
        alike = (
            _ends(context, peer_id)
            for peer_id in peers.records
            if peers.lives.tree[peer_id].hidden_failures == asset.hidden_failures
        )
        ends = list(islice(chain.from_iterable(alike), _LATEST_ENDS))
    if not ends:
        return Visibility(ends=0, hidden_share=1.0)
    weights = [weight for weight in ends if weight is not None]
    caught = len(ends) - len(weights)
    if asset.hidden_failures and len(weights) < _FAILURES_TO_OVERRULE_MARK:
        weights.append(1.0)  # the planner's word counts as one hidden failure
    hidden_share = min(sum(weights) / len(weights), 1.0) if weights else 0.0
    caught_share, caught_weight = _caught_share(context, own.count(None), len(own))
    return Visibility(len(ends), hidden_share, caught, caught_share, caught_weight)


def _caught_share(context: PlanningContext, caught: int, ends: int) -> tuple[float, float]:
    """Return the mean and weight (in lives) of a beta posterior of the share of parts caught.

    `caught` of the position's own latest `ends` lives were caught. Two or three lives say little,
    so those of the peers count too. If no part of the pool was ever caught, both figures are zero.
    """
    peers = context.peers
    if peers not in _pool_ends:
        counts = [_catches(record.lives) for record in peers.records.values()]
        _pool_ends[peers] = sum(count[0] for count in counts), sum(count[1] for count in counts)
    (pool_caught, pool_ends), own = _pool_ends[peers], _catches(context.record.lives)
    peers_caught, peers_ends = pool_caught - own[0], pool_ends - own[1]
    if not (caught or peers_caught):
        return 0.0, 0.0
    discount = min(_PEERS_WEIGHT / max(peers_ends, 1), 1.0)
    weight = ends + discount * peers_ends + 1
    return (caught + discount * peers_caught + 0.5) / weight, weight


def _catches(lives: Sequence[Life]) -> tuple[int, int]:
    """Count the lives that were caught in time, and all that were caught or failed."""
    caught = sum(life.outcome == "degraded" for life in lives)
    return caught, sum(life.failed or life.outcome == "degraded" for life in lives)


def _ends(context: PlanningContext, asset_id: int) -> list[float | None]:
    """Return the `_hidden_weight` of each of an asset's latest ended lives; None if caught."""
    breakdowns = context.peers.lives.timelines[asset_id].breakdowns[-_LATEST_ENDS:]
    ends: list[tuple[float, float | None]] = [
        (breakdown.at, _hidden_weight(context, asset_id, breakdown)) for breakdown in breakdowns
    ]
    lives = context.peers.records[asset_id].lives
    ends += [(life.ended_at or 0.0, None) for life in lives if life.outcome == "degraded"]
    return [weight for _, weight in sorted(ends, key=lambda end: end[0])[-_LATEST_ENDS:]]


def _hidden_weight(context: PlanningContext, asset_id: int, breakdown: Breakdown) -> float:
    """Score how long a failure stayed hidden: 0 if it showed at once, 1 if until an inspection.

    A known delay is divided by half of today's inspection interval, which is how long a hidden
    failure waits on average. The score is at most 2.
    """
    if not breakdown.exact:
        return _most_hidden(context, asset_id, breakdown)
    tree = context.peers.lives.tree
    marked_hidden = tree[asset_id].hidden_failures
    if not any(failure.exact for failure in breakdown.failures):
        # A repair alone does not say when the failure came.
        return _most_hidden(context, asset_id, breakdown) if marked_hidden else 0.0
    noticed = [report.start for report in breakdown.findings]
    noticed += [note.known_at for note in breakdown.failures if note.known_at > breakdown.at]
    if marked_hidden:  # otherwise a late repair only shows that the repair had to wait
        noticed += [report.start for report in breakdown.repairs]
    noticed_at = min(noticed, default=breakdown.at)
    if noticed_at - breakdown.at <= _AT_ONCE_HOURS * HOUR:
        return 0.0
    delay = tree.timetable(asset_id).spans(breakdown.at, noticed_at).hours
    if delay <= _AT_ONCE_HOURS:
        return 0.0
    interval = todays_interval(context)
    return min(2 * delay / interval, 2.0) if interval else 1.0


def _most_hidden(context: PlanningContext, asset_id: int, breakdown: Breakdown) -> float:
    """Return the `_hidden_weight` of a failure whose instant is unknown: 1 at most.

    It is less if a recent report left the position working, since the failure came after that.
    """
    interval, lives = todays_interval(context), context.peers.lives
    last = lives.timelines[asset_id].report_before(breakdown.at)
    if not (interval and last and (last.found_working or last.type == "corrective")):
        return 1.0
    return min(2 * (breakdown.at - last.start) / HOUR / interval, 1.0)


def nothing_hidden(visibility: Visibility) -> Message:
    """Say why inspecting to find a failure saves nothing, where the hidden share is zero."""
    if visibility.is_assumed:
        return Message(
            "visibility.taken_to_show",
            "Its plan takes a failure to show at once, so inspecting to find one saves nothing.",
        )
    if visibility.caught:
        return Message(
            "visibility.caught_or_shown",
            "No failure on record stayed hidden: the parts were replaced in time, or their failure"
            " showed at once.",
        )
    return Message(
        "visibility.shown_at_once",
        "The failure on record showed at once, so inspecting to find one saves nothing.",
        "The last {count:,} failures all showed at once, so inspecting to find them saves nothing.",
        count=visibility.ends,
    )
