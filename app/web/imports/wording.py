"""What the import pages call kinds and fields, and how they show a row's values."""

from datetime import UTC, date, datetime
from typing import Any

from app.base.translation import N_, _, label
from app.exchange.imports import kind as own
from app.web.wording import day, reading, when

_KIND_NAMES = {
    "interventions": N_("Work orders and reports"),
    "failures": N_("Failures"),
    "stops": N_("Stops"),
    "production_counts": N_("Production counts"),
    "readings": N_("Hour-meter readings"),
    "counter_readings": N_("Counter readings"),
    "assets": N_("Assets"),
    "components": N_("Components"),
    "parts": N_("Serials and lots"),
    "plans": N_("Plans"),
    "tasks": N_("Tasks"),
    "planned_stops": N_("Planned stops"),
    "stop_rules": N_("Stop rules"),
    "measurement_limits": N_("Measurement limits"),
    "failure_modes": N_("Failure modes"),
    "stock_movements": N_("Stock movements"),
    "stocking_rules": N_("Stocking rules"),
    "bills_of_materials": N_("Bills of materials"),
    "vendor_parts": N_("Vendor parts"),
}

_OWN_FIELDS = {
    own.SOURCE_KEY: N_("Order number"),
    own.STATUS: N_("Order status"),
    own.DURATION: N_("Duration"),
    own.DURATION_UNIT: N_("Unit of the duration"),
    own.FAILED_AT: N_("Time of the failure"),
    own.FALLBACK_START: N_("Date, if there is no start"),
    own.ASSET_NAME: N_("Name of the machine"),
    own.COMPONENT_NAME: N_("Name of the component"),
}


def kind_names() -> dict[str, str]:
    return {kind: _(name) for kind, name in _KIND_NAMES.items()}


def field_title(name: str) -> str:
    """Return an import field's label. A nested field's starts with those of its parents."""
    return _(_OWN_FIELDS[name]) if name in _OWN_FIELDS else " · ".join(map(label, name.split(".")))


def sampled(value: Any, field: own.Field | None) -> str:
    """Format a value from the preview's sample rows, leaving times in the file's own zone."""
    if value is None or field is None:
        return str(value or "")
    if isinstance(value, bool):
        return _("Yes") if value else _("No")
    if isinstance(value, float):
        return reading(value)
    if field.type == "instant" and value[4:5] == "-":
        if "T" not in value:
            return day(date.fromisoformat(value))
        return when(datetime.fromisoformat(value).replace(tzinfo=UTC), UTC)
    return label(value) if field.choices else str(value)
