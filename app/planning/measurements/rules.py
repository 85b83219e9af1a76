"""The trend of each measurement, the dates at which it reaches its limits, and what has crossed."""

import math
from collections.abc import Iterator
from datetime import datetime, timedelta

import numpy as np
from sqlalchemy import Select, exists
from sqlalchemy.orm import Session

from app.base.instants import LAST_YEAR, from_seconds
from app.base.lookup import by_code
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
from app.plant.assets.filters import moment, optional_asset
from app.plant.assets.tables import Asset
from app.plant.assets.tree import ids_below
from app.reliability.degradation import forecast_limit
from app.reliability.laws import Floats, floats

NEAR_DAYS = 30.0
_GRAVITY = {"failure": 0, "warning": 1, None: 2}


def trends(
    session: Session, code: str, name: str | None = None, as_of: datetime | None = None
) -> list[MeasurementTrendOut]:
    """Each measurement of one position, in its present life."""
    asset = by_code(session, Asset, code)
    (watch,) = watches(session, [asset.id], moment(session, asset, as_of))
    wanted = [one for one in watch.series() if name is None or key_of(one.name) == key_of(name)]
    return sorted((_trend(watch, one) for one in wanted), key=by_name)


def near_limits(
    session: Session,
    code: str | None = None,
    within_days: float = NEAR_DAYS,
    as_of: datetime | None = None,
) -> list[TrendSummary]:
    """The measurements that are at or past a limit, or whose trend reaches one in so many days."""
    top = optional_asset(session, code)
    as_of = moment(session, top, as_of)
    below = [Asset.id.in_(ids_below(top.id))] if top else []
    ids = session.scalars(watched_assets().where(*below)).all()
    every = (
        _summary(watch, series, _ages(watch, series))
        for watch in watches(session, ids, as_of)
        for series in watch.series()
        if series.limit and series.readings
    )
    soon = (as_of + timedelta(days=within_days)).timestamp()
    return sorted((one for one in every if one.level or _next_date(one) <= soon), key=by_urgency)


def watched_assets() -> Select[int]:
    """The ids of those that have a limit, and on which anything was ever measured."""
    measured = exists().where(
        Intervention.asset_id == Asset.id, Intervention.measurements.is_not(None)
    )
    return limited_assets().where(measured).order_by(Asset.id)


def by_name(trend: TrendSummary) -> Key:
    return key_of(trend.name), trend.direction or ""


def by_urgency(trend: TrendSummary) -> Key:
    """Past the failure limit, then past the warning, then the rest; each by its next date."""
    return _GRAVITY[trend.level], min(_next_date(trend), 1e18), trend.asset, *by_name(trend)


def crossings(watch: Watch) -> Iterator[CrossingOut]:
    """A limit stays crossed for the rest of the life, whatever later readings say."""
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
    """When the trend reaches the first limit that the latest reading has not."""
    ahead = (trend.failure,) if trend.level else (trend.warning, trend.failure)
    dates = [one.reached_at.timestamp() for one in ahead if one and one.reached_at]
    return min(dates, default=math.inf)


def _zero_hours(watch: Watch) -> float:
    return watch.position_state.zero_hours if watch.position_state else 0.0


def _ages(watch: Watch, series: MeasurementSeries) -> Floats:
    hours = watch.clock.hours_at([one.at for one in series.readings])
    return np.maximum(np.round(hours - _zero_hours(watch), 6), 0)


def _trend(watch: Watch, series: MeasurementSeries) -> MeasurementTrendOut:
    ages = _ages(watch, series)
    readings = [
        MeasuredValue(
            measured_at=from_seconds(one.at),
            age_hours=age,
            value=one.value,
            intervention=one.intervention,
        )
        for one, age in zip(series.readings, ages.tolist(), strict=True)
    ]
    return MeasurementTrendOut(**dict(_summary(watch, series, ages)), readings=readings)


def _summary(watch: Watch, series: MeasurementSeries, ages: Floats) -> TrendSummary:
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
        warnings=_warnings(watch, series),
    )


def _limit_date(watch: Watch, series: MeasurementSeries, ages: Floats, limit: float) -> LimitDate:
    forecast = forecast_limit(ages, [one.value for one in series.readings], limit, series.rising)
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
        reason=f"The trend does not reach it by {LAST_YEAR}." if too_late else forecast.reason,
    )


def _date(watch: Watch, age: float | None) -> datetime | None:
    """When the part reaches the age, inside a shift."""
    if age is None:
        return None
    (instant,) = watch.clock.instants_at(floats([min(age, 1e15) + _zero_hours(watch)]))
    return None if math.isnan(instant) else from_seconds(instant)


def _warnings(watch: Watch, series: MeasurementSeries) -> list[str]:
    warnings = []
    if series.left_out:
        units = ", ".join(sorted({one.unit or "" for one in series.left_out})[:5])
        warnings.append(
            f"Readings in {units} are left out, since this series is in {series.unit}:"
            f" {len(series.left_out)}, the latest in intervention"
            f" {series.left_out[-1].intervention}. Amend those reports."
        )
    if series.unit and (bare := sum(one.unit is None for one in series.readings)):
        warnings.append(f"Readings that name no unit are taken to be in {series.unit}: {bare}.")
    if series.limit is None:
        warnings.append("It has no limit, so there is no date; add a measurement limit.")
    if watch.position_state and watch.position_state.state in ("empty", "retired"):
        warnings.append(f"The position is {watch.position_state.state}, so it has no present life.")
    elif watch.position_state and not watch.position_state.age_known:
        warnings.append("The part's age is unknown, so ages count from its first record.")
    return warnings
