from fastapi import APIRouter, Response

from app.base.events.tables import Redaction
from app.base.http.call import Admin
from app.base.http.resource import Resource
from app.base.paging import Page, Paged
from app.exchange.redactions.rules import redact
from app.exchange.redactions.schemas import NewRedactionOut, RedactionIn, RedactionOut

router = APIRouter(tags=["Events"])
_redactions = Resource("/redactions", Redaction, RedactionOut)


@router.post("/redactions", status_code=201, response_model=NewRedactionOut)
def create_redaction(body: RedactionIn, call: Admin) -> Response:
    """Erase texts, a document's file or a person from every version and copy. There is no undo."""
    response = call.write(lambda change: redact(change, body), 201, _redactions.path)
    call.database.wipe_free_space()
    return response


@router.get("/redactions")
def list_redactions(call: Admin, paging: Paged) -> Page[RedactionOut]:
    """What was erased, when and by whom."""
    with call.read() as session:
        return _redactions.page(session, paging, False)


_redactions.add_read_routes(router)
