"""Whether the records show a position's failures to stay hidden until somebody looks."""

from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
from scipy import special

from app.analysis.timeline.breakdowns import Breakdown
from app.base.instants import HOUR
from app.base.messages import Message
from app.planning.schedules.context import PlanningContext
from app.planning.schedules.memo import once_per_context
from app.planning.schedules.practice import todays_interval
from app.reliability.laws import Floats, floats

_AT_ONCE_HOURS = 8.0  # a failure noticed within a shift needed no inspection
_LATEST_ENDS = 30
_FAILURES_TO_OVERRULE_MARK = 3


@dataclass(frozen=True)
class Visibility:
    """How the latest lives came to an end: the position's own or, if it has none, its peers'."""

    ends: int
    hidden_share: float
    """Of the hours that its failures would lose if all stayed hidden, the share on record."""
    caught_share: float
    """The share of lives that ended in a replacement after a `degraded` finding."""

    @property
    def is_assumed(self) -> bool:
        """No life has ended, so the records say nothing either way."""
        return not self.ends

    def possible_catching(self, count: int) -> Floats:
        """Return factors by which the true `caught_share` may differ from the one on record.

        They are quantiles of Jeffreys' beta posterior, in a fixed order that follows no trend.
        """
        if not self.caught_share:
            return np.ones(count)
        caught = self.caught_share * self.ends
        levels = (0.5 + np.arange(count) * np.sqrt(2)) % 1
        shares = special.betaincinv(caught + 0.5, self.ends - caught + 0.5, levels)
        return floats(shares / self.caught_share)


@once_per_context
def visibility_of(context: PlanningContext) -> Visibility:
    """Weigh how the latest failures came to light. With none on record they count as hidden."""
    peers, asset = context.peers, context.asset
    ends = _ends(context, asset.id)
    if not ends and peers.failures:
        alike = (
            _ends(context, peer_id)
            for peer_id in peers.records
            if peers.lives.tree[peer_id].hidden_failures == asset.hidden_failures
        )
        ends = list(islice(chain.from_iterable(alike), _LATEST_ENDS))
    if not ends:
        return Visibility(ends=0, hidden_share=1.0, caught_share=0.0)
    weights = [weight for weight in ends if weight is not None]
    caught_share = 1 - len(weights) / len(ends)
    if asset.hidden_failures and len(weights) < _FAILURES_TO_OVERRULE_MARK:
        weights.append(1.0)  # the planner's word counts as one hidden failure
    hidden_share = min(sum(weights) / len(weights), 1.0) if weights else 0.0
    return Visibility(len(ends), hidden_share=hidden_share, caught_share=caught_share)


def _ends(context: PlanningContext, asset_id: int) -> list[float | None]:
    """Return, for an asset's latest ends of life, how hidden each was; None if caught in time."""
    breakdowns = context.peers.lives.timelines[asset_id].breakdowns[-_LATEST_ENDS:]
    ends: list[tuple[float, float | None]] = [
        (breakdown.at, _hidden_weight(context, asset_id, breakdown)) for breakdown in breakdowns
    ]
    lives = context.peers.records[asset_id].lives
    ends += [(life.ended_at or 0.0, None) for life in lives if life.outcome == "degraded"]
    return [weight for _, weight in sorted(ends, key=lambda end: end[0])[-_LATEST_ENDS:]]


def _hidden_weight(context: PlanningContext, asset_id: int, breakdown: Breakdown) -> float:
    """Return 1 for a failure that waited for an inspection, and 0 for one that showed at once.

    A known delay counts as its share of half today's interval, which is how long a hidden failure
    waits on average.
    """
    tree = context.peers.lives.tree
    marked_hidden = tree[asset_id].hidden_failures
    if not breakdown.exact:
        return 1.0
    if not any(failure.exact for failure in breakdown.failures):
        return float(marked_hidden)  # a repair alone does not say when the failure came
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


def nothing_hidden(visibility: Visibility) -> Message:
    """Say why inspecting to find a failure saves nothing, where the hidden share is zero."""
    if visibility.is_assumed:
        return Message(
            "visibility.taken_to_show",
            "Its plan takes a failure to show at once, so inspecting to find one saves nothing.",
        )
    if visibility.caught_share:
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
