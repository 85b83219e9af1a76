"""The trend of each measurement, the dates at which it reaches its limits, and what has crossed.

A position's present *life* is the time since its part was last renewed. A `Watch` holds the
position with its limits and the readings of that life. A *level* is "warning" or "failure".
"""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np
from sqlalchemy import Select, exists
from sqlalchemy.orm import Session

from app.base.instants import LAST_YEAR, from_seconds
from app.base.lookup import by_code
from app.base.messages import Listing, Message
from app.base.paging import Key
from app.base.tables import key_of
from app.history.interventions.tables import Intervention
from app.planning.measurements.limits import limited_assets
from app.planning.measurements.schemas import (
    CrossingOut,
    LimitDate,
    MeasuredValue,
    MeasurementTrendOut,
    TrendSummary,
)
from app.planning.measurements.series import MeasurementSeries, Watch, watches
from app.plant.assets.filters import as_of_or_now, optional_asset
from app.plant.assets.tables import Asset
from app.plant.assets.tree import ids_below
from app.reliability.degradation import forecast_limit
from app.reliability.laws import Floats, floats

NEAR_DAYS = 30.0
_NOT_REACHED = Message(
    "trend.not_reached", "The trend does not reach it by {year}.", year=LAST_YEAR
)
_SEVERITY = {"failure": 0, "warning": 1, None: 2}


def trends(
    session: Session, code: str, name: str | None = None, as_of: datetime | None = None
) -> list[MeasurementTrendOut]:
    """Return the trend of each measurement of one position, in its present life."""
    asset = by_code(session, Asset, code)
    (watch,) = watches(session, [asset.id], as_of_or_now(session, asset, as_of))
    wanted = [
        series for series in watch.series() if name is None or key_of(series.name) == key_of(name)
    ]
    return sorted((_trend(watch, series) for series in wanted), key=by_name)


def near_limits(
    session: Session,
    code: str | None = None,
    within_days: float = NEAR_DAYS,
    as_of: datetime | None = None,
) -> list[TrendSummary]:
    """List the measurements at or past a limit, or whose trend reaches one in so many days."""
    top = optional_asset(session, code)
    as_of = as_of_or_now(session, top, as_of)
    below = [Asset.id.in_(ids_below(top.id))] if top else []
    ids = session.scalars(watched_assets().where(*below)).all()
    every = (
        _summary(watch, series, _ages(watch, series))
        for watch in watches(session, ids, as_of)
        for series in watch.series()
        if series.limit and series.readings
    )
    soon = (as_of + timedelta(days=within_days)).timestamp()
    return sorted(
        (trend for trend in every if trend.level or _next_date(trend) <= soon), key=by_urgency
    )


def watched_assets() -> Select[int]:
    """Select the ids of the assets that have a limit, and on which anything was ever measured."""
    measured = exists().where(
        Intervention.asset_id == Asset.id, Intervention.measurements.is_not(None)
    )
    return limited_assets().where(measured).order_by(Asset.id)


def by_name(trend: TrendSummary) -> Key:
    return key_of(trend.name), trend.direction or ""


def by_urgency(trend: TrendSummary) -> Key:
    """Return a sort key: past the failure limit, past the warning, then the rest; each by date."""
    return _SEVERITY[trend.level], min(_next_date(trend), 1e18), trend.asset, *by_name(trend)


def crossings(watch: Watch) -> Iterator[CrossingOut]:
    """Yield the first crossing of each limit, which holds for the rest of the life."""
    for series in watch.series():
        for level, limit in series.limit.levels.items() if series.limit else ():
            if first := series.first_past(limit):
                yield CrossingOut(
                    name=series.name,
                    unit=series.unit,
                    direction="rising" if series.rising else "falling",
                    level=level,
                    limit=limit,
                    value=first.value,
                    measured_at=from_seconds(first.at),
                    intervention=first.intervention,
                    renewed_by=watch.renewal.id if watch.renewal else None,
                )


def _next_date(trend: TrendSummary) -> float:
    """Return when the trend reaches the next limit not yet passed, as a timestamp or infinity."""
    ahead = (trend.failure,) if trend.level else (trend.warning, trend.failure)
    dates = [level.reached_at.timestamp() for level in ahead if level and level.reached_at]
    return min(dates, default=math.inf)


