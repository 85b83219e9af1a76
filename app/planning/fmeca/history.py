"""What a component's history says of each failure mode.

A *life* is one part's time in service, up to its failure or replacement.
"""

import math
from collections import Counter, defaultdict
from functools import cached_property

from app.analysis.estimates.peers import Peers
from app.analysis.lives.life import Life, as_observations
from app.base.tables import key_of
from app.reliability.errors import ReliabilityError
from app.reliability.fitting import likelihood_intervals

_FAILURES_TO_SHOW_WEAR = 5


class ModeHistory:
    """The lives of a component's positions, each with the failure mode in which it ended.

    `failures` counts the failures by mode key, the mode's name in lower case. `names` gives each
    key's name as first written, and `exposure` is the operating hours of all the lives.
    """

    def __init__(self, peers: Peers) -> None:
        """Give each life the mode of the failure or the report that ended it."""
        self._tree = peers.lives.tree
        self.exposure = sum(life.exposure for life in peers.all_lives)
        self._lives: list[tuple[Life, str | None]] = []
        self.names: dict[str, str] = {}
        for asset_id, record in peers.records.items():
            timeline = peers.lives.timelines[asset_id]
            by_report = {report.id: report.mode for report in timeline.reports}
            by_failure: dict[int, str | None] = {}
            for breakdown in timeline.breakdowns:
                reports = (*breakdown.findings, *breakdown.repairs)
                by_report |= {report.id: breakdown.mode for report in reports}
                by_failure |= {note.id: breakdown.mode for note in breakdown.failures}
            for life in record.lives:
                mode = by_failure.get(life.failure_id or 0) or by_report.get(
                    life.intervention_id or 0
                )
                if mode:
                    self.names.setdefault(key_of(mode), mode)
                self._lives.append((life, key_of(mode) if mode else None))
        self.failures = Counter(key for life, key in self._lives if life.failed)

    @cached_property
    def _scaled_lives(self) -> list[tuple[Life, str | None]]:
        """The lives of known age, each in units of the mean life on its line.

        Mixing fast and slow lines would otherwise hide wear.
        """
        by_line = defaultdict(list)
        for life, key in self._lives:
            if life.age_known:
                line = self._tree.line_of(life.asset_id)
                by_line[line and line.id].append((life, key))
        pooled, scaled = self.exposure / max(self.failures.total(), 1), []
        for lives in by_line.values():
            failures = sum(life.failed for life, _ in lives)
            hours = sum(life.exposure for life, _ in lives)
            mean = hours / failures if failures >= _FAILURES_TO_SHOW_WEAR else pooled
            scaled += [(_in_units_of(mean, life), key) for life, key in lives]
        return scaled

    def shows_wear(self, mode_key: str) -> bool:
        """Tell whether a mode shows wear-out: a Weibull shape clearly above 1.

        Lives that ended in another mode count as censored. With too few failures the answer is
        False.
        """
        lives = [
            life if key == mode_key else life._replace(upper=math.inf)
            for life, key in self._scaled_lives
        ]
        if sum(life.failed for life in lives) < _FAILURES_TO_SHOW_WEAR:
            return False
        watched = as_observations(life for life in lives if life.exposure > 0)
        try:
            return likelihood_intervals(watched, "weibull").phase == "wear_out"
        except ReliabilityError:
            return False


def _in_units_of(hours: float, life: Life) -> Life:
    """Return the life with its ages divided by `hours`."""
    return life._replace(
        lower=life.lower / hours, upper=life.upper / hours, entry=life.entry / hours
    )
