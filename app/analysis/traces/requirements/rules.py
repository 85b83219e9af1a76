from collections import defaultdict
from datetime import datetime
from math import inf

from sqlalchemy.orm import Session

from app.analysis.traces.configuration import Presence, Scope, installed_in
from app.analysis.traces.requirements.schemas import CertificateRequirementIn
from app.analysis.traces.requirements.tables import CertificateRequirement
from app.analysis.traces.schemas import CertificateGap
from app.base.change import Change
from app.base.errors import Invalid
from app.base.instants import from_seconds
from app.base.lookup import by_code, id_list, id_of
from app.base.tables import key_of
from app.catalogue.certificates.tables import Certificate
from app.catalogue.classes.tables import ComponentClass
from app.history.parts.tables import Part
from app.plant.assets.tables import Asset
from app.plant.spans import Spans


def require_certificate(change: Change, body: CertificateRequirementIn) -> CertificateRequirement:
    columns = {
        "asset_id": by_code(change.session, Asset, body.asset).id,
        "kind": body.kind,
        "class_id": id_of(change.session, ComponentClass, body.component_class),
    }
    return change.add(CertificateRequirement, columns)


def under_requirement(
    session: Session, scope: Scope, kind: str | None, field: str
) -> list[tuple[Presence, CertificateRequirement]]:
    """Each installed part with the nearest requirement on it of each kind, or of one kind."""
    by_asset = defaultdict(list)
    for one in session.scalars(CertificateRequirement.live().order_by(CertificateRequirement.id)):
        if kind is None or key_of(one.kind) == key_of(kind):
            by_asset[one.asset_id].append(one)
    if kind and not by_asset:  # an empty list would read as a clean bill
        reason = f"no asset requires {kind!r}; check the word, or add a certificate requirement"
        raise Invalid(reason, field=field)
    pairs = []
    for presence in installed_in(session, scope):
        nearest = {
            key_of(one.kind): one
            for asset in reversed(presence.lineage)
            for one in by_asset[asset.id]
            if one.class_id in (None, presence.component.class_id)
        }
        pairs += [(presence, one) for one in nearest.values()]
    return pairs


def certificate_gaps(session: Session, scope: Scope, kind: str | None) -> list[CertificateGap]:
    """Every stretch for which a part was installed without a certificate required there."""
    pairs = under_requirement(session, scope, kind, "kind")
    concerned = id_list({presence.component.id for presence, _ in pairs})
    papers = defaultdict(list)
    for paper in session.scalars(Certificate.live().where(Certificate.component_id.in_(concerned))):
        papers[paper.component_id, key_of(paper.kind)].append(paper)
    gaps = []
    for presence, requirement in pairs:
        covered = Spans.of(
            (_seconds(paper.valid_since, -inf), _seconds(paper.expires_at, inf))
            for paper in papers[presence.component.id, key_of(requirement.kind)]
            if _covers(paper, presence.part)
        )
        start = max(presence.stay.start, scope.start)
        end = min(presence.stay.end, scope.end, scope.as_of)
        lacking = Spans.of([(start.timestamp(), end.timestamp())]) - covered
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


def _covers(paper: Certificate, part: Part) -> bool:
    limits = ((paper.serial, part.serial_key), (paper.lot, part.lot_key))
    return all(code is None or key_of(code) == key for code, key in limits)


def _seconds(instant: datetime | None, otherwise: float) -> float:
    return instant.timestamp() if instant else otherwise
