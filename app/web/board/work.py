"""Due work, grouped by line."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.base.lookup import id_list
from app.base.translation import _, label
from app.planning.due.schemas import DueOut
from app.plant.assets.tables import Asset
from app.plant.assets.tree import Tree
from app.web.figures.columns import asset_column
from app.web.sortable import Column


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
    """Group due work by line, soonest first. Positions are not loaded, since there may be many."""
    wanted = Asset.id.in_(id_list({item.asset_id for item in due}))
    links = session.execute(select(Asset.id, Asset.parent_id, Asset.kind).where(wanted))
    holders = {own: own if kind == "line" else parent or own for own, parent, kind in links}
    tree = Tree.above(session, set(holders.values()))
    heads = {
        holder: (tree.line_of(holder) or tree.lineage(holder)[-1]).id for holder in tree.assets
    }
    grouped = defaultdict(list)
    for item in due:
        grouped[heads[holders[item.asset_id]]].append(item)
    return [LineWork(tree[head], tree.zone(head), items) for head, items in grouped.items()]


def due_columns(assets: Mapping[int, Asset]) -> list[Column]:
    """Return the columns of the full list of due work."""
    return [
        asset_column(_("Position"), assets, "asset_id"),
        Column(
            "work",
            _("Work"),
            value=lambda item: (
                item.title or label("corrective" if item.awaiting_repair else item.kind)
            ),
        ),
        Column("due_at", _("Due"), "day", note=lambda item: _("overdue") if item.overdue else None),
        Column("earliest_at", _("At the earliest"), "day", desk_only=True),
        Column("latest_at", _("At the latest"), "day", desk_only=True),
        Column(
            "scheduled_for",
            _("Planned for"),
            "day",
            note=lambda item: item.assignee,
            desk_only=True,
        ),
    ]
