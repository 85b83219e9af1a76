"""Estimates for a position, which learns from its peers, and for a component as a whole."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Self

import numpy as np
from sqlalchemy.orm import Session

from app.analysis.estimates.likelihood import LEVEL, fitted, law_details
from app.analysis.estimates.peers import Peers, holders_of, peers_of
from app.analysis.estimates.schemas import EstimateOut, LifeOut, PositionEstimate, TrendOut
from app.analysis.laws import law_out
from app.analysis.lives.data_quality import data_quality_warnings, is_silent, silence_warning
from app.analysis.lives.life import Life, as_observations
from app.base.errors import Invalid
from app.base.instants import from_seconds
from app.base.lookup import by_code
from app.base.wording import counted
from app.catalogue.components.tables import Component
from app.plant.assets.filters import moment
from app.plant.assets.tables import Asset
from app.reliability.fitting import FailureTimes, Trend, choose_law, laplace_trend
from app.reliability.predictive import Posterior

_FEW_FAILURES = 5
_MOST_NAMED = 5


@dataclass(frozen=True)
class Subject:
    """What an estimate is about: one of the two, with the lives of its pool."""

    asset: Asset | None
    component: Component | None
    as_of: datetime
    peers: Peers
    holds_assets: bool = False

    @classmethod
    def named(
        cls, session: Session, asset: str | None, component: str | None, as_of: datetime | None
    ) -> Self:
        if asset is not None and component is None:
            position = by_code(session, Asset, asset)
            as_of = moment(session, position, as_of)
            child = session.scalar(Asset.live().where(Asset.parent_id == position.id).limit(1))
            return cls(position, None, as_of, peers_of(session, position, as_of), bool(child))
        if component is not None and asset is None:
            held = by_code(session, Component, component)
            as_of = moment(session, None, as_of)
            return cls(None, held, as_of, holders_of(session, held, as_of))
        raise Invalid("give either asset or component", field="asset")

    @property
    def own_ids(self) -> Collection[int]:
        return [self.asset.id] if self.asset else self.peers.records.keys()

    @property
    def own_lives(self) -> list[Life]:
        return self.peers.records[self.asset.id].lives if self.asset else self.peers.all_lives

    def posterior(self, expected_mttf: float | None = None) -> Posterior | None:
        if self.asset:
            return self.peers.posterior(self.asset.id, expected_mttf)
        return self.peers.pool.overall(expected_mttf) if self.peers.records else None


def estimate(
    subject: Subject, law_name: str | None = None, expected_mttf: float | None = None
) -> EstimateOut:
    """With `law_name`, the plain fit of the subject's own lives; otherwise the posterior."""
    lives = subject.own_lives
    if law_name not in (None, "exponential"):
        lives = [life for life in lives if life.age_known]
    figures = _plain_fit(lives, law_name) if law_name else _pooled(subject, expected_mttf)
    trend = _trend(subject)
    warnings = [*_doubts(subject), *figures.pop("warnings"), *(trend.warnings if trend else ())]
    failures = sum(life.failed for life in lives)
    return EstimateOut(
        **figures,
        asset=subject.asset.code if subject.asset else None,
        component=subject.component.code if subject.component else None,
        as_of=subject.as_of,
        failures=failures,
        suspensions=len(lives) - failures,
        exposure_hours=as_observations(lives).exposure,
        trend=TrendOut.model_validate(trend) if trend else None,
        positions=[] if law_name else _positions(subject.peers),
        warnings=warnings,
    )


def _plain_fit(lives: list[Life], law_name: str) -> dict[str, Any]:
    figures = dict(fitted(as_observations(lives), law_name))
    figures["mttf_hours"] = figures.pop("mttf")
    basis = "Rests on its own lives alone, by maximum likelihood."
    return figures | {"method": "maximum_likelihood", "basis": basis}


def _pooled(subject: Subject, expected_mttf: float | None) -> dict[str, Any]:
    peers = subject.peers
    posterior = subject.posterior(expected_mttf)
    if posterior is None or not (peers.failures or expected_mttf):
        # A prior alone is no estimate: all that running time gives is a lower bound.
        figures = _plain_fit(peers.all_lives, "exponential")
        warnings = choose_law(as_observations(peers.all_lives), LEVEL).warnings
        return figures | {"basis": basis_of(peers, subject.asset, None), "warnings": warnings}
    aged = as_observations(life for life in subject.own_lives if life.age_known)
    return dict(
        law_details(aged, choose_law(aged, LEVEL), LEVEL),
        mttf_hours=posterior.mttf,
        mttf_interval=list(posterior.mttf_interval(LEVEL)),
        level=LEVEL,
        law=law_out(posterior.summary_law),
        method="posterior",
        basis=basis_of(peers, subject.asset, expected_mttf),
        warnings=belief_warnings(peers, posterior),
    )


