from typing import Annotated

from fastapi import APIRouter, Query

from app.analysis.traces.configuration import Scope, installed_in, matching_parts
from app.analysis.traces.part_history import history_order, part_history
from app.analysis.traces.requirements.rules import Requirements
from app.analysis.traces.schemas import (
    InstalledPart,
    PartHistoryEntry,
    PartStatus,
    PartStay,
    PositionChanges,
    Turnaround,
)
from app.analysis.traces.serial_histories import status_of, stay_history
from app.analysis.traces.tallies import changes_by_position, turnarounds
from app.base.http.call import Id, Viewer
from app.base.lookup import by_code, by_id, fits
from app.base.paging import Page, Paged
from app.base.schemas import Code, Instant
from app.catalogue.components.tables import Component
from app.history.parts.tables import Part
from app.plant.assets.filters import AsOf, AssetWindowQuery, as_of_or_now

router = APIRouter(tags=["Traceability"])

_At = Annotated[Instant | None, Query(description="In place of a window. Default: `as_of`.")]
_Requires = Annotated[
    Code | None, Query(description="Only the parts that needed a certificate of this kind.")
]


@router.get("/configuration")
def get_configuration(
    call: Viewer,
    paging: Paged,
    *,
    window: AssetWindowQuery,
    at: _At = None,
    requires: _Requires = None,
    as_of: AsOf = None,
    component: Code | None = None,
    serial: Code | None = None,
    lot: Code | None = None,
) -> Page[InstalledPart]:
    """What was installed in an asset and all below it, at an instant or during a window."""
    with call.read() as session:
        scope = Scope.at(session, window, at, as_of)
        if requires:
            requirements = Requirements(session, requires, "requires")
            found = [row for row in installed_in(session, scope) if requirements.on_part(row)]
        else:
            found = installed_in(session, scope)
        rows = matching_parts(session, found, component)
        rows = [row for row in rows if fits(row.serial, serial) and fits(row.lot, lot)]
        return paging.of_list(rows, lambda row: row.order)


@router.get("/parts/{id}/status")
def get_part_status(id: Id, call: Viewer, as_of: AsOf = None) -> PartStatus:
    """Where a serial is, what is inside it, and its hours since new and since overhaul."""
    with call.read() as session:
        return status_of(session, by_id(session, Part, id), as_of_or_now(session, None, as_of))


@router.get("/parts/{id}/stays")
def list_part_stays(id: Id, call: Viewer, paging: Paged, as_of: AsOf = None) -> Page[PartStay]:
    """A serial's whole life, or every place where a lot has been installed."""
    with call.read() as session:
        stays = stay_history(session, by_id(session, Part, id), as_of_or_now(session, None, as_of))
    return paging.of_list(stays, lambda stay: (stay.arrived_at.timestamp(), stay.part_movement))


@router.get("/parts/{id}/history")
def list_part_history(
    id: Id, call: Viewer, paging: Paged, as_of: AsOf = None
) -> Page[PartHistoryEntry]:
    """Every report, failure, repair, movement and document of a serial or a lot, oldest first."""
    with call.read() as session:
        entries = part_history(
            session, by_id(session, Part, id), as_of_or_now(session, None, as_of)
        )
    return paging.of_list(entries, history_order)


@router.get("/turnarounds")
def list_turnarounds(
    call: Viewer, paging: Paged, component: Code | None = None, as_of: AsOf = None
) -> Page[Turnaround]:
    """How long serials stay at each workshop and outside repairer."""
    with call.read() as session:
        item = by_code(session, Component, component) if component else None
        rows = turnarounds(session, item, as_of_or_now(session, None, as_of))
    return paging.of_list(rows, lambda row: (row.component, row.place, row.location or ""))


@router.get("/part-changes")
def list_part_changes(
    call: Viewer, paging: Paged, window: AssetWindowQuery, as_of: AsOf = None
) -> Page[PositionChanges]:
    """How often each position had its part changed, whether or not the parts were named."""
    with call.read() as session:
        rows = changes_by_position(session, Scope.over(session, window, as_of))
    return paging.of_list(rows, lambda row: (row.asset, row.component))
