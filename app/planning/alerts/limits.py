"""Caches the alerts for measurements past a limit: one for each limit in each life.

A *life* is one part's time in service, up to its failure or replacement. The *renewal* is the
report that began it. The cache's subjects are positions.
"""

import math
from collections.abc import Collection
from dataclasses import replace
from datetime import datetime
from typing import Any

from sqlalchemy.orm import Session

from app.base.derived.cache import Affected, Cache, Computed, Validity
from app.base.derived.changes import Changes
from app.base.instants import from_seconds
from app.base.lookup import id_list
from app.base.tables import key_of
from app.planning.alerts.alert import Alert, alert_row, kept_alerts
from app.planning.alerts.tables import AlertSubject
from app.planning.dependencies import LIMIT_TABLES, all_but
from app.planning.measurements.rules import crossings, watched_assets
from app.planning.measurements.series import watches
from app.planning.staleness import assets_named
from app.plant.assets.tables import Asset


def _watched(session: Session) -> set[int]:
    """List the positions that have limits and readings, or that still have a stored alert."""
    return {*session.scalars(watched_assets()), *kept_alerts(session, "limit_crossed")}


def _affected(session: Session, changes: Changes) -> Affected:
    """Find the positions whose alerts may have changed: all, if a component's limit changed."""
    if changes.values("component_id", "measurement_limits"):
        return Affected(_watched(session))
    reported, edited = assets_named(session, changes)
    return Affected(reported | edited | changes.asset_ids("measurement_limits"))


def _crossed_limits(session: Session, asset_ids: Collection[int], at: datetime) -> Computed:
    """Compute the positions' alerts as cache rows.

    An alert that no longer holds stays, marked as withdrawn, until the part is renewed.
    """
    held, computed = kept_alerts(session, "limit_crossed", asset_ids), Computed()
    watched = session.scalars(watched_assets().where(Asset.id.in_(id_list(asset_ids))))
    for watch in watches(session, sorted({*watched, *held}), at):
        asset, renewed_by = watch.asset, watch.renewal.id if watch.renewal else None
        before = held.get(asset.id, [])
        this_life = [alert for alert in before if alert.data["renewed_by"] == renewed_by]
        alerts = {alert.key: replace(alert, withdrawn=True) for alert in this_life}
        for crossing in crossings(watch):
            data = crossing.model_dump(mode="json")
            key = _key(asset.id, data, before)
            alerts[key] = Alert("limit_crossed", key, asset.code, data)
        if alerts:
            in_order = sorted(alerts.values(), key=lambda alert: _limit(alert.data))
            computed.rows.append(alert_row("limit_crossed", asset.id, in_order))
        ahead = watch.valid_until
        computed.validity[asset.id] = Validity(from_seconds(ahead) if ahead < math.inf else None)
    return computed


def _key(asset_id: int, data: dict[str, Any], held: list[Alert]) -> str:
    """Return a crossing's key: that of the same crossing among the `held` alerts, or a new one.

    A renewal that is reported late changes `renewed_by`, so a crossing also counts as the same if
    it comes from the same report.
    """
    for alert in held:
        same = any(alert.data[field] == data[field] for field in ("renewed_by", "intervention"))
        if same and _limit(alert.data) == _limit(data):
            return alert.key
    return f"limit_crossed:{asset_id}-{data['renewed_by'] or 0}-{_limit(data)}"


def _limit(data: dict[str, Any]) -> str:
    """Return a text key for the limit that was crossed: its level, direction and name."""
    return f"{data['level']}-{data['direction']}-{key_of(data['name'])}"


LIMITS_CROSSED = Cache(
    name="limit_crossed",
    subject=AlertSubject.subject_id,
    own_rows=[AlertSubject.kind == "limit_crossed"],
    depends_on=LIMIT_TABLES,
    ignores=all_but(LIMIT_TABLES),
    subjects=_watched,
    affected=_affected,
    compute=_crossed_limits,
    on_demand=True,
)
