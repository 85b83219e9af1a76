"""Builds the request bodies of the line calculators from a line stored in the database.

The line's children are its stations. `History` holds the records of the analysed asset and all
below it, and collects the reply's warnings and the source of each input. `Inputs` maps each field
of a station to its value and a message on its source.
"""

from collections.abc import Sequence
from typing import Any

from app.analysis.lines import schemas
from app.analysis.lines.designs import DesignOverride
from app.analysis.lines.measured import Inputs, MeasuredStation
from app.analysis.lines.stations import MAX_STATIONS, StationOverride
from app.analysis.systems.history import GIVEN, History
from app.analysis.systems.stored import calculator_body
from app.base.errors import Invalid
from app.base.messages import Message
from app.plant.assets.tables import Asset

_LIFE, _REPAIR = ("life", "mtbf_hours"), ("repair", "mttr_hours")
_Line = dict[int, Inputs]


def line_body(history: History, asked: schemas.StoredLineIn) -> schemas.LineIn:
    """Describe the line for /calc/line, from its ratings, its history and the overrides."""
    return calculator_body(
        schemas.LineIn, asked, stations=_stations(history, _simulated(history, asked))
    )


def buffers_body(history: History, asked: schemas.StoredBuffersIn) -> schemas.BuffersIn:
    """Describe the line for /calc/buffers, from its ratings, its history and the overrides."""
    return calculator_body(
        schemas.BuffersIn, asked, stations=_stations(history, _simulated(history, asked))
    )


def comparison_body(
    history: History, asked: schemas.StoredLineComparisonIn
) -> schemas.LineComparisonIn:
    """Describe the line as it is, and then with the overrides of each alternative."""
    line = _simulated(history, asked)
    configurations = [{"name": history.asset.code, "stations": _stations(history, line)}]
    for place, other in enumerate(asked.alternatives):
        changed = _overridden(history, line, other.overrides, f"alternatives.{place}.overrides")
        configurations.append({"name": other.name, "stations": _stations(history, changed)})
    return calculator_body(schemas.LineComparisonIn, asked, configurations=configurations)


def prediction_body(history: History, asked: schemas.StoredPredictionIn) -> schemas.PredictionIn:
    """Describe the line for /calc/oee, from its ratings, its history and the overrides."""
    line = {
        part.id: MeasuredStation.of(history, part, heads_apart=False).for_prediction()
        for part in _parts(history)
    }
    line = _noted(history, _overridden(history, line, asked.overrides))
    stations, ideal = _stations(history, line), asked.ideal_cycle_seconds
    rating = history.ratings.get(history.asset.id)
    if ideal is None and rating and rating.ideal_cycle_seconds:
        ideal = min(
            rating.ideal_cycle_seconds, max(station["cycle_seconds"] for station in stations)
        )
        history.note_basis(
            history.asset,
            "ideal_cycle_seconds",
            Message("input.rating_or_bottleneck", "Its rating, or a faster bottleneck."),
        )
    return calculator_body(
        schemas.PredictionIn, asked, stations=stations, ideal_cycle_seconds=ideal
    )


def _parts(history: History) -> list[Asset]:
    """List the line's stations, and refuse an asset whose children are not in series."""
    line, parts = history.asset, history.children_of(history.asset)
    if not 0 < len(parts) <= MAX_STATIONS:
        reason = Message(
            "line.station_count",
            "must have 1 to {limit} children in service as its stations; name a line",
            limit=MAX_STATIONS,
        )
        raise Invalid(reason, field="asset")
    if (line.needs or len(parts)) < len(parts):
        reason = Message(
            "line.redundant_children",
            "needs only some of its children, so they are no line; see /analyses/capacity",
        )
        raise Invalid(reason, field="asset")
    return parts


def _simulated(history: History, asked: schemas.StoredLineIn) -> _Line:
    """Gather each station's inputs for a simulation, and warn of what it leaves out."""
    measured = [MeasuredStation.of(history, part, heads_apart=True) for part in _parts(history)]
    line = {station.asset.id: station.for_simulation() for station in measured}
    line = _overridden(history, line, asked.overrides)
    for station in measured:
        if station.rating.heads and "heads" not in line[station.asset.id]:
            history.warn(
                Message(
                    "line.heads_without_life",
                    "No life is known for the heads of {asset}, so it never runs slowed;"
                    " give `heads` in `overrides`.",
                    asset=station.asset.code,
                )
            )
    if any(station.uptime.service_hours > 1e-6 for station in measured):
        history.warn(
            Message(
                "line.services_not_simulated",
                "Past preventive stops are not simulated; give `service` in `overrides`.",
            )
        )
    return _noted(history, line)


def _overridden(
    history: History,
    line: _Line,
    overrides: Sequence[StationOverride | DesignOverride],
    field: str = "overrides",
) -> _Line:
    """Return a copy of the line's inputs with the request's overrides applied.

    `mtbf_hours` replaces the distribution `life` and the other way round; so do `mttr_hours` and
    `repair`. `field` names the overrides in an error.
    """
    line = dict(line)
    for asset_id, override in history.overrides_by_asset(overrides, _parts(history), field).items():
        given = override.model_dump(exclude={"asset"}, exclude_unset=True)
        replaced = [name for pair in (_LIFE, _REPAIR) if given.keys() & pair for name in pair]
        kept = {name: stated for name, stated in line[asset_id].items() if name not in replaced}
        line[asset_id] = kept | {name: (value, GIVEN) for name, value in given.items()}
    return line


def _noted(history: History, line: _Line) -> _Line:
    """Record each input's source, warn of failures missing from the model, and return `line`."""
    unfailing = []
    for asset_id, inputs in line.items():
        asset, used = history.tree[asset_id], _values(inputs)
        for name in used:
            history.note_basis(asset, name, inputs[name][1])
        if not used.keys() & {*_LIFE, "heads", "commissioning", "datasheet_lives"}:
            unfailing.append(asset.code)
    history.warn_never_failed(unfailing)
    if own := len(history.uptime(history.asset, alone=True).failed_after):
        history.warn(
            Message(
                "line.own_failures",
                "Failures recorded on {asset} itself ({count:,}) belong to no station and"
                " are left out; record them on the machine at fault.",
                asset=history.asset.code,
                count=own,
            )
        )
    return line


def _values(inputs: Inputs) -> dict[str, Any]:
    """Return the values of the inputs that count: with no life, a repair time does not."""
    values = {name: value for name, (value, _) in inputs.items() if value is not None}
    idle = () if values.keys() & _LIFE else _REPAIR
    return {name: value for name, value in values.items() if name not in idle}


def _stations(history: History, line: _Line) -> list[dict[str, Any]]:
    """Turn the inputs into the stations of a body, and refuse one that lacks a needed input."""
    stations = []
    for asset_id, inputs in line.items():
        code, values = history.tree[asset_id].code, _values(inputs)
        if "cycle_seconds" not in values:
            reason = Message(
                "line.no_cycle",
                "{asset!r} has no cycle; give cycle_seconds here, or rate it or its line",
                asset=code,
            )
            raise Invalid(reason, field="overrides")
        if values.keys() & _LIFE and not values.keys() & _REPAIR:
            reason = Message(
                "line.no_timed_repair",
                "no repair on the line is timed; give mttr_hours for {asset!r}",
                asset=code,
            )
            raise Invalid(reason, field="overrides")
        stations.append(values | {"name": code})
    return stations
