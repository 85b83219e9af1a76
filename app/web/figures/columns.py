"""The columns of the lists of figures."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from app.base.translation import _
from app.plant.assets.tables import Asset
from app.web.sortable import Column
from app.web.wording import day, sentence


def asset_column(title: str, assets: Mapping[Any, Asset], key: str = "asset") -> Column:
    """Make a column that names and links to the asset that each row's `key` stands for."""

    def asset_of(row: Any) -> Asset:
        return assets[getattr(row, key)]

    return Column(
        "asset",
        title,
        value=lambda row: asset_of(row).code,
        link=lambda row: f"/assets/{asset_of(row).id}",
        note=lambda row: name if (name := asset_of(row).name) != asset_of(row).code else None,
        kind="code",
    )


def machine_columns(assets: Mapping[str, Asset]) -> list[Column]:
    """Return the columns of the machines with the most downtime."""
    return [
        asset_column(_("Machine"), assets),
        Column("downtime_hours", _("Downtime"), "hours"),
        Column("failures", _("Failures"), "number"),
        Column("cost", _("Cost"), "amount", desk_only=True),
    ]


def month_columns() -> list[Column]:
    """Return the columns of the maintenance indicators by month."""
    return [
        Column(
            "month",
            _("Month"),
            note=lambda row: day(date.fromisoformat(f"{row.month}-01"), pattern="LLLL"),
        ),
        Column("on_time_share", _("On time"), "percent"),
        Column("schedule_compliance", _("Week kept"), "percent", desk_only=True),
        Column("planned_share", _("Planned"), "percent"),
        Column("backlog_hours", _("Backlog"), "hours", desk_only=True),
        Column("reports", _("Reports"), "number", desk_only=True),
        Column("cost", _("Cost"), "amount"),
    ]


def forecast_columns(assets: Mapping[str, Asset]) -> list[Column]:
    """Return the columns of the positions' chances of failing."""
    return [
        asset_column(_("Position"), assets),
        Column("failure_chance", _("Chance of failing"), "percent", note=_warning_note),
        Column("expected_failures", _("Failures to expect"), "number", desk_only=True),
        Column("age_hours", _("Age of the part"), "hours", desk_only=True),
        Column("mttf_hours", _("Mean life (MTTF)"), "hours"),
        Column("plan", _("Has a plan"), "flag", value=lambda row: bool(row.plan), desk_only=True),
    ]


def _warning_note(row: Any) -> str | None:
    return _("see its warnings") if row.warnings else None


def saving_columns(assets: Mapping[int, Asset]) -> list[Column]:
    """Return the columns of the plans' recommendations and their savings."""
    return [
        asset_column(_("Position"), assets, "asset_id"),
        Column(
            "advice",
            _("Recommendation"),
            value=lambda row: sentence(row.recommendation.advice),
            desk_only=True,
        ),
        Column(
            "today",
            _("Cost a year today"),
            "amount",
            value=lambda row: row.recommendation.current_cost_per_year,
            desk_only=True,
        ),
        Column("recommended_saving_per_year", _("Saving a year"), "amount"),
    ]
