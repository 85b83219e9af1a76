"""Loads the lives from which laws are estimated, up to `as_of` or to where the records end.

A *life* is a stretch of one part's running time that ends in a failure or is censored. A *law* is
the probability distribution of a time to failure. A *silence* is an implausibly long time since the
last record on a machine.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime

import numpy as np
from sqlalchemy.orm import Session

from app.analysis.estimates.log_head import latest_event
from app.analysis.estimates.settings import LawSettings, law_settings
from app.analysis.estimates.silence import silences_of
from app.analysis.lives.life import Life, LifeRecord
from app.analysis.lives.rules import Lives
from app.base.instants import DAY, HOUR
from app.base.lookup import remembered
from app.reliability.laws import floats
from app.reliability.observations import Observations
from app.reliability.predictive import Evidence

_NO_PLAN = LawSettings()


class Histories:
    """Loads the records, silences and law settings of some assets, so the session can then end."""

    def __init__(self, session: Session, asset_ids: Collection[int], as_of: datetime) -> None:
        self.lives = Lives(session, asset_ids, as_of, settled=True)
        self.as_of = as_of.timestamp()
        self.silences = silences_of(session, self.lives, asset_ids)
        self._settings = law_settings(session, asset_ids)
        self.asset_ids = frozenset(asset_ids)
        self._records: dict[tuple[int, float], LifeRecord] = {}

    def settings(self, asset_id: int) -> LawSettings:
        """Return what the position's maintenance plan says of its law, or the defaults."""
        return self._settings.get(asset_id, _NO_PLAN)

    def watched_until(self, asset_id: int, *, exactly: bool = False) -> float:
        """Find the instant at which the position's running life is censored.

        That is `as_of`, or earlier if its machine is silent or an ancestor is still stopped, but
        never before the position's last record. Without `exactly`, `as_of` is rounded down to the
        hour, so that requests made moments apart get the same law.
        """
        timelines = self.lives.timelines
        until = self.as_of if exactly else self.as_of // HOUR * HOUR
        silence = self.silences.get(asset_id)
        if silence and silence.ends_lives:
            until = silence.last_record
        for ancestor in self.lives.tree.lineage(asset_id)[1:]:
            until = min(until, timelines[ancestor.id].stopped_since)
        milestones = (at for at in self.lives.milestones(asset_id) if at <= self.as_of)
        return max(until, timelines[asset_id].last, *milestones)

    def record(self, asset_id: int, *, exactly: bool = False) -> LifeRecord:
        """Return the position's lives and present state up to `watched_until`, cached."""
        key = (asset_id, self.watched_until(asset_id, exactly=exactly))
        if key not in self._records:
            self._records[key] = self.lives.of(*key)
        return self._records[key]

    def counted(
        self,
        asset_id: int,
        lives: Iterable[Life],
        *,
        component_id: int | None = None,
        since: float | None = None,
        until: float = math.inf,
    ) -> list[Life]:
        """Filter a position's lives to those of one component in its present design.

        The component is by default the one that the position holds. Lives begun before a redesign
        at `since`, or the position's own, are dropped; one that is still running counts from then.
        A redesign after `as_of`, or after `until`, has not happened yet.
        """
        held = self.lives.tree.component_id(asset_id)
        component_id = component_id or held
        lives = [life for life in lives if life.component_id == component_id]
        dates = (since, self.settings(asset_id).history_since if component_id == held else None)
        until = min(until, self.as_of)
        first = max((at for at in dates if at is not None and at <= until), default=None)
        if first is None:
            return lives
        kept = []
        for life in lives:
            if life.started_at >= first:
                kept.append(life)
            elif life.ended_at is None:
                clock = self.lives.timelines.clock(asset_id)
                entry = max(life.entry, clock.hours_between(life.started_at, first))
                if entry < life.lower:
                    kept.append(life._replace(entry=entry, started_at=first))
        return kept

    def evidence(
        self, lives: Mapping[int, Sequence[Life]], until: float = math.inf
    ) -> dict[int, Evidence]:
        """Convert positions' lives into the `Evidence` that the Bayesian fit takes, by asset id.

        How many days ago a life ran is measured from the last instant at which any of the positions
        was observed, which is `until` at the latest for a running life.
        """
        ends = {
            asset_id: own[-1].ended_at or min(self.watched_until(asset_id), until)
            for asset_id, own in lives.items()
            if own
        }
        latest = max(ends.values(), default=0.0)
        return {
            asset_id: self._evidence(asset_id, own, ends.get(asset_id, latest), latest)
            for asset_id, own in lives.items()
        }

    def _evidence(
        self, asset_id: int, lives: Sequence[Life], end: float, latest: float
    ) -> Evidence:
        """Build one position's `Evidence`, keeping lives of unknown age apart as totals.

        A life that is still running is observed until `end`. Days ago count back from `latest`.
        """
        aged = [
            (life.lower, life.upper, life.entry, life.started_at, life.ended_at or end)
            for life in lives
            if life.age_known
        ]
        lower, upper, entry, began, ended = floats(aged).reshape(-1, 5).T
        unaged = [life for life in lives if not life.age_known]
        middle = (unaged[0].started_at + (unaged[-1].ended_at or end)) / 2 if unaged else latest
        line = self.lives.tree.line_of(asset_id)
        return Evidence(
            Observations(lower, upper, entry, np.ones(len(aged))),
            unaged_failures=sum(life.failed for life in unaged),
            unaged_exposure=sum(life.exposure for life in unaged),
            group=line.code_key if line else None,
            days_ago=(latest - (began + ended) / 2) / DAY,
            days_long=(ended - began) / DAY,
            unaged_days_ago=(latest - middle) / DAY,
        )


def load_histories(session: Session, asset_ids: Collection[int], as_of: datetime) -> Histories:
    """Load these assets' histories, or reuse the session's last load if it includes them.

    It is reused only for the same `as_of` and unchanged records. In a small plant this saves a
    second load after the one for the plant's prior.
    """
    version = (as_of.timestamp(), latest_event(session))
    last: tuple[object, Histories] | None = remembered(session).get(Histories)
    if last is None or last[0] != version or not last[1].asset_ids.issuperset(asset_ids):
        last = remembered(session)[Histories] = (version, Histories(session, asset_ids, as_of))
    return last[1]
