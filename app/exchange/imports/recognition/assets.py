"""Guesses which columns name a row's machine, and which the position (place for a part) in it.

A path is the columns whose cells, joined by "/", make the asset's code. `column.says(...)` tests
the meaning of a header, and `a.determines(b)` tells whether each value of a has one value of b.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass

from app.base.tables import key_of
from app.exchange.imports.recognition.profiles import ColumnProfile, best_column
from app.exchange.imports.recognition.values import names_a_part
from app.exchange.imports.recognition.words import UNKNOWN
from app.exchange.sheets.numbers import unit_named

_NEVER = (
    *("type", "status", "cost", "price", "order", "notification", "person", "priority", "maker"),
    *("cause", "mode", "action", "centre", "parent", "period", "notes", "quantity", "result"),
    *("duration", "hours", "meter", "rate", "product", "currency", "task", "stop", "running"),
    *("used", "interval"),
)
_AS_MACHINE = {"machine": 4.0, "location": 3.5, "line": 2.5, "unit": 2.0, "place": 1.5, "part": 1.2}
_AS_POSITION = {"location": 3.2, "part": 3.0, "system": 2.5, "machine": 1.6, "place": 1.0}
_SURE_MACHINE = 2.0
_PROPOSED_POSITION = 1.5
_MOST_CHOICES = 6


@dataclass(frozen=True)
class AssetChoice:
    """One way to name each row's asset."""

    path: tuple[ColumnProfile, ...]
    pools: bool = False
    """Whether the last column's values come back on other machines, and so name components."""

    @property
    def count(self) -> int:
        """How many different assets the sampled rows name."""
        rows = zip(*(column.texts for column in self.path), strict=True)
        return len({tuple(key_of(text) for text in row if text) for row in rows} - {()})


def asset_choices(
    free: list[ColumnProfile], known_codes: Collection[str] = ()
) -> tuple[list[AssetChoice], bool]:
    """List the ways to name the asset, likeliest first, and tell whether the first is certain.

    `known_codes` are the keys of the plant's assets: a choice that finds those goes first.
    """
    usable = [column for column in free if _could_name_an_asset(column)]
    merits = {column: _machine_merit(column, known_codes) for column in usable}
    machine = best_column(merits, 0.4)
    if machine is None:
        return [], False
    others = [column for column in usable if column is not machine]
    base = _with_its_place(machine, others)
    leftover = [column for column in others if column not in base]
    as_position = {column: _position_merit(column, base[-1], len(leftover)) for column in leftover}
    ranked = sorted(leftover, key=as_position.__getitem__, reverse=True)
    paths = [(*base, column) for column in ranked if as_position[column] >= 0.6][:3]
    has_position = bool(paths) and as_position[ranked[0]] >= _PROPOSED_POSITION
    paths.insert(len(paths) if has_position else 0, base)
    rivals = [
        (column,)
        for column in sorted(usable, key=merits.__getitem__, reverse=True)
        if merits[column] >= 0.5 * merits[machine]
        and (column is machine or not _are_the_same(column, machine))
    ]
    choices = [AssetChoice(path, _pools(path)) for path in dict.fromkeys([*paths, *rivals])]
    choices.sort(key=lambda choice: _share_known(choice.path, known_codes) < 0.5)
    return choices[:_MOST_CHOICES], len(choices) == 1 and merits[machine] >= _SURE_MACHINE


def find_name(code: ColumnProfile, free: list[ColumnProfile]) -> ColumnProfile | None:
    """Find the column that gives a name to each of another's codes."""
    for column in free:
        if column.is_text and column.says("name", "description") and _are_the_same(column, code):
            is_its_own = column.meanings & code.meanings & {*_AS_MACHINE}
            if is_its_own or (code.repeats and code.distinct > 1 and not column.says(*_NEVER)):
                return column
    return None


def _could_name_an_asset(column: ColumnProfile) -> bool:
    """Tell whether a column holds short codes or names, under a header that allows an asset."""
    is_code = column.is_text or (column.is_whole and not column.is_date and not column.is_clock)
    is_unit = column.says("unit") and column.share(unit_named) > 0.5
    is_coded_time = column.is_duration and column.says("machine", "location")  # as "12M"
    is_mislabelled = column.is_flag and column.says("machine") and column.says("id")
    fits = (is_code or is_coded_time or is_mislabelled) and not is_unit
    return fits and column.mean_words <= 7 and not column.says(*_NEVER)


