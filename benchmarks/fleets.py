"""Forecasts on five public fleets, scored by the product's own backtest against three rivals.

Each file goes through the importer into an empty plant, with no plans, calendars or settings, so
the law scored is the one that a plan would use. The cut-offs were fixed by each file's span.

python -m benchmarks.fleets [NAME ...]
"""

import csv
import io
import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.measure import duration, print_table
from tests.api import Api, accepted
from tests.service import Service

VALVE_START = datetime(2000, 1, 1, tzinfo=UTC)  # the source gives each engine's age in days
SMALL_FLEETS, SHIFT_DAYS = ("valve_seats", "wind_turbines"), 10
Report = tuple[str, str, str, str, bool]  # machine, position, type, start, renews


@dataclass(frozen=True)
class Fleet:
    """How a fleet is loaded, and the parameters of its backtest."""

    load: Callable[[Api, Path], None]
    start: str
    end: str
    within_days: int
    cutoffs: int


def rows_of(path: Path, delimiter: str = ",") -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        return list(csv.DictReader(file, delimiter=delimiter))


def send(api: Api, content: bytes, mapping: dict[str, Any], kind: str = "interventions") -> None:
    """Import a file, of which every row must be taken."""
    form = {"kind": kind, "mapping": json.dumps(mapping)}
    reply = api.request("POST", "/imports", files={"file": ("fleet.csv", content)}, data=form)
    assert not accepted(reply, 201)["rejected"]


