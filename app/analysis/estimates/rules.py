"""Builds the replies that estimate the MTTF and the law of a position or of a component.

A *position* is a place in a machine that holds one part. A *law* is the probability distribution of
a time to failure. A *life* is a stretch of one part's running time that ends in a failure or is
censored. A *pool* is a set of similar positions (*peers*) whose lives are fitted together. A life
*counts* if it is of the pool's component and follows any redesign.
"""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any, Self

from sqlalchemy.orm import Session

from app.analysis.estimates import explanation
from app.analysis.estimates.likelihood import LEVEL, fitted, law_details
from app.analysis.estimates.peers import Peers, holders_of, peers_of
from app.analysis.estimates.position_law import PoolHistory, PositionLaw, estimate_together
from app.analysis.estimates.repeats import repeats_in
from app.analysis.estimates.schemas import (
    EarlyFailuresOut,
    EstimateOut,
    LifeOut,
    PositionEstimate,
    TrendOut,
)
from app.analysis.laws import law_out
from app.analysis.lives.data_quality import data_quality_warnings
from app.analysis.lives.life import Life, as_observations
from app.base.errors import Invalid
from app.base.instants import from_seconds
from app.base.lookup import by_code
from app.base.messages import Message
from app.catalogue.components.tables import Component
from app.plant.assets.filters import as_of_or_now
from app.plant.assets.tables import Asset
from app.reliability.fitting import choose_law
from app.reliability.laws import Law
from app.reliability.predictive import Posterior


@dataclass(frozen=True)
class Subject:
    """What an estimate is about: either an asset or a component, with the lives of its pool."""

    asset: Asset | None
    component: Component | None
    as_of: datetime
    peers: Peers
    holds_assets: bool = False

    @classmethod
    def named(
        cls, session: Session, asset: str | None, component: str | None, as_of: datetime | None
    ) -> Self:
        """Load the asset or the component with this code; exactly one must be given."""
        if asset is not None and component is None:
            position = by_code(session, Asset, asset)
            as_of = as_of_or_now(session, position, as_of)
            child = session.scalar(Asset.live().where(Asset.parent_id == position.id).limit(1))
            return cls(position, None, as_of, peers_of(session, position, as_of), bool(child))
        if component is not None and asset is None:
            held = by_code(session, Component, component)
            as_of = as_of_or_now(session, None, as_of)
            return cls(None, held, as_of, holders_of(session, held, as_of))
        raise Invalid(
            Message("estimate.no_subject", "give either asset or component"), field="asset"
        )

    @property
    def own_ids(self) -> Collection[int]:
        """The asset's id or, for a component, the ids of all positions that hold or held it."""
        return [self.asset.id] if self.asset else self.peers.records.keys()

    @property
    def history(self) -> PoolHistory:
        """The pool's lives that count towards the subject's law."""
        return self.peers.law_of(self.asset.id).history if self.asset else self.peers.history()

    @cached_property
    def own_lives(self) -> list[Life]:
        """The subject's own lives that count, up to the very instant asked about."""
        return self.lives_of(self.own_ids)

    def lives_of(self, asset_ids: Collection[int], *, counted: bool = True) -> list[Life]:
        """List these positions' lives up to `as_of` that count towards the law.

        Without `counted`, a position's own lives are all listed, of any component or design.
        """
        histories, found = self.peers.histories, []
        for asset_id in asset_ids:
            lives = histories.record(asset_id, exactly=True).lives
            is_own = self.asset is not None and self.asset.id == asset_id
            found += self.history.counted(asset_id, lives) if counted or not is_own else lives
        return found

    def posterior(self, expected_mttf: float | None = None) -> Posterior | None:
        """Return the posterior of the position or the component; None if there is no estimate."""
        if self.asset:
            return self.peers.posterior(self.asset.id, expected_mttf)
        if not (self.history.failures or expected_mttf):
            return None  # a prior alone is no estimate of a component
        return self.peers.pool.overall(expected_mttf) if self.peers.records else None


def estimate(
    subject: Subject, law_name: str | None = None, expected_mttf: float | None = None
) -> EstimateOut:
    """Estimate the law that plans use; with `law_name`, fit that law to the subject's own lives."""
    lives = subject.own_lives
    if law_name not in (None, "exponential"):
        lives = [life for life in lives if life.age_known]
    if law_name:
        figures = _plain_fit(lives, law_name)
    elif subject.asset:
        figures = _of_position(
            subject, subject.peers.law_of(subject.asset.id).expecting(expected_mttf)
        )
    else:
        figures = _of_component(subject, expected_mttf)
    trend = explanation.trend_of(subject.history, subject.own_ids)
    warnings = [*_record_warnings(subject), *figures.pop("warnings")]
    warnings += trend.warnings if trend else ()
    failures = sum(life.failed for life in lives)
    return EstimateOut(
        **figures,
        asset=subject.asset.code if subject.asset else None,
        component=subject.component.code if subject.component else None,
        as_of=subject.as_of,
        failures=failures,
        suspensions=len(lives) - failures,
        exposure_hours=as_observations(lives).exposure,
        repeat_repairs=len(_repeats(subject.peers, subject.own_ids)),
        trend=TrendOut.model_validate(trend) if trend else None,
        positions=[] if law_name else _positions(subject.peers),
        warnings=list(dict.fromkeys(warnings)),
    )


