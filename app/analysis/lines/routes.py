from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from fastapi import APIRouter
from fastapi.concurrency import run_in_threadpool

from app.analysis.lines import calculators, schemas, stored
from app.analysis.systems.history import History
from app.analysis.systems.routes import read_history
from app.analysis.systems.schemas import FromHistory
from app.base.http.call import Call, Viewer
from app.base.jobs.wording import with_messages_noted
from app.base.schemas import Body, Reply
from app.base.workers import ending_workers

router = APIRouter(tags=["Systems and lines"], lifespan=ending_workers)

_Asked = TypeVar("_Asked", bound=FromHistory)
_Posted = TypeVar("_Posted", bound=Body)


@router.post("/calc/oee")
def calculate_oee(body: schemas.PredictionIn, call: Viewer) -> schemas.PredictionOut:
    """The OEE to expect of a line, the station to improve first, and the MTBF a target needs."""
    return calculators.predict(body)


@router.post("/calc/line")
async def calculate_line(body: schemas.LineIn, call: Viewer) -> schemas.LineOut:
    """Simulate a line with buffers. A seed fixes the result."""
    return await calculators.simulate(body)


@router.post("/calc/line-comparison")
async def calculate_line_comparison(
    body: schemas.LineComparisonIn, call: Viewer
) -> schemas.LineComparisonOut:
    """Simulate several configurations on common random numbers."""
    return await calculators.compare(body)


@router.post("/calc/buffers")
async def calculate_buffers(body: schemas.BuffersIn, call: Viewer) -> schemas.BuffersOut:
    """Search for the places in which a total of buffer earns most."""
    return await calculators.place_buffers(body)


@router.post("/analyses/oee")
def analyse_oee(body: schemas.StoredPredictionIn, call: Viewer) -> schemas.StoredPredictionOut:
    """/calc/oee for a stored line."""
    history = read_history(call, body)
    line = stored.prediction_body(history, body)
    return schemas.StoredPredictionOut(**history.reply_fields(line, calculators.predict(line)))


@router.post("/analyses/line")
async def analyse_line(body: schemas.StoredLineIn, call: Viewer) -> schemas.StoredLineOut:
    """/calc/line for a stored line."""
    fields = await _simulated(call, body, stored.line_body, calculators.simulate)
    return schemas.StoredLineOut(**fields)


@router.post("/analyses/line-comparison")
async def analyse_line_comparison(
    body: schemas.StoredLineComparisonIn, call: Viewer
) -> schemas.StoredLineComparisonOut:
    """/calc/line-comparison for a stored line and changes to it."""
    fields = await _simulated(call, body, stored.comparison_body, calculators.compare)
    return with_messages_noted(schemas.StoredLineComparisonOut(**fields))


@router.post("/analyses/buffers")
async def analyse_buffers(body: schemas.StoredBuffersIn, call: Viewer) -> schemas.StoredBuffersOut:
    """/calc/buffers for a stored line."""
    fields = await _simulated(call, body, stored.buffers_body, calculators.place_buffers)
    return schemas.StoredBuffersOut(**fields)


async def _simulated(
    call: Call,
    asked: _Asked,
    describe: Callable[[History, _Asked], _Posted],
    calculate: Callable[[_Posted], Awaitable[Reply]],
) -> dict[str, Any]:
    """Describe a stored line as a calculator's body, simulate it, and return the reply's fields."""
    history = await run_in_threadpool(read_history, call, asked)
    line = await run_in_threadpool(describe, history, asked)
    return history.reply_fields(line, await calculate(line))
