"""Creating, correcting, changing and voiding assets.

A correction rewrites a field for all time, and a dated change alters it from `effective_at` on. To
void a record is to withdraw it without deleting it. `change` is the audited write transaction.
"""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy.orm import Session

from app.base.change import Change
from app.base.errors import Conflict, Invalid
from app.base.events.chain import stored_values
from app.base.instants import check_happened, check_order, in_utc
from app.base.lookup import by_code, find, free_code, id_of
from app.base.messages import Message, as_message
from app.base.reactions import react_to
from app.base.schemas import Amendment, amended
from app.base.tables import key_of
from app.base.validation import conflicts_with
from app.catalogue.components.tables import Component
from app.plant.assets.schemas import AssetIn
from app.plant.assets.structure import check_depth, check_structure
from app.plant.assets.subtrees import ids_ever_below
from app.plant.assets.tables import Asset, FormerCode
from app.plant.assets.tree import UTC_ZONE, Tree, to_utc
from app.plant.calendars.tables import Calendar
from app.plant.changes.corrections import watch_past
from app.plant.changes.dated_fields import ASSET_FIELDS, refuse_undated
from app.plant.idle.rules import record_idle_period
from app.plant.idle.schemas import IdlePeriodIn

_LABELS = frozenset({"code", "code_key", "name", "population", "population_key"})
"""Columns that no finished life and no downtime depends on."""

_FOR_ALL_TIME = (
    *("kind", "population", "timezone", "in_service_since", "observed_since"),
    *("hidden_failures", "needs", "stops_halt_clock"),
)
"""Fields that past figures depend on, and that have no history."""


def create_asset(change: Change, body: AssetIn) -> Asset:
    """Store a new asset. The result carries the `warnings`."""
    warnings = list(_code_warnings(change.session, body.code, None))
    return change.add(Asset, _columns(change, body, None)).with_warnings(warnings)


def amend_asset(
    change: Change, asset: Asset, amendment: Amendment, *, compare_past: bool = True
) -> Asset:
    """Change an asset from `effective_at` on or, without that, correct it for all time.

    The result carries the `warnings`. With `compare_past` false, a correction skips the slow check
    that warns of the past figures it alters.
    """
    session = change.session
    ASSET_FIELDS.bring_up_to_date(change, asset)
    before, body = stored_values(asset), amended(AssetIn, asset, amendment)
    columns = _columns(change, body, asset)
    warnings = list(_code_warnings(session, body.code, asset))
    effective_at = to_utc(session, asset, getattr(amendment, "effective_at", None), "effective_at")
    if effective_at:
        warnings += _change_from(change, asset, columns, amendment, effective_at)
    else:
        warnings += _correct(change, asset, columns, amendment.reason, compare_past=compare_past)
    if asset.code_key != before["code_key"]:
        keep_former_code(session, before["code_key"], asset)
    return asset.with_warnings([*warnings, *react_to(change, asset, before)])


def void_asset(change: Change, asset: Asset, reason: str) -> Asset:
    """Void an asset and its dated changes. Refused while other records refer to it."""
    change.void(asset, reason)
    ASSET_FIELDS.void_all(change, asset, reason)
    return asset


def keep_former_code(session: Session, code_key: str, asset: Asset) -> None:
    """Store an old code as an alias, so that look-ups by it still find this asset."""
    session.merge(FormerCode(code_key=code_key, asset_id=asset.id))
    session.flush()


def _correct(
    change: Change,
    asset: Asset,
    columns: Mapping[str, Any],
    reason: str | None,
    *,
    compare_past: bool,
) -> list[Message]:
    """Store a correction, and return warnings about the past figures that it altered."""
    session = change.session
    altered = {name for name, value in columns.items() if value != getattr(asset, name)}
    watched = ids_ever_below(session, asset.id) if compare_past and altered - _LABELS else ()
    compare = watch_past(change, watched)
    retired_at = asset.retired_at
    ASSET_FIELDS.correct(change, asset, columns, reason)
    change.amend(asset, columns, reason)
    if "parent_id" in altered:
        check_structure(session, asset)
    if "component_id" in altered and (conflicts := conflicts_with(session, asset)):
        raise Conflict(conflicts[0], field="component")
    warnings = compare()
    if retired_at and retired_at < change.now and asset.retired_at is None:
        warnings.append(
            Message(
                "asset.never_retired",
                "The time since {at:%Y-%m-%d} now counts as running, as if {asset} had never been"
                " retired. If it stood unused, record an idle period for that time.",
                at=retired_at,
                asset=asset.code,
            )
        )
    return warnings