def _machine_merit(column: ColumnProfile, known_codes: Collection[str]) -> float:
    """Score a column as the machine, by its header, its repeated codes and the plant's own."""
    merit = max((_AS_MACHINE.get(meaning, 0.0) for meaning in column.meanings), default=0.0)
    if not merit and column.meanings <= {UNKNOWN, "id", "name", "item", "serial", "system"}:
        has_digits = column.share(lambda text: any(map(str.isdigit, text))) > 0.5
        if column.repeats and column.mean_words <= 3:
            merit = 0.6 + 0.4 * has_digits + min(column.distinct, 20) / 100
        elif column.is_text and has_digits and column.distinct < column.counts.total():
            merit = 0.5
        is_amount = "0" in column.counts and column.is_number
        merit -= 0.3 * column.share(names_a_part) + is_amount
    elif column.says("part", "system", "failure") and merit > _AS_MACHINE["part"]:
        merit = 1.4  # a machine's part, or its failure
    merit += 0.3 * column.says("id") * bool(merit) - 0.6 * column.says("name", "description")
    merit += 3 * _share_known((column,), known_codes) * (column.is_text or bool(merit))
    return merit * (0.3 + 0.7 * column.fill)


def _with_its_place(
    machine: ColumnProfile, others: list[ColumnProfile]
) -> tuple[ColumnProfile, ...]:
    """Return the path that identifies a machine: its column, a location's, or both.

    A location or line goes first if machine names are ambiguous or blank without it. A functional
    location replaces the machine if it tells machines apart at least as well.
    """
    for place in others:
        if place.fill < 0.95 or place.says("name", "description"):
            continue
        if place.says("location") and machine.says("machine"):
            if place.determines(machine) and place.distinct >= machine.distinct / 1.5:
                return (place,)
            if machine.determines(place):
                return (place, machine)
        elif place.says("place", "line") and machine.fill < 0.98 and machine.determines(place):
            return (place, machine)  # rows with no machine then go to their place
        elif (
            place.says("line")
            and machine.says("machine")
            and not machine.determines(place)
            and machine.share(lambda text: any(map(str.isdigit, text))) < 0.5
        ):
            return (place, machine)  # each line has its own "Filler"
    return (machine,)


def _position_merit(column: ColumnProfile, machine: ColumnProfile, leftover: int) -> float:
    """Score a column as the position within `machine`; `leftover` counts the candidate columns.

    It scores 0 if it does not subdivide the machines into recurring parts, unless its header says
    so.
    """
    is_named = column.says("part", "location")
    if column.says("line", "site", "description") or _are_the_same(column, machine):
        return 0.0
    if not is_named and (machine.determines(column) or not (column.repeats and column.is_text)):
        return 0.0
    merit = max((_AS_POSITION.get(meaning, 0.0) for meaning in column.meanings), default=0.0)
    if column.says("location") and machine.determines(column):
        return 0.0
    if not merit and not column.says("id", "failure"):
        is_all_there_is = leftover == 1 and max(column.index, machine.index) <= 2
        merit = 1.5 if is_all_there_is else 0.6
    if column.is_text:
        merit += 2 * column.share(names_a_part)
    return merit * column.fill**2


def _are_the_same(first: ColumnProfile, second: ColumnProfile) -> bool:
    """Tell whether two columns are two names for the same things."""
    is_telling = first.repeats or bool(first.meanings & second.meanings & {*_AS_MACHINE})
    return is_telling and first.determines(second) and second.determines(first)


def _pools(path: tuple[ColumnProfile, ...]) -> bool:
    """Tell whether a path's last column names parts that several machines have."""
    if len(path) < 2 or (path[-1].says("machine") and not path[-1].says("part", "place")):
        return False
    machines = defaultdict(set)
    for machine, part in zip(path[-2].texts, path[-1].texts, strict=True):
        if machine and part:
            machines[key_of(part)].add(machine)
    return path[-1].says("part") or any(len(found) > 1 for found in machines.values())


def _share_known(path: tuple[ColumnProfile, ...], known_codes: Collection[str]) -> float:
    """Return the share of sampled rows whose asset the plant already has under this path."""
    rows = list(zip(*(column.texts for column in path), strict=True)) if known_codes else []
    known = sum(key_of("/".join(filter(None, row))) in known_codes for row in rows)
    return known / len(rows) if rows else 0.0
