"""The calculators, fed from a stored asset's history."""

from typing import Any, TypeVar

from app.analysis.laws import MAX_OBSERVATIONS
from app.analysis.systems import calculators
from app.analysis.systems.diagram import diagram_of
from app.analysis.systems.history import GIVEN, History
from app.analysis.systems.schemas import (
    CapacityIn,
    ProducerOverride,
    RepairTimeIn,
    StoredCapacityIn,
    StoredCapacityOut,
    StoredRepairTimeIn,
    StoredRepairTimeOut,
    StoredSystemIn,
    StoredSystemOut,
    SystemIn,
)
from app.base.errors import Invalid
from app.base.schemas import Body, checked
from app.plant.assets.tables import Asset

B = TypeVar("B", bound=Body)


def posted(calculator: type[B], asked: Body, **derived: object) -> B:
    """The calculator's body: what was asked, with what the history gave."""
    return checked(calculator, asked.model_dump(include=set(calculator.model_fields)) | derived)


def stored_system(history: History, asked: StoredSystemIn) -> StoredSystemOut:
    body = posted(SystemIn, asked, block=diagram_of(history, asked))
    return StoredSystemOut(**history.grounded(body, calculators.assess_system(body)))


def stored_repair_time(history: History, asked: StoredRepairTimeIn) -> StoredRepairTimeOut:
    times = None if asked.law else history.track(history.asset).repairs[-MAX_OBSERVATIONS:]
    if times is not None and len(set(times)) < 2:
        reason = "has no two timed repairs of different lengths; name its parent, or give `law`"
        raise Invalid(reason, field="asset")
    history.note(history.asset, "law", f"{len(times)} timed repairs." if times else GIVEN)
    body = posted(RepairTimeIn, asked, repair_hours=times)
    return StoredRepairTimeOut(**history.grounded(body, calculators.repair_time(body)))


def stored_capacity(history: History, asked: StoredCapacityIn) -> StoredCapacityOut:
    """The asset's children share its demand. Its own stops are left out."""
    asset, rating = history.asset, history.ratings.get(history.asset.id)
    parts = history.parts_of(asset)
    if not parts:
        raise Invalid("has no children in service to share its demand", field="asset")
    target = (rating.target_parts_per_hour if rating else None) or asked.demand
    if target is None:
        reason = f"is required, since {asset.code!r} has no target_parts_per_hour in its rating"
        raise Invalid(reason, field="demand")
    history.note(asset, "demand", GIVEN if asked.demand else "The target in its rating.")
    if asset.needs is None and len(parts) > 1:
        history.warn(
            f"{asset.code} states no `needs`, and its children are taken to work side by side."
            " If they work one after another, these figures are too good; see /analyses/line."
        )
    overrides = history.by_asset(asked.overrides, parts)
    units = [_producer(history, part, target, overrides.get(part.id)) for part in parts]
    body = posted(CapacityIn, asked, units=units, demand=asked.demand or target)
    return StoredCapacityOut(**history.grounded(body, calculators.capacity(body)))


def _producer(
    history: History, part: Asset, target: float, override: ProducerOverride | None
) -> dict[str, Any]:
    unit = override.model_dump(exclude={"asset"}, exclude_none=True) if override else {}
    for name in unit:
        history.note(part, name, GIVEN)
    if "capacity" not in unit:
        rating = history.ratings.get(part.id)
        if rating and rating.share_of_demand:
            share, basis = rating.share_of_demand, "The share of demand in its rating."
        else:
            needs = history.asset.needs or len(history.parts_of(history.asset))
            share, basis = 1 / needs, f"It has no rated share, and its parent needs {needs}."
        unit["capacity"] = share * target
        history.note(part, "capacity", basis)
    if "availability" not in unit:
        track = history.track(part)
        required = track.uptime_hours + track.downtime_hours
        if not required:
            raise Invalid(f"{part.code!r} has no history; give its availability", field="overrides")
        unit["availability"] = track.uptime_hours / required
        history.note(part, "availability", f"Operational. {track.in_words}")
    return unit | {"name": part.code}
