"""The layouts that plants really keep, the public files among them. One engine is enough here."""

import csv

import pytest

from tests.api import refused
from tests.exchange.importing import counts, hours_of, imported, listed, send
from tests.reference import reference_file

CREATE = {"create_assets": True}
EXCAVATORS = {
    "columns": {
        "asset": ["Asset", "FuncLocation"],
        "started_at": "BscStartDate",
        "type": "PMType",
        "cost": "Cost",
        "notes": "OriginalShorttext",
    },
    "values": {"type": {"PM01": "corrective", "PM02": "preventive"}},
    "defaults": {"type": "preventive"},
    "create_assets": True,
}


@pytest.fixture
def engine():
    return "sqlite"


NIGHT = ("007", "corrective", "2024-03-13T22:30:00Z", "2024-03-14T01:00:00Z", "Seal")
LAYOUTS = {
    "SAP notifications": "Notification\tNotifictn type\tNotif.date\tDescription\tFunctional Loc."
    "\tDescription\tEquipment\tOrder\tBreakdown\tBreakdown dur.\tMalfunct. start\tStart Malfn (T)"
    "\tMalfunct.end\tMalfunction end\n100\tM2\t15.03.2024\tSeal\t007\tFiller\t\t400\tX\t2,50"
    "\t13.03.2024\t22:30:00\t14.03.2024\t01:00:00",
    "Maximo": "SITEID,WONUM,DESCRIPTION,ASSETNUM,LOCATION,WORKTYPE,STATUS,REPORTDATE,ACTSTART,"
    "ACTFINISH,DOWNTIME\nA,1,Seal,007,L1,CM,CLOSE,"
    "3/12/24 9:00 AM,3/13/24 10:30 PM,3/14/24 1:00 AM,Y",
    "past midnight": " DATA ;ora  inizio;Ora fine;Macchina;Tipo intervento;Note\n"
    "13 marzo 2024;22.30;1.00;007;Manutenzione a guasto;Seal",
    "minutes": "Date,Time,Duration (min),Machine,Type,Remarks\n45364,22:30,150,007,Repair,Seal",
    "h:mm": "Start,Duration,Machine,Type,Notes\n2024-03-13 22:30,2:30,007,BREAKDOWN,Seal",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_known_layout_needs_no_mapping(api, layout):
    assert counts(imported(api, LAYOUTS[layout], CREATE)) == (1, 0, 0, 0)
    fields = ("asset", "type", "started_at", "ended_at", "notes")
    assert listed(api, "/interventions", *fields) == [NIGHT]


@pytest.mark.parametrize(
    "header",
    [
        "Order;Order Type;Functional Loc.;Bas. start date;Basic fin. date;Actual start;"
        "Total act.costs",
        "Ordine;Tipo di ordine;Sede tecnica;Data inizio cardine;Data fine cardine;"
        "Data inizio eff.;Costi tot. effettivi",
    ],
)
def test_an_sap_order_counts_from_its_actual_start_and_not_to_a_planned_end(api, header):
    imported(api, header + "\n4001;PM01;F1;01.03.2024;02.03.2024;05.03.2024;1.250,50 EUR", CREATE)
    assert listed(api, "/interventions", "started_at", "ended_at", "date_only", "cost") == [
        ("2024-03-05T00:00:00Z", None, True, 1250.5)
    ]


def test_the_italian_kinds_of_work_are_recognised(api):
    kinds = {
        "a guasto": "corrective",
        "Preventiva ciclica": "preventive",
        "su condizione": "condition_based",
        "MIGLIORATIVA": "improvement",
        "straordinaria": "extraordinary",
        "ispezione": "inspection",
    }
    imported(api, "macchina,data,tipo\n" + "".join(f"M,2024-01-01,{k}\n" for k in kinds), CREATE)
    assert [kind for (kind,) in listed(api, "/interventions", "type")] == list(kinds.values())


def test_a_default_fills_what_is_absent_blank_or_not_in_its_table(api):
    mapping = {"values": {"type": {"z1": "corrective"}}, **CREATE}
    mapping["defaults"] = {"type": "preventive", "technician": "T-014", "cost": 0, "source_key": ""}
    file = "asset,started_at,type\nM,2024-01-01,Z1\nM,2024-01-02,\nM,2024-01-03,Z9\n"
    imported(api, file, mapping)
    assert listed(api, "/interventions", "type", "technician", "cost") == [
        (kind, "T-014", 0) for kind in ("corrective", "preventive", "preventive")
    ]


def test_local_times_follow_the_asset_s_clock_changes(api):
    api.asset("M", timezone="Europe/Rome")
    file = "asset,start,duration\nM,2024-03-31 01:30,2 h\nM,2024-03-31 02:30,1 h\n"
    reply = imported(api, file, kind="stops")
    assert "does not exist" in reply["rejected"][0]["reason"]
    assert listed(api, "/stops", "started_at", "ended_at") == [
        ("2024-03-31T00:30:00Z", "2024-03-31T02:30:00Z")
    ]


def test_dates_exported_as_midnights_are_date_only(api):
    imported(api, "asset,type,date\nM,repair,2024-01-01 00:00:00\n", CREATE)
    assert listed(api, "/interventions", "date_only") == [(True,)]


FILE = "asset,type,started_at\nM,corrective,2024-01-01\n"


@pytest.mark.parametrize(
    ("content", "mapping", "form", "words"),
    [
        (FILE.replace("2024-01-01", "03/04/2025"), CREATE, {}, ("date_order", "03/04/2025")),
        ("asset,started_at\nM,2024-01-01\n", CREATE, {}, ("type", "defaults")),
        ("Dear all,\nthe line is down.\n", None, {"dry_run": "true"}, ("file", "headers")),
        (b"%PDF-1.7", None, {}, ("PDF",)),
        (FILE, {"columns": {"asset": "Machine"}}, {}, ("mapping.columns.asset", "'Machine'")),
        (FILE, {"columns": {"price": "asset"}}, {}, ("mapping.columns.price",)),
        (FILE, {"defaults": {"type": "mended"}}, {}, ("mapping.defaults.type",)),
        (FILE, {"timezone": "Mars"}, {}, ("mapping.timezone",)),
        (FILE, {"encoding": "hex"}, {}, ("encoding",)),
        (FILE, [], {}, ("mapping", "object")),
        (FILE, None, {"kind": "cakes"}, ("kind", "interventions")),
        (FILE, None, {"dryrun": "true"}, ("dryrun",)),
        (FILE, None, {"mapping_name": "none"}, ("mapping_name",)),
    ],
)
def test_a_file_that_cannot_be_read_as_asked_stores_nothing(api, content, mapping, form, words):
    refused(send(api, content, mapping, **form), 422, *words)
    assert api.items("/assets") == api.items("/imports") == []


def test_a_file_may_be_larger_than_any_other_request(api):
    file = "asset,type,started_at,unused\n" + f"M,repair,2024-01-01,{'x' * 30_000}\n" * 100
    assert imported(api, file, CREATE)["created"] == 100


@pytest.mark.slow
def test_the_excavator_file_imports_whole_and_only_once(api):
    path = reference_file("excavators-cleaned.csv")
    assert counts(imported(api, path.read_bytes(), EXCAVATORS)) == (5485, 0, 0, 0)
    assert counts(imported(api, path.read_bytes(), EXCAVATORS)) == (0, 0, 5485, 0)
    with path.open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["Asset"] == "D"]
    costs = [float(row["Cost"]) for row in rows if row["FuncLocation"].upper() == "BUCKET"]
    reports = api.items("/interventions", asset="D/BUCKET", limit=1000)
    assert [report["cost"] for report in reports] == costs
    assert all(report["date_only"] for report in reports)
    assert api.items("/assets", code="D/BUCKET")[0]["parent"] == "D"


