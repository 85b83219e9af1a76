"""A component's failure modes, ranked by what its history says, each with its policy.

A *critical* failure mode has safety, environmental or legal consequences.
"""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.analysis.estimates.peers import Peers, holders_of
from app.base.lookup import id_list
from app.base.messages import Listing, Message
from app.base.paging import Paging
from app.catalogue.components.tables import Component
from app.planning.fmeca.history import ModeHistory
from app.planning.fmeca.schemas import (
    FailureModeIn,
    FmecaSheet,
    ModePolicy,
    RankedMode,
    UnlistedMode,
)
from app.planning.fmeca.tables import FailureMode
from app.planning.plans import policy as policies
from app.planning.plans.tables import Plan

# An MTBF below the first scores 10, and each one reached takes a point off.
_MTBF_STEPS_HOURS = (100, 300, 1000, 3000, 10_000, 30_000, 100_000, 300_000, 1_000_000)
_PLANS_NAMED = 10
_NO_OCCURRENCE = Message(
    "fmeca.no_occurrence", "No failure in this mode is on record; type its occurrence."
)


def sheet_of(session: Session, component: Component, paging: Paging, as_of: datetime) -> FmecaSheet:
    """Return a page of a component's failure modes by rank, and the recorded modes it lacks."""
    peers = holders_of(session, component, as_of)
    history = ModeHistory(peers)
    modes = session.scalars(FailureMode.live().filter_by(component_id=component.id)).all()
    page = paging.of_list(
        [_ranked(mode, history) for mode in modes],
        lambda mode: (-(mode.rank or 0), -mode.severity, mode.id),
    )
    listed = {mode.mode_key for mode in modes}
    return FmecaSheet(
        **dict(page),
        component=component.code,
        positions=len(peers.records),
        exposure_hours=history.exposure,
        unlisted_modes=[
            UnlistedMode(mode=history.names[key] if key else None, failures=failures)
            for key, failures in history.failures.most_common()
            if key not in listed
        ],
        warnings=_overruled_plans(session, peers, modes),
    )


def _ranked(mode: FailureMode, history: ModeHistory) -> RankedMode:
    """Build a mode's line of the sheet, with rank = severity x occurrence x detection.

    Occurrence is scored from the MTBF if the mode has failures on record, and otherwise is as
    typed.
    """
    failures = history.failures[mode.mode_key]
    mtbf = history.exposure / failures if failures else None
    occurrence = mode.occurrence if mtbf is None else 10 - bisect_right(_MTBF_STEPS_HOURS, mtbf)
    policy, why = _policy(mode, history)
    typed = {name: getattr(mode, name) for name in FailureModeIn.model_fields}
    return RankedMode(
        **typed | {"occurrence": occurrence},
        id=mode.id,
        critical=mode.critical,
        occurrence_source="history" if failures else "typed" if occurrence else None,
        failures=failures,
        mtbf_hours=mtbf,
        rank=mode.severity * occurrence * mode.detection if occurrence else None,
        reason=None if occurrence else _NO_OCCURRENCE,
        policy=policy,
        policy_reason=why,
    )


def _policy(mode: FailureMode, history: ModeHistory) -> tuple[ModePolicy, Message]:
    """Choose the policy that suits a failure mode, and say why."""
    if mode.warning_hours:
        return policies.WARNING_SIGN, Message(
            "fmeca.timed_sign",
            "Inspections at most {hours:,g} hours apart always see its warning sign.",
            hours=mode.warning_hours,
        )
    if mode.warning_sign:
        return policies.WARNING_SIGN, Message(
            "fmeca.untimed_sign",
            "It gives a warning sign. Set warning_hours to time the inspections.",
        )
    if history.shows_wear(mode.mode_key) if mode.wears_out is None else mode.wears_out:
        wear = Message("fmeca.history_shows_wear", "Its history shows wear")
        if mode.wears_out:
            wear = Message("fmeca.wears_out", "It wears out")
        if mode.critical:
            return policies.RELIABILITY_THRESHOLD, Message(
                "fmeca.critical_wear", "{wear}, and its risk must be held to a limit.", wear=wear
            )
        return policies.AGE_REPLACEMENT, Message(
            "fmeca.replace_in_time", "{wear}, so replacing it in time prevents failures.", wear=wear
        )
    if mode.hidden:
        return policies.INSPECTION, Message(
            "fmeca.hidden", "It cannot be foreseen and stays hidden, so it must be looked for."
        )
    if mode.critical:
        return "redesign", Message(
            "fmeca.redesign",
            "No {consequence} mode is left to run to failure, and this one has no warning sign and"
            " no known wear. Find a sign, or redesign the part.",
            consequence=mode.consequence,
        )
    return policies.RUN_TO_FAILURE, Message(
        "fmeca.shows_by_itself", "It has no warning sign and no known wear, and shows by itself."
    )


def _overruled_plans(session: Session, peers: Peers, modes: Sequence[FailureMode]) -> list[Message]:
    """Warn of the plans set to run to failure, which a critical mode does not allow."""
    if not any(mode.critical for mode in modes):
        return []
    held = Plan.asset_id.in_(id_list(peers.records))
    query = select(Plan.asset_id).where(held, Plan.policy == policies.RUN_TO_FAILURE)
    asset_ids = session.scalars(query.where(Plan.voided_at.is_(None)))
    codes = sorted(peers.lives.tree[asset_id].code for asset_id in asset_ids)
    warning = Message(
        "fmeca.plans_overruled",
        "A critical mode overrules {count:,} plan set to run to failure, on {assets}. Each is"
        " inspected until it adopts another policy.",
        "A critical mode overrules {count:,} plans set to run to failure, on {assets}. Each is"
        " inspected until it adopts another policy.",
        count=len(codes),
        assets=Listing(codes[:_PLANS_NAMED]),
    )
    return [warning] if codes else []
