"""Links a report on a machine to the positions that it *covers*: those the work also counts for.

A *report* is the record of one maintenance job (an `Intervention`). A *position* is a place in a
machine that holds one part.
"""

from collections.abc import Collection, Iterator
from datetime import datetime

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Invalid
from app.base.lookup import by_code
from app.base.messages import Message
from app.base.tables import key_of
from app.history.interventions.schemas import InterventionIn, counts_as_inspection
from app.history.interventions.tables import CoveredPosition, Intervention
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree, ids_below


def covered_assets(session: Session, asset: Asset, codes: list[str], at: datetime) -> list[Asset]:
    """Look up the positions in `covers`, each once. Refuse any that was not below `asset` then."""
    fields = [f"covers.{index}" for index in range(len(codes))]
    named = [by_code(session, Asset, *pair) for pair in zip(codes, fields, strict=True)]
    tree = Tree.above(session, [position.id for position in named], at)
    for position, field in zip(named, fields, strict=True):
        if asset.id not in [above.id for above in tree.lineage(position.id)[1:]]:
            reason = Message(
                "report.covers_outside",
                "{position!r} was not below {asset!r} on {at:%Y-%m-%d}; report on an asset that"
                " held all the positions, or leave it out",
                position=position.code,
                asset=asset.code,
                at=at,
            )
            raise Invalid(reason, field=field)
    return list(dict.fromkeys(named))


def set_covered(change: Change, report: Intervention, codes: Collection[str], reason: str) -> None:
    """Make the report's `CoveredPosition` records name exactly these assets."""
    session = change.session
    wanted = {by_code(session, Asset, code).id for code in codes}
    links = CoveredPosition.live().where(CoveredPosition.intervention_id == report.id)
    stored = session.scalars(links).all()
    for link in stored:
        if link.asset_id not in wanted:
            change.void(link, reason)
    added = sorted(wanted - {link.asset_id for link in stored})
    rows = [{"intervention_id": report.id, "asset_id": asset_id} for asset_id in added]
    change.add_rows(CoveredPosition, rows)


def cover_warnings(session: Session, body: InterventionIn) -> Iterator[Message]:
    """Warn if a report on a machine affects its positions in a way that may be unexpected."""
    asset = by_code(session, Asset, body.asset)
    count = len(set(map(key_of, body.covers)))
    if not body.covers:
        if (
            asset.kind != "position"
            and not (body.historic or body.task)
            and _has_positions(session, asset)
        ):
            yield Message(
                "report.no_position_touched",
                "No position of {asset} was touched: their lives and due dates go on as before."
                " If the work inspected or renewed some of them, list them in covers.",
                asset=asset.code,
            )
    elif body.type == "corrective" and count > 1:
        yield Message(
            "report.covers_several_failures",
            "This counts as one failure of {asset} and as a failure of each of the {count:,}"
            " positions covered. If some were replaced while sound, cover those in a preventive"
            " report.",
            asset=asset.code,
            count=count,
        )
    elif counts_as_inspection(
        body.type, body.finding, renews=body.renews_in_effect, routine=bool(body.task)
    ):
        yield Message(
            "report.covers_without_renewal",
            "The positions covered count as inspected and found working, and keep their ages."
            " If the work made them as new, set renews to true.",
        )


def _has_positions(session: Session, asset: Asset) -> bool:
    positions = select(Asset.id).where(Asset.kind == "position", Asset.id.in_(ids_below(asset.id)))
    return session.scalar(positions.limit(1)) is not None
