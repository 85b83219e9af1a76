"""The web application: every feature's routes and jobs on one database."""

import gc
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app import __version__
from app.base.background import all_jobs, running
from app.base.database import Database
from app.base.http.admission import AdmitBeforeBody
from app.base.http.calculations import CapCalculations
from app.base.http.call import API, MAX_BODY_BYTES
from app.base.http.description import OVERVIEW, describe
from app.base.http.nesting import BoundNesting
from app.base.http.problems import answer_with_problems
from app.base.http.proxy import HeadAsGet, UnderPublicPath
from app.base.jobs.middleware import RespondAsync
from app.base.monitoring.logs import log_as_json
from app.base.monitoring.metrics import shared_among_workers
from app.base.monitoring.middleware import ObserveRequests
from app.base.startup import prepare
from app.base.workers import collect_garbage_less_often
from app.features import feature_modules
from app.settings import Settings

# Routes are tried one by one, and passing some hundreds of them takes a millisecond.
_BUSIEST = ("app.history.interventions.routes", "app.work.due.routes")

# A short request releases the GIL at each call to the database. Beside a thread that is
# computing, it would wait Python's usual 5 ms to get it back every time.
_THREAD_TURN_SECONDS = 0.0002


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    """Set up logging and the database, run the background jobs, and close all at shutdown."""
    settings, database = app.state.settings, app.state.database
    log_as_json(settings.log_level)
    jobs = all_jobs() if settings.background_jobs else []
    prepare(database, settings)
    collect_garbage_less_often()
    sys.setswitchinterval(_THREAD_TURN_SECONDS)
    gc.freeze()  # or each full collection, which long reads set off, walks all the loaded code
    with closing(database), shared_among_workers(), running(jobs, database, settings):
        yield


def create_app(settings: Settings | None = None) -> FastAPI:
    """Build the application, for a database that is already migrated."""
    app = FastAPIOffline(
        title="Cadenza",
        version=__version__,
        description=OVERVIEW,
        redoc_url=None,
        # Swagger UI would otherwise ask a validator on the internet about the description.
        swagger_ui_parameters={"validatorUrl": None, "docExpansion": "none", "filter": True},
        lifespan=_lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.settings = settings or Settings()
    app.state.database = Database(app.state.settings)
    app.add_middleware(CapCalculations)
    app.add_middleware(AdmitBeforeBody)
    app.add_middleware(RespondAsync)
    app.add_middleware(BoundNesting)
    answer_with_problems(app)
    app.add_middleware(ObserveRequests)
    app.add_middleware(HeadAsGet)
    app.add_middleware(UnderPublicPath)
    modules = feature_modules("routes")
    for module in sorted(modules, key=lambda module: module.__name__ not in _BUSIEST):
        for name, prefix in (("router", API), ("root_router", "")):
            if router := getattr(module, name, None):
                # Set on the application, the limit would answer from outside every middleware.
                app.include_router(router, prefix=prefix, max_body_size=MAX_BODY_BYTES)
    describe(app)
    return app
