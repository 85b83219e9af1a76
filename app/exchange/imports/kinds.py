"""The kinds of record that can be imported. A new one needs only a declaration here."""

from sqlalchemy.orm import Session

from app.base.errors import Invalid
from app.base.lookup import by_code, find
from app.catalogue.components import rules as components
from app.catalogue.components.schemas import ComponentAmendment, ComponentIn
from app.catalogue.components.tables import Component
from app.exchange.imports import vocabulary
from app.exchange.imports.kind import Kind, Logged, Named, Values
from app.exchange.sheets.cells import fold
from app.history.counts import rules as counts
from app.history.counts.schemas import ProductionCountAmendment, ProductionCountIn, total_and_good
from app.history.counts.tables import ProductionCount
from app.history.failures import rules as failures
from app.history.failures.schemas import FailureAmendment, FailureIn
from app.history.failures.tables import Failure
from app.history.interventions import rules as reports
from app.history.interventions.effects import has_effects
from app.history.interventions.schemas import (
    InterventionAmendment,
    InterventionIn,
    renews_by_default,
)
from app.history.interventions.tables import Intervention
from app.history.parts import rules as parts
from app.history.parts.schemas import PartIn
from app.history.parts.tables import Part
from app.history.stops import rules as stops
from app.history.stops.schemas import StopAmendment, StopIn
from app.history.stops.tables import Stop
from app.plant.assets import rules as assets
from app.plant.assets.schemas import AssetAmendment, AssetIn
from app.plant.assets.tables import Asset
from app.plant.assets.tree import at_asset
from app.plant.readings import rules as readings
from app.plant.readings.schemas import ReadingAmendment, ReadingIn
from app.plant.readings.tables import Reading


def _named_by_code(values: Values) -> Values:
    return {"name": values.get("code")}


def _report_in_effect(row: Values) -> Values:
    renews = row["renews"]
    if renews is None:
        renews = renews_by_default(row["type"], row["installed_part"] is not None)
    return {"renews": renews, "historic": None, "date_only": None}


def _count_in_effect(row: Values) -> Values:
    total, good = total_and_good(row["total"], row["good"], row["scrap"])
    return {"total": total, "good": good, "scrap": None}


def _find_reading(session: Session, body: ReadingIn) -> Reading | None:
    asset = by_code(session, Asset, body.asset)
    read_at = at_asset(session, asset, body.read_at, "read_at")
    return session.scalar(
        Reading.live().where(Reading.asset_id == asset.id, Reading.read_at == read_at)
    )


KINDS = {
    "interventions": Kind(
        Intervention,
        InterventionIn,
        vocabulary.INTERVENTIONS,
        Logged(reports.intervention_columns, ("started_at",), has_effects, _report_in_effect),
        reports.record_intervention,
        (InterventionAmendment, reports.amend_intervention),
        reports.void_intervention,
        fallbacks=lambda _values: {"historic": True},
        may_wait="installed_part",
    ),
    "failures": Kind(
        Failure,
        FailureIn,
        vocabulary.FAILURES,
        Logged(failures.failure_columns, ("occurred_at", "detected_at")),
        failures.record_failure,
        (FailureAmendment, failures.amend_failure),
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
        Logged(counts.count_columns, ("started_at",), in_effect=_count_in_effect),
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
        (AssetAmendment, assets.amend_asset),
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
    ),
    "parts": Kind(
        Part,
        PartIn,
        vocabulary.PARTS,
        Named(("component", "serial", "lot"), parts.find_part),
        parts.create_part,
    ),
}


def kind_name(name: str) -> str:
    """The registered name, however it was spelt: `production-counts` is `production_counts`."""
    for known in KINDS:
        if fold(known) == fold(name):
            return known
    raise Invalid(f"must be one of {', '.join(KINDS)}", field="kind")
