from typing import Any

from fastapi import Response
from pydantic import Field

from app.analysis.availability.losses import worst_losses
from app.analysis.lines import calculators, stored
from app.analysis.lines.schemas import StoredLineComparisonIn, StoredLineComparisonOut
from app.analysis.lines.stations import MAX_STATIONS, Parts
from app.analysis.oee.figures import oee_of
from app.analysis.oee.ranking import ranked_stops
from app.analysis.systems.history import History
from app.base.errors import NotFound
from app.base.http.call import Id
from app.base.schemas import Body, Code, checked
from app.plant.assets.tables import Asset
from app.plant.ratings.rules import ratings_of
from app.web.addresses import with_query
from app.web.assets.places import asset_location
from app.web.long_work import ShownJob, job_page, shown_job, start_job
from app.web.routing import NO_SUCH_PAGE, page_router, see_other
from app.web.visit import OptionalId, Viewer, Visit

router = page_router()

_COMPARISON = "/analyses/line-comparison"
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
    """Show a line's overall equipment effectiveness, and its worst stops and losses."""
    with visit.read() as session:
        place = asset_location(session, id)
        line = place["asset"]
        return visit.page(
            "lines/losses.html",
            **place,
            oee=oee_of(session, line),
            stops=ranked_stops(session, line)[:_WORST],
            losses=worst_losses(session, line)[:_WORST],
        )


@router.api_route("/lines/{id}/buffers", methods=["GET", "POST"])
def buffers_page(id: Id, visit: Viewer, job: OptionalId = None) -> Response:
    """Simulate the line as it stands and with the typed buffers, as a job."""
    if visit.form.is_posted:
        with visit.form.catching():
            job = start_job(visit, _COMPARISON, body=_checked_question(visit, id))
            return see_other(with_query(f"/lines/{id}/buffers", job=job))
        return _buffers_form(visit, id, None)
    return _buffers_form(visit, id, shown_job(visit, job, _COMPARISON) if job else None)


def _checked_question(visit: Visit, line_id: int) -> dict[str, Any]:
    """Build and validate the body of the API's line-comparison request from the form."""
    trial = visit.form.body(_Trial)
    with visit.read() as session:
        question = {
            "asset": asset_location(session, line_id)["asset"].code,
            "hours": trial.hours,
            "replications": _REPLICATIONS,
            "alternatives": [{"name": "The trial", "overrides": trial.model_dump()["buffers"]}],
        }
        asked = checked(StoredLineComparisonIn, question)
        history = History(session, asked)
    lines = stored.comparison_body(history, asked)
    calculators.bounded(lines, [line.stations for line in lines.configurations])
    return question


def _buffers_form(visit: Visit, line_id: int, job: ShownJob | None) -> Response:
    """Draw the page: the job's progress or result, and the form with the buffers last tried."""
    with visit.read() as session:
        place = asset_location(session, line_id)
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
    result = StoredLineComparisonOut.model_validate(job.result) if job and job.result else None
    if result:
        if result.asset != place["asset"].code:
            raise NotFound(NO_SUCH_PAGE)
        tried = result.inputs["configurations"][-1]["stations"]
        sizes = {station["name"]: station.get("buffer_after", 0) for station in tried}
        buffers = [row | {"buffer_after": sizes.get(row["asset"], 0)} for row in present]
        visit.form.offer({"buffers": buffers, "hours": result.inputs["hours"]})
    shown = {"stations": stations, "present": present, "result": result}
    return job_page(visit, "lines/buffers.html", job, **place, **shown)
