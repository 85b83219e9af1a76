"""The columns of the page that lists all due work."""

from collections.abc import Mapping

from app.base.translation import _, label
from app.plant.assets.tables import Asset
from app.web.figures.columns import asset_column
from app.web.sortable import Column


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
