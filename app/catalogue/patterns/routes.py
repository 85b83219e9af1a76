from fastapi import APIRouter, Response

from app.base.http.call import Planner, Viewer
from app.base.http.resource import Resource
from app.base.paging import Page, Paged
from app.catalogue.patterns.rules import create_pattern
from app.catalogue.patterns.schemas import CodePatternIn, CodePatternOut
from app.catalogue.patterns.tables import CodePattern

router = APIRouter(tags=["Catalogue"])
_patterns = Resource("/code-patterns", CodePattern, CodePatternOut)


@router.post("/code-patterns", status_code=201, response_model=CodePatternOut)
def create_code_pattern(body: CodePatternIn, call: Planner) -> Response:
    """Allow a form of code for bought or for made components. Existing codes stay."""
    return _patterns.create(call, lambda change: create_pattern(change, body))


@router.get("/code-patterns")
def list_code_patterns(
    call: Viewer, paging: Paged, include_voided: bool = False
) -> Page[CodePatternOut]:
    """The forms of code that the plant has set."""
    with call.read() as session:
        return _patterns.page(session, paging, include_voided)


_patterns.add_read_routes(router)
_patterns.add_void_route(router, Planner)
