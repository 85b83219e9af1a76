from typing import Annotated

from fastapi import APIRouter, Query
from sqlalchemy import ColumnElement

from app.base.http.call import Planner, Viewer
from app.base.http.resource import Resource
from app.base.lookup import by_code, id_list
from app.base.paging import Page, Paged
from app.base.schemas import Code
from app.plant.assets.subtrees import ids_ever_below
from app.plant.assets.tables import Asset
from app.plant.calendars.tables import Calendar
from app.plant.changes import rules
from app.plant.changes.schemas import AssetChangeOut, CalendarChangeOut
from app.plant.changes.tables import AssetChange, CalendarChange

router = APIRouter(tags=["Plant"])
_of_assets = Resource("/asset-changes", AssetChange, AssetChangeOut)
_of_calendars = Resource("/calendar-changes", CalendarChange, CalendarChangeOut)

_Filters = list[ColumnElement[bool]]
_Originals = Annotated[
    bool, Query(description="Also list the value that each field had before its first change.")
]


@router.get("/asset-changes")
def list_asset_changes(
    call: Viewer,
    paging: Paged,
    asset: Annotated[Code | None, Query(description="This asset and all ever below it.")] = None,
    include_originals: _Originals = False,
    include_voided: bool = False,
) -> Page[AssetChangeOut]:
    """The changes made by `PATCH /assets/{id}` with `effective_at`, in order of entry."""
    with call.read() as session:
        filters: _Filters = [] if include_originals else [AssetChange.effective_at.is_not(None)]
        if asset:
            below = ids_ever_below(session, by_code(session, Asset, asset).id)
            filters.append(AssetChange.asset_id.in_(id_list(below)))
        return _of_assets.page(session, paging, include_voided, *filters)


@router.get("/calendar-changes")
def list_calendar_changes(
    call: Viewer,
    paging: Paged,
    calendar: Code | None = None,
    include_originals: _Originals = False,
    include_voided: bool = False,
) -> Page[CalendarChangeOut]:
    """The changes made by `PATCH /calendars/{id}` with `effective_at`, in order of entry."""
    with call.read() as session:
        filters: _Filters = [] if include_originals else [CalendarChange.effective_at.is_not(None)]
        if calendar:
            filters.append(CalendarChange.calendar_id == by_code(session, Calendar, calendar).id)
        return _of_calendars.page(session, paging, include_voided, *filters)


_of_assets.add_read_routes(router)
_of_assets.add_void_route(router, Planner, rules.void_asset_change)
_of_calendars.add_read_routes(router)
_of_calendars.add_void_route(router, Planner, rules.void_calendar_change)
