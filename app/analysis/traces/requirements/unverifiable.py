"""Finds the places that need a certificate, where the records name no serial or lot to check.

A `Placement` is a stretch of time in which an asset keeps its ancestors and its component.
"""

from collections import defaultdict
from collections.abc import Collection
from math import inf

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.analysis.traces.configuration import BEFORE_ALL_RECORDS, Scope, installed_in, lines_of
from app.analysis.traces.requirements.rules import Certificates, Requirements, spans_of
from app.analysis.traces.schemas import UnverifiableCause, UnverifiablePosition
from app.base.instants import from_seconds
from app.base.lookup import id_list
from app.base.messages import Message
from app.catalogue.components.tables import Component
from app.history.interventions.tables import Intervention
from app.plant.assets.subtrees import ids_ever_below
from app.plant.assets.tree import Placement, Tree
from app.plant.spans import Spans
from app.stock.ledger.tables import StockMovement, really_happened

_NO_START = BEFORE_ALL_RECORDS.timestamp()
_REASONS: dict[UnverifiableCause, Message] = {
    "no_component": Message(
        "certificate.position_without_component",
        "The position names no component, so no certificate can be checked. Give it one.",
    ),
    "not_tracked": Message(
        "certificate.component_not_tracked",
        "No certificate covers the whole component, and its parts are not tracked. Add such a"
        " certificate, or track the component by lot or serial.",
    ),
    "no_part_recorded": Message(
        "certificate.no_part_recorded",
        "No report says which serial or lot was fitted. Report the fitting, or add a certificate"
        " for the whole component.",
    ),
}


def unverifiable_positions(
    session: Session, scope: Scope, kind: str | None
) -> list[UnverifiablePosition]:
    """List the stretches in which a required certificate can be neither confirmed nor denied.

    A certificate for the whole component settles the matter, and so does a recorded serial or lot.
    """
    requirements = Requirements(session, kind)
    asset_ids = ids_ever_below(session, *requirements.by_asset) if requirements.by_asset else set()
    if scope.asset and asset_ids:
        asset_ids &= ids_ever_below(session, scope.asset.id)
    if not asset_ids:
        return []
    uses = _uses(session, scope, asset_ids)
    component_ids = {component_id for _, component_id in uses if component_id}
    used = select(Component).where(Component.id.in_(id_list(component_ids)))
    components = {component.id: component for component in session.scalars(used)}
    certificates = Certificates(session, component_ids)
    identified, changing = _identified(session, scope), _being_changed(session, asset_ids)
    found = []
    for (asset_id, component_id), placements in uses.items():
        component = components[component_id] if component_id else None
        new_item_id = component.new_item_id if component else None
        known = identified[asset_id, new_item_id] + changing[asset_id]
        cause, class_id = _cause(component), component.class_id if component else None
        for requirement, places in requirements.during(placements, class_id).items():
            unknown = spans_of(places, scope.as_of) - Spans.of(known)
            if component:
                unknown -= certificates.validity(component.id, requirement.kind)
            found += [
                UnverifiablePosition(
                    asset=places[0].lineage[0].code,
                    lines=lines_of(
                        place for place in places if place.start < until and since < place.end
                    ),
                    component=component.code if component else None,
                    kind=requirement.kind,
                    requirement=requirement.id,
                    cause=cause,
                    reason=_REASONS[cause],
                    lacking_since=from_seconds(since) if since > _NO_START else None,
                    lacking_until=from_seconds(until),
                )
                for since, until in zip(unknown.starts, unknown.ends, strict=True)
            ]
    return found


def _cause(component: Component | None) -> UnverifiableCause:
    """Return the reason code for why no part can be checked in a position of this component."""
    if component is None:
        return "no_component"
    return "no_part_recorded" if component.tracking in ("lot", "serial") else "not_tracked"


def _uses(
    session: Session, scope: Scope, asset_ids: Collection[int]
) -> dict[tuple[int, int | None], list[Placement]]:
    """Return, by asset and component id, when the asset was meant to hold that component.

    A component also counts from its first use there as a material with no serial or lot.
    """
    tree = Tree.above(session, asset_ids, at=scope.as_of)

    def in_service(asset_id: int, since: float) -> list[Placement]:
        retired_at = tree.retired_at(asset_id)
        return scope.placements(
            tree, asset_id, since, retired_at.timestamp() if retired_at else inf
        )

    uses = defaultdict(list)
    for asset_id in sorted(asset_ids):
        started = next(filter(None, (row.in_service_since for row in tree.lineage(asset_id))), None)
        for place in in_service(asset_id, started.timestamp() if started else -inf):
            if place.component_id or tree[asset_id].kind == "position":
                uses[asset_id, place.component_id].append(place)
    unnamed_materials = (
        select(Intervention.asset_id, StockMovement.component_id, func.min(StockMovement.moved_at))
        .join_from(StockMovement, Intervention, Intervention.id == StockMovement.intervention_id)
        .where(really_happened(), Intervention.asset_id.in_(id_list(asset_ids)))
        .where(StockMovement.lot_key.is_(None), StockMovement.serial_key.is_(None))
        .group_by(Intervention.asset_id, StockMovement.component_id)
    )
    for asset_id, component_id, first_used_at in session.execute(unnamed_materials):
        if all(place.component_id != component_id for place in tree.placements(asset_id)):
            uses[asset_id, component_id] = in_service(asset_id, first_used_at.timestamp())
    return uses


def _identified(
    session: Session, scope: Scope
) -> dict[tuple[int | None, int | None], list[tuple[float, float]]]:
    """Return when a serial or lot was on record, by asset id and the id of the new component.

    A repaired variant counts under the component that it is a variant of. A component id of None
    stands for any part that filled the position itself.
    """
    stretches: dict[tuple[int | None, int | None], list[tuple[float, float]]] = defaultdict(list)
    for presence in installed_in(session, scope):
        stay = presence.stay
        stretch = stay.start.timestamp(), stay.end.timestamp()
        stretches[stay.asset_id, presence.component.new_item_id].append(stretch)
        if not (stay.assembly_id or stay.move.as_material):
            stretches[stay.asset_id, None].append(stretch)
    return stretches


def _being_changed(
    session: Session, asset_ids: Collection[int]
) -> dict[int, list[tuple[float, float]]]:
    """Return, by asset, the time of the work that ended by fitting a named part."""
    fittings = select(Intervention.asset_id, Intervention.started_at, Intervention.ended_at).where(
        Intervention.voided_at.is_(None),
        Intervention.installed_part.is_not(None),
        Intervention.asset_id.in_(id_list(asset_ids)),
    )
    stretches = defaultdict(list)
    for asset_id, start, end in session.execute(fittings):
        stretches[asset_id].append((start.timestamp(), (end or start).timestamp()))
    return stretches
