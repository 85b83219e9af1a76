from fastapi import Response
from sqlalchemy import select

from app.analysis.traces.serial_histories import places_of, status_of
from app.base.http.call import Id
from app.base.instants import now
from app.base.lookup import by_id, id_list
from app.base.tables import key_of
from app.catalogue.components.rules import family_ids
from app.catalogue.components.tables import Component
from app.history.parts.rules import parts_by_id
from app.history.parts.tables import Part, PartMovement
from app.planning.spares.reorders import reorders
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, zone_of
from app.stock.stocking.tables import StockingRule
from app.web.listing import mentioning, slice_of, stored_slice
from app.web.routing import page_router
from app.web.visit import OptionalId, PageNumber, Search, Viewer

router = page_router()


@router.get("/parts")
def parts_page(
    visit: Viewer, q: Search = "", component: OptionalId = None, page: PageNumber = 1
) -> Response:
    named = mentioning(q, Part.serial_key, Part.lot_key, Component.code_key, Component.name)
    query = Part.live().join(Component, Component.id == Part.component_id).where(named)
    with visit.read() as session:
        held = by_id(session, Component, component) if component else None
        query = query.where(Part.component_id.in_(family_ids(held))) if held else query
        order = (Component.code_key, Part.serial_key, Part.lot_key)
        parts = stored_slice(session, query.order_by(*order), page)
        used = Component.id.in_(id_list({part.component_id for part in parts.rows}))
        names = dict(session.execute(select(Component.id, Component.name).where(used)).all())
        holders = Asset.live().where(Asset.component_id == component).order_by(Asset.code_key)
        positions = stored_slice(session, holders, 1).rows if held else []
    return visit.page(
        "parts/list.html", q=q, component=held, parts=parts, names=names, positions=positions
    )


@router.get("/parts/{id}")
def part_page(id: Id, visit: Viewer, page: PageNumber = 1) -> Response:
    """A serial's life, or every place where a lot has been."""
    with visit.read() as session:
        part, as_of = by_id(session, Part, id), now()
        stays = sorted(places_of(session, part, as_of), key=lambda stay: stay.arrived_at)[::-1]
        status = status_of(session, part, as_of) if part.serial else None
        moves = PartMovement.id.in_(id_list({stay.part_movement for stay in stays}))
        hosts = select(PartMovement.asset_id).where(moves, PartMovement.asset_id.is_not(None))
        tree = Tree.above(session, {one for one in session.scalars(hosts) if one})
        return visit.page(
            "parts/part.html",
            part=part,
            component=by_id(session, Component, part.component_id),
            status=status,
            all_stays=stays,
            stays=slice_of(stays, page),
            assets={one.code: (one, tree.zone(one.id)) for one in tree.assets.values()},
            contents=parts_by_id(session, status.contents if status else ()).values(),
            zone=zone_of(session, None),
        )


@router.get("/reorder")
def reorder_page(visit: Viewer, page: PageNumber = 1) -> Response:
    with visit.read() as session:
        wanted = reorders(session)
        shown = slice_of(wanted, page)
        named = Component.code_key.in_([key_of(one.component) for one in shown.rows])
        return visit.page(
            "parts/reorder.html",
            reorders=shown,
            components={one.code: one for one in session.scalars(Component.live().where(named))},
            has_rules=session.scalar(StockingRule.live().limit(1)) is not None,
        )
