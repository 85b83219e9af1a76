"""Files and cells that the first release misread in silence, or could not take."""

import io
import re
import zipfile
from datetime import date, datetime, time

import pytest
import xlwt
from openpyxl.utils.datetime import MAC_EPOCH

from tests.api import refused
from tests.exchange.importing import counts, hours_of, imported, listed, send
from tests.exchange.test_sheet_tables import saved, workbook

CREATE = {"create_assets": True}
MARCH = {"from_": "2024-03-01T00:00Z", "to": "2024-04-01T00:00Z"}
HEADER = ["Order", "Asset", "Type", "Date", "Cost", "Status"]


@pytest.fixture
def engine():
    return "sqlite"


def codes(reply):
    return [warning["code"] for warning in reply["warning_details"]]


def order(number, *, asset="M", day="2024-03-04", cost=1, status="CLOSE"):
    return [number, asset, "repair", day, cost, status]


def as_csv(*rows):
    return "\n".join(",".join(map(str, row)) for row in (HEADER, *rows))


def test_a_default_takes_only_what_is_neither_translated_nor_recognised(api):
    kinds = ["Corrective", "Inspection", "Die change", "Emergency", "Corrective", "Odd job", ""]
    file = "Asset,Work Type,Start\n" + "".join(f"M,{kind},2024-03-04 08:00\n" for kind in kinds)
    mapping = {
        "values": {"type": {"Die change": "improvement"}},
        "defaults": {"type": "preventive"},
    }
    reply = imported(api, file, mapping | CREATE)
    types = {"corrective": 3, "preventive": 2, "inspection": 1, "improvement": 1}
    assert reply["summary"]["types"] == types
    assert len(api.items("/interventions", type="corrective")) == 3
    assert reply["summary"]["defaulted"] == [
        {"field": "type", "value": "preventive", "rows": 2, "cells": {"Odd job": 1, "": 1}}
    ]
    assert codes(reply) == ["import.default_taken"]


def test_stated_durations_on_one_day_add_up(api):
    rows = ((4, 30), (4, 45), (4, 15), (9, 90))
    file = "Asset,Date,Duration (min)\n" + "".join(f"M,2024-03-0{day},{n}\n" for day, n in rows)
    imported(api, file, {"defaults": {"type": "corrective"}, **CREATE})
    assert api.read("/availability", asset="M", **MARCH)["downtime_hours"] == pytest.approx(3)
    imported(api, file, kind="stops")
    assert listed(api, "/stops", "ended_at")[2] == ("2024-03-04T01:30:00Z",)


def test_a_column_of_clock_times_completes_the_date(api):
    file = "Asset,Date,Began,End,Cause\nS,2024-03-04,14:00,14:20,Jam\nS,2024-03-05,23:50,00:20,Jam"
    imported(api, file, CREATE, kind="stops")
    assert hours_of(api, "/stops") == pytest.approx(50 / 60)


def test_a_cycle_time_is_converted_from_its_header_s_unit(api):
    file = "Asset,Start,End,Good,Cycle (min)\nP,2024-03-04 06:00,2024-03-04 07:00,216,0.25\n"
    mapping = {"columns": {"ideal_cycle_seconds": "Cycle (min)"}, **CREATE}
    imported(api, file, mapping, kind="production_counts")
    window = {"from_": "2024-03-04T06:00Z", "to": "2024-03-04T07:00Z"}
    assert api.read("/oee", asset="P", **window)["oee"] == pytest.approx(216 * 15 / 3600)