def as_csv(header: Iterable[str], rows: Iterable[Iterable[object]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([header, *rows])
    return text.getvalue().encode()


def send_reports(api: Api, reports: Iterable[Report]) -> None:
    """Import reports, making the machines and positions that they name."""
    content = as_csv(("machine", "position", "type", "started_at", "renews"), reports)
    send(api, content, {"columns": {"asset": ["machine", "position"]}, "create_assets": True})


def excavators(api: Api, folder: Path) -> None:
    """Import the file as it is: dates without times, no components, no start or end dates."""
    mapping = {
        "columns": {"asset": ["Asset", "FuncLocation"]},
        "values": {"type": {"PM01": "corrective", "PM02": "preventive"}},
        "defaults": {"type": "preventive"},
        "create_assets": True,
    }
    send(api, (folder / "excavators-cleaned.csv").read_bytes(), mapping)


def chillers(api: Api, folder: Path) -> None:
    """Take each chiller's subsystems as positions, and the day of each work order."""

    def report(row: dict[str, str]) -> Report:
        day = datetime.strptime(row["actual_finish"] + " Z", "%m/%d/%y %H:%M %z").date()
        failed = row["preventive"] == "FALSE"
        kind = "corrective" if failed else "preventive"
        return row["equipment_id"], row["collection"], kind, day.isoformat(), failed

    send_reports(api, map(report, rows_of(folder / "chillers.csv")))


def valve_seats(api: Api, folder: Path) -> None:
    """Take each engine as one position, in service from day 0 and retired at its last day."""
    api.component("VALVE SEAT")
    reports = []
    for row in rows_of(folder / "valveseat.csv"):
        at = (VALVE_START + timedelta(days=int(row["days"]))).isoformat()
        if row["event"] == "end":
            since = VALVE_START.isoformat()
            api.asset(row["engine"], component="VALVE SEAT", in_service_since=since, retired_at=at)
        else:
            reports.append((row["engine"], "corrective", at))
    send(api, as_csv(("asset", "type", "started_at"), reports), {})


def wind_turbines(api: Api, folder: Path) -> None:
    """Take each failure as repaired at once; there are no installation dates."""
    rows = (
        row for year in (2016, 2017) for row in rows_of(folder / f"htw-failures-{year}.csv", ";")
    )
    send_reports(
        api,
        (
            (row["Turbine_ID"], row["Component"], "corrective", row["Timestamp"], True)
            for row in rows
        ),
    )


def azure(api: Api, folder: Path) -> None:
    """Take every replacement as a renewal, of one of four components shared by the machines."""
    kinds = {
        (row["machineID"], row[column], row["datetime"]): kind
        for name, column, kind in (
            ("azure-maintenance.csv", "comp", "preventive"),
            ("azure-failures.csv", "failure", "corrective"),
        )
        for row in rows_of(folder / name)
    }
    positions = sorted({key[:2] for key in kinds})
    for component in sorted({component for _, component in positions}):
        api.component(component)
    assets = [(machine, machine, "machine", "", "") for machine in sorted(dict(positions))]
    assets += [
        (f"{machine}/{part}", part, "position", machine, part) for machine, part in positions
    ]
    send(api, as_csv(("code", "name", "kind", "parent", "component"), assets), {}, "assets")
    send_reports(
        api, ((machine, part, kind, at, True) for (machine, part, at), kind in kinds.items())
    )


FLEETS = {
    "excavators": Fleet(excavators, "2007-01-01", "2011-09-29", within_days=90, cutoffs=6),
    "chillers": Fleet(chillers, "2013-01-01", "2023-09-01", within_days=90, cutoffs=20),
    "valve_seats": Fleet(valve_seats, "2000-06-01", "2002-02-01", within_days=90, cutoffs=20),
    "wind_turbines": Fleet(wind_turbines, "2016-10-01", "2018-01-01", within_days=90, cutoffs=20),
    "azure": Fleet(azure, "2020-05-01", "2021-01-01", within_days=30, cutoffs=8),
}


@contextmanager
def loaded(fleet: Fleet, folder: Path) -> Iterator[Api]:
    """Serve an empty plant, and import the fleet into it."""
    with (
        TemporaryDirectory() as scratch,
        Service(f"sqlite:///{Path(scratch, 'plant.db')}", background_jobs=False) as service,
    ):
        service.api.client.timeout = 900
        fleet.load(service.api, folder)
        yield service.api


def backtest_of(api: Api, fleet: Fleet) -> dict[str, Any]:
    settings = {"within_days": fleet.within_days, "cutoffs": fleet.cutoffs}
    return dict(api.read("/backtest", from_=fleet.start, to=fleet.end, **settings))


def against_best(result: dict[str, Any]) -> tuple[float, float]:
    """Give Cadenza's score over the best rival's, less 1, and its standard error."""
    best = min(result["rivals"], key=lambda rival: rival["brier"])
    return best["difference"] / best["brier"], best["difference_error"] / best["brier"]


def score_row(name: str, result: dict[str, Any]) -> list[str]:
    excess, error = against_best(result)
    return [
        name,
        f"{result['forecasts']:,} ({result['failures']})",
        f"{result['brier']:.4f} ± {result['brier_error']:.4f}",
        *(f"{rival['brier']:.4f}" for rival in result["rivals"]),
        f"{100 * excess:+.1f} ± {100 * error:.1f}%",
        duration(result["seconds"]),
    ]


def lives_row(name: str, result: dict[str, Any]) -> list[str]:
    replay = result["replay"]
    bands = (
        f"{band['held']:.1%} of {band['lives']:,}; {band['ended_inside'] / band['ended']:.1%}"
        f" of the {band['ended']:,} ended"
        if band["ended"]
        else ""
        for band in result["bands"]
    )
    share, error = replay["saving_share"], replay["saving_share_error"]
    saving = "" if error is None else f"{100 * share:+.1f} ± {100 * error:.1f}%"
    return [name, *bands, f"{replay['advised']:,}", saving]


def shifted_row(name: str, api: Api) -> list[str]:
    """Score a fleet again with its cut-offs moved later, to show how much of its result is luck."""
    fleet, results = FLEETS[name], []
    for days in range(0, fleet.within_days, SHIFT_DAYS):
        start = date.fromisoformat(fleet.start) + timedelta(days=days)
        results.append(backtest_of(api, replace(fleet, start=start.isoformat())))
    scores = [[result["brier"], *(row["brier"] for row in result["rivals"])] for result in results]
    ours, *rivals = np.average(scores, axis=0, weights=[result["forecasts"] for result in results])
    each = ", ".join(f"{100 * against_best(result)[0]:+.1f}" for result in results)
    return [name, each, f"{ours / min(rivals) - 1:+.1%}"]


def wear_rows(api: Api) -> Iterator[list[str]]:
    """Describe the law of each of the Azure sample's components, which do wear out."""
    for component in ("comp1", "comp2", "comp3", "comp4"):
        curves = api.read("/life-curves", component=component, as_of="2021-01-01")
        ages, survival, hazard = np.array(
            [[at["age_hours"], at["survival"], at["hazard_per_hour"]] for at in curves["points"]]
        ).T
        early, late = np.interp([30 * 24, np.interp(-0.5, -survival, ages)], ages, hazard)
        law = api.read("/estimates", component=component, as_of="2021-01-01")["law"]
        figures = (f"{name} {value:.3g}" for name, value in law.items() if name != "name")
        yield [component, f"{law['name']}, {', '.join(figures)}", f"{late / early:.1f}"]


def main(names: list[str]) -> None:
    folder = os.environ.get("CADENZA_REFERENCE_DATA")
    if not folder:
        print("Skipped: set CADENZA_REFERENCE_DATA to the folder of the public data.\n")
        return
    results, wear, shifted = {}, [], []
    for name in names or FLEETS:
        with loaded(FLEETS[name], Path(folder)) as api:
            began = time.perf_counter()
            results[name] = backtest_of(api, FLEETS[name])
            results[name]["seconds"] = time.perf_counter() - began
            wear += wear_rows(api) if name == "azure" else []
            shifted += [shifted_row(name, api)] if name in SMALL_FLEETS else []
    rivals = ["Own rate", "Plant prior", "Fading prior"]
    print_table(
        ["Fleet", "Forecasts (failed)", "Cadenza", *rivals, "Against the best", "Time"],
        (score_row(*entry) for entry in results.items()),
    )
    mean = np.mean([against_best(result)[0] for result in results.values()])
    counts = [result["forecasts"] for result in results.values()]
    weighted = np.average([against_best(result)[0] for result in results.values()], weights=counts)
    print(
        f"Against each fleet's best rival: {mean:+.1%} on average over the fleets, and"
        f" {weighted:+.1%} over the forecasts. Below zero is ahead.\n"
    )
    if shifted:
        moved = f"Against the best, with cut-offs 0, {SHIFT_DAYS}, ... days later, %"
        print_table(["Fleet", moved, "All together"], shifted)
    print_table(
        ["Fleet", "90% band holds", "After under five lives", "Lives advised", "Advice saves"],
        (lives_row(*entry) for entry in results.items()),
    )
    if wear:
        print_table(["Azure", "Law", "Hazard at the median life, over that at 30 days"], wear)


if __name__ == "__main__":
    main(sys.argv[1:])
