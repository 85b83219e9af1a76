"""What `cadenza simulate` asks of the calculators, and how it prints their answers."""

import asyncio
from collections.abc import Iterator
from typing import Any

from app.analysis.lines import calculators, schemas, stored
from app.analysis.systems.history import History
from app.base.database import Database
from app.base.errors import Invalid
from app.base.messages import Message, as_message
from app.base.schemas import checked
from app.reliability.errors import ReliabilityError

Simulated = schemas.StoredLineOut | schemas.StoredLineComparisonOut | schemas.StoredBuffersOut


def simulate_stored(
    database: Database, study: dict[str, Any], buffers: list[str], total_buffer: int | None
) -> Simulated:
    """Simulate a stored line: as it is, against other buffers, or in search of the best ones.

    `study` holds the request's fields, such as the asset and the hours. `buffers` are
    `STATION=PARTS` options to compare with; `total_buffer` is a number of parts to share out.
    """
    if buffers and total_buffer is not None:
        reason = Message("simulate.two_questions", "cannot go with a search for the best buffers")
        raise Invalid(reason, field="--buffer")
    steps: tuple[Any, ...]
    if buffers:
        trial = {"name": "With your buffers", "overrides": list(map(_override, buffers))}
        asked: Any = checked(schemas.StoredLineComparisonIn, study | {"alternatives": [trial]})
        steps = stored.comparison_body, calculators.compare, schemas.StoredLineComparisonOut
    elif total_buffer is not None:
        asked = checked(schemas.StoredBuffersIn, study | {"total_buffer": total_buffer})
        steps = stored.buffers_body, calculators.place_buffers, schemas.StoredBuffersOut
    else:
        asked = checked(schemas.StoredLineIn, study)
        steps = stored.line_body, calculators.simulate, schemas.StoredLineOut
    describe, calculate, reply = steps
    with database.read() as session:
        history = History(session, asked)
    try:
        line: Any = describe(history, asked)
        result: Simulated = reply(**history.reply_fields(line, asyncio.run(calculate(line))))
    except ReliabilityError as error:
        raise Invalid(as_message(error.reason), field=error.field) from None
    return result


def _override(option: str) -> dict[str, Any]:
    """Read `STATION=PARTS` as an override of that station's buffer."""
    station, _, parts = option.rpartition("=")
    if not (station and parts.isascii() and parts.isdigit() and len(parts) < 16):
        reason = Message(
            "simulate.bad_buffer", "must be a station's code and a number, such as FILLER=200"
        )
        raise Invalid(reason, field="--buffer")
    return {"asset": station, "buffer_after": int(parts)}


def report_lines(result: Simulated) -> Iterator[str]:
    """Yield the lines that tell a simulation's output, each station's time, and the warnings."""
    warnings = list(result.warnings)
    if isinstance(result, schemas.StoredLineComparisonOut):
        today, trial = result.configurations
        yield from _figures("As it stands", today)
        yield from _figures(trial.name, trial)
        yield _gain(trial)
        warnings += [*today.warnings, *trial.warnings]
    elif isinstance(result, schemas.StoredBuffersOut):
        yield from (f"After {at.station}: {at.buffer_after:,} parts." for at in result.buffers)
        yield from _figures("With these buffers", result)
        yield _gain(result)
    else:
        yield from _figures("As it stands", result)
    yield from (f"Warning: {warning}" for warning in dict.fromkeys(warnings))


def _figures(title: str, line: schemas.LineOut) -> Iterator[str]:
    """Yield a line's output and bottleneck, and then a row for each station."""
    output = _per_hour(line.parts_per_hour, line.parts_per_hour_interval)
    yield f"{title}: {output}. The bottleneck is {line.bottleneck}."
    width = max(len(station.name) for station in line.stations)
    for station in line.stations:
        yield (
            f"  {station.name:{width}}  working {station.working:6.1%}  down {station.down:6.1%}"
            f"  starved {station.starved:6.1%}  blocked {station.blocked:6.1%}"
        )


def _gain(line: schemas.GainingLine) -> str:
    return f"Gain: {_per_hour(line.gain_parts_per_hour, line.gain_parts_per_hour_interval)}."


def _per_hour(parts: float, interval: tuple[float, float] | None) -> str:
    """Format an output rate, with its 95% confidence interval if it has one."""
    sure = f" (95% sure: {interval[0]:,.1f} to {interval[1]:,.1f})" if interval else ""
    return f"{parts:,.1f} parts an hour{sure}"
