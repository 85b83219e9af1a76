"""Due work, grouped by line."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.lookup import id_list
from app.planning.due.schemas import DueOut
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree


@dataclass(frozen=True)
class LineWork:
    line: Asset
    """For work outside any line, the root of its tree."""
    zone: ZoneInfo
    items: list[DueOut]
    """Soonest first."""

    @property
    def overdue(self) -> int:
        return sum(item.overdue for item in self.items)


def by_line(session: Session, due: Sequence[DueOut]) -> list[LineWork]:
    """The line with the soonest work comes first. Positions are not loaded: there may be many."""
    wanted = Asset.id.in_(id_list({item.asset_id for item in due}))
    links = session.execute(select(Asset.id, Asset.parent_id, Asset.kind).where(wanted))
    holders = {own: own if kind == "line" else parent or own for own, parent, kind in links}
    tree = Tree.above(session, set(holders.values()))
    heads = {one: (tree.line_of(one) or tree.lineage(one)[-1]).id for one in tree.assets}
    grouped = defaultdict(list)
    for item in due:
        grouped[heads[holders[item.asset_id]]].append(item)
    return [LineWork(tree[head], tree.zone(head), items) for head, items in grouped.items()]


def names_of(session: Session, asset_ids: set[int]) -> dict[int, str]:
    query = select(Asset.id, Asset.name).where(Asset.id.in_(id_list(asset_ids)))
    return dict(session.execute(query).all())
