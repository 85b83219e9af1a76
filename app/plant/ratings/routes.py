from fastapi import APIRouter, Response

from app.base.http.call import Id, Planner, Viewer
from app.base.http.resource import Resource
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.plant.assets.filters import optional_asset
from app.plant.assets.tree import ids_below
from app.plant.ratings import rules
from app.plant.ratings.schemas import RatingAmendment, RatingIn, RatingOut
from app.plant.ratings.tables import Rating

router = APIRouter(tags=["Production"])
_ratings = Resource("/ratings", Rating, RatingOut)


@router.post("/ratings", status_code=201, response_model=RatingOut)
def rate_asset(body: RatingIn, call: Planner) -> Response:
    """Say what an asset is built to make, and where it stands in its line."""
    return _ratings.create(call, lambda change: rules.rate_asset(change, body))


@router.get("/ratings")
def list_ratings(
    call: Viewer, paging: Paged, asset: Code | None = None, include_voided: bool = False
) -> Page[RatingOut]:
    """The ratings of an asset and all below it."""
    with call.read() as session:
        top = optional_asset(session, asset)
        filters = [Rating.asset_id.in_(ids_below(top.id))] if top else []
        return _ratings.page(session, paging, include_voided, *filters)


@router.patch("/ratings/{id}", response_model=RatingOut)
def amend_rating(id: Id, body: RatingAmendment, call: Planner) -> Response:
    """Change a rating. Past figures follow, save for counts that state their own ideal cycle."""
    return _ratings.alter(call, id, lambda change, rating: rules.amend_rating(change, rating, body))


_ratings.add_read_routes(router)
_ratings.add_void_route(router, Planner)