def _zero_hours(watch: Watch) -> float:
    """Return the position's operating hours at the moment when its part was of age zero."""
    return watch.position_state.zero_hours if watch.position_state else 0.0


def _ages(watch: Watch, series: MeasurementSeries) -> Floats:
    """Return the part's age at each reading, in operating hours."""
    hours = watch.clock.hours_at([reading.at for reading in series.readings])
    return np.maximum(np.round(hours - _zero_hours(watch), 6), 0)


def _trend(watch: Watch, series: MeasurementSeries) -> MeasurementTrendOut:
    """Describe a series for the API: its summary, and each reading with the part's age."""
    ages = _ages(watch, series)
    readings = [
        MeasuredValue(
            measured_at=from_seconds(reading.at),
            age_hours=age,
            value=reading.value,
            intervention=reading.intervention,
        )
        for reading, age in zip(series.readings, ages.tolist(), strict=True)
    ]
    return MeasurementTrendOut(**dict(_summary(watch, series, ages)), readings=readings)


def _summary(watch: Watch, series: MeasurementSeries, ages: Floats) -> TrendSummary:
    """Describe a series by its latest reading and the dates of its limits."""
    levels = series.limit.levels if series.limit else {}
    latest = series.readings[-1] if series.readings else None
    passed = [level for level, limit in levels.items() if latest and series.is_past(latest, limit)]
    dates = {level: _limit_date(watch, series, ages, limit) for level, limit in levels.items()}
    return TrendSummary(
        asset=watch.asset.code,
        name=series.name,
        unit=series.unit,
        measurement_limit=series.limit.id if series.limit else None,
        direction=series.limit.direction if series.limit else None,
        level=passed[-1] if passed else None,
        value=latest.value if latest else None,
        measured_at=from_seconds(latest.at) if latest else None,
        warning=dates.get("warning"),
        failure=dates.get("failure"),
        warnings=list(_warnings(watch, series)),
    )


def _limit_date(watch: Watch, series: MeasurementSeries, ages: Floats, limit: float) -> LimitDate:
    """Forecast when the series reaches one limit."""
    forecast = forecast_limit(
        ages, [reading.value for reading in series.readings], limit, series.rising
    )
    reached, earliest, latest = (
        _date(watch, age)
        for age in (forecast.age_hours, forecast.earliest_hours, forecast.latest_hours)
    )
    too_late = forecast.age_hours is not None and reached is None
    first = series.first_past(limit)
    return LimitDate(
        limit=limit,
        crossed_at=from_seconds(first.at) if first else None,
        age_hours=forecast.age_hours,
        reached_at=reached,
        earliest_at=earliest,
        latest_at=latest,
        model=forecast.model,
        reason=_NOT_REACHED if too_late else forecast.reason,
    )


def _date(watch: Watch, age: float | None) -> datetime | None:
    """Return when the part reaches an age in operating hours; None with no age or no such date."""
    if age is None:
        return None
    (instant,) = watch.clock.instants_at(floats([min(age, 1e15) + _zero_hours(watch)]))
    return None if math.isnan(instant) else from_seconds(instant)


def _warnings(watch: Watch, series: MeasurementSeries) -> Iterator[Message]:
    """Say which readings are left out or assumed, and what the series lacks."""
    state = watch.position_state
    if series.left_out:
        yield Message(
            "trend.other_units",
            "Readings in {units} are left out, since this series is in {unit}: {count}, the latest"
            " in intervention {intervention}. Amend those reports.",
            units=Listing(sorted({reading.unit or "" for reading in series.left_out})[:5]),
            unit=series.unit,
            count=len(series.left_out),
            intervention=series.left_out[-1].intervention,
        )
    if series.unit and (count := sum(reading.unit is None for reading in series.readings)):
        yield Message(
            "trend.unit_assumed",
            "Readings that name no unit are taken to be in {unit}: {count}.",
            unit=series.unit,
            count=count,
        )
    if series.limit is None:
        yield Message(
            "trend.no_limit", "It has no limit, so there is no date; add a measurement limit."
        )
    if state and state.state == "empty":
        yield Message("trend.empty", "The position is empty, so it has no present life.")
    elif state and state.state == "retired":
        yield Message("trend.retired", "The position is retired, so it has no present life.")
    elif state and not state.age_known:
        yield Message(
            "trend.age_unknown", "The part's age is unknown, so ages count from its first record."
        )
