from typing import Annotated

from fastapi import APIRouter, Query

from app.base.http.call import Id, Viewer
from app.base.paging import Paged
from app.base.schemas import Code
from app.base.workers import ending_workers, workers
from app.planning.reviews import rules
from app.planning.reviews.ranking import ranked_reviews
from app.planning.reviews.schemas import (
    CostsIn,
    CostsOut,
    PlanReview,
    PlantReview,
    RankBy,
    Review,
    ReviewIn,
)
from app.planning.schedules.context import plan_context
from app.plant.assets.filters import AsOf

router = APIRouter(lifespan=ending_workers)


@router.get("/plans/{id}/review", tags=["Plans"])
def get_review(id: Id, call: Viewer, as_of: AsOf = None) -> PlanReview:
    """The one recommendation with its saving, and today's interval beside the optimum."""
    with call.read() as session:
        context = plan_context(session, id, as_of)
    return rules.review_of(context)


@router.get("/reviews", tags=["Plans"])
def list_reviews(
    call: Viewer,
    paging: Paged,
    asset: Annotated[Code | None, Query(description="This asset and all below it.")] = None,
    as_of: AsOf = None,
    rank_by: Annotated[
        RankBy, Query(description="The saving from inspection alone, or the recommendation's.")
    ] = "inspection",
) -> PlantReview:
    """The plans by what they can save in a year, most first, with the total of all pages."""
    return ranked_reviews(call.database, paging, asset, as_of, rank_by)


@router.post("/calc/review", tags=["Calculators"])
async def calculate_review(body: ReviewIn, call: Viewer) -> Review:
    """A plan's review, for a law or for observed lives."""
    return await workers.run(rules.calculated_review, body)


@router.post("/calc/costs", tags=["Calculators"])
def calculate_costs(body: CostsIn, call: Viewer) -> CostsOut:
    """The two costs from their parts, at the high-season, weighted and saturated margins."""
    return rules.calculated_costs(body)
