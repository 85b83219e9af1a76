"""What was installed at a date, and where a required certificate was missing."""

from datetime import datetime, timedelta
from typing import Any

from fastapi import Response
from sqlalchemy.orm import Session

from app.analysis.traces.configuration import Scope, installed_in, matching_parts
from app.analysis.traces.requirements.rules import certificate_gaps
from app.analysis.traces.requirements.tables import CertificateRequirement
from app.analysis.traces.requirements.unverifiable import unverifiable_positions
from app.analysis.traces.schemas import InstalledPart
from app.base.instants import now
from app.base.lookup import fits
from app.base.schemas import Body, Code, Flag, Instant
from app.base.translation import N_, _
from app.plant.assets.filters import AssetWindow
from app.plant.assets.tables import Asset
from app.web.listing import by_codes
from app.web.navigation import MenuEntry
from app.web.quality import bills, certificates
from app.web.routing import page_router
from app.web.sortable import Column, sorted_list
from app.web.visit import Viewer, Visit

router = page_router()
router.include_router(bills.router)
router.include_router(certificates.router)

MENU = [
    MenuEntry("quality", N_("What was installed"), "/quality/configuration", order=10),
    MenuEntry("quality", N_("Missing certificates"), "/quality/gaps", order=20),
    MenuEntry("quality", N_("Certificates"), "/quality/certificates", order=30),
    MenuEntry("quality", N_("Bills of materials"), "/quality/bills", order=40),
]
NOTICES = {"certificate": N_("Certificate saved."), "revision": N_("Revision released.")}


class _TraceFilters(Body):
    """What the filters of these pages ask."""

    asset: Code | None = None
    component: Code | None = None
    number: Code | None = None
    at: Instant | None = None
    since: Instant | None = None
    until: Instant | None = None
    ever: Flag = False


def _filters(visit: Visit, **defaults: Any) -> _TraceFilters:
    """Read the filters from the address, and put them back in the form."""
    asked = visit.request.query_params
    visit.form.offer(
        defaults | {name: asked[name] for name in _TraceFilters.model_fields if name in asked}
    )
    return visit.form.body(_TraceFilters)


def _where_columns(session: Session, rows: list[Any]) -> list[Column]:
    """Return the columns that name a row's position and lines."""
    assets = by_codes(session, Asset, [row.asset for row in rows])
    return [
        Column("asset", _("Position"), "code", link=lambda row: f"/assets/{assets[row.asset].id}"),
        Column("lines", _("Line"), value=lambda row: ", ".join(row.lines), desk_only=True),
        Column("component", _("Component"), "code", desk_only=True),
    ]


def _part_column() -> Column:
    """Define the column that links to a part by serial or lot, and notes how it was fitted."""

    def how(row: InstalledPart) -> str | None:
        if row.assembly:
            return _("inside an assembly")
        return _("as a material") if row.as_material else None

    return Column(
        "number",
        _("Serial or lot"),
        value=lambda row: row.serial or row.lot,
        link=lambda row: f"/parts/{row.part}",
        note=how,
    )


@router.get("/quality/configuration")
def configuration_page(visit: Viewer) -> Response:
    """List the serials and lots that were installed at an instant, or at any time."""
    rows: list[InstalledPart] = []
    with visit.read() as session:
        with visit.form.catching():
            asked = _filters(visit)
            window = AssetWindow(asked.asset)
            scope = (
                Scope.over(session, window, None)
                if asked.ever
                else Scope.at(session, window, asked.at, None)
            )
            found = matching_parts(session, installed_in(session, scope), asked.component)
            rows = [row for row in found if fits(row.serial or row.lot, asked.number)]
        columns = [
            *_where_columns(session, rows),
            _part_column(),
            Column("installed_at", _("Fitted on"), "day"),
            Column("removed_at", _("Removed on"), "day", desk_only=True),
        ]
    rows.sort(key=lambda row: row.order)
    installed = sorted_list(visit.request, "configuration", columns, rows)
    return visit.page("quality/configuration.html", installed=installed, count=len(rows))


@router.get("/quality/gaps")
def gaps_page(visit: Viewer) -> Response:
    """List the parts that lacked a required certificate, and the unverifiable positions."""
    gaps: list[Any] = []
    unknown: list[Any] = []
    at = now()

    def until(row: Any) -> datetime | None:
        return None if at - row.lacking_until < timedelta(milliseconds=1) else row.lacking_until

    with visit.read() as session:
        with visit.form.catching():
            asked = _filters(visit, since=(at - timedelta(days=365)).date())
            end = asked.until and asked.until + timedelta(days=1)
            scope = Scope.over(session, AssetWindow(asked.asset, asked.since, end), at)
            gaps = certificate_gaps(session, scope, None)
            unknown = unverifiable_positions(session, scope, None)
        where = _where_columns(session, gaps + unknown)
        required = session.scalars(
            CertificateRequirement.live().order_by(CertificateRequirement.id)
        ).all()
    when = [
        Column("kind", _("Certificate"), desk_only=True),
        Column("lacking_since", _("From"), "day", desk_only=True),
        Column(
            "until",
            _("Until"),
            "day",
            value=until,
            note=lambda row: None if until(row) else _("to this day"),
        ),
    ]
    causes = {
        "no_component": _("No component is named"),
        "not_tracked": _("Not tracked by lot or serial"),
        "no_part_recorded": _("No fitting was reported"),
    }
    why = Column("cause", _("Why"), value=lambda row: causes[row.cause])
    for rows in (gaps, unknown):
        rows.sort(key=lambda row: row.lacking_until, reverse=True)
    return visit.page(
        "quality/gaps.html",
        gaps=sorted_list(
            visit.request, "missing-certificates", [_part_column(), *where, *when], gaps
        ),
        unknown=sorted_list(
            visit.request, "unverifiable", [*where, why, *when], unknown, prefix="u"
        ),
        open_parts=len({gap.part for gap in gaps if until(gap) is None}),
        parts=len({gap.part for gap in gaps}),
        positions=len({row.asset for row in unknown}),
        required=required,
    )
