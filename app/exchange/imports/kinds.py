"""The kinds of record that can be imported. A new one needs only a declaration here.

`Named` records are matched to stored ones by an identity, such as a code. `Logged` records are
matched by comparing their columns. A "report" is an intervention: a record of work done.
"""

from functools import partial

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Invalid
from app.base.lookup import by_code, find, id_of
from app.base.messages import Listing, Message
from app.catalogue.components import rules as components
from app.catalogue.components.schemas import ComponentAmendment, ComponentIn
from app.catalogue.components.tables import Component
from app.exchange.imports import vocabulary
from app.exchange.imports.catalogue_kinds import CATALOGUE_KINDS
from app.exchange.imports.kind import Kind, Logged, Named, Values
from app.exchange.sheets.cells import fold
from app.history.counts import rules as counts
from app.history.counts.plausible import admit_count
from app.history.counts.schemas import ProductionCountAmendment, ProductionCountIn, total_and_good
from app.history.counts.tables import ProductionCount
from app.history.failures import rules as failures
from app.history.failures.schemas import FailureAmendment, FailureIn
from app.history.failures.tables import Failure
from app.history.interventions import rules as reports
from app.history.interventions.schemas import (
    InterventionAmendment,
    InterventionIn,
    renews_by_default,
)
from app.history.interventions.tables import Intervention
from app.history.parts import rules as parts
from app.history.parts.schemas import PartAmendment, PartIn
from app.history.parts.tables import Part
from app.history.stops import rules as stops
from app.history.stops.schemas import StopAmendment, StopIn
from app.history.stops.tables import Stop
from app.planning.fmeca import rules as fmeca
from app.planning.fmeca.schemas import FailureModeAmendment, FailureModeIn
from app.planning.fmeca.tables import FailureMode
from app.planning.measurements import limits
from app.planning.measurements.schemas import MeasurementLimitAmendment, MeasurementLimitIn
from app.planning.measurements.tables import MeasurementLimit
from app.planning.plans import rules as plans
from app.planning.plans.schemas import PlanAmendment, PlanIn
from app.planning.plans.tables import Plan
from app.plant.assets import rules as assets
from app.plant.assets.schemas import AssetAmendment, AssetIn
from app.plant.assets.tables import Asset
from app.plant.assets.tree import to_utc
from app.plant.counters import rules as counters
from app.plant.counters.schemas import CounterReadingAmendment, CounterReadingIn
from app.plant.counters.tables import CounterReading
from app.plant.readings import rules as readings
from app.plant.readings.schemas import ReadingAmendment, ReadingIn
from app.plant.readings.tables import Reading
from app.plant.tasks import rules as tasks
from app.plant.tasks.schemas import TaskAmendment, TaskIn
from app.plant.tasks.tables import Task
from app.stock.ledger import rules as stock
from app.stock.ledger.schemas import StockMovementIn
from app.stock.ledger.tables import StockMovement
from app.stock.stocking import rules as stocking
from app.stock.stocking.schemas import StockingRuleAmendment, StockingRuleIn
from app.stock.stocking.tables import StockingRule
from app.stock.stores.rules import default_store
from app.stock.stores.tables import Store
from app.work.rounds import records as rounds
from app.work.rounds.schemas import (
    PlannedStopAmendment,
    PlannedStopIn,
    StopRuleAmendment,
    StopRuleIn,
)
from app.work.rounds.tables import PlannedStop, StopRule


def _named_by_code(values: Values) -> Values:
    """Give a row's code as the fallback for its name."""
    return {"name": values.get("code")}


def _report_in_effect(row: Values) -> Values:
    """Normalise a report for comparison: default `renews`, and blank `historic` and `date_only`."""
    renews = row["renews"]
    if renews is None:
        renews = renews_by_default(row["type"], row["installed_part"] is not None)
    return {"renews": renews, "historic": None, "date_only": None}


def _count_in_effect(row: Values) -> Values:
    """Return the values to compare a count by: total and good, however they were given."""
    total, good = total_and_good(row["total"], row["good"], row["scrap"])
    return {"total": total, "good": good, "scrap": None}


