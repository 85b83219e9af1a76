"""Two lines, A on one shift of 8 hours every day and B round the clock, with machine M on A."""

import pytest

from tests.api import WEEKDAYS, hour

EVERY_DAY = [*WEEKDAYS, "sat", "sun"]


def shift(start, end, days=EVERY_DAY):
    return {"days": days, "start": f"{start:02}:00", "end": f"{end:02}:00"}


@pytest.fixture
def plant(api):
    """The path of each record, by its code. Position P is in M and holds a SEAL."""
    calendar = api.make("/calendars", code="DAYS", timezone="UTC", shifts=[shift(6, 14)])
    api.component("SEAL")
    assets = [
        api.asset("A", "line", calendar="DAYS"),
        api.asset("B", "line"),
        api.asset("M", "machine", parent="A"),
        api.asset("P", parent="M", component="SEAL"),
    ]
    paths = {asset["code"]: f"/assets/{asset['id']}" for asset in assets}
    return paths | {"DAYS": f"/calendars/{calendar['id']}"}


def codes(reply):
    return [warning["code"] for warning in reply["warning_details"]]


def lives(api, as_of, asset="P"):
    found = api.items("/lives", asset=asset, as_of=hour(as_of))
    return [(life["outcome"], life["lower"]) for life in found]


def availability(api, asset, start, end):
    return api.read("/availability", asset=asset, from_=hour(start), to=hour(end))


def ran(api, asset, start, end):
    return api.read("/clock", asset=asset, from_=hour(start), to=hour(end))["operating_hours"]
