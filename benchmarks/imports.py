"""An import of reports against a bare parse and bulk insert, and how it grows with the file.

python -m benchmarks.imports [--million]
"""

import csv
import multiprocessing
import random
import resource
import sqlite3
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

from sqlalchemy import insert

from app.base.console import opened
from app.base.database import Database
from app.exchange.imports.rules import opened_file
from app.exchange.imports.schemas import Mapping
from app.features import feature_modules
from app.history.interventions.tables import Intervention
from app.plant.assets.rules import create_asset
from app.plant.assets.schemas import AssetIn
from app.settings import Settings
from benchmarks.measure import duration, print_table
from tests.databases import scratch_database

ROWS = 100_000
ASSETS = 200
ROUNDS = 2
Contender = Callable[[Database, Path], None]


def write_history(path: Path, rows: int) -> None:
    chance = random.Random(1)
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["asset", "type", "started_at", "ended_at", "technician", "cost", "notes"])
        for row in range(rows):
            start = datetime(2015, 1, 1, tzinfo=UTC) + timedelta(
                minutes=chance.randrange(5 * 10**6)
            )
            end = start + timedelta(minutes=chance.randrange(10, 600))
            writer.writerow(
                [
                    f"P{chance.randrange(ASSETS)}",
                    chance.choice(["inspection", "corrective", "preventive"]),
                    *(f"{instant:%Y-%m-%d %H:%M}" for instant in (start, end)),
                    f"T-{chance.randrange(30):03}",
                    f"{chance.uniform(0, 5000):.2f}",
                    f"Seal leaking, replaced and tested under order {row}",
                ]
            )


def bare_driver(database: Database, path: Path) -> None:
    """The floor: untyped text into a table with no index, through the driver alone."""
    with closing(sqlite3.connect(str(database.engine.url.database))) as plain, path.open() as file:
        rows = csv.reader(file)
        plain.execute(f"CREATE TABLE bare ({', '.join(next(rows))})")
        plain.executemany("INSERT INTO bare VALUES (?, ?, ?, ?, ?, ?, ?)", rows)
        plain.commit()


def bare_insert(database: Database, path: Path) -> None:
    """Into the reports' own table, with no checks, no search for duplicates and no events."""
    with path.open() as file, database.engine.begin() as connection:
        rows = [
            {
                "id": number,
                "asset_id": int(row.pop("asset")[1:]) + 1,
                **row,
                "started_at": datetime.fromisoformat(row["started_at"] + "Z"),
                "ended_at": datetime.fromisoformat(row["ended_at"] + "Z"),
                "cost": float(row["cost"]),
            }
            for number, row in enumerate(csv.DictReader(file), start=1)
        ]
        connection.execute(insert(Intervention), rows)


def full_import(database: Database, path: Path) -> None:
    with path.open("rb") as file, opened_file(file, "interventions", Mapping(strict=True)) as table:
        write = table.importing(database)
        with write.transaction("benchmark") as change:
            write.finish(change)


@contextmanager
def new_plant() -> Iterator[Database]:
    """Yield a database that holds the file's assets and nothing else."""
    feature_modules("tables")
    with (
        tempfile.TemporaryDirectory() as folder,
        scratch_database("sqlite", Path(folder)) as url,
        opened(Settings(database_url=url, write_wait_seconds=600)) as database,
    ):
        with database.write("benchmark") as change:
            for code in (f"P{number}" for number in range(ASSETS)):
                create_asset(change, AssetIn(code=code, name=code, kind="position"))
        yield database


def timed(path: Path, *contenders: Contender) -> list[float]:
    """Seconds for each in turn, on one new plant."""
    with new_plant() as database:
        seconds = []
        for contender in contenders:
            start = time.perf_counter()
            contender(database, path)
            seconds.append(time.perf_counter() - start)
        return seconds


def growth(path: Path) -> tuple[float, float, float]:
    """Seconds for the first and the second import, and this process's peak memory in MB."""
    first, again = timed(path, full_import, full_import)
    unit = 2**20 if sys.platform == "darwin" else 2**10
    return first, again, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def compare(path: Path) -> None:
    write_history(path, ROWS)
    contenders = {
        "csv and sqlite3, text into a plain table": bare_driver,
        "csv and a bulk insert into the reports' table": bare_insert,
        "Import, with checks and events": full_import,
    }
    rounds = [[timed(path, entry)[0] for entry in contenders.values()] for _ in range(ROUNDS)]
    best = [min(seconds) for seconds in zip(*rounds, strict=True)]
    print_table(
        [f"{ROWS:,} reports", "Time", "The import takes"],
        [
            (name, duration(seconds), f"{best[-1] / seconds:.1f} times as long")
            for name, seconds in zip(contenders, best, strict=True)
        ],
    )


def scale(path: Path, sizes: list[int]) -> None:
    table = []
    for rows in sizes:
        write_history(path, rows)
        with multiprocessing.get_context("spawn").Pool(1) as alone:
            first, again, peak = alone.apply(growth, [path])
        each = f"{first / rows * 1e6:.0f} µs"
        table.append((f"{rows:,}", duration(first), each, duration(again), f"{peak:.0f} MB"))
    print_table(["Rows", "Import", "A row", "Again, all duplicates", "Peak memory"], table)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        history = Path(scratch, "history.csv")
        if "--million" in sys.argv:
            scale(history, [ROWS, 10 * ROWS])
        else:
            # First, since a child's peak memory starts from its parent's.
            scale(history, [ROWS // 10, ROWS])
            compare(history)
