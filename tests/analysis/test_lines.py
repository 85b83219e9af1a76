import json

import pytest
from typer.testing import CliRunner

from app.cli import cli
from tests.api import hour, refused

calculator = pytest.mark.parametrize("engine", ["sqlite"])


def station(name, **fields):
    return {"name": name, "cycle_seconds": 1, "mtbf_hours": 2, "mttr_hours": 0.25, **fields}


@calculator
@pytest.mark.slow
def test_a_rigid_line_makes_what_the_closed_form_says_and_a_seed_fixes_it(api):
    body = {"stations": [station("a"), station("b")], "hours": 500, "replications": 20, "seed": 3}
    reply = api.ask("/calc/line", **body)
    low, high = reply["parts_per_hour_interval"]
    assert low < 3600 / 1.25 < high < low * 1.03
    assert reply == api.ask("/calc/line", **body) != api.ask("/calc/line", **body | {"seed": 4})
    shares = [reply["stations"][0][state] for state in ("working", "down", "starved", "blocked")]
    assert shares == pytest.approx([0.8, 0.1, 0, 0.1], abs=0.01)


@calculator
def test_a_line_that_is_malformed_or_too_much_work_is_refused(api):
    for stations, words in [
        ([], "stations"),
        ([station("a", mttr_hours=None)], "stations.0: give either mttr_hours"),
        ([station("a", mtbf_hours=None)], "goes with a life"),
        ([station("a", repair=-1)], "stations.0.repair"),
        ([station("a", mtbf_hours=1e-30, mttr_hours=1e-30)], "hours"),
        ([station("a", mtbf_hours=0.01)], "fewer hours"),
    ]:
        refused(api.post("/calc/line", {"stations": stations, "hours": 1e6}), 422, words)
    search = {"stations": [station(str(n)) for n in range(20)], "hours": 900, "total_buffer": 9}
    refused(api.post("/calc/buffers", search), 422, "search_steps")


@calculator
def test_predicted_oee_adds_its_sources_and_can_be_inverted(api):
    stops = [{"hours": 0.5}, {"hours": 9, "category": "material"}]
    motor = {"rated_life_hours": 75, "rated_speed": 2, "speed": 1, "shock": "light"}
    filler = {
        "name": "filler",
        "cycle_seconds": 3.6,
        "commissioning": {"run_hours": 10, "stops": stops},
        "datasheet_lives": [
            {"cycles": 100_000, "mttr_hours": 2},
            {"motor": motor | {"allowed_torque": 2, "torque": 1}, "mttr_hours": 4},
        ],
        "service_stops": [{"every_hours": 50, "takes_hours": 1}],
    }
    reply = api.ask("/calc/oee", stations=[filler, station("capper")], target_oee=0.85)
    assert reply["availability"] == pytest.approx(1 / (1 + 0.05 + 0.02 + 0.01 + 0.02 + 0.125))
    first = reply["stations"][0]
    assert (reply["bottleneck"], first["name"]) == ("filler", "capper")
    better = station("capper", mtbf_hours=first["required_mtbf_hours"])
    assert api.ask("/calc/oee", stations=[filler, better])["oee"] == pytest.approx(0.85)


def log_faults(api, asset, starts, hours):
    times = [{"started_at": hour(start), "ended_at": hour(start + hours)} for start in starts]
    api.make("/stops/batch", items=[{"asset": asset, "category": "machine", **t} for t in times])


@pytest.fixture
def analyse(api):
    """In 100 hours the filler has two repairs, the capper five logged faults, the packer none."""
    api.asset("L", "line")
    api.make("/ratings", asset="L", ideal_cycle_seconds=1)
    for code, sequence in [("PACKER", 3), ("FILLER", 1), ("CAPPER", 2)]:
        api.asset(code, "machine", parent="L")
        api.make("/ratings", asset=code, sequence=sequence)
    api.asset("OLD", "machine", parent="L", retired_at=hour(50))
    api.asset("VALVE", parent="FILLER")
    for start in (30, 70):
        api.report("VALVE", "corrective", start, start + 4, waiting_hours=1)
    log_faults(api, "CAPPER", range(0, 100, 20), 1)

    def analyse(name, **body):
        return api.ask(f"/analyses/{name}", asset="L", as_of=hour(100), **body)

    return analyse


