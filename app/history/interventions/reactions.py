"""Checks the reports and fitted parts of two assets when one is merged into the other."""

from collections.abc import Iterator, Mapping
from typing import Any

from sqlalchemy import func, select

from app.base.change import Change
from app.base.messages import Listing, Message
from app.base.reactions import Reactions
from app.history.interventions.tables import Intervention
from app.history.parts.movements.one_place import check_one_place
from app.history.parts.tables import PartMovement
from app.plant.assets.tables import Asset


def _check_merged(
    change: Change, duplicate: Asset, _before: Mapping[str, Any] | None
) -> Iterator[Message]:
    """Check the merge of two assets, and warn of reports that may now be there twice.

    Refuse it if it leaves a serial in two places, or two parts in one position.
    """
    if duplicate.merged_into_id is None:
        return
    session, kept_id = change.session, duplicate.merged_into_id
    movements = session.scalars(PartMovement.live().where(PartMovement.asset_id == kept_id)).all()
    check_one_place(session, movements, (), "into")
    repeated = (
        select(func.max(Intervention.id))
        .where(Intervention.asset_id == kept_id, Intervention.voided_at.is_(None))
        .group_by(Intervention.started_at, Intervention.ended_at, Intervention.type)
        .having(func.count() > 1)
    )
    if ids := sorted(session.scalars(repeated)):
        yield Message(
            "report.repeated_after_merge",
            "Intervention {ids} has the type and times of another. If it is the same job, void"
            " it, or its cost counts twice.",
            "{count:,} interventions have the type and times of another; the first are {ids}. Void"
            " those that are the same job, or their cost counts twice.",
            count=len(ids),
            ids=Listing(ids[:10]),
        )


reactions: Reactions = {Asset: _check_merged}