def _find_reading(session: Session, body: ReadingIn) -> Reading | None:
    """Return the live reading of the same asset at the same instant, if there is one."""
    asset = by_code(session, Asset, body.asset)
    read_at = to_utc(session, asset, body.read_at, "read_at")
    return session.scalar(
        Reading.live().where(Reading.asset_id == asset.id, Reading.read_at == read_at)
    )


def _find_plan(session: Session, body: PlanIn) -> Plan | None:
    asset = by_code(session, Asset, body.asset)
    return session.scalar(Plan.live().where(Plan.asset_id == asset.id))


def _find_stocking_rule(session: Session, body: StockingRuleIn) -> StockingRule | None:
    component = by_code(session, Component, body.component)
    return stocking.stocking_rules(session, [component.id]).get(component.id)


def _movement_columns(change: Change, body: StockMovementIn) -> Values:
    """Return the columns that identify a duplicate stock movement. `moved_at` is required."""
    session = change.session
    if body.moved_at is None:
        reason = Message(
            "import.instant_required",
            "is required in an import, so that the row is known if it comes again",
        )
        raise Invalid(reason, field="moved_at")
    store = by_code(session, Store, body.store) if body.store else default_store(session)
    return body.model_dump(include={"action", "quantity", "reason", "historic"}) | {
        "component_id": by_code(session, Component, body.component).id,
        "moved_at": to_utc(session, None, body.moved_at, "moved_at"),
        "store_id": store and store.id,
        "to_store_id": id_of(session, Store, body.to_store, "to_store"),
        "order_id": body.order,
        **stock.item_columns(body.lot, body.serial),
    }


def _movement_in_effect(row: Values) -> Values:
    """Blank the columns to ignore when a row is compared with a stored stock movement.

    These are its links to other records, its `lot` and `serial`, and the store if it has an order.
    So a row can also match a movement that a report made.
    """
    ignored = dict.fromkeys(
        ("intervention_id", "part_movement_id", "part_repair_id", "reverses_id", "lot", "serial")
    )
    return ignored | ({"store_id": None} if row["order_id"] else {})


def _without_store(body: StockMovementIn) -> Values:
    """Return the override by which a row that names no store also matches a movement with none.

    Reports made such movements before the plant had any store.
    """
    return {} if body.store else {"store_id": None}