def test_the_wind_turbine_files_hold_28_failures(api):
    mapping = {"columns": {"asset": ["Turbine_ID", "Component"]}, **CREATE}
    for year in (2016, 2017):
        data = reference_file(f"htw-failures-{year}.csv").read_bytes()
        imported(api, data, mapping, kind="failures")
    failures = listed(api, "/failures", "asset", "occurred_at", "notes")
    assert len(failures) == 28
    assert failures[0] == ("T01/GEARBOX", "2016-07-18T02:10:00Z", "Gearbox pump damaged")
    assert len(api.items("/assets", kind="machine")) == 5


def test_the_bottling_workbook_holds_1388_stops_of_which_18_are_misdated(api):
    api.asset("L1", "line")
    data = reference_file("bottling-line.xlsx").read_bytes()
    reply = imported(api, data, {"sheet": 4, "defaults": {"asset": "L1"}}, kind="stops")
    assert counts(reply) == (1388, 0, 0, 0)
    assert [(far["day"], far["rows"]) for far in reply["far_off_dates"]] == [("2022-01-13", 18)]
    assert hours_of(api, "/stops") == pytest.approx(131.90, abs=0.005)


def test_only_orders_that_were_carried_out_become_reports(api):
    cancelled = ["CAN", "TECO DLFL", "CLSD NCMP", "Annullato", "non eseguito"]
    not_done = ["WAPPR", "APPR", "WSCH", "WMATL", "INPRG", "CRTD MANC", "REL  PCNF", "In corso"]
    done = ["COMP", "CLOSE", "REL CNF PRC", "TECO", "Chiuso", "", "X9"]
    text = "WONUM,ASSETNUM,WORKTYPE,STATUS,ACTSTART\n" + "".join(
        f"{n},mx,CM,{status},2025-04-16 07:{n:02}\n"
        for n, status in enumerate(cancelled + not_done + done)
    )
    reply = imported(api, text, CREATE)
    assert counts(reply) == (7, 0, 0, 13)
    assert {reject["column"] for reject in reply["rejected"]} == {"STATUS"}
    reasons = [reject["reason"] for reject in reply["rejected"]]
    assert all("was cancelled" in reason for reason in reasons[:5])
    assert all("not done yet" in reason for reason in reasons[5:])
    assert "X9" in reply["warnings"][0]
    assert counts(imported(api, text, {"values": {"status": {"inprg": "done"}}})) == (1, 0, 7, 12)
    as_failures = imported(api, text, {"columns": {"occurred_at": "ACTSTART"}}, kind="failures")
    assert counts(as_failures) == (15, 0, 0, 5)


def test_a_failure_date_before_the_start_is_the_wait(api):
    api.asset("mx", timezone="Europe/Rome")
    text = (
        "ASSETNUM,WORKTYPE,FAILDATE,ACTSTART\n"
        "mx,CM,2025-03-30 01:00,2025-03-30 04:30\n"  # the clocks went forward in between
        "mx,CM,2025-04-16 09:00,2025-04-16 07:00\n"
        "mx,PM,2025-04-17 05:00,2025-04-17 07:00\n"
        "mx,CM,2025-04-18 05:00,\n"
    )
    imported(api, text)
    assert listed(api, "/interventions", "started_at", "waiting_hours") == [
        ("2025-03-30T02:30:00Z", 2.5),
        ("2025-04-16T05:00:00Z", None),
        ("2025-04-17T05:00:00Z", None),
        ("2025-04-18T03:00:00Z", None),
    ]
    assert counts(imported(api, text)) == (0, 0, 4, 0)


def test_a_dry_run_refuses_a_file_that_lacks_a_required_column(api):
    text = "date,downtime_start_time,downtime_end_time\n2022-07-22,11:58,12:01\n"
    refused(send(api, text, CREATE, kind="stops", dry_run="true"), 422, "asset: no column feeds it")
