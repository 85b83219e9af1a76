"""A file goes to a due list on the proposed mapping, whatever its headers' words and language."""

import json
from datetime import datetime, timedelta

import pytest
from typer.testing import CliRunner

from app.cli import cli
from tests.api import accepted, refused
from tests.exchange.importing import counts, hours_of, imported, listed
from tests.exchange.test_sheet_tables import saved, workbook
from tests.reference import reference_file

COSTS = {"inspection_cost": 150, "undetected_cost_per_hour": 40}


@pytest.fixture
def engine():
    return "sqlite"


def inspect(api, content, name="export.csv", **form):
    data = content.encode() if isinstance(content, str) else content
    form = {key: json.dumps(value) if key == "answers" else value for key, value in form.items()}
    return api.request("POST", "/imports/inspect", files={"file": (name, data)}, data=form)


def as_proposed(api, content, name="export.csv", **form):
    """Inspect a file, and import it with what was proposed."""
    found = accepted(inspect(api, content, name, **form))
    return found, imported(api, content, found["mapping"], kind=found["kind"])


def question(found, name):
    return next(question for question in found["questions"] if question["id"] == name)


def days(count):
    return [datetime(2024, 3, 13, 8) + timedelta(days=day) for day in range(count)]  # noqa: DTZ001


ORDER_LISTS = {
    "English": "Job no.;Job category;What happened;Machine tag;Planned start;Day begun;Time begun;"
    "Day finished;Time finished;State;Cost centre;Total spend;Budget cost",
    "Italian": "N. ordine;Tipologia;Testo breve;Sede tecnica;Data inizio cardine;Data inizio eff.;"
    "Ora inizio eff.;Data fine eff.;Ora fine eff.;Stato;Centro di costo;Costi eff.;Costi prev.",
    "German": "Auftrag;Auftragsart;Kurztext;Techn. Platz;Eckstarttermin;Iststart;Iststartuhrzeit;"
    "Istende;Istendeuhrzeit;Systemstatus;Kostenstelle;GesKosten Ist;GesKosten Plan",
    "French": "Ordre;Type d'ordre;Désignation;Poste technique;Début planifié;Début réel;Heure début"
    " réel;Fin réelle;Heure fin réelle;Statut système;Centre de coûts;Coûts réels;Coûts prévus",
    "Spanish": "Orden;Clase de orden;Texto breve;Ubicac.técnica;Fe.inic.extrema;Fe.inicio real;"
    "Hora inicio real;Fecha fin real;Fin real (hora);Status sistema;Centro coste;Cst.tot.reales;"
    "Costes tot.plan",
    "Portuguese": "Ordem;Tipo de ordem;Texto breve;Loc.instalação;Data-base iníc.;Dta.início real;"
    "InícReal hr.;Dt.real fim;Fim real;Status sistema;Centro custo;Custos tot.reais;Custos plan.",
    "SAP's tables": "AUFNR;AUART;KTEXT;TPLNR;GSTRP;GSTRI;GSUZI;GETRI;GEUZI;STTXT;KOSTL;GKSTI;GKSTP",
}


@pytest.mark.parametrize("language", ORDER_LISTS)
def test_a_list_of_orders_is_understood_by_its_words(api, language):
    rows = [
        f"{4000 + n};PM0{1 + n % 2};Seal number {n} of the pump;F-{n % 3};01.03.2024;"
        f"{day:%d.%m.%Y};"
        f"08:00:00;{day:%d.%m.%Y};09:30:00;{'REL' if n == 6 else 'TECO'};4100;10,50;99,00"
        for n, day in enumerate(days(7))
    ]
    rows[5] = rows[5].replace("18.03.2024", "").replace("08:00", "00:00").replace("09:30", "00:00")
    found, reply = as_proposed(api, "\n".join([ORDER_LISTS[language], *rows]))
    assert (found["kind"], counts(reply)) == ("interventions", (6, 0, 0, 1))
    summary = reply["summary"]
    assert [summary[name] for name in ("assets", "failures", "downtime_hours", "cost")] == [
        *(3, 3, 7.5, 63)
    ]
    first, *_, never_started = listed(api, "/interventions", "started_at", "notes")
    assert first == ("2024-03-13T08:00:00Z", "Seal number 0 of the pump")
    assert never_started[0] == "2024-03-01T00:00:00Z"


def test_cells_alone_tell_the_columns(api):
    rows = [
        f"{day},{day + timedelta(hours=2)},K-{n % 3},{'repair' if n % 2 else 'inspection'},€{n}"
        for n, day in enumerate(days(8))
    ]
    _, reply = as_proposed(api, "\n".join(["a,b,c,d,e", *rows]))
    summary = reply["summary"]
    assert [summary[name] for name in ("assets", "failures", "downtime_hours", "cost")] == [
        *(3, 4, 16, 28)
    ]


