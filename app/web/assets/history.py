"""An asset's reports and failures as one list, latest first."""

from sqlalchemy import func, literal, select, union_all
from sqlalchemy.orm import Session

from app.history.failures.tables import Failure
from app.history.interventions.tables import Intervention
from app.plant.assets.tables import AssetRecord
from app.plant.assets.tree import listed_below
from app.web.listing import Slice


def asset_history(session: Session, asset_id: int, number: int, size: int) -> Slice[AssetRecord]:
    """Return page `number`, of `size` rows, of the reports and failures at and below an asset."""
    tables: tuple[type[Intervention], type[Failure]] = (Intervention, Failure)
    instants = (Intervention.started_at, func.coalesce(Failure.occurred_at, Failure.detected_at))
    below = listed_below(session, asset_id)
    both = union_all(
        *(
            select(at.label("at"), literal(kind).label("kind"), table.id).where(
                table.asset_id.in_(below), table.voided_at.is_(None)
            )
            for kind, (table, at) in enumerate(zip(tables, instants, strict=True))
        )
    ).subquery()
    query = select(both.c.kind, both.c.id).order_by(both.c.at.desc(), both.c.kind, both.c.id.desc())
    keys = session.execute(query.offset((number - 1) * size).limit(size + 1)).all()
    records: dict[tuple[int, int], AssetRecord] = {}
    for kind, table in enumerate(tables):
        wanted = table.id.in_([key.id for key in keys if key.kind == kind])
        records |= {
            (kind, record.id): record for record in session.scalars(table.live().where(wanted))
        }
    return Slice([records[key.kind, key.id] for key in keys[:size]], number, len(keys) > size)
