"""Predicts the OEE of a production line given in a request, or simulates its output.

A simulation is checked for size first, and runs in a worker. Its `Study` holds the settings: hours,
replications and seed.
"""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any, TypeVar

from app.analysis.lines import schemas
from app.analysis.lines.stations import StationIn
from app.base.errors import Invalid
from app.base.messages import Message
from app.base.workers import workers
from app.reliability import lines
from app.reliability.progress import is_listened_to

T = TypeVar("T")


def predict(body: schemas.PredictionIn) -> schemas.PredictionOut:
    """Predict a line's OEE and, given a target, the MTBF that each station would need."""
    designs = [station.design() for station in body.stations]
    if len({design.name for design in designs}) < len(designs):
        raise Invalid(
            Message("line.same_name", "two have the same name; give each its own"), field="stations"
        )
    found = asdict(lines.predict_oee(designs, body.ideal_cycle_seconds))
    if target := body.target_oee:
        for station in found["stations"]:
            needed = lines.mtbf_for_oee(designs, station["name"], target, body.ideal_cycle_seconds)
            station.update(required_mtbf_hours=needed.mtbf_hours, reason=needed.reason)
    return schemas.PredictionOut(**found)


async def simulate(body: schemas.LineIn) -> schemas.LineOut:
    study, (stations,) = bounded(body, [body.stations])
    return schemas.LineOut(**_figures(await _calculate(lines.simulate, stations, study), study))


async def compare(body: schemas.LineComparisonIn) -> schemas.LineComparisonOut:
    """Simulate each configuration, and give its gain over the first."""
    study, built = bounded(body, [line.stations for line in body.configurations])
    results = await _calculate(lines.compare, built, study)
    compared = [
        schemas.ComparedLine(
            name=line.name, **_figures_with_gain(result.simulation, result.gain, study)
        )
        for line, result in zip(body.configurations, results, strict=True)
    ]
    warnings = [
        Message(
            "line.no_clear_difference",
            "{name} does not clearly differ from {first}; simulate more to tell.",
            name=other.name,
            first=compared[0].name,
        )
        for other in compared[1:]
        if (gain := other.gain_parts_per_hour_interval) and gain[0] < 0 < gain[1]
    ]
    return schemas.LineComparisonOut(configurations=compared, warnings=warnings)


async def place_buffers(body: schemas.BuffersIn) -> schemas.BuffersOut:
    """Search for the split of `total_buffer` between the stations that gives most output."""
    study, (stations, _) = bounded(body, [body.stations] * 2)
    plan = await _calculate(
        lines.place_buffers, stations, body.total_buffer, study, body.search_steps
    )
    buffers = [
        schemas.PlacedBuffer(station=station.name, buffer_after=parts)
        for station, parts in zip(stations[:-1], plan.buffers, strict=True)
    ]
    placed = schemas.BuffersOut(
        buffers=buffers, **_figures_with_gain(plan.simulation, plan.gain, study)
    )
    if not plan.settled:
        placed.warnings.append(
            Message(
                "buffers.not_settled",
                "The search had not settled; more search_steps may find a better layout.",
            )
        )
    return placed


async def _calculate(function: Callable[..., T], *arguments: Any) -> T:
    """Run a simulation in a worker; or here, for a job or a command that follows its progress."""
    return function(*arguments) if is_listened_to() else await workers.run(function, *arguments)


def bounded(
    body: schemas.StudyIn, given: Sequence[Sequence[StationIn]]
) -> tuple[lines.Study, list[list[lines.Station]]]:
    """Return the study and the stations of each `given` line, in the form that is simulated.

    Refuse them if they would take too long to simulate.
    """
    study, built = body.study(), [[station.station() for station in line] for line in given]
    lines.check_work(built, study)
    return study, built


def _flat(**estimates: lines.Estimate) -> dict[str, Any]:
    """Turn each estimate into two fields of a reply: its name, and `<name>_interval`."""
    means = {name: estimate.mean for name, estimate in estimates.items()}
    return means | {f"{name}_interval": estimate.interval for name, estimate in estimates.items()}


def _figures(run: lines.Simulation, study: lines.Study) -> dict[str, Any]:
    """Turn a simulation into the fields of a reply."""
    return _flat(parts_per_hour=run.parts_per_hour, efficiency=run.efficiency) | {
        "bottleneck": run.bottleneck,
        "stations": [
            _flat(
                working=station.working,
                down=station.down,
                starved=station.starved,
                blocked=station.blocked,
            )
            | {"name": station.name}
            for station in run.stations
        ],
        "periods": [
            _flat(parts_per_hour=output) | {"until_hours": study.hours * number / study.periods}
            for number, output in enumerate(run.by_period, 1)
        ],
        "warnings": run.warnings,
    }


def _figures_with_gain(
    run: lines.Simulation, gain: lines.Estimate, study: lines.Study
) -> dict[str, Any]:
    return _figures(run, study) | _flat(gain_parts_per_hour=gain)
