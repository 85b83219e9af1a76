from fastapi import APIRouter, Response

from app.base.http.call import Id, Technician, Viewer
from app.base.http.resource import Resource
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.base.tables import key_of
from app.plant.assets.filters import AssetWindowQuery
from app.plant.counters import rules
from app.plant.counters.schemas import CounterReadingAmendment, CounterReadingIn, CounterReadingOut
from app.plant.counters.tables import CounterReading

router = APIRouter(tags=["Tasks"])
_readings = Resource("/counter-readings", CounterReading, CounterReadingOut)


@router.post("/counter-readings", status_code=201, response_model=CounterReadingOut)
def record_counter_reading(body: CounterReadingIn, call: Technician) -> Response:
    """Note what a counter of strokes, bottles, kilometres or anything else shows."""
    return _readings.create(call, lambda change: rules.record_counter_reading(change, body))


@router.get("/counter-readings")
def list_counter_readings(
    call: Viewer,
    paging: Paged,
    window: AssetWindowQuery,
    counter: Code | None = None,
    include_voided: bool = False,
) -> Page[CounterReadingOut]:
    """The counter readings of an asset and all below it."""
    with call.read() as session:
        filters = window.filters(session, CounterReading.asset_id, CounterReading.read_at)
        if counter:
            filters.append(CounterReading.counter_key == key_of(counter))
        return _readings.page(session, paging, include_voided, *filters)


@router.patch("/counter-readings/{id}", response_model=CounterReadingOut)
def amend_counter_reading(id: Id, body: CounterReadingAmendment, call: Technician) -> Response:
    """Correct a reading."""
    return _readings.alter(
        call, id, lambda change, reading: rules.amend_counter_reading(change, reading, body)
    )


_readings.add_read_routes(router)
_readings.add_void_route(router, Technician)