def test_a_mixed_log_gives_its_counts_with_their_scrap_and_then_its_stops(api):
    rows = [
        ("Run", "06:00", "07:00", 50, ""),
        ("Reject", "06:10", "06:11", "", 3),
        ("Halt", "07:00", "07:30", "", ""),
        ("Reject", "08:00", "08:00", "", 2),
        ("Run", "07:30", "08:30", 45, ""),
    ]
    file = "Asset,Record,Start,End,Good,Scrap\n" + "".join(
        "P,{},2024-03-04 {},2024-03-04 {},{},{}\n".format(*row) for row in rows
    )
    reply = imported(api, file, CREATE, kind="production_counts")
    assert (counts(reply), reply["merged_rows"], reply["filtered_rows"]) == ((2, 0, 0, 0), 2, 1)
    assert listed(api, "/production-counts", "good", "total") == [(50, 53), (45, 47)]
    assert counts(imported(api, file, CREATE, kind="stops")) == (1, 0, 0, 0)
    assert hours_of(api, "/stops") == 0.5


def test_the_cost_and_the_finish_are_found_under_their_long_headers(api):
    file = (
        "Order,Equipment,Order Type,Basic start date,Basic finish date,Total actual costs\n"
        "1,T,PM01,2024-03-04,2024-03-06,1500\n2,T,PM02,2024-03-10,2024-03-10,500\n"
    )
    reply = imported(api, file, CREATE)
    assert listed(api, "/interventions", "ended_at", "cost") == [
        ("2024-03-06T00:00:00Z", 1500),
        (None, 500),
    ]
    summary = reply["summary"]
    assert (summary["first_day"], summary["last_day"]) == ("2024-03-04", "2024-03-10")
    assert [summary[name] for name in ("assets", "failures", "downtime_hours", "cost")] == [
        *(1, 1, 48, 2000)
    ]
    assert summary["assumed_repairs"] == ["PM01"]
    assert "PM01 as corrective, PM02 as preventive" in reply["warnings"][0]


def test_an_order_s_tasks_are_told_apart_and_their_status_counts(api):
    file = (
        "Work Order,Task,Asset,Work Type,Date Completed,Task Status\n"
        "71,1,M,Corrective,2024-03-04 08:00,Closed\n71,2,M,Corrective,2024-03-04 09:00,Closed\n"
        "72,1,M,Corrective,2024-03-05 08:00,Cancelled\n73,1,M,Corrective,2024-03-06 08:00,Closed\n"
    )
    by_order = {"columns": {"started_at": "Date Completed", "source_key": "Work Order"}, **CREATE}
    assert counts(imported(api, file, by_order)) == (2, 0, 0, 2)
    reply = imported(api, file, {"columns": {"started_at": "Date Completed"}})
    assert (counts(reply), reply["rejected"][0]["row"]) == ((1, 0, 2, 1), 4)
    assert len(api.items("/interventions")) == 3


def test_a_finish_with_a_duration_gives_the_start(api):
    api.asset("C", timezone="Europe/Rome")
    file = (
        "equipment_id,type,actual_finish,duration\nC,corrective,2024-01-10 14:00,3:00\n"
        "C,corrective,2024-03-31 04:00,2:00\nC,preventive,2024-05-10 11:00,\n"
    )
    imported(api, file)
    assert listed(api, "/interventions", "started_at", "ended_at") == [
        ("2024-01-10T10:00:00Z", "2024-01-10T13:00:00Z"),
        ("2024-03-31T00:00:00Z", "2024-03-31T02:00:00Z"),  # the clocks went forward meanwhile
        ("2024-05-10T09:00:00Z", None),
    ]
    assert counts(imported(api, file)) == (0, 0, 3, 0)


@pytest.mark.parametrize("duration", ["1 days 02:05:00", "1565", "a while"])
def test_a_duration_beside_a_start_and_an_end_is_not_needed(api, duration):
    file = f"Asset,Start,End,duration\nT,2024-03-04 06:00:00,2024-03-05 08:05:00,{duration}\n"
    imported(api, file, CREATE, kind="stops")
    assert hours_of(api, "/stops") == pytest.approx(26 + 5 / 60)


