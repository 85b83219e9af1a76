"""Measurements past a limit: one alert for each life and level. A subject is a position."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from typing import Any

from sqlalchemy.orm import Session

from app.base.instants import from_seconds
from app.base.lookup import id_list
from app.base.tables import key_of
from app.planning.alerts.cache import Alert, AlertSource, Found, Held, states_since
from app.planning.measurements.rules import crossings, watched_assets
from app.planning.measurements.series import watches
from app.plant.assets.tables import Asset
from app.plant.assets.tree import ids_below


def _touched(session: Session, event_id: int) -> set[int] | None:
    touched, altered = set(), set()
    for record, state in states_since(session, event_id):
        if record == "measurement_limit" and state.get("component_id"):
            return None
        if record in ("intervention", "failure", "movement", "measurement_limit"):
            touched.add(state.get("asset_id") or 0)
        elif record == "asset":
            altered.add(state["id"])
    return touched.union(session.scalars(ids_below(*altered))) if altered else touched


def _look(session: Session, ids: set[int] | None, held: Held, at: datetime) -> Iterator[Found]:
    query = watched_assets() if ids is None else watched_assets().where(Asset.id.in_(id_list(ids)))
    wanted = {*session.scalars(query), *(one for one in held if ids is None or one in ids)}
    for watch in watches(session, sorted(wanted), at):
        asset, renewed_by = watch.asset, watch.renewal.id if watch.renewal else None
        before = held.get(asset.id, [])
        this_life = [one for one in before if one.data["renewed_by"] == renewed_by]
        alerts = {one.key: replace(one, withdrawn=True) for one in this_life}
        for crossing in crossings(watch):
            data = crossing.model_dump(mode="json")
            key = _key(asset.id, data, before)
            alerts[key] = Alert("limit_crossed", key, asset.code, data)
        ahead = watch.valid_until
        kept = sorted(alerts.values(), key=lambda one: _limit(one.data))
        yield Found(asset.id, kept, from_seconds(ahead) if ahead < math.inf else None)


def _key(asset_id: int, data: dict[str, Any], held: list[Alert]) -> str:
    """A renewal reported late renames the life, but the same reading in it is no news."""
    for alert in held:
        same = any(alert.data[field] == data[field] for field in ("renewed_by", "intervention"))
        if same and _limit(alert.data) == _limit(data):
            return alert.key
    return f"limit_crossed:{asset_id}-{data['renewed_by'] or 0}-{_limit(data)}"


def _limit(data: dict[str, Any]) -> str:
    return f"{data['level']}-{data['direction']}-{key_of(data['name'])}"


LIMITS_CROSSED = AlertSource("limit_crossed", _touched, _look)
