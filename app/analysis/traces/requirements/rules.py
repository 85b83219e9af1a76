"""Where certificates are required, and the installed parts that lacked one.

A `Placement` is a stretch of time in which an asset keeps its ancestors and its component.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from datetime import datetime
from math import inf

from sqlalchemy.orm import Session

from app.analysis.lives.components import holders_ever
from app.analysis.traces.configuration import Presence, Scope, installed_in
from app.analysis.traces.requirements.schemas import CertificateRequirementIn
from app.analysis.traces.requirements.tables import CertificateRequirement
from app.analysis.traces.schemas import CertificateGap
from app.base.change import Change
from app.base.errors import Invalid
from app.base.instants import from_seconds
from app.base.lookup import by_code, id_list, id_of
from app.base.messages import Message
from app.base.tables import key_of
from app.catalogue.certificates.tables import Certificate
from app.catalogue.classes.rules import class_ids_below
from app.catalogue.classes.tables import ComponentClass
from app.catalogue.components.tables import Component
from app.history.parts.tables import Part
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Placement, Tree
from app.plant.spans import Spans


def require_certificate(change: Change, body: CertificateRequirementIn) -> CertificateRequirement:
    columns = {
        "asset_id": by_code(change.session, Asset, body.asset).id,
        "kind": body.kind,
        "class_id": id_of(change.session, ComponentClass, body.component_class),
    }
    return change.add(CertificateRequirement, columns)


class Requirements:
    """The plant's certificate requirements: all of them, or those of one kind of certificate."""

    def __init__(self, session: Session, kind: str | None = None, field: str = "kind") -> None:
        """Load the requirements. A `kind` that no asset requires is refused, naming `field`."""
        self.by_asset: dict[int, list[CertificateRequirement]] = {}
        self._member_classes: dict[int, set[int]] = {}
        for row in session.scalars(
            CertificateRequirement.live().order_by(CertificateRequirement.id)
        ):
            if kind is None or key_of(row.kind) == key_of(kind):
                self.by_asset.setdefault(row.asset_id, []).append(row)
                if row.class_id and row.class_id not in self._member_classes:
                    below = session.scalars(class_ids_below(row.class_id))
                    self._member_classes[row.class_id] = set(below)
        if kind and not self.by_asset:  # an empty list would read as if all were in order
            reason = Message(
                "certificate.not_required",
                "no asset requires {certificate!r}; check the word, or add a certificate"
                " requirement",
                certificate=kind,
            )
            raise Invalid(reason, field=field)

    def at(self, lineage: Sequence[Asset], class_id: int | None) -> list[CertificateRequirement]:
        """Return the requirements that apply to a component of this class in one asset.

        `lineage` is that asset and then its ancestors. For each kind of certificate, only the
        requirement on the nearest of them is returned.
        """
        nearest = {
            key_of(row.kind): row
            for asset in reversed(lineage)
            for row in self.by_asset.get(asset.id, ())
            if row.class_id is None or class_id in self._member_classes[row.class_id]
        }
        return list(nearest.values())

    def during(
        self, placements: Iterable[Placement], class_id: int | None
    ) -> dict[CertificateRequirement, list[Placement]]:
        """Map each requirement to the placements in which it applied to this class of component.

        A placement is a stretch of time for which an asset keeps the same ancestors.
        """
        held = defaultdict(list)
        for place in placements:
            for requirement in self.at(place.lineage, class_id):
                held[requirement].append(place)
        return held

    def on_part(self, presence: Presence) -> dict[CertificateRequirement, list[Placement]]:
        """Map each requirement to the times at which it applied to an installed part."""
        return self.during(presence.placements, presence.component.class_id)


class Certificates:
    """The certificates of some components, for asking when they were valid."""

    def __init__(self, session: Session, component_ids: Collection[int]) -> None:
        self._by_kind = defaultdict(list)
        concerned = Certificate.component_id.in_(id_list(component_ids))
        for row in session.scalars(Certificate.live().where(concerned)):
            self._by_kind[row.component_id, key_of(row.kind)].append(row)

    def validity(self, component_id: int, kind: str, part: Part | None = None) -> Spans:
        """Return when certificates of a kind covered one part, or else the whole component."""
        return Spans.of(
            (_seconds(row.valid_since, -inf), _seconds(row.expires_at, inf))
            for row in self._by_kind[component_id, key_of(kind)]
            if covers(row, part)
        )


def certificate_gaps(
    session: Session, scope: Scope, kind: str | None, part_id: int | None = None
) -> list[CertificateGap]:
    """List every stretch for which a part was installed without a certificate required there."""
    requirements = Requirements(session, kind)
    installed = installed_in(session, scope, part_id) if requirements.by_asset else []
    certificates = Certificates(session, {presence.component.id for presence in installed})
    gaps = []
    for presence in installed:
        for requirement, places in requirements.on_part(presence).items():
            valid = certificates.validity(presence.component.id, requirement.kind, presence.part)
            lacking = spans_of(places, scope.as_of) - valid
            gaps += [
                CertificateGap(
                    **dict(presence.reply()),
                    kind=requirement.kind,
                    requirement=requirement.id,
                    lacking_since=from_seconds(since),
                    lacking_until=from_seconds(until),
                )
                for since, until in zip(lacking.starts, lacking.ends, strict=True)
            ]
    return gaps


def kinds_lacking(session: Session, part: Part, at: datetime) -> list[str]:
    """List the kinds of certificate that a part lacks and any position for its component needs."""
    component = session.get_one(Component, part.component_id)
    holders = holders_ever(session, [component.new_item_id]).get(component.new_item_id, set())
    tree, requirements = Tree.above(session, holders, at=at), Requirements(session)
    needed = {
        key_of(requirement.kind): requirement.kind
        for asset_id in holders
        if tree.component_id(asset_id) == component.new_item_id
        for requirement in requirements.at(tree.lineage(asset_id), component.class_id)
    }
    certificates = Certificates(session, [component.id])
    return [
        kind
        for kind in sorted(needed.values())
        if not certificates.validity(component.id, kind, part).holds(at.timestamp())
    ]


def spans_of(placements: Iterable[Placement], as_of: datetime) -> Spans:
    """Return the time of these stretches, up to `as_of`."""
    return Spans.of((place.start, min(place.end, as_of.timestamp())) for place in placements)


def covers(certificate: Certificate, part: Part | None) -> bool:
    """Tell whether a certificate of a part's component holds for that serial or lot.

    With no part, tell whether it holds for every part of the component.
    """
    limits = (
        (certificate.serial, part and part.serial_key),
        (certificate.lot, part and part.lot_key),
    )
    return all(code is None or key_of(code) == key for code, key in limits)


def _seconds(instant: datetime | None, otherwise: float) -> float:
    return instant.timestamp() if instant else otherwise
