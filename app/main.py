"""The web application: every feature's routes on one database."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from app import __version__
from app.base.database import Database
from app.base.http.call import API, MAX_BODY_BYTES
from app.base.http.problems import answer_with_problems
from app.features import feature_modules
from app.settings import Settings


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[None]:
    yield
    app.state.database.close()


def create_app(settings: Settings | None = None) -> FastAPI:
    """The application, for a database that is already migrated."""
    app = FastAPIOffline(
        title="Cadenza",
        version=__version__,
        redoc_url=None,
        lifespan=_lifespan,
        generate_unique_id_function=lambda route: route.name,
        max_body_size=MAX_BODY_BYTES,
    )
    app.state.settings = settings or Settings()
    app.state.database = Database(app.state.settings)
    answer_with_problems(app)
    for module in feature_modules("routes"):
        for name, prefix in (("router", API), ("root_router", "")):
            if router := getattr(module, name, None):
                app.include_router(router, prefix=prefix)

    @app.get("/healthz", tags=["Operations"])
    async def check_health() -> dict[str, str]:
        """The process is alive. Needs no token, and does not touch the database."""
        return {"status": "ok"}

    return app