def _change_from(
    change: Change,
    asset: Asset,
    columns: dict[str, Any],
    amendment: Amendment,
    effective_at: datetime,
) -> list[Message]:
    """Store an amendment as a change from `effective_at` on, and return its warnings.

    The time before stays as it was. Bringing back a retired asset records the gap as an idle
    period.
    """
    for field in _FOR_ALL_TIME:
        if columns[field] != getattr(asset, field):
            raise refuse_undated(field)
    changed = set()
    for field, column in ASSET_FIELDS.columns.items():
        value = columns.pop(column)
        if field in amendment.model_fields_set and ASSET_FIELDS.record(
            change, asset, field, value, effective_at=effective_at, reason=amendment.reason
        ):
            changed.add(field)
    retired_at = asset.retired_at
    change.amend(asset, columns | ASSET_FIELDS.in_force(change, asset), amendment.reason)
    if "parent" in changed:
        check_structure(change.session, asset)
    if retired_at and retired_at < effective_at and asset.retired_at is None:
        period = IdlePeriodIn(asset=asset.code, started_at=retired_at, ended_at=effective_at)
        record_idle_period(change, period)
    elif not changed and asset.retired_at == retired_at:
        return [
            Message(
                "change.nothing_dated",
                "No dated change was stored: at {at:%Y-%m-%dT%H:%M:%SZ} {asset} already has the"
                " parent, calendar and component given. A code or a name holds at once.",
                at=effective_at,
                asset=asset.code,
            )
        ]
    # Only a warning: the report that takes the old part out may also be the one to fit the new.
    conflicts = conflicts_with(change.session, asset) if "component" in changed else []
    return [*map(as_message, conflicts), *_overtaken_warnings(change, asset, changed, effective_at)]


def _overtaken_warnings(
    change: Change, asset: Asset, fields: set[str], effective_at: datetime
) -> Iterator[Message]:
    """Warn for each of these fields that already has another change dated after this one."""
    for field in sorted(fields):
        dates = (row.effective_at for row in ASSET_FIELDS.rows_of(change.session, asset.id, field))
        if until := next((date for date in dates if date and date > effective_at), None):
            yield Message(
                "change.overtaken",
                "This holds only until {until:%Y-%m-%dT%H:%M:%SZ}, when another change of {field}"
                " takes over. If that one is wrong, void it.",
                until=until,
                field=field,
            )


def _code_warnings(session: Session, code: str, asset: Asset | None) -> Iterator[Message]:
    """Warn if `code` is a former code of another asset. `asset` is None when creating one."""
    holder = find(session, Asset, code)
    if holder and holder is not asset and holder.code_key != key_of(code):
        yield Message(
            "asset.code_reused",
            "{code!r} was a former code of {holder!r}. Reports and files that use it will now go"
            " to this asset instead.",
            code=code,
            holder=holder.code,
        )


def _columns(change: Change, body: AssetIn, asset: Asset | None) -> dict[str, Any]:
    """Validate the body and return its column values. `asset` is None when creating one."""
    session = change.session
    if body.parent and key_of(body.parent) == key_of(body.code):
        reason = Message("asset.own_parent", "an asset cannot be its own parent: that is a cycle")
        raise Invalid(reason, field="parent")
    lineage = []
    if parent_id := id_of(session, Asset, body.parent, "parent"):
        above = Tree.above(session, [parent_id])
        lineage = above.lineage(parent_id)
        if asset is None:
            check_depth(above, parent_id, levels_below=1, field="parent")

    zone = _zone(session, body, lineage)
    dates = {
        field: in_utc(getattr(body, field), zone, field)
        for field in ("in_service_since", "observed_since", "retired_at")
    }
    for field in ("in_service_since", "observed_since"):
        check_happened(dates[field], change.now, field)
        check_order(dates[field], dates["retired_at"], field, "retired_at")
    return {
        **body.model_dump(exclude={"parent", "component", "calendar"}),
        **free_code(session, Asset, body.code, asset),
        **dates,
        "parent_id": parent_id,
        "component_id": id_of(session, Component, body.component),
        "calendar_id": id_of(session, Calendar, body.calendar),
        "population_key": body.population and key_of(body.population),
    }


def _zone(session: Session, body: AssetIn, lineage: list[Asset]) -> ZoneInfo:
    """Return the time zone of the asset or nearest ancestor, else its calendar's, else UTC.

    `lineage` lists the ancestors, parent first.
    """
    chain: list[AssetIn | Asset] = [body, *lineage]
    if name := next((asset.timezone for asset in chain if asset.timezone), None):
        return ZoneInfo(name)
    if calendar := next((asset.calendar for asset in chain if asset.calendar), None):
        return ZoneInfo(by_code(session, Calendar, calendar).timezone)
    return UTC_ZONE
