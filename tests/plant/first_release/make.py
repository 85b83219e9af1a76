"""Stores a seeded plant with release 0.1.0, and what that release said of it.

Run it with a checkout of 0.1.0, not this one, on the path:

    PYTHONPATH=<checkout of 0.1.0> python tests/plant/first_release/make.py
"""

import json
import tempfile
from contextlib import closing
from pathlib import Path
from random import Random

from fastapi.testclient import TestClient

from app import __version__
from app.base.accounts.rules import ensure_admin
from app.base.console import opened
from app.exchange.backup.saving import save_backup
from app.main import create_app
from app.settings import Settings
from tests.api import ADMIN_TOKEN, WEEKDAYS, Api, hour

FOLDER = Path(__file__).parent
END = 6000
POSITIONS = ["P1", "P2", "P3", "P4", "P5", "P6"]
MACHINES, LINES = ["M1", "M2", "M3"], ["A", "B"]


def add_assets(api):
    shifts = [
        {"days": WEEKDAYS, "start": start, "end": end}
        for start, end in (("06:00", "14:00"), ("22:00", "06:00"))
    ]
    closures = [{"first_day": "2024-08-05", "last_day": "2024-08-18"}]
    api.make("/calendars", code="TWO", timezone="Europe/Rome", shifts=shifts, closures=closures)
    for code in ("PUMP", "OLD", "NEW"):
        api.component(code)
    api.asset("A", "line", calendar="TWO")
    api.asset("B", "line", needs=1)
    for code, line in zip(MACHINES, "ABB", strict=True):
        api.asset(code, "machine", parent=line)
    differences = [
        {},
        {"hidden_failures": True},
        {"observed_since": hour(900)},
        {"in_service_since": None, "observed_since": hour(300)},
        {"retired_at": hour(5000)},
        {},
    ]
    for index, (code, fields) in enumerate(zip(POSITIONS, differences, strict=True)):
        api.asset(code, parent=MACHINES[index // 2], component="PUMP", **fields)


def add_history(api, random):
    for asset, pace in (("A", 0.4), ("P6", 0.7)):
        for at in range(500, 4000, 700):
            api.make("/readings", asset=asset, read_at=hour(at), hours=at * pace + random.random())
    for start in random.sample(range(10, END), 110):
        asset = random.choice(POSITIONS * 3 + MACHINES + LINES)
        end = random.choice([None, start + 1, start + 7, start + 30])
        kind, fields = random.choice(
            [
                ("inspection", {"finding": random.choice([None, "ok", "degraded"])}),
                ("corrective", {"renews": random.choice([None, False]), "waiting_hours": 2}),
                ("corrective", {"finding": "failed"}),
                ("preventive", {"renews": True, "stops_asset": random.random() < 0.7}),
            ]
        )
        api.report(asset, kind, start, end, **fields)
        if kind == "corrective" and (told := random.choice([None, "occurred_at", "detected_at"])):
            api.make("/failures", asset=asset, **{told: hour(start - 5)})
    api.make("/failures", asset="P1", occurred_at=hour(END + 50))


def add_redesign(api):
    """Three serials of OLD fail in a position, which is then renamed and corrected to NEW."""
    position = api.asset("N2", parent="M1", component="OLD")
    for number in range(3):
        part = {"component": "OLD", "serial": f"S{number}"}
        api.report(
            "N2", "corrective" if number else "preventive", 1000 * number, installed_part=part
        )
    api.report("N2", "corrective", 3000, removed_part={**part, "to": "scrap"})
    api.amend(f"/assets/{position['id']}", code="N2-NEW", component="NEW")
    api.report("N2-NEW", "preventive", 3000, installed_part={"component": "NEW", "serial": "S9"})


def answers(api):
    as_of = hour(END + 100)
    asked = [f"/lives?asset={code}&as_of={as_of}" for code in [*POSITIONS, "N2-NEW"]]
    asked += [
        f"/availability?asset={code}&as_of={as_of}{window}"
        for code in POSITIONS + MACHINES + LINES
        for window in ("", f"&from={hour(1500)}&to={hour(3333)}")
    ]
    asked += [f"/availability/losses?asset={code}&as_of={as_of}" for code in LINES]
    return {path: api.request("GET", path).json() for path in asked}


def main():
    assert __version__ == "0.1.0", "put a checkout of 0.1.0 on PYTHONPATH"
    with tempfile.TemporaryDirectory() as folder:
        settings = Settings(database_url=f"sqlite:///{folder}/plant.db")
        with opened(settings) as database, closing(TestClient(create_app(settings))) as client:
            with database.write("test") as change:
                ensure_admin(change, ADMIN_TOKEN)
            client.app.state.database = database
            api = Api(client)
            add_assets(api)
            add_history(api, Random(1))
            add_redesign(api)
            lines = [
                f"{json.dumps(path)}: {json.dumps(said)}" for path, said in answers(api).items()
            ]
            (FOLDER / "answers.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
            (FOLDER / "backup.zip").unlink(missing_ok=True)
            save_backup(database, FOLDER / "backup.zip")


if __name__ == "__main__":
    main()
