"""The readings and checklist answers in a technician's form."""

from collections.abc import Sequence
from typing import Any, Literal

from pydantic import Field
from sqlalchemy.orm import Session

from app.base.errors import Invalid
from app.base.messages import Message
from app.base.schemas import Body, Code, Label, Number
from app.base.tables import key_of
from app.history.interventions.schemas import Measurement
from app.planning.measurements.limits import limits_of
from app.planning.measurements.rules import trends
from app.planning.measurements.schemas import MeasurementTrendOut
from app.plant.assets.tables import Asset
from app.plant.procedures.schemas import ChecklistStep
from app.web.forms import Form


class Gauge(Body):
    """A reading that the form asks for. One that is left blank was not taken."""

    name: Code
    unit: Code | None = None
    value: Number | None = None


class _StepAnswer(Body):
    step: Label
    result: Literal["ok", "not_ok", "not_applicable"] | None = None
    gauge: Gauge | None = None


class _Readings(Body):
    gauges: list[Gauge] = Field(default_factory=list, max_length=200)
    answers: list[_StepAnswer] = Field(default_factory=list, max_length=200)
    measurements: list[Measurement] = Field(default_factory=list, max_length=200)
    """Those that the technician names."""


def gauges_of(
    session: Session, asset: Asset, steps: Sequence[ChecklistStep] = ()
) -> list[list[MeasurementTrendOut]]:
    """List the measurements that the form should ask for: those with limits on this asset.

    Those that one of the checklist's `steps` asks for are left out. Each comes as its trends, of
    which it has two if it has both an upper and a lower limit.
    """
    if not limits_of(session, [asset])[asset.id]:
        return []
    asked = {key_of(step.reading.name) for step in steps if step.reading}
    named: dict[str, list[MeasurementTrendOut]] = {}
    for trend in trends(session, asset.code):
        if trend.direction and key_of(trend.name) not in asked:
            named.setdefault(key_of(trend.name), []).append(trend)
    return list(named.values())


def _gauges_read(readings: _Readings) -> dict[str, Gauge]:
    """Return the gauges that hold a value, by the name of their field."""
    gauges = {f"gauges.{row}.value": gauge for row, gauge in enumerate(readings.gauges)}
    for row, answer in enumerate(readings.answers):
        if answer.gauge:
            gauges[f"answers.{row}.gauge.value"] = answer.gauge
    return {field: gauge for field, gauge in gauges.items() if gauge.value is not None}


def readings_and_answers(form: Form) -> dict[str, Any]:
    """Read a report's `measurements` and `answers` from the form."""
    readings = form.body(_Readings)
    values = [*_gauges_read(readings).values(), *readings.measurements]
    answers = [answer for answer in readings.answers if answer.result]
    return {
        "measurements": [value.model_dump() for value in values],
        "answers": [answer.model_dump(exclude={"gauge"}) for answer in answers],
    }


def check_form_within_limits(session: Session, asset: Asset, form: Form) -> None:
    """Refuse an "OK" finding if any reading in the form has reached its failure limit."""
    check_within_limits(session, asset, _gauges_read(form.body(_Readings)))


def check_within_limits(session: Session, asset: Asset, gauges: dict[str, Gauge]) -> None:
    """Refuse an "OK" finding if a reading has reached its failure limit, as it may be a typo.

    `gauges` is keyed by form field, so that the error appears beside the reading.
    """
    limits = limits_of(session, [asset])[asset.id] if gauges else []
    for field, gauge in gauges.items():
        for limit in (limit for limit in limits if limit.name_key == key_of(gauge.name)):
            bound = limit.failure_limit
            if (
                gauge.value is not None
                and bound is not None
                and limit.is_reached(gauge.value, bound)
            ):
                reason = Message(
                    "report.ok_past_limit",
                    "has reached the failure limit of {limit:g}; correct it, or report what you"
                    " found",
                    limit=bound,
                )
                raise Invalid(reason, field=field)