def test_a_stored_line_is_simulated_from_its_reports_and_its_log(api, analyse):
    reply = analyse("line", hours=5000)
    filler, capper, packer = reply["inputs"]["stations"]
    assert (filler["life"]["mean"], filler["repair"]["mean"]) == (45, 4)
    assert (filler["operator_delay"], capper["life"]["mean"], capper["repair"]) == (1, 19, 1)
    assert "life" not in packer
    assert "PACKER" in reply["warnings"][0]
    assert reply["efficiency"] == pytest.approx(1 / (1 + 5 / 45 + 1 / 19), abs=0.01)
    assert api.ask("/calc/line", **reply["inputs"])["parts_per_hour"] == reply["parts_per_hour"]
    assert "life" not in analyse("line", hours=1, use_logged_stops=False)["inputs"]["stations"][1]


def test_a_stored_lines_prediction_counts_waiting_and_services(api, analyse):
    api.report("PACKER", "preventive", 10, 12)
    reply = analyse("oee", overrides=[{"asset": "capper", "mtbf_hours": 10}])
    assert reply["availability"] == pytest.approx(1 / (1 + 5 / 45 + 1 / 10 + 2 / 98))
    given = [one for one in reply["input_basis"] if one["rests_on"].startswith("Given")]
    assert [(one["asset"], one["input"]) for one in given] == [("CAPPER", "mtbf_hours")]


def test_alternatives_meet_the_same_luck_as_the_stored_line(analyse):
    alternatives = [
        {"name": "same", "overrides": []},
        {"name": "sturdier", "overrides": [{"asset": "FILLER", "mtbf_hours": 450}]},
    ]
    reply = analyse("line-comparison", hours=1000, alternatives=alternatives)
    _, same, sturdier = reply["configurations"]
    assert same["gain_parts_per_hour"] == 0 < sturdier["gain_parts_per_hour_interval"][0]


def test_buffer_goes_between_the_stations_that_fail(analyse):
    reply = analyse("buffers", hours=300, replications=4, total_buffer=8000, search_steps=3)
    assert [one["buffer_after"] for one in reply["buffers"]] == [8000, 0]
    assert reply["gain_parts_per_hour"] > 0


def test_children_that_match_the_rating_are_the_heads_or_the_machines(api, analyse):
    for code in ("H1", "H2"):
        api.asset(code, parent="PACKER")
    api.report("H1", "corrective", 10, 12)
    api.amend("/ratings/2", heads=2, stop_at_broken_heads=2)
    packer = analyse("line", hours=1)["inputs"]["stations"][2]
    assert (packer["heads"]["life"]["mean"], "life" in packer) == (198, False)
    api.amend("/ratings/2", heads=None, stop_at_broken_heads=None, machines=2)
    packer = analyse("line", hours=1)["inputs"]["stations"][2]
    assert (packer["life"]["mean"], packer["cycle_seconds"]) == (198, 2)


def test_a_stored_line_names_the_input_that_it_lacks(api, analyse):
    api.void("/ratings/1")
    refused(api.post("/analyses/line", {"asset": "L", "hours": 1}), 422, "'FILLER' has no cycle")
    refused(api.post("/analyses/oee", {"asset": "VALVE"}), 422, "name a line")


def test_a_log_is_not_diluted_by_the_years_before_it_and_its_silence_is_doubted(api, analyse):
    api.amend("/assets/4", in_service_since=hour(-9000))
    assert analyse("oee")["inputs"]["stations"][1]["mtbf_hours"] == 19
    assert "set `as_of`" in api.ask("/analyses/oee", asset="L")["warnings"][0]


def test_a_logged_stop_of_a_reported_breakdown_is_no_second_failure(api, analyse):
    before = analyse("system")["mtbf_hours"]
    log_faults(api, "FILLER", [29, 69], 5)
    assert analyse("system")["mtbf_hours"] == before


def test_the_command_simulates_a_stored_line_as_the_api_does(api, analyse):
    runner = CliRunner(env={"CADENZA_DATABASE_URL": api.client.app.state.settings.database_url})
    asked = analyse("line", hours=200, replications=3)

    def simulated(options=""):
        study = f"--as-of {hour(100)} --hours 200 --replications 3"
        return runner.invoke(cli, f"simulate L {study} {options}")

    assert f"As it stands: {asked['parts_per_hour']:,.1f} parts an hour" in simulated().stdout
    assert "Simulating" in simulated().stderr
    compared = json.loads(simulated("--buffer FILLER=5000 --json").stdout)["configurations"]
    assert compared[0]["parts_per_hour"] == pytest.approx(asked["parts_per_hour"])
    assert compared[1]["gain_parts_per_hour"] > 0
    assert "With your buffers" in simulated("--buffer FILLER=5000").stdout
    assert "After FILLER: 800 parts." in simulated("--place-buffers 800").stdout
    for options, field in [
        ("--buffer FILLER", "--buffer"),
        ("--buffer FILLER=1 --place-buffers 5", "--buffer"),
        ("--hours 1e9", "hours"),
    ]:
        assert simulated(options).exception.field == field
