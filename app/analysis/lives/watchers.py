"""Warns of how a correction to the plant's data changes past lives, downtime and reports.

A *correction* edits a field for all time, unlike a dated change. A *life* is a stretch of one
part's running time that ends in a failure or is censored.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Self

from sqlalchemy import exists, select

from app.analysis.availability.windows import service_period
from app.analysis.lives.life import Life
from app.analysis.lives.rules import Lives
from app.base.change import Change
from app.base.instants import from_seconds
from app.base.lookup import id_list
from app.base.messages import Message
from app.history.failures.tables import Failure
from app.history.interventions.tables import Intervention
from app.plant.assets.tables import Asset
from app.plant.changes.corrections import Comparison

MOST_COMPARED = 200
"""The most assets to compare, since the comparison holds the write lock."""

_NOTICEABLE_HOURS = 0.01


def watch(change: Change, asset_ids: Collection[int]) -> Comparison:
    """Take a snapshot of these assets' past figures, before a correction is applied.

    Return a function to call afterwards, which lists warnings on what changed. Of more than
    `MOST_COMPARED` assets with records, only a sample is compared.
    """
    reported = exists().where(Intervention.asset_id == Asset.id, Intervention.voided_at.is_(None))
    failed = exists().where(Failure.asset_id == Asset.id, Failure.voided_at.is_(None))
    query = select(Asset.id).where(Asset.id.in_(id_list(asset_ids)), reported | failed)
    with_records = change.session.scalars(query.order_by(Asset.id)).all()
    if not with_records:
        return list
    stride = math.ceil(len(with_records) / MOST_COMPARED)
    compared = with_records[::stride]
    before = _PastFigures.of(change, compared)

    def compare() -> list[Message]:
        """Return warnings on how the past figures now differ from those before."""
        warnings = list(before.differences(_PastFigures.of(change, compared)))
        if warnings:
            warnings.append(
                Message(
                    "correction.or_change",
                    "A correction says that the record was always wrong. If the plant changed on"
                    " some date instead, put the old value back, and send a new parent, calendar,"
                    " component or shifts with effective_at.",
                )
            )
        if stride > 1:
            warnings.append(
                Message(
                    "correction.sampled",
                    "Past figures were compared on {compared:,} of the {total:,} assets with"
                    " records that this correction reaches. Those of the others may have moved.",
                    compared=len(compared),
                    total=len(with_records),
                )
            )
        return warnings

    return compare


@dataclass(frozen=True)
class _PastFigures:
    codes: dict[int, str]
    lives: dict[tuple[int, float], Life]
    """The finished ones, by asset id and end."""
    down_hours: dict[int, float]
    """By asset id, inside shifts."""
    ancestors: dict[tuple[int, float], frozenset[int]]
    """Those under which each report or failure counts, by its asset id and instant."""

    @classmethod
    def of(cls, change: Change, asset_ids: Collection[int]) -> Self:
        """Record the assets' finished lives, downtime and ancestors, to compare with later."""
        loaded = Lives(change.session, asset_ids, change.now)
        tree, timelines = loaded.tree, loaded.timelines
        lives: dict[tuple[int, float], Life] = {}
        ancestors: dict[tuple[int, float], frozenset[int]] = {}
        down_hours = {}
        for asset_id in asset_ids:
            ended = (life for life in loaded.of(asset_id).lives if life.outcome != "retired")
            lives |= {(asset_id, life.ended_at): life for life in ended if life.ended_at}
            down = timelines.own_downtime(asset_id).within(*service_period(tree, asset_id))
            if len(down):
                down &= tree.timetable(asset_id).spans(down.starts[0], down.ends[-1])
            down_hours[asset_id] = down.hours
            instants = [report.start for report in timelines[asset_id].reports]
            instants += [note.at for note in timelines[asset_id].failures]
            for start, end, lineage, *_ in tree.placements(asset_id):
                above = frozenset(ancestor.id for ancestor in lineage)
                ancestors |= {(asset_id, at): above for at in instants if start <= at < end}
        codes = {asset.id: asset.code for asset in tree.assets.values()}
        return cls(codes, lives, down_hours, ancestors)

    def differences(self, after: Self) -> Iterator[Message]:
        """Yield a warning for each kind of figure that is not the same `after`."""
        yield from self._life_differences(after)
        was, now = math.fsum(self.down_hours.values()), math.fsum(after.down_hours.values())
        if abs(now - was) > _NOTICEABLE_HOURS:
            yield Message(
                "correction.downtime_changed",
                "This correction changed the past downtime inside shifts from {before:,.1f} to"
                " {after:,.1f} hours.",
                before=was,
                after=now,
            )
        moved = Counter(
            key[0]
            for key, above in self.ancestors.items()
            if after.ancestors.get(key, above) != above
        )
        if moved:
            yield Message(
                "correction.records_moved",
                "This correction moved {count:,} past record, with its parts and {hours:,.1f} hours"
                " of downtime, to another place in the plant.",
                "This correction moved {count:,} past records, with their parts and {hours:,.1f}"
                " hours of downtime, to another place in the plant.",
                count=moved.total(),
                hours=math.fsum(after.down_hours[asset_id] for asset_id in moved),
            )

    def _life_differences(self, after: Self) -> Iterator[Message]:
        """Yield warnings on the lives that a correction resized, added, dropped or reassigned."""
        kept = [(life, after.lives[key]) for key, life in self.lives.items() if key in after.lives]
        resized = [(was, now) for was, now in kept if _difference(was, now) > _NOTICEABLE_HOURS]
        if resized:
            was, now = max(resized, key=lambda pair: _difference(*pair))
            yield Message(
                "correction.lives_changed",
                "This correction changed a finished life: that of {asset} which ended on"
                " {ended:%Y-%m-%d} went from {before:,.0f} to {after:,.0f} hours.",
                "This correction changed {count:,} finished lives. That of {asset} which ended on"
                " {ended:%Y-%m-%d} changed most, from {before:,.0f} to {after:,.0f} hours.",
                count=len(resized),
                asset=after.codes[was.asset_id],
                ended=from_seconds(was.ended_at or 0),
                before=was.exposure,
                after=now.exposure,
            )
        if len(kept) < max(len(self.lives), len(after.lives)):
            yield Message(
                "correction.lives_counted",
                "This correction changed which finished lives count: {added:,} came in and"
                " {dropped:,} dropped out.",
                added=len(after.lives) - len(kept),
                dropped=len(self.lives) - len(kept),
            )
        if count := sum(was.component_id != now.component_id for was, now in kept):
            yield Message(
                "correction.lives_reassigned",
                "This correction gave {count:,} finished life to another component.",
                "This correction gave {count:,} finished lives to another component.",
                count=count,
            )


def _difference(was: Life, now: Life) -> float:
    """Return the larger of the changes in a life's final age and in its observed hours."""
    return max(abs(now.lower - was.lower), abs(now.exposure - was.exposure))
