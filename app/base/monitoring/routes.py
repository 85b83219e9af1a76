from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from app.base.events.chain import last_event_id
from app.base.http.call import Viewer
from app.base.monitoring.metrics import exposition
from app.base.schemas import Reply

root_router = APIRouter(tags=["Operations"])


class Health(Reply):
    status: Literal["ok"] = "ok"


@root_router.get("/healthz")
async def check_health() -> Health:
    """The process is alive. Does not touch the database."""
    return Health()


@root_router.get("/readyz")
def check_readiness(request: Request) -> Health:
    """The database answers; 503 while it does not."""
    with request.app.state.database.read() as session:
        last_event_id(session)
    return Health()


@root_router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(call: Viewer) -> Response:
    """Counts of requests, jobs and deliveries over all workers, for Prometheus."""
    return Response(exposition(), media_type="text/plain; version=0.0.4")