def test_months_as_columns_give_components_lead_times_and_past_issues(api):
    file = (
        "Item,Name,Lead time (months),Price,NOV23,dic 2023,2024-01\n"
        "G1,Gasket,2,4.50,3,0,1\nF2,Filter,1,12.00,,2,x\n"
    )
    reply = imported(api, file, CREATE, kind="stock_movements")
    assert (counts(reply), reply["components_created"]) == ((3, 0, 0, 1), 2)
    assert listed(api, "/components", "name", "unit_cost") == [("Gasket", 4.5), ("Filter", 12)]
    assert listed(api, "/stocking-rules", "lead_time_days") == [(60.875,), (30.4375,)]
    assert listed(api, "/stock-movements", "action", "quantity", "moved_at", "historic") == [
        ("issue", quantity, f"{month}-01T00:00:00Z", True)
        for quantity, month in ((3, "2023-11"), (1, "2024-01"), (2, "2023-12"))
    ]
    mended = api.get(f"/imports/{reply['id']}/rejects.csv").text.replace(",x,", ",5,")
    assert counts(imported(api, mended, reply["mapping"], kind="stock_movements")) == (1, 0, 1, 0)
    assert counts(imported(api, file, kind="stocking_rules")) == (0, 0, 2, 0)


def test_a_description_is_kept_beside_the_notes(api):
    file = "Asset,Type,Start,Description,Notes\nF,repair,2024-03-04,Noisy,checked\n"
    imported(api, file + "F,repair,2024-03-05,Belt torn,\n", CREATE)
    assert listed(api, "/interventions", "notes") == [("Noisy\nchecked",), ("Belt torn",)]


@pytest.mark.parametrize(
    ("statuses", "said"),
    [
        (
            ("Not done", "To be done", "NOT COMP", "NOT CLSD", "nicht erledigt", "Non terminé"),
            "not done yet",
        ),
        (("FREI NMVP", "LIB. KKMP", "Aberta", "Partially completed", "IN_PROGRESS"), "not done"),
        (("Cancelada", "Annulé", "storniert", "REL DLFL"), "was cancelled"),
        (("CLSD CNF DLFL", "TABG RÜCK", "CTEC NOTI", "ENTE CONF", "Terminé", "OSTS NOCO"), None),
    ],
)
def test_a_status_is_read_by_all_its_words(api, statuses, said):
    rows = [order(number, status=status) for number, status in enumerate(statuses)]
    reply = imported(api, as_csv(*rows), CREATE)
    assert [said in reject["reason"] for reject in reply["rejected"]] == [True] * len(rows) * bool(
        said
    )
    assert reply["warnings"] == []


def test_a_spreadsheet_s_error_names_no_asset_and_no_order(api):
    rows = [order(1, asset="#REF!"), order("#REF!"), order(3, asset="=A1"), order("=A1"), order(5)]
    reply = imported(api, saved(workbook(Orders=[HEADER, *rows])), CREATE)
    assert [reject["column"] for reject in reply["rejected"]] == ["Asset", "Order"] * 2
    assert listed(api, "/assets", "code") == [("M",)]


def test_a_formula_whose_writer_asked_for_a_recalculation_is_rejected(api):
    source = zipfile.ZipFile(io.BytesIO(saved(workbook(Orders=[HEADER, order(1, cost="=2*100")]))))
    with zipfile.ZipFile(file := io.BytesIO(), "w") as copy:
        for name in source.namelist():
            copy.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>0</v>", source.read(name)))
        assert b"</f><v>0</v>" in copy.read("xl/worksheets/sheet1.xml")
    reply = imported(api, file.getvalue(), CREATE)
    assert "Open the workbook in a spreadsheet, save it" in reply["rejected"][0]["reason"]


def test_a_duration_takes_the_unit_on_its_row(api):
    file = "Asset,Type,Start,Breakdown dur.,Unit\n" + "".join(
        f"M,M2,2024-03-0{day} 08:00,{amount},{unit}\n"
        for day, amount, unit in ((4, 90, "MIN"), (5, 2, "H"))
    )
    ignoring = imported(api, file, {"columns": {"duration_unit": None}, **CREATE}, dry_run="true")
    assert "import.unit_ignored" in codes(ignoring)
    imported(api, file, CREATE)
    assert hours_of(api, "/interventions") == 3.5