def basis_of(peers: Peers, asset: Asset | None, expected_mttf: float | None) -> str:
    """What a posterior rests on, in a sentence."""
    if asset is None:
        grounds = [
            f"{counted(peers.failures, 'failure')} in {counted(len(peers.records), 'position')}"
        ]
    else:
        own = peers.records[asset.id]
        hours = sum(life.exposure for life in own.lives)
        grounds = [f"{counted(own.failures, 'failure')} of its own in {hours:,.0f} operating hours"]
        if others := len(peers.records) - 1:
            theirs = counted(peers.failures - own.failures, "failure")
            grounds.append(f"{theirs} in {counted(others, 'peer position')}")
    if expected_mttf:
        grounds.append(f"an expected MTTF of {expected_mttf:,.0f} hours")
    return f"Rests on {', and on '.join(grounds)}."


def _differs(posterior: Posterior) -> bool:
    return max(posterior.position_differs, posterior.line_differs) > 0.5


def belief_warnings(peers: Peers, posterior: Posterior) -> list[str]:
    warnings = []
    if peers.failures < _FEW_FAILURES:
        warnings.append(
            f"With {counted(peers.failures, 'failure')} to go on, the MTTF is rough and leans on"
            " prior belief. Trust its interval more than the single figure."
        )
    if _differs(posterior):
        whose = "Its line's" if posterior.line_differs > 0.5 else "Its own"
        warnings.append(
            f"{whose} record clearly differs from its peers', so it leans little on them."
        )
    return warnings


def _positions(peers: Peers) -> list[PositionEstimate]:
    positions = []
    for asset_id, record in peers.records.items():
        posterior = peers.posterior(asset_id) if peers.failures else None
        positions.append(
            PositionEstimate(
                asset=peers.lives.tree[asset_id].code,
                failures=record.failures,
                exposure_hours=sum(life.exposure for life in record.lives),
                mttf_hours=posterior.mttf if posterior else None,
                differs=posterior is not None and _differs(posterior),
            )
        )
    return positions


def _doubts(subject: Subject) -> list[str]:
    """All doubts about the position itself; of the others in its pool, only their silence."""
    lives, records = subject.peers.lives, subject.peers.records
    own = subject.asset.id if subject.asset else None
    silent = [one for one in records if one != own and is_silent(lives, one, records[one])]
    doubts = data_quality_warnings(lives, own, records[own]) if own else []
    if subject.asset and subject.holds_assets:
        doubts.append(
            f"Only the records of {subject.asset.code} itself count here, not those of the assets"
            " in it. Ask for one of its positions, or see /availability for the MTBF of the whole."
        )
    doubts += [silence_warning(lives, one) for one in silent[:_MOST_NAMED]]
    if len(silent) > _MOST_NAMED:
        doubts.append(f"{len(silent) - _MOST_NAMED} more positions of the pool are silent too.")
    return doubts


def _trend(subject: Subject) -> Trend | None:
    machines = []
    for asset_id in subject.own_ids:
        record = subject.peers.records[asset_id]
        lives = record.lives
        ends = np.cumsum([life.exposure for life in lives])
        if failed := [index for index, life in enumerate(lives) if life.failed]:
            # Records that merely stop would pass for a machine that has got better.
            cut_off = lives[-1].failed or is_silent(subject.peers.lives, asset_id, record)
            machines.append(FailureTimes(ends[failed], None if cut_off else ends[-1]))
    return laplace_trend(machines)


def lives_behind(subject: Subject, with_peers: bool = False) -> list[LifeOut]:
    tree = subject.peers.lives.tree
    return [
        LifeOut.model_validate(
            life._asdict()
            | {
                "asset": tree[life.asset_id].code,
                "intervention": life.intervention_id,
                "failure": life.failure_id,
                "started_at": from_seconds(life.started_at),
                "ended_at": None if life.ended_at is None else from_seconds(life.ended_at),
                "upper": life.upper if life.failed else None,
            }
        )
        for life in (subject.peers.all_lives if with_peers else subject.own_lives)
    ]
