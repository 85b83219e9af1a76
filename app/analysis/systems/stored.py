"""Runs the system, repair-time and capacity calculators on inputs from an asset's history.

`History` holds the records of the analysed asset and all below it, and collects the reply's
warnings and the source of each input.
"""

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
from app.base.messages import Message
from app.base.schemas import Body, checked
from app.plant.assets.tables import Asset

B = TypeVar("B", bound=Body)


def calculator_body(calculator: type[B], asked: Body, **derived: object) -> B:
    """Build a validated `calculator` body from the matching fields of `asked`, plus `derived`."""
    return checked(calculator, asked.model_dump(include=set(calculator.model_fields)) | derived)


def stored_system(history: History, asked: StoredSystemIn) -> StoredSystemOut:
    """Assess the block diagram that the asset's tree and history give."""
    body = calculator_body(SystemIn, asked, block=diagram_of(history, asked))
    return StoredSystemOut(**history.reply_fields(body, calculators.assess_system(body)))


def stored_repair_time(history: History, asked: StoredRepairTimeIn) -> StoredRepairTimeOut:
    """Describe the time to repair, from the timed repairs of the asset and all below it."""
    times = None if asked.law else history.uptime(history.asset).repairs[-MAX_OBSERVATIONS:]
    if times is not None and len(set(times)) < 2:
        reason = Message(
            "analysis.too_few_repairs",
            "has no two timed repairs of different lengths; name its parent, or give `law`",
        )
        raise Invalid(reason, field="asset")
    history.note_basis(
        history.asset,
        "law",
        Message("input.repairs", "{count:,} timed repairs.", count=len(times)) if times else GIVEN,
    )
    body = calculator_body(RepairTimeIn, asked, repair_hours=times)
    return StoredRepairTimeOut(**history.reply_fields(body, calculators.repair_time(body)))


def stored_capacity(history: History, asked: StoredCapacityIn) -> StoredCapacityOut:
    """Work out how much of the asset's demand its children serve. Its own stops are left out."""
    asset, rating = history.asset, history.ratings.get(history.asset.id)
    children = history.children_of(asset)
    if not children:
        raise Invalid(
            Message("analysis.no_children", "has no children in service to share its demand"),
            field="asset",
        )
    target = (rating.target_parts_per_hour if rating else None) or asked.demand
    if target is None:
        reason = Message(
            "analysis.no_demand",
            "is required, since {asset!r} has no target_parts_per_hour in its rating",
            asset=asset.code,
        )
        raise Invalid(reason, field="demand")
    history.note_basis(
        asset,
        "demand",
        GIVEN if asked.demand else Message("input.rated_target", "The target in its rating."),
    )
    if asset.needs is None and len(children) > 1:
        history.warn(
            Message(
                "analysis.side_by_side",
                "{asset} states no `needs`, and its children are taken to work side by side."
                " If they work one after another, these figures are too good; see /analyses/line.",
                asset=asset.code,
            )
        )
    overrides = history.overrides_by_asset(asked.overrides, children)
    units = [_producer(history, child, target, overrides.get(child.id)) for child in children]
    body = calculator_body(CapacityIn, asked, units=units, demand=asked.demand or target)
    return StoredCapacityOut(**history.reply_fields(body, calculators.capacity(body)))


def _producer(
    history: History, child: Asset, target: float, override: ProducerOverride | None
) -> dict[str, Any]:
    """Describe one child by capacity and availability, from its override, rating and history.

    `target` is the parent's output an hour, of which the child's capacity is a share.
    """
    unit = history.given_inputs(child, override)
    if "capacity" not in unit:
        rating = history.ratings.get(child.id)
        if rating and rating.share_of_demand:
            share = rating.share_of_demand
            basis = Message("input.rated_share", "The share of demand in its rating.")
        else:
            needs = history.asset.needs or len(history.children_of(history.asset))
            share = 1 / needs
            basis = Message(
                "input.equal_share",
                "It has no rated share, and its parent needs {needs}.",
                needs=needs,
            )
        unit["capacity"] = share * target
        history.note_basis(child, "capacity", basis)
    if "availability" not in unit:
        uptime = history.uptime(child)
        required = uptime.uptime_hours + uptime.downtime_hours
        if not required:
            raise Invalid(
                Message(
                    "analysis.no_history",
                    "{asset!r} has no history; give its availability",
                    asset=child.code,
                ),
                field="overrides",
            )
        unit["availability"] = uptime.uptime_hours / required
        history.note_basis(
            child,
            "availability",
            Message("input.operational", "Operational. {basis}", basis=uptime.in_words),
        )
    return unit | {"name": child.code}