def test_a_serial_date_counts_from_its_workbook_s_epoch(api):
    book = workbook(Orders=[HEADER, order(1, day=44298)])
    book.epoch = MAC_EPOCH
    imported(api, saved(book), CREATE)
    assert listed(api, "/interventions", "started_at") == [("2025-04-13T00:00:00Z",)]


def test_costs_in_two_currencies_get_a_warning(api):
    def warned(*costs):
        rows = (order(number, cost=cost) for number, cost in enumerate(costs))
        return codes(imported(api, as_csv(*rows), CREATE, dry_run="true"))

    assert warned("€100", "¥16000") == ["import.mixed_currencies"]
    assert warned("€100", "160 EUR", 5) == []


def test_an_ignored_status_or_start_time_gets_a_warning(api):
    file = "Asset,Type,Day,Clock,Outcome\nM,repair,2024-03-04,08:15,Closed\n"
    mapping = {"columns": {"started_at": "Day", "status": None}, **CREATE}
    reply = imported(api, file.replace("Outcome", "Job state"), mapping, dry_run="true")
    assert codes(reply) == ["import.status_ignored", "import.start_time_ignored"]


TITLED = [["Orders"], HEADER, order(1, status="CAN"), order(2, status=""), order(3, status="")]
LAST = [4, "007", "repair", datetime.combine(date(2024, 3, 4), time(8, 30)), 1.234, "CLOSE"]


def merged_xlsx():
    book = workbook(Orders=[*TITLED, LAST])
    book.active.merge_cells("F3:F5")
    book.active.merge_cells("A1:F1")
    return saved(book)


def merged_xls():
    sheet = (book := xlwt.Workbook()).add_sheet("Orders")
    for row, cells in enumerate([*TITLED, LAST]):
        for column, cell in enumerate(cells):
            shown = "yyyy-mm-dd hh:mm" if isinstance(cell, datetime) else "General"
            if cell != "":
                sheet.write(row, column, cell, xlwt.easyxf(num_format_str=shown))
    sheet.merge(2, 4, 5, 5)
    book.save(file := io.BytesIO())
    return file.getvalue()


def merged_ods():
    def cell(value):
        if isinstance(value, datetime):
            return f'<table:table-cell office:value-type="date" office:date-value="{value:%FT%T}"/>'
        if isinstance(value, float):
            return f'<table:table-cell office:value-type="float" office:value="{value}"/>'
        span = ' table:number-rows-spanned="3"' * (value == "CAN")
        text = f"<table:table-cell{span}><text:p>{value}</text:p></table:table-cell>"
        return text if value else "<table:covered-table-cell/>"

    padding = '<table:table-cell table:number-columns-repeated="16000"/></table:table-row>'
    rows = "".join(
        f"<table:table-row>{''.join(map(cell, row))}{padding}" for row in [*TITLED, LAST]
    )
    blank = f'<table:table-row table:number-rows-repeated="1048000">{padding}'
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", f'<table:table table:name="O">{rows}{blank}</table:table>')
    return file.getvalue()


def merged_web_page():
    def cell(value):
        return f"<td{' rowspan=3' * (value == 'CAN')}>{value}</td>" if value else ""

    rows = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in [*TITLED, LAST])
    return f"<html><table>{rows}</table></html>".replace("1.234", "1.2340").encode()


@pytest.mark.parametrize("content", [merged_xlsx, merged_xls, merged_ods, merged_web_page])
def test_a_merged_cell_fills_its_range_in_every_kind_of_workbook(api, content):
    reply = imported(api, content(), CREATE)
    assert [reject["row"] for reject in reply["rejected"]] == [3, 4, 5]
    assert listed(api, "/interventions", "asset", "started_at", "cost") == [
        ("007", "2024-03-04T08:30:00Z", 1.234)
    ]


