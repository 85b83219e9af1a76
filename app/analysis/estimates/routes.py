from typing import Annotated

from fastapi import APIRouter, Query

from app.analysis.estimates.likelihood import fitted
from app.analysis.estimates.rules import Subject, estimate, lives_behind
from app.analysis.estimates.schemas import EstimateOut, FitIn, FitOut, LifeOut
from app.analysis.laws import FittedLawName, observations_of
from app.base.http.call import Viewer
from app.base.paging import Page, Paged
from app.base.schemas import LARGEST_NUMBER, Code
from app.plant.assets.filters import AsOf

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


@router.post("/calc/fit", tags=["Calculators"])
def calculate_fit(body: FitIn, call: Viewer) -> FitOut:
    """Fit a lifetime law to observations by maximum likelihood."""
    return fitted(observations_of(body.observations), body.law, body.level)
