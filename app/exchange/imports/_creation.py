"""Creates the assets and components that an import's rows name and that do not exist yet.

An asset's path is its code in parts, one from each of several columns, such as line, machine and
position (the place in a machine where a component is fitted).
"""

from collections import Counter

from app.base.change import Change
from app.base.errors import Invalid
from app.base.lookup import find
from app.base.messages import Message
from app.base.schemas import checked
from app.base.tables import key_of
from app.catalogue.components.rules import create_component
from app.catalogue.components.schemas import ComponentIn
from app.catalogue.components.tables import Component
from app.exchange.imports._values import Path
from app.exchange.imports.kind import ASSET_NAME, COMPONENT_NAME, Values
from app.exchange.imports.schemas import Mapping
from app.plant.assets.rules import create_asset
from app.plant.assets.schemas import AssetIn
from app.plant.assets.tables import Asset
from app.stock.stocking.rules import create_stocking_rule
from app.stock.stocking.schemas import StockingRuleIn


def create_path(change: Change, row: Values, mapping: Mapping) -> Counter[str]:
    """Create a row's asset and any missing ancestors in its path.

    Returns the counts `assets_created` and `components_created`.
    """
    given = row["asset"]
    parts = given.parts if isinstance(given, Path) else (given,)
    upper = ["line", "machine", *["group"] * len(parts)] if len(parts) > 2 else ["machine"]
    kinds = [*upper[: len(parts) - 1], "position" if len(parts) > 1 else "machine"]
    pools = mapping.component_from_path and isinstance(given, Path) and given.is_whole
    made: Counter[str] = Counter()
    parent = mapping.create_under
    prefix = ""
    try:
        for name, kind in zip(parts, kinds, strict=True):
            fields = {"code": prefix + name, "name": name, "kind": kind, "parent": parent}
            if not prefix:
                fields |= {"timezone": mapping.timezone, "name": row.get(ASSET_NAME, name)[:500]}
            body = checked(AssetIn, fields)
            asset = find(change.session, Asset, body.code)
            if asset is None:
                if pools and kind == "position":
                    made += create_missing_component(change, {"component": name})
                    body.component = name
                asset = create_asset(change, body)
                made["assets_created"] += 1
            # Under a parent that has since been renamed, the file's own code must find the child.
            parent = asset.code
            prefix = f"{parent if key_of(parent) == key_of(body.code) else body.code}/"
    except Invalid as refusal:
        raise _cannot_create(refusal, "asset") from None
    return made


def create_missing_component(change: Change, row: Values, *, stocked: bool = False) -> Counter[str]:
    """Create a row's component if it is missing, and return the count `components_created`.

    With `stocked`, a new component also gets a stocking rule if the row gives a lead time.
    """
    code = row["component"]
    fields = {
        "code": code,
        "name": row.get(COMPONENT_NAME, code),
        "unit_cost": row.get("unit_cost"),
    }
    try:
        body = checked(ComponentIn, fields)
        if find(change.session, Component, body.code):
            return Counter()
        create_component(change, body)
        if stocked and "lead_time_days" in row:
            rule = {"component": code, "lead_time_days": row["lead_time_days"]}
            create_stocking_rule(change, checked(StockingRuleIn, rule))
    except Invalid as refusal:
        raise _cannot_create(refusal, "component") from None
    return Counter(components_created=1)


def with_field(field: str | None, reason: Message) -> Message:
    """Put the name of the field at fault, if one is, before a reason."""
    if not field:
        return reason
    return Message("import.field_refused", "{field}: {reason}", field=field, reason=reason)


def _cannot_create(refusal: Invalid, field: str) -> Invalid:
    """Reword the refusal of a new asset or component as one of the row's `field`."""
    why = with_field(refusal.field, refusal.reason)
    return Invalid(
        Message("import.cannot_create", "cannot be created: {why}", why=why), field=field
    )