def test_unknown_order_types_are_listed_and_each_takes_its_own_answer(api):
    rows = ["Z1,Hose leaking"] * 3 + ["Z2,Monthly lubrication"] * 2 + ["Z9,New office", ",Note"]
    file = "Machine,Date,Order type,Text\n" + "".join(
        f"M,{day},{row}\n" for day, row in zip(days(7), rows, strict=True)
    )
    asked = question(accepted(inspect(api, file)), "types")
    assert api.items("/imports") == api.items("/assets") == []
    assert [tuple(value.values()) for value in asked["values"][:2]] == [
        ("Z1", 3, ["Hose leaking"], "corrective"),
        ("Z2", 2, ["Monthly lubrication"], "preventive"),
    ]
    answers = {"types": {"z2": "replacement", "Z9": "skip", "": "inspection"}}
    assert as_proposed(api, file, answers=answers)[1]["filtered_rows"] == 1
    assert listed(api, "/interventions", "type", "renews") == [
        *[("corrective", True)] * 3,
        *[("preventive", True)] * 2,
        ("inspection", False),
    ]
    refused(inspect(api, file, answers={"types": {"Z1": "magic"}}), 422, "answers.types")


@pytest.mark.parametrize(
    ("header", "cells"), [("Preventivo", ("no", "sì")), ("Breakdown", ("X", ""))]
)
def test_a_yes_or_no_column_gives_the_type(api, header, cells):
    rows = "".join(f"M,{day},{cell}\n" for day, cell in zip(days(2), cells, strict=True))
    as_proposed(api, f"Machine,Date,{header}\n{rows}")
    assert listed(api, "/interventions", "type") == [("corrective",), ("preventive",)]


def test_what_the_cells_leave_open_is_asked_and_not_refused(api):
    file = "Line,Date,Downtime,Reason\n" + "".join(
        f"L1,03/0{day}/2024,{minutes},Jam\n" for day, minutes in ((4, 45), (5, 30), (6, 15))
    )
    found, _ = as_proposed(api, file)
    assert question(found, "date_order")["proposed"] == "mdy"  # three days, not three months
    assert question(found, "duration_unit")["choices"][1]["mapping"] == {"duration_unit": "minutes"}
    assert (found["kind"], hours_of(api, "/stops")) == ("stops", 1.5)


def test_an_order_s_wait_is_not_taken_for_downtime(api):
    rows = "".join(f"M,repair,{day},{day + timedelta(days=9)}\n" for day in days(3))
    _, reply = as_proposed(api, f"Asset,Category,Created on,Completed on\n{rows}")
    assert (reply["summary"]["downtime_hours"], reply["summary"]["first_day"]) == (0, "2024-03-22")


def test_the_sheet_with_the_events_is_proposed_and_its_line_is_asked_for(api):
    api.asset("Plant", "site", timezone="Asia/Tokyo")
    log = [["stop_id", "date", "stop_start", "stop_end"]]
    log += [[f"s{n}", day.date(), "08:00", "08:30"] for n, day in enumerate(days(9))]
    output = [["date", "hour_start", "hour_end", "output"], [days(1)[0].date(), 8, 9, 120]]
    content = saved(workbook(Cover=[["Line 4"]], Output=output, Log=log))
    found, _ = as_proposed(api, content, "line.xlsx", answers={"line": "L4"})
    assert [choice["id"] for choice in question(found, "sheet")["choices"]] == ["Log", "Output"]
    assert listed(api, "/assets", "code", "parent")[1] == ("L4", "Plant")
    assert listed(api, "/stops", "started_at")[0] == ("2024-03-12T23:00:00Z",)


@pytest.mark.parametrize(
    ("kind", "file"),
    [
        ("assets", "Kennung Anlage;Bezeichnung;Übergeordnete Anlage\nA1;Linie;\nA2;Pumpe;A1"),
        ("readings", "Fecha;Equipo;Horómetro\n13.03.2024;E1;40\n14.03.2024;E1;55"),
        ("stocking_rules", "Artikel;Lieferzeit (Wochen);Preis\nA1;3;12,50\nA2;1;2,50"),
        ("stock_movements", "Part no,Jan 2024,Feb 2024\nA1,2,0\nA2,0,1"),
        ("components", "Article,Désignation,Prix\nA1,Joint,4.50\nA2,Filtre,9.00"),
        ("tasks", "Task code,Title,Asset,Frequency (weeks)\nT1,Grease,P1,2\nT2,Check,P1,4"),
        ("failures", "When,Machine,Failure\n2024-03-13,M1,Overheat\n2024-03-14,M1,Leak"),
        (
            "production_counts",
            "Ligne,Début,Fin,Bonnes,Rebut\nL,2024-03-13 06:00,2024-03-13 07:00,90,2\n"
            "L,2024-03-13 07:00,2024-03-13 08:00,80,1",
        ),
    ],
)
def test_the_kind_is_recognised(api, kind, file):
    api.asset("P1")
    found, reply = as_proposed(api, file)
    assert (found["kind"], counts(reply)) == (kind, (2, 0, 0, 0))


def test_an_export_of_cadenza_s_own_is_recognised_and_adds_nothing(api):
    api.asset()
    api.report("P1", "inspection", 5, 6, notes="fine", finding="ok")
    for path in ("assets", "interventions"):
        found, reply = as_proposed(api, api.get(f"/exports/{path}").content)
        assert (found["kind"], found["questions"], counts(reply)) == (path, [], (0, 0, 1, 0))