def test_a_filter_skips_the_other_rows(api):
    file = as_csv(order(1, asset="A"), order(2, asset="B", day="never"), order(3, asset=" a"))
    reply = imported(api, file, {"only": {"asset": ["A"], "Cost": [1]}, **CREATE})
    assert (counts(reply), reply["skipped_rows"]) == ((2, 0, 0, 0), [3])
    refused(send(api, file, {"only": {"Plant": ["X"]}}), 422, "mapping.only.Plant", "'Asset'")


def test_a_path_s_last_column_names_the_component(api):
    file = "Machine,Part,Type,Date\nA,Pump,repair,2024-03-04\nB,PUMP,repair,2024-03-05\n"
    mapping = {"columns": {"asset": ["Machine", "Part"]}, "component_from_path": True, **CREATE}
    reply = imported(api, file + "B,,repair,2024-03-06\n", mapping)
    assert listed(api, "/assets", "code", "component") == [
        *(("A", None), ("A/Pump", "Pump"), ("B", None), ("B/PUMP", "Pump"))
    ]
    api.ask(f"/imports/{reply['id']}/undo")
    assert api.items("/components") == api.items("/assets") == []


def test_a_stop_log_s_faults_are_taken_as_failures_once(api):
    file = (
        "Line,Start,End,Category\nL,2024-03-04 08:00,2024-03-04 09:00,Breakdown\n"
        "L,2024-03-05 08:00,2024-03-05 08:30,Changeover\n"
    )
    mapping = {"faults_as_failures": True, **CREATE}
    first = imported(api, file, mapping, kind="stops")
    assert counts(imported(api, file, mapping, kind="stops")) == (0, 0, 2, 0)
    figures = api.read("/availability", asset="L", **MARCH)
    assert (first["summary"]["failures"], figures["failures"], figures["mttr_hours"]) == (1, 1, 1)
    api.ask(f"/imports/{first['id']}/undo")
    assert api.items("/interventions") == api.items("/stops") == []
    refused(send(api, file, mapping), 422, "mapping.faults_as_failures", "stops")


def test_a_former_code_still_finds_its_asset(api):
    mapping = {"columns": {"asset": ["Asset", "Status"], "status": None}, **CREATE}
    imported(api, as_csv(order(77, asset="N2", status="Seal")), mapping)
    api.amend("/assets/1", code="N3")
    later = as_csv(order(77, asset="N2", status="Seal"), order(78, asset="N2", status="Belt"))
    assert counts(imported(api, later, mapping)) == (1, 0, 1, 0)
    assert listed(api, "/assets", "code", "parent") == [
        *(("N3", None), ("N2/Seal", "N3"), ("N2/Belt", "N3"))
    ]


@pytest.mark.parametrize("header", ["Order", "Unused"])
def test_erased_text_does_not_come_back_with_its_file(api, header):
    file = f"{header},Asset,Type,Date,Notes\n7,M,repair,2024-03-04,call 555 0100\n"
    imported(api, file, CREATE)
    erased = {"record": "intervention", "record_id": 1, "fields": ["notes"], "reason": "private"}
    api.make("/redactions", **erased)
    assert counts(imported(api, file)) == (0, 0, 1, 0)
    assert "555" not in api.read("/interventions/1")["notes"]


@pytest.mark.parametrize(
    ("orders", "is_warned"),
    [("4001.0 4002.0", True), ("4.00123E+11 17", True), ("4001 4002", False), ("1.0 1.1", False)],
)
def test_codes_that_were_saved_as_decimal_numbers_are_warned_of(api, orders, is_warned):
    api.asset()
    rows = "".join(f"{order},P1,repair,2024-01-10\n" for order in orders.split())
    mapping = {"columns": {"source_key": "Order"}}
    reply = imported(api, f"Order,Asset,Type,Date\n{rows}", mapping)
    assert any("saved as decimal numbers" in text for text in reply["warnings"]) == is_warned
