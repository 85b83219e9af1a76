"""Every row is accounted for, nothing is stored twice, and a whole import can be undone."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from typer.testing import CliRunner

from app.cli import cli
from tests.api import accepted, refused
from tests.exchange.importing import counts, imported, listed, send

HEADER = "asset,type,started_at,cost\n"
JANUARY = "P1,corrective,2024-01-10,5\n"
FEBRUARY = "P1,inspection,2024-02-10T08:00Z,\n"
MARCH = "P1,corrective,2024-03-10T08:00,-1\n"
ORDERS = "Order,asset,type,started_at,cost\n"


@pytest.fixture(autouse=True)
def _position(api):
    api.asset("P1")


def test_bad_rows_are_named_and_the_good_ones_stored(api):
    bad = (
        "P9,corrective,2024-01-10,\nP1,mended,2024-01-10,\nP1,corrective,2190-01-10,\n"
        "P1,corrective,,\nP1,corrective,2024-01-10,lots\nP1,corrective,2024-01-10,1,5\n"
        "P\x001,corrective,2024-01-10,\nP1,corrective,0001-01-01,\n"
    )
    reply = imported(api, "Report\n" + HEADER + JANUARY + bad + MARCH)
    assert [(reject["row"], reject["column"]) for reject in reply["rejected"]] == [
        *((4, "asset"), (5, "type"), (6, "started_at"), (7, "started_at")),
        *((8, "cost"), (9, None), (10, "asset"), (11, "started_at")),
    ]
    assert "create_assets" in reply["rejected"][0]["reason"]
    assert api.items(f"/imports/{reply['id']}/rejects") == reply["rejected"]
    assert listed(api, "/interventions", "cost", "date_only", "historic") == [
        (5, True, True),
        (-1, False, True),
    ]


@pytest.mark.parametrize("how", [{"strict": "true"}, {"mapping": {"strict": True}}])
def test_a_strict_import_with_a_bad_row_stores_none(api, how):
    events = api.items("/events")
    response = send(api, HEADER + JANUARY + "P1,corrective,soon,\n", **how)
    refused(response, 422, "row 3", "started_at", "nothing was stored")
    assert counts(response.json()) == (0, 0, 0, 1)
    assert api.items("/events") == events


def test_identical_rows_are_all_kept_and_overlapping_files_add_no_copies(api):
    assert counts(imported(api, HEADER + JANUARY * 2 + FEBRUARY)) == (3, 0, 0, 0)
    assert counts(imported(api, HEADER + JANUARY * 2 + FEBRUARY)) == (0, 0, 3, 0)
    assert counts(imported(api, HEADER + MARCH + FEBRUARY + JANUARY * 3)) == (2, 0, 3, 0)
    italian = "Costo;Data;Tipo;Macchina\n5,00;10.01.2024;A guasto;p1\n"
    assert counts(imported(api, italian)) == (0, 0, 1, 0)
    assert counts(imported(api, HEADER + MARCH.replace("-1", "-2"))) == (1, 0, 0, 0)


def test_a_row_mended_or_voided_by_hand_does_not_come_back(api):
    imported(api, HEADER + JANUARY + FEBRUARY)
    api.amend("/interventions/1", started_at="2023-01-10", cost=6)
    api.void("/interventions/2")
    assert counts(imported(api, HEADER + JANUARY + FEBRUARY)) == (0, 0, 2, 0)


def test_a_source_key_amends_its_record_and_leaves_other_fields(api):
    imported(api, ORDERS + "0041," + JANUARY + "0042," + JANUARY)
    api.amend("/interventions/1", notes="seal")
    later = ORDERS + "0041," + JANUARY.replace(",5", ",70") + "0042," + JANUARY + "43," + JANUARY
    assert counts(imported(api, later)) == (1, 1, 1, 0)
    assert counts(imported(api, later)) == (0, 0, 3, 0)
    assert listed(api, "/interventions", "cost", "notes") == [(70, "seal"), (5, None), (5, None)]
    assert counts(imported(api, ORDERS + "43," + MARCH, {"source": "Maximo"})) == (1, 0, 0, 0)


def test_a_key_finds_the_record_that_came_without_one(api):
    imported(api, HEADER + JANUARY)
    assert counts(imported(api, ORDERS + "41," + JANUARY)) == (0, 0, 1, 0)
    assert counts(imported(api, ORDERS + "41," + MARCH)) == (0, 1, 0, 0)
    assert listed(api, "/interventions", "cost", "date_only") == [(-1, False)]


def test_two_stories_for_one_key_in_a_file_are_not_merged(api):
    file = ORDERS + "41," + JANUARY + "41," + JANUARY + "41," + MARCH
    reply = imported(api, file)
    assert counts(reply) == (1, 0, 1, 1)
    assert "row 2" in reply["rejected"][0]["reason"]
    assert counts(imported(api, file)) == (0, 0, 2, 1)


def test_a_path_creates_its_assets_but_not_for_a_rejected_row(api):
    file = "Machine,Position,Date\nD,Bucket,2024-01-10\nd,BUCKET,2024-01-11\nE,Boom,2190-01-01\n"
    mapping = {"defaults": {"type": "corrective"}, "create_assets": True, "timezone": "Asia/Tokyo"}
    assert imported(api, file, mapping)["assets_created"] == 2
    assert listed(api, "/assets", "code", "kind", "parent", "timezone")[1:] == [
        ("D", "machine", None, "Asia/Tokyo"),
        ("D/Bucket", "position", "D", None),
    ]
    assert api.read("/interventions/1")["started_at"] == "2024-01-09T15:00:00Z"


def test_a_dry_run_gives_the_true_counts_and_stores_nothing(api):
    imported(api, HEADER + JANUARY)
    events = api.items("/events")
    file = HEADER + JANUARY + FEBRUARY + MARCH.replace("P1", "P2") + "P1,,,\n"
    file += "P1,ispezione,2014-02-10,\n"
    trial = imported(api, file, {"create_assets": True}, dry_run="true")
    assert api.items("/events") == events
    assert trial["far_off_dates"] == [{"day": "2014-02-10", "rows": 1, "first_row": 6}]
    assert trial["translated"] == {"type": {"ispezione": "inspection"}}
    assert trial["sample"][0] == {
        "row": 2,
        "asset": "P1",
        "type": "corrective",
        "started_at": "2024-01-10",
        "cost": 5,
    }
    assert counts(imported(api, file, trial["mapping"])) == counts(trial) == (3, 0, 1, 1)


def test_rejects_are_mended_and_sent_again_with_the_saved_mapping(api):
    file = (
        "Macchina;Data;Tipo;Costo;Note\nP1;13/01/2024;guasto;1,5;\nP7;03/04/2024;guasto;-1.234;=x\n"
    )
    reply = imported(api, file)
    api.make("/import-mappings", name="Line 1", mapping=reply["mapping"])
    rejects = api.get(f"/imports/{reply['id']}/rejects.csv").text
    assert ";'=x;3;Macchina;" in rejects
    assert counts(imported(api, rejects.replace("P7", "P1"), mapping_name="line 1"))[0] == 1
    mended = listed(api, "/interventions", "started_at", "cost", "notes")[1]
    assert mended == ("2024-04-03T00:00:00Z", -1234, "=x")


def test_undoing_voids_the_records_and_lets_the_file_come_again(api):
    file = ORDERS + "1," + JANUARY + "2," + MARCH.replace("P1", "P2") + ",P3,corrective,2024-01-01"
    first = imported(api, file, {"create_assets": True})
    api.report("P3", "inspection", 5)
    undone = api.ask(f"/imports/{first['id']}/undo")
    assert (undone["voided"], len(undone["warnings"])) == (3, 1)
    assert listed(api, "/assets", "code") == [("P1",), ("P3",)]
    assert len(api.items("/interventions")) == 1
    assert "undone" in api.read("/interventions/1")["void_reason"]
    refused(api.post(f"/imports/{first['id']}/undo"), 409, "already")
    assert counts(imported(api, file, {"create_assets": True})) == (3, 0, 0, 0)


def test_undoing_restores_what_was_amended_and_goes_in_order(api):
    first = imported(api, ORDERS + "1," + JANUARY)
    before = api.read("/interventions/1")
    second = imported(api, ORDERS + "1," + MARCH)
    refused(api.post(f"/imports/{first['id']}/undo"), 409, f"import {second['id']}")
    assert api.ask(f"/imports/{second['id']}/undo")["restored"] == 1
    assert api.read("/interventions/1") == before | {"version": 3}
    assert counts(imported(api, ORDERS + "1," + JANUARY)) == (0, 0, 1, 0)


def test_reports_install_parts_in_any_order_and_undoing_takes_them_out(api):
    api.component()
    api.asset("P2")
    file = (
        "asset,type,started_at,installed_part.component,installed_part.serial\n"
        "P1,corrective,2024-01-10,GEARBOX,S1\nP2,corrective,2024-03-10,GEARBOX,S1\n"
        "P1,corrective,2024-02-10,GEARBOX,S2\n"
    )
    reply = imported(api, file)
    assert (counts(reply), len(api.items("/parts"))) == ((3, 0, 0, 0), 2)
    api.ask(f"/imports/{reply['id']}/undo")
    assert api.items("/parts") == api.items("/interventions") == []


def test_assets_come_in_any_order_and_a_known_code_is_amended(api):
    file = "code,kind,parent\nC,position,B\nB,macchina,A\nA,line,\np1,position,B\nX,group,Y\n"
    reply = imported(api, file, kind="assets")
    assert counts(reply) == (3, 1, 0, 1)
    assert listed(api, "/assets", "code", "parent") == [
        *(("P1", "B"), ("A", None), ("B", "A"), ("C", "B"))
    ]
    assert counts(imported(api, file, kind="assets")) == (0, 0, 4, 1)
    api.ask(f"/imports/{reply['id']}/undo")
    assert listed(api, "/assets", "code", "parent") == [("P1", None)]


def test_a_repeat_with_its_idempotency_key_gives_the_first_answer(api):
    key = {"Idempotency-Key": "march"}
    first = send(api, HEADER + JANUARY, headers=key)
    assert first.headers["location"] == "/api/v1/imports/1"
    assert accepted(send(api, HEADER + JANUARY, headers=key), 201) == first.json()
    refused(send(api, HEADER + MARCH, headers=key), 422, "Idempotency-Key")


def test_racing_imports_and_reports_lose_nothing_and_copy_nothing(api):
    with ThreadPoolExecutor(6) as pool:
        files = [pool.submit(imported, api, HEADER + JANUARY * 300) for _ in range(3)]
        reports = [pool.submit(api.report, "P1", "inspection", hours) for hours in range(6)]
    assert sorted(file.result()["created"] for file in files) == [0, 0, 300]
    ids = {item["id"] for item in api.items("/interventions", limit=1000)}
    assert len(ids) == 306
    assert {report.result()["id"] for report in reports} <= ids


def test_only_a_planner_imports(api):
    refused(send(api.as_role("technician"), HEADER + JANUARY), 403, "planner")


def test_the_command_imports_shows_progress_and_undoes(api, tmp_path):
    (tmp_path / "in.csv").write_text("asset,started_at\nP1,2024-01-10\nP9,2024-01-10\n")
    (tmp_path / "map.json").write_text(json.dumps({"defaults": {"type": "corrective"}}))
    runner = CliRunner(env={"CADENZA_DATABASE_URL": api.client.app.state.settings.database_url})
    words = f"import {tmp_path}/in.csv --mapping {tmp_path}/map.json --rejects {tmp_path}/bad.csv"
    result = runner.invoke(cli, words)
    assert result.exit_code == 3
    assert "2 rows, 1 created" in result.stdout
    assert "100%" in result.stderr
    assert "P9,2024-01-10,3,asset" in (tmp_path / "bad.csv").read_text()
    assert "1 voided" in runner.invoke(cli, "undo-import 1").stdout


def test_half_a_character_is_no_delimiter(api):
    body = r'{"name": "Odd", "mapping": {"delimiter": "\ud83c"}}'
    headers = {"Content-Type": "application/json"}
    sent = api.request("POST", "/import-mappings", content=body, headers=headers)
    refused(sent, 422, "mapping.delimiter")
