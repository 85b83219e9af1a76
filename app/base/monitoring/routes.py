from functools import cache
from types import ModuleType
from typing import Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse

from app.base.events.chain import last_event_id
from app.base.http.call import Viewer
from app.base.monitoring.metrics import exposition
from app.base.schemas import Reply
from app.features import feature_modules

root_router = APIRouter(tags=["Operations"])


@cache
def _gauge_modules() -> list[ModuleType]:
    """Find the features' `gauges` modules, whose function of that name reads the database."""
    return feature_modules("gauges")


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
    """Counts of requests, jobs and deliveries, and the last backup's age, for Prometheus."""
    with call.read() as session:
        gauges = [
            gauge for module in _gauge_modules() for gauge in module.gauges(session, call.settings)
        ]
    return Response(exposition(gauges), media_type="text/plain; version=0.0.4")