def _plain_fit(lives: list[Life], law_name: str) -> dict[str, Any]:
    """Fit the named law by maximum likelihood, as fields of the reply."""
    figures = dict(fitted(as_observations(lives), law_name))
    figures["mttf_hours"] = figures.pop("mttf")
    basis = Message("estimate.own_lives", "Rests on its own lives alone, by maximum likelihood.")
    return figures | {"method": "maximum_likelihood", "basis": basis}


def _of_position(subject: Subject, law: PositionLaw) -> dict[str, Any]:
    """Describe the position's imposed or estimated law, as fields of the reply."""
    if imposed := law.settings.imposed:
        figures = _own_details(subject) | {
            "mttf_hours": imposed.mttf,
            "mttf_interval": None,
            "law": law_out(imposed),
            "next_life_interval": next_life_interval(imposed),
            "method": "imposed",
            "warnings": [],
        }
    else:
        figures = _of_posterior(subject, law.posterior)
    return figures | {"basis": law.basis, "warnings": [*law.warnings, *figures["warnings"]]}


def _of_component(subject: Subject, expected_mttf: float | None) -> dict[str, Any]:
    """Describe one law for all the lives of a component, as fields of the reply."""
    posterior = subject.posterior(expected_mttf)
    figures = _of_posterior(subject, posterior)
    if posterior:
        figures["warnings"] = list(explanation.posterior_warnings(subject.history, posterior))
    return figures | {"basis": explanation.pool_basis(subject.history, expected_mttf)}


def _of_posterior(subject: Subject, posterior: Posterior | None) -> dict[str, Any]:
    """Return a posterior's figures as reply fields; for None, those of an exponential fit."""
    if posterior is None:
        lives = subject.lives_of(subject.peers.records)
        warnings = choose_law(as_observations(lives), LEVEL).warnings
        return _plain_fit(lives, "exponential") | {"warnings": list(warnings)}
    early = posterior.early_failures
    return _own_details(subject) | {
        "next_life_interval": next_life_interval(posterior.law),
        "early_failures": early and EarlyFailuresOut(share=early.share, mean_hours=early.mean),
        "mttf_hours": posterior.mttf,
        "mttf_interval": list(posterior.mttf_interval(LEVEL)),
        "law": law_out(posterior.summary_law),
        "method": "posterior",
        "warnings": [],
    }


def next_life_interval(law: Law) -> list[float]:
    """Return the central prediction interval, at `LEVEL`, for the length of a new part's life."""
    return list(law.quantile([(1 - LEVEL) / 2, (1 + LEVEL) / 2]).tolist())


def _repeats(peers: Peers, asset_ids: Collection[int]) -> set[tuple[int, float]]:
    """Find the asset and the instant of each failure that came soon after a repair."""
    return {
        (asset_id, second.at)
        for asset_id in asset_ids
        for _, second in repeats_in(peers.lives.timelines[asset_id].breakdowns)
    }


def _own_details(subject: Subject) -> dict[str, Any]:
    """Give what maximum likelihood says of the subject's own lives of known age."""
    aged = as_observations(life for life in subject.own_lives if life.age_known)
    return dict(law_details(aged, choose_law(aged, LEVEL), LEVEL), level=LEVEL)


def _positions(peers: Peers) -> list[PositionEstimate]:
    """List the failures, operating hours and MTTF of each position in the pool."""
    estimate_together(map(peers.law_of, peers.records))
    positions = []
    for asset_id in peers.records:
        law = peers.law_of(asset_id)
        positions.append(
            PositionEstimate(
                asset=peers.lives.tree[asset_id].code,
                failures=sum(life.failed for life in law.lives),
                exposure_hours=sum(life.exposure for life in law.lives),
                mttf_hours=law.mttf,
                differs=law.posterior is not None and explanation.differs(law.posterior),
            )
        )
    return positions


def _record_warnings(subject: Subject) -> list[Message]:
    """Warn of faulty records on the subject, and of machines whose records have stopped."""
    peers, asset = subject.peers, subject.asset
    if asset is None:
        silences = explanation.silence_warnings(subject.history.silences)
        return [*silences, *explanation.left_out_warnings(subject.history.unplaced_failures)]
    silence = peers.histories.silences.get(asset.id)
    warnings = [silence.warning] if silence else []
    warnings += data_quality_warnings(peers.lives, asset.id, peers.records[asset.id])
    if subject.holds_assets:
        warnings.append(
            Message(
                "estimate.holds_assets",
                "Only the records of {asset} itself count here, not those of the assets in it. Ask"
                " for one of its positions, or see /availability for the MTBF of the whole.",
                asset=asset.code,
            )
        )
    return warnings


def lives_behind(subject: Subject, with_peers: bool = False) -> list[LifeOut]:
    """List the lives behind an estimate: the subject's or, `with_peers`, its whole pool's.

    A position's own lives are listed even if they do not count, and are marked as such.
    """
    asset_ids = subject.peers.records if with_peers else subject.own_ids
    tree, repeats = subject.peers.lives.tree, _repeats(subject.peers, asset_ids)
    lives = subject.lives_of(asset_ids, counted=False)
    counted = set(subject.lives_of(asset_ids))
    return [
        LifeOut.model_validate(
            life._asdict()
            | {
                "asset": tree[life.asset_id].code,
                "counted": life in counted,
                "intervention": life.intervention_id,
                "failure": life.failure_id,
                "started_at": from_seconds(life.started_at),
                "ended_at": None if life.ended_at is None else from_seconds(life.ended_at),
                "upper": life.upper if life.failed else None,
                "repeat": (life.asset_id, life.ended_at) in repeats,
            }
        )
        for life in lives
    ]
