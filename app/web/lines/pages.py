from typing import Any

from fastapi import Response
from fastapi.concurrency import run_in_threadpool
from pydantic import Field

from app.analysis.availability.losses import worst_losses
from app.analysis.lines import calculators, stored
from app.analysis.lines.schemas import LineComparisonIn, StoredLineComparisonIn
from app.analysis.lines.stations import MAX_STATIONS, Parts
from app.analysis.oee.figures import oee_of
from app.analysis.oee.ranking import ranked_stops
from app.analysis.systems.history import History
from app.base.http.call import Id
from app.base.schemas import Body, Code, checked
from app.base.workers import ending_workers
from app.plant.assets.tables import Asset
from app.plant.ratings.rules import ratings_of
from app.web.assets.places import place_of
from app.web.routing import page_router
from app.web.visit import Viewer, Visit

router = page_router(lifespan=ending_workers)

_WORST = 8
_REPLICATIONS = 10


class _Buffer(Body):
    asset: Code
    buffer_after: Parts = 0


class _Trial(Body):
    buffers: list[_Buffer] = Field(min_length=1, max_length=MAX_STATIONS)
    hours: float


@router.get("/lines/{id}")
def line_page(id: Id, visit: Viewer) -> Response:
    with visit.read() as session:
        place = place_of(session, id)
        line = place["asset"]
        return visit.page(
            "lines/losses.html",
            **place,
            oee=oee_of(session, line),
            stops=ranked_stops(session, line)[:_WORST],
            losses=worst_losses(session, line)[:_WORST],
        )


@router.api_route("/lines/{id}/buffers", methods=["GET", "POST"])
async def buffers_page(id: Id, visit: Viewer) -> Response:
    """Simulate the line as it stands and with the typed buffers, on the same random numbers."""
    result = None
    if visit.form.is_posted:
        with visit.form.catching():
            history, line = await run_in_threadpool(_described, visit, id)
            result = history.reply_fields(line, await calculators.compare(line))
    return await run_in_threadpool(_buffers_form, visit, id, result)


def _described(visit: Visit, line_id: int) -> tuple[History, LineComparisonIn]:
    trial = visit.form.body(_Trial)
    with visit.read() as session:
        question = {
            "asset": place_of(session, line_id)["asset"].code,
            "hours": trial.hours,
            "replications": _REPLICATIONS,
            "alternatives": [{"name": "The trial", "overrides": trial.model_dump()["buffers"]}],
        }
        asked = checked(StoredLineComparisonIn, question)
        history = History(session, asked)
    return history, stored.comparison_body(history, asked)


def _buffers_form(visit: Visit, line_id: int, result: dict[str, Any] | None) -> Response:
    with visit.read() as session:
        place = place_of(session, line_id)
        children = Asset.live().where(Asset.parent_id == line_id, Asset.retired_at.is_(None))
        stations = session.scalars(children.order_by(Asset.id).limit(MAX_STATIONS)).all()
        ratings = ratings_of(session, [station.id for station in stations])
    present = [
        {
            "asset": station.code,
            "buffer_after": getattr(ratings.get(station.id), "buffer_after", 0) or 0,
        }
        for station in stations[:-1]
    ]
    visit.form.offer({"buffers": present, "hours": 500})
    return visit.page(
        "lines/buffers.html", **place, stations=stations, present=present, result=result
    )
