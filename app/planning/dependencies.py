"""Which tables of records the planning caches are computed from.

A new table of records must be put in one of these lists, or a test fails.
"""

from collections.abc import Collection

LIFE_TABLES = frozenset(
    {
        "asset_changes",
        "assets",
        "calendar_changes",
        "calendars",
        "components",
        "covered_positions",
        "failures",
        "idle_periods",
        "interventions",
        "part_movements",
        "part_repairs",
        "parts",
        "readings",
        "stops",
    }
)
"""What operating clocks and lives are made from."""

PLAN_TABLES = LIFE_TABLES | {"failure_modes", "plans"}

TASK_TABLES = LIFE_TABLES | {"counter_readings", "production_counts", "task_skips", "tasks"}

LIMIT_TABLES = LIFE_TABLES | {"measurement_limits"}

STOCK_TABLES = (
    PLAN_TABLES
    | TASK_TABLES
    | {"procedures", "stock_movements", "stock_orders", "stocking_rules", "stores"}
)

_UNUSED_TABLES = frozenset(
    {
        "absences",
        "accounts",
        "bill_lines",
        "certificate_requirements",
        "certificates",
        "code_patterns",
        "committed_weeks",
        "component_classes",
        "component_revisions",
        "crews",
        "documents",
        "feeds",
        "imports",
        "part_revisions",
        "planned_stops",
        "ratings",
        "redactions",
        "saved_mappings",
        "stop_rules",
        "tokens",
        "vendor_parts",
        "webhooks",
        "work_requests",
    }
)


def all_but(tables: Collection[str]) -> frozenset[str]:
    """Return every table listed in this module except `tables`, for a cache's `ignores`."""
    return (STOCK_TABLES | LIMIT_TABLES | _UNUSED_TABLES).difference(tables)
