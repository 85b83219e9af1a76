from typing import Annotated

from fastapi import APIRouter, Query

from app.analysis.estimates.curves import life_curves
from app.analysis.estimates.likelihood import fitted
from app.analysis.estimates.repeats import REPEAT_DAYS, repeat_repairs
from app.analysis.estimates.rules import Subject, estimate, lives_behind
from app.analysis.estimates.schemas import (
    EstimateOut,
    FitIn,
    FitOut,
    LifeCurves,
    LifeOut,
    RepeatRepair,
)
from app.analysis.laws import FittedLawName, observations_of
from app.base.http.call import Viewer
from app.base.paging import Page, Paged
from app.base.schemas import LARGEST_NUMBER, Code
from app.plant.assets.filters import AsOf, as_of_or_now, optional_asset

router = APIRouter(tags=["Estimates"])


@router.get("/estimates")
def get_estimate(
    call: Viewer,
    asset: Code | None = None,
    component: Code | None = None,
    law: Annotated[
        FittedLawName | None, Query(description="The plain fit of this law, without peers.")
    ] = None,
    expected_mttf_hours: Annotated[float | None, Query(gt=0, le=LARGEST_NUMBER)] = None,
    as_of: AsOf = None,
) -> EstimateOut:
    """The MTTF and lifetime law of a position or a component, and what they rest on."""
    with call.read() as session:
        subject = Subject.named(session, asset, component, as_of)
    return estimate(subject, law, expected_mttf_hours)


@router.get("/lives")
def list_lives(
    call: Viewer,
    paging: Paged,
    asset: Code | None = None,
    component: Code | None = None,
    with_peers: bool = False,
    as_of: AsOf = None,
) -> Page[LifeOut]:
    """The lives behind an estimate, by asset and then in order of time."""
    with call.read() as session:
        subject = Subject.named(session, asset, component, as_of)
    lives = lives_behind(subject, with_peers)
    return paging.of_list(lives, lambda life: (life.asset, life.started_at.timestamp()))


@router.get("/life-curves")
def get_life_curves(
    call: Viewer,
    asset: Code | None = None,
    component: Code | None = None,
    bin_hours: Annotated[float | None, Query(ge=1e-6, le=LARGEST_NUMBER)] = None,
    as_of: AsOf = None,
) -> LifeCurves:
    """The survival, hazard and density of an estimate's law, and the life table of its lives."""
    with call.read() as session:
        subject = Subject.named(session, asset, component, as_of)
    return life_curves(subject, bin_hours)


@router.get("/repeat-repairs")
def list_repeat_repairs(
    call: Viewer,
    paging: Paged,
    asset: Code | None = None,
    within_days: Annotated[float, Query(gt=0, le=365)] = REPEAT_DAYS,
    as_of: AsOf = None,
) -> Page[RepeatRepair]:
    """The failures that came soon after a repair of the same position, latest first."""
    with call.read() as session:
        top = optional_asset(session, asset)
        repeats = list(repeat_repairs(session, top, within_days, as_of_or_now(session, top, as_of)))
    return paging.of_list(
        repeats,
        lambda repeat: (-repeat.failed_at.timestamp(), repeat.first_intervention, repeat.asset),
    )


@router.post("/calc/fit", tags=["Calculators"])
def calculate_fit(body: FitIn, call: Viewer) -> FitOut:
    """Fit a lifetime law to observations by maximum likelihood."""
    return fitted(observations_of(body.observations), body.law, body.level)
