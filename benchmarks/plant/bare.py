"""The yardstick: FastAPI and SQLAlchemy on the same rows, with no token, rule, event or cache."""

from datetime import datetime
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from sqlalchemy import create_engine, event, func, insert, select

from app.history.interventions.tables import Intervention
from app.planning.due.tables import DueItem
from app.settings import Settings

_PAGE = select(DueItem.__table__).order_by(DueItem.due_at, DueItem.asset_id, DueItem.sort_key)
_NEXT_ID = select(func.max(Intervention.id) + 1).scalar_subquery()
_ADD = insert(Intervention).values(id=_NEXT_ID).returning(Intervention.id)


class Due(BaseModel):
    asset: str
    asset_id: int
    plan: int | None
    kind: str
    due_at: datetime
    earliest_at: datetime
    latest_at: datetime
    age_hours: float | None
    awaiting_repair: bool
    reasons: list[str]
    warnings: list[str]
    occurrence: str
    task: str | None
    task_id: int | None
    title: str | None
    statutory: bool
    estimated_at: datetime | None


class Report(BaseModel):
    asset_id: int
    type: str
    started_at: datetime
    finding: str


def _durable(connection: Any, _record: object) -> None:
    connection.execute("PRAGMA synchronous=FULL")


def create_app() -> FastAPI:
    app, engine = FastAPI(), create_engine(Settings().database_url)
    if engine.dialect.name == "sqlite":
        event.listen(engine, "connect", _durable)

    @app.get("/healthz")
    def check_health() -> None: ...

    @app.get("/api/v1/due", response_model=list[Due])
    def list_due(limit: int = 100) -> Any:
        with engine.connect() as connection:
            rows = connection.execute(_PAGE.limit(limit))
            names = list(rows.keys())
            return [dict(zip(names, row, strict=True)) for row in rows.all()]

    @app.post("/api/v1/interventions", status_code=201)
    def record_intervention(report: Report) -> dict[str, Any]:
        values = report.model_dump()
        with engine.begin() as connection:
            return values | {"id": connection.scalar(_ADD, values)}

    return app
