"""Each kind of record has one form, which creates it and amends it through the API's rules."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from zoneinfo import ZoneInfo

from fastapi import Response
from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.http.call import Id
from app.base.lookup import by_id
from app.base.schemas import Amendment, Body
from app.base.tables import Coded, Record
from app.catalogue.components.rules import amend_component, create_component
from app.catalogue.components.schemas import ComponentAmendment, ComponentIn
from app.catalogue.components.tables import Component
from app.planning.plans.rules import amend_plan, create_plan
from app.planning.plans.schemas import PlanAmendment, PlanIn
from app.planning.plans.tables import Plan
from app.plant.assets.rules import amend_asset, create_asset
from app.plant.assets.schemas import AssetAmendment, AssetIn
from app.plant.assets.tables import Asset
from app.plant.assets.tree import zone_of
from app.plant.calendars.rules import amend_calendar, create_calendar
from app.plant.calendars.schemas import CalendarAmendment, CalendarIn
from app.plant.calendars.tables import Calendar
from app.web.routing import page_router
from app.web.visit import OptionalId, Planner, Visit

router = page_router()

_MOST_SUGGESTED = 300
_USUAL_CHILD = {"site": "line", "area": "line", "line": "machine"}


@dataclass(frozen=True)
class _Editor:
    table: type[Record]
    body: type[Body]
    amendment: type[Amendment]
    create: Callable[[Change, Any], Any]
    amend: Callable[[Change, Any, Any], Any]
    landing: Callable[[Any], str] = lambda _record: "/assets"
    opening: Callable[[Asset | None], dict[str, Any]] = lambda _asset: {}
    """What a new record's form starts with, given the asset from whose page it was opened."""
    suggests: dict[str, type[Coded]] = field(default_factory=dict)
    proposed: tuple[str, ...] = ()
    """The fields that a link to the form may fill in. Nothing changes until it is saved."""

    def add_routes(self) -> None:
        name = self.table.record_name()

        @router.api_route(f"/{name}s/new", methods=["GET", "POST"], name=f"new_{name}_form")
        def new(visit: Planner, asset: OptionalId = None) -> Response:
            saved = visit.form.is_posted and visit.submit(lambda change: self._add(change, visit))
            return saved or self._new_form(visit, asset)

        @router.api_route(f"/{name}s/{{id}}/edit", methods=["GET", "POST"], name=f"{name}_form")
        def edit(id: Id, visit: Planner) -> Response:
            saved = visit.form.is_posted and visit.submit(lambda it: self._alter(it, visit, id))
            return saved or self._edit_form(visit, id)

    def _add(self, change: Change, visit: Visit) -> str:
        return f"{self.landing(self.create(change, visit.form.body(self.body)))}?done=saved"

    def _alter(self, change: Change, visit: Visit, record_id: int) -> str:
        record = by_id(change.session, self.table, record_id)
        visit.check_version(record)
        stored = self._stored(change.session, record)
        self.amend(change, record, visit.form.amendment(self.amendment, *stored))
        return f"{self.landing(record)}?done=saved"

    def _stored(self, session: Session, record: Record) -> tuple[dict[str, Any], ZoneInfo | None]:
        values = {name: getattr(record, name) for name in (*self.body.model_fields, "version")}
        return values, zone_of(session, record) if isinstance(record, Asset) else None

    def _new_form(self, visit: Visit, asset_id: int | None) -> Response:
        with visit.read() as session:
            asset = by_id(session, Asset, asset_id) if asset_id else None
            fields = self.body.model_fields.items()
            defaults = {name: one.default for name, one in fields if not one.is_required()}
            visit.form.offer(defaults | self.opening(asset))
            return self._form(visit, session, None, f"/assets/{asset.id}" if asset else "/assets")

    def _edit_form(self, visit: Visit, record_id: int) -> Response:
        with visit.read() as session:
            record = by_id(session, self.table, record_id)
            values, zone = self._stored(session, record)
            asked = visit.request.query_params
            proposal = {name: asked[name] for name in self.proposed if name in asked}
            visit.form.offer(values | proposal, zone)
            return self._form(visit, session, record, self.landing(record), zone)

    def _form(
        self,
        visit: Visit,
        session: Session,
        record: Record | None,
        back: str,
        zone: ZoneInfo | None = None,
    ) -> Response:
        codes = {name: _some_codes(session, table) for name, table in self.suggests.items()}
        return visit.page(
            f"editing/{self.table.record_name()}.html",
            record=record,
            back=back,
            zone=zone,
            **codes,
        )


def _some_codes(session: Session, table: type[Coded]) -> list[str]:
    codes = select(table.code).where(table.voided_at.is_(None)).order_by(table.id)
    return sorted(session.scalars(codes.limit(_MOST_SUGGESTED)))


def _below(parent: Asset | None) -> dict[str, Any]:
    if parent is None:
        return {"kind": "site"}
    return {"parent": parent.code, "kind": _USUAL_CHILD.get(parent.kind, "position")}


for _editor in (
    _Editor(
        *(Asset, AssetIn, AssetAmendment, create_asset, amend_asset),
        landing=lambda asset: f"/assets/{asset.id}",
        opening=_below,
        suggests={"assets": Asset, "components": Component, "calendars": Calendar},
    ),
    _Editor(
        *(Plan, PlanIn, PlanAmendment, create_plan, amend_plan),
        landing=lambda plan: f"/assets/{plan.asset_id}",
        opening=lambda asset: {"asset": asset and asset.code},
        suggests={"assets": Asset},
        proposed=("policy",),
    ),
    _Editor(Calendar, CalendarIn, CalendarAmendment, create_calendar, amend_calendar),
    _Editor(Component, ComponentIn, ComponentAmendment, create_component, amend_component),
):
    _editor.add_routes()