def test_only_a_file_that_holds_no_table_is_refused(api):
    for content in (b"%PDF-1.7", b"\n", "Dear all,\nthe line will be down on Monday.\n"):
        refused(inspect(api, content), 422, "file")
    for content in ("a,b\n1,2\n", "Asset,Date\n", "x" + ",c" * 600, "2024-03-13,M\n2024-03-14,M\n"):
        assert accepted(inspect(api, content))["warnings"]
    stray = "Asset,Date,Notes\nA,2024-03-13,più è\n".encode() + b"B,2024-03-14,\xe8\n"
    as_proposed(api, stray)
    assert listed(api, "/interventions", "notes") == [("più è",), ("è",)]


@pytest.mark.slow
def test_a_file_of_failures_alone_gives_dates_too(api):
    rows = [f"{day},{1 + n % 2},comp{1 + n % 3}" for n, day in enumerate(days(600)[::25])]
    found, _ = as_proposed(api, "\n".join(["datetime,machineID,failure", *rows]))
    assert (found["kind"], api.make("/plans/bulk", **COSTS)["created"]) == ("failures", 6)
    assert len({item["asset"] for item in api.items("/due")}) == 6


def test_the_command_asks_saves_the_mapping_and_goes_on_to_dates(api, tmp_path):
    rows = "".join(f"M,{'Pump' if n % 2 else 'Fan'},Z1,{day}\n" for n, day in enumerate(days(8)))
    (path := tmp_path / "orders.csv").write_text(f"Machine,Part,Order type,Date\n{rows}")
    runner = CliRunner(env={"CADENZA_DATABASE_URL": api.client.app.state.settings.database_url})
    typed = ["", "n", "2", "y", "y", "150", "40"]
    result = runner.invoke(cli, f"import {path} --ask", input="\n".join(typed))
    assert result.exit_code == 0, result.output
    assert "Plans made: 2." in result.stdout
    assert set(listed(api, "/interventions", "type", "renews")) == {("preventive", True)}
    assert "8 duplicates" in runner.invoke(cli, f"import {path} --mapping-name orders").stdout


EXCAVATORS = (
    "Eckstarttermin,Bagger,Kurztext,Auftragsart,Kosten,Laufzeit,Hauptsystem,Teil,Maßnahme,Variante,"
    "Fehlerart,Lage,Kommentare,Technischer Platz,Vorschlag,Regel,",
    "Date raised,Machine no,What happened,Job category,Spend (AUD),Hours run,Main system,Item,"
    "Action,Variant,Fault mode,Side,Remarks,Where on machine,Flag,Rule,",
)
CHILLERS = (
    "id_ot,descripción,colección,código_1,descripción_código_1,código_2,descripción_código_2,"
    "id_equipo,nombre_equipo,preventivo,prioridad,fin_real,duración,horas_mano_obra",
    "Job number,Job text,Subsystem,Main code,Main code text,Sub code,Sub code text,Unit ID,"
    "Unit name,Is planned?,Priority,Completed on,Time taken,Labour hours",
)
PUBLIC_FILES = {
    "excavators": ({"excavators-cleaned.csv": EXCAVATORS}, 5485),
    "chillers": ({"chillers.csv": CHILLERS}, 4249),
    "bottling line": ({"bottling-line.xlsx": ()}, 1388),
    "Azure": (
        {
            "azure-failures.csv": ("data e hora,ID da máquina,falha", "When,Unit no,What broke"),
            "azure-maintenance.csv": ("horodatage,n° machine,composant", "Day,Asset,Part replaced"),
        },
        761 + 3286,
    ),
}


def by_position(found):
    """A proposal with each header replaced by its column's place."""
    fed = [column["fields"] for column in found["columns"]]
    return found["kind"], fed, found["mapping"]["values"], found["mapping"]["defaults"]


@pytest.mark.slow
@pytest.mark.parametrize("plant", PUBLIC_FILES)
def test_a_public_file_goes_to_a_date_for_every_position(api, plant):
    files, rows = PUBLIC_FILES[plant]
    for name, reworded in files.items():
        content = reference_file(name).read_bytes()
        found, reply = as_proposed(api, content, name)
        assert len(found["questions"]) <= 3
        rows -= reply["created"]
        for header in reworded:
            other = header.encode() + b"\n" + content.partition(b"\n")[2]
            assert by_position(accepted(inspect(api, other))) == by_position(found)
    assert rows == 0
    planned = api.make("/plans/bulk", **COSTS)["created"]
    dated = {item["asset"] for item in api.items("/due", limit=1000)}
    positions = {asset["code"] for asset in api.items("/assets", kind="position", limit=1000)}
    assert len(dated) == planned > 0
    assert positions <= dated


def test_a_time_column_with_the_apis_own_name_is_taken_despite_bad_cells(api):
    text = "asset,type,started_at\nP1,inspection,2024-03-01\nP1,inspection,soon\n"
    inspected = api.request("POST", "/imports/inspect", files={"file": ("orders.csv", text)})
    assert inspected.json()["mapping"]["columns"]["started_at"] == "started_at"