KINDS = {
    "interventions": Kind(
        Intervention,
        InterventionIn,
        vocabulary.INTERVENTIONS,
        Logged(
            reports.intervention_columns,
            ("started_at",),
            reports.writes_other_records,
            _report_in_effect,
        ),
        reports.record_intervention,
        (InterventionAmendment, reports.amend_intervention),
        reports.void_intervention,
        fallbacks=lambda _values: {"historic": True},
        may_wait="installed_part",
        refused_statuses=("cancelled", "open"),
    ),
    "failures": Kind(
        Failure,
        FailureIn,
        vocabulary.FAILURES,
        Logged(failures.failure_columns, ("occurred_at", "detected_at")),
        failures.record_failure,
        (FailureAmendment, failures.amend_failure),
        failures.void_failure,
        refused_statuses=("cancelled",),
    ),
    "stops": Kind(
        Stop,
        StopIn,
        vocabulary.STOPS,
        Logged(stops.stop_columns, ("started_at",)),
        stops.record_stop,
        (StopAmendment, stops.amend_stop),
    ),
    "production_counts": Kind(
        ProductionCount,
        ProductionCountIn,
        vocabulary.COUNTS,
        Logged(
            counts.count_columns, ("started_at",), in_effect=_count_in_effect, admit=admit_count
        ),
        counts.record_count,
        (ProductionCountAmendment, counts.amend_count),
    ),
    "readings": Kind(
        Reading,
        ReadingIn,
        vocabulary.READINGS,
        Named(("asset", "read_at"), _find_reading),
        readings.record_reading,
        (ReadingAmendment, readings.amend_reading),
    ),
    "assets": Kind(
        Asset,
        AssetIn,
        vocabulary.ASSETS,
        Named(("code",), lambda session, body: find(session, Asset, body.code)),
        assets.create_asset,
        (AssetAmendment, partial(assets.amend_asset, compare_past=False)),
        assets.void_asset,
        fallbacks=_named_by_code,
        may_wait="parent",
    ),
    "components": Kind(
        Component,
        ComponentIn,
        vocabulary.COMPONENTS,
        Named(("code",), lambda session, body: find(session, Component, body.code)),
        components.create_component,
        (ComponentAmendment, components.amend_component),
        fallbacks=_named_by_code,
        may_wait="repaired_variant_of",
    ),
    "parts": Kind(
        Part,
        PartIn,
        vocabulary.PARTS,
        Named(("component", "serial", "lot"), parts.find_part),
        parts.create_part,
        (PartAmendment, parts.amend_part),
    ),
    "plans": Kind(
        Plan,
        PlanIn,
        vocabulary.PLANS,
        Named(("asset",), _find_plan),
        plans.create_plan,
        (PlanAmendment, plans.amend_plan),
    ),
    "planned_stops": Kind(
        PlannedStop,
        PlannedStopIn,
        vocabulary.PLANNED_STOPS,
        Named(("asset", "started_at"), rounds.find_planned_stop),
        rounds.plan_stop,
        (PlannedStopAmendment, rounds.amend_planned_stop),
    ),
    "stop_rules": Kind(
        StopRule,
        StopRuleIn,
        vocabulary.STOP_RULES,
        Named(("asset",), rounds.find_stop_rule),
        rounds.create_stop_rule,
        (StopRuleAmendment, rounds.amend_stop_rule),
    ),
    "measurement_limits": Kind(
        MeasurementLimit,
        MeasurementLimitIn,
        vocabulary.MEASUREMENT_LIMITS,
        Named(("asset", "component", "name", "direction"), limits.find_limit),
        limits.create_limit,
        (MeasurementLimitAmendment, limits.amend_limit),
    ),
    "failure_modes": Kind(
        FailureMode,
        FailureModeIn,
        vocabulary.FAILURE_MODES,
        Named(("component", "mode"), fmeca.find_failure_mode),
        fmeca.create_failure_mode,
        (FailureModeAmendment, fmeca.amend_failure_mode),
    ),
    "stock_movements": Kind(
        StockMovement,
        StockMovementIn,
        vocabulary.STOCK,
        Logged(
            _movement_columns,
            ("moved_at",),
            lambda _body: True,
            _movement_in_effect,
            _without_store,
        ),
        stock.record_stock_movement,
        void=stock.void_stock_movement,
        describes_components=True,
    ),
    "stocking_rules": Kind(
        StockingRule,
        StockingRuleIn,
        vocabulary.STOCKING_RULES,
        Named(("component",), _find_stocking_rule),
        stocking.create_stocking_rule,
        (StockingRuleAmendment, stocking.amend_stocking_rule),
        describes_components=True,
    ),
    "tasks": Kind(
        Task,
        TaskIn,
        vocabulary.TASKS,
        Named(("code",), lambda session, body: find(session, Task, body.code)),
        tasks.create_task,
        (TaskAmendment, tasks.amend_task),
        tasks.void_task,
        may_wait="includes",
    ),
    "counter_readings": Kind(
        CounterReading,
        CounterReadingIn,
        vocabulary.COUNTER_READINGS,
        Named(("asset", "counter", "read_at"), counters.find_counter_reading),
        counters.record_counter_reading,
        (CounterReadingAmendment, counters.amend_counter_reading),
    ),
    **CATALOGUE_KINDS,
}


def kind_name(name: str) -> str:
    """Return the registered name for any spelling: `production-counts` is `production_counts`."""
    for known in KINDS:
        if fold(known) == fold(name):
            return known
    raise Invalid(
        Message("import.unknown_kind", "must be one of {kinds}", kinds=Listing(KINDS)), field="kind"
    )
