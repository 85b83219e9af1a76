"""The measurements that have limits, as ready-made fields of a technician's form."""

from pydantic import Field
from sqlalchemy.orm import Session

from app.base.errors import Invalid
from app.base.schemas import Body, Code, Number
from app.base.tables import key_of
from app.history.interventions.schemas import Measurement
from app.planning.measurements.limits import limits_of
from app.planning.measurements.rules import trends
from app.planning.measurements.schemas import MeasurementTrendOut
from app.plant.assets.tables import Asset
from app.web.forms import Form
from app.web.wording import reading


class _Gauge(Body):
    name: Code
    unit: Code | None = None
    value: Number | None = None


class _Sheet(Body):
    gauges: list[_Gauge] = Field(default_factory=list)
    measurements: list[Measurement] = Field(default_factory=list)
    """Those that the technician names."""


def gauges_of(session: Session, asset: Asset) -> list[list[MeasurementTrendOut]]:
    """One field for each name, which has two trends if it must stay within a band."""
    if not limits_of(session, [asset])[asset.id]:
        return []
    named: dict[str, list[MeasurementTrendOut]] = {}
    for trend in trends(session, asset.code):
        if trend.direction:
            named.setdefault(key_of(trend.name), []).append(trend)
    return list(named.values())


def measured(form: Form) -> dict[str, object]:
    """A report's `measurements`. A gauge that is left blank was not read."""
    sheet = form.body(_Sheet)
    read = [dict(gauge) for gauge in sheet.gauges if gauge.value is not None]
    both = read + [dict(one) for one in sheet.measurements]
    return {"measurements": both} if both else {}


def check_sound(session: Session, asset: Asset, form: Form) -> None:
    """One tap must not call a part OK on a reading that says it has failed, or on a slip."""
    limits = limits_of(session, [asset])[asset.id]
    for row, gauge in enumerate(form.body(_Sheet).gauges):
        for limit in (one for one in limits if one.name_key == key_of(gauge.name)):
            if gauge.value is None or limit.failure_limit is None:
                continue
            past = gauge.value - limit.failure_limit
            if past >= 0 if limit.direction == "rising" else past <= 0:
                raise Invalid(
                    f"has reached the failure limit of {reading(limit.failure_limit, limit.unit)};"
                    " correct it, or write a report with what you found",
                    field=f"gauges.{row}.value",
                )
