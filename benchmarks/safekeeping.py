"""`verify`, `backup` and `restore` beside a bare read of the same SQLite file, as the log grows.

The largest size can be given: `python -m benchmarks.safekeeping 1000000`.
"""

import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from app.base.console import opened
from app.features import feature_modules
from app.history.interventions.tables import Intervention
from app.plant.assets.rules import create_asset
from app.plant.assets.schemas import AssetIn
from app.settings import Settings
from benchmarks.measure import best_times, duration, print_table

_START = datetime(2000, 1, 1, tzinfo=UTC)
_BATCH = 5000


def _fill(path: Path, events: int) -> None:
    feature_modules("tables")
    settings = Settings(database_url=f"sqlite:///{path}")
    with opened(settings) as database, database.write("benchmark") as change:
        asset = create_asset(change, AssetIn(code="P1", name="Drive", kind="position"))
        report = {"asset_id": asset.id, "type": "inspection", "notes": "Backlash within limits"}
        for first in range(0, events, _BATCH):
            minutes = range(first, min(first + _BATCH, events))
            rows = [report | {"started_at": _START + timedelta(minutes=at)} for at in minutes]
            change.add_rows(Intervention, rows)


def _bare_read(path: Path) -> None:
    with closing(sqlite3.connect(path)) as connection:
        for table in ("events", "interventions"):
            for _ in connection.execute(f"SELECT * FROM {table}"):
                pass


def _run(path: Path, *words: str) -> tuple[float, float]:
    """The seconds and the peak megabytes of a command, its start-up included."""
    environment = os.environ | {"CADENZA_DATABASE_URL": f"sqlite:///{path}"}
    start = time.perf_counter()
    command = [sys.executable, "-m", "app", *words]
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"cadenza {words[0]} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def _measured(events: int) -> list[list[str]]:
    with TemporaryDirectory() as folder:
        plant, copy, saved = (Path(folder, name) for name in ("plant.db", "copy.db", "plant.zip"))
        _fill(plant, events)
        bare = best_times({"bare": lambda: _bare_read(plant)}, rounds=2)["bare"]
        runs = {
            "backup": _run(plant, "backup", str(saved)),
            "restore": _run(copy, "restore", str(saved)),
            "verify": _run(copy, "verify"),
        }
    return [
        [f"{events:,}", name, duration(seconds), f"{seconds / bare:.1f}", f"{megabytes:.0f}"]
        for name, (seconds, megabytes) in runs.items()
    ]


def main() -> None:
    largest = int(sys.argv[1]) if sys.argv[1:] else 300_000
    header = ["Events", "Command", "Time", "Times a bare read", "Peak MB"]
    print_table(header, _measured(largest // 10) + _measured(largest))


if __name__ == "__main__":
    main()
