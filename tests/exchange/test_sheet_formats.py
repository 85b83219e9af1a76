"""Dates, numbers and durations are read in one way for a whole column."""

import io
from datetime import date, datetime, timedelta

import pytest

from app.exchange.sheets.formats import settle_formats
from app.exchange.sheets.limits import BadCell, Unreadable
from app.exchange.sheets.table import SheetTable

at = datetime.fromisoformat


def column(content, *cells, header="Value", beside="", delimiter=";", **settings):
    """The cells as read; None stands for a blank and BadCell for a rejected one."""
    lines = [f"Asset{delimiter}{header}{delimiter}Other"]
    lines += [f'A{delimiter}"{cell}"{delimiter}{beside}' for cell in cells]
    with SheetTable(io.BytesIO("\n".join(lines).encode()), {"asset"}) as table:
        formats = settle_formats(table, {(1, content): None, (2, content): None}, **settings)
    values = []
    for cell in cells:
        try:
            values.append(formats[1, content].read(cell))
        except BadCell:
            values.append(BadCell)
    return values


@pytest.mark.parametrize(
    "cell",
    [
        *("2025-04-13", "2025/4/13", "20250413", "13/04/2025", "4/13/2025", "13.04.2025"),
        *("13-04-25", "04/13/25", "13-Apr-25", "13 aprile 2025", "April 13th, 2025"),
        *("Sun, 13 Apr 2025", "domenica 13 aprile 2025", "45760", " 2025-04-13 "),
    ],
)
def test_a_day_however_written(cell):
    assert column("date", cell) == [date(2025, 4, 13)]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("13/04/2025 14:30", "2025-04-13T14:30"),
        ("13/04/2025 14.30.15", "2025-04-13T14:30:15"),
        ("4/13/25 2:30 PM", "2025-04-13T14:30"),
        ("4/13/25 12:05 am", "2025-04-13T00:05"),
        ("2025-04-13 24:00", "2025-04-14T00:00"),
        ("45760,75", "2025-04-13T18:00"),
        ("2025-04-13T14:30:00+02:00", "2025-04-13T12:30Z"),
        ("2025-04-13 14:30:00 -0130", "2025-04-13T16:00Z"),
        ("2025-04-13 14:30 UTC", "2025-04-13T14:30Z"),
        ("13/04/99 0:00", "1999-04-13T00:00"),
    ],
)
def test_an_instant_however_written(cell, expected):
    assert column("date", cell) == [at(expected)]


def test_one_date_settles_the_order_of_its_whole_column():
    assert column("date", "03/04/2025", "13/04/2025")[0] == date(2025, 4, 3)
    assert column("date", "03/04/2025", "04/13/2025")[0] == date(2025, 3, 4)
    assert column("date", "03/04/2025", beside="04/13/2025") == [date(2025, 3, 4)]


def test_a_date_that_nothing_settles_names_the_setting():
    with pytest.raises(Unreadable, match=r"'03/04/2025' in row 2.*date_order"):
        column("date", "03/04/2025", "05/05/2025")
    assert column("date", "03/04/2025", date_order="mdy") == [date(2025, 3, 4)]
    assert column("date", "25/04/03", date_order="ymd") == [date(2025, 4, 3)]


def test_a_column_in_two_orders_is_refused_but_one_slip_is_only_rejected():
    with pytest.raises(Unreadable, match="holds both"):
        column("date", "13/04/2025", "04/14/2025")
    days = [f"{day}/04/2025" for day in range(13, 20)]
    assert column("date", *days, "04/21/2025")[-2:] == [date(2025, 4, 19), BadCell]


@pytest.mark.parametrize(
    "cell", ["31/02/2025", "soon", "12", "2025-04-13 25:00", "1e300", "9999-12-31 24:00", "²/3/25"]
)
def test_what_is_no_date_is_rejected(cell):
    assert column("date", "2025-01-31", cell)[1] is BadCell


@pytest.mark.parametrize(
    ("cell", "hours"),
    [
        *(("8:30", 8.5), ("08.30", 8.5), ("8:30 pm", 20.5), ("24:00", 24), ("083000", 8.5)),
        *(("11", 11), ("0.30", 0.5), ("0.375", 9), ("1899-12-30T08:30:00", 8.5)),
    ],
)
def test_a_time_of_day_however_written(cell, hours):
    assert column("time", cell) == [(timedelta(hours=hours), None)]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *(("1234.5", 1234.5), ("1234,5", 1234.5), ("1.234,50 €", 1234.5), ("$1,234.50", 1234.5)),
        *(("1 234,5", 1234.5), ("CHF 1'234.50", 1234.5), ("1.234.567", 1234567), ("0,125", 0.125)),
        *(("(12.50)", -12.5), ("12,50-", -12.5), ("-€ 12,50", -12.5), ("1,5E+3", 1500)),
        *(("€ -", None), ("NA", None), ("12 apples", BadCell), ("1e999", BadCell)),
        *(("1,2,3", BadCell), ("inf", BadCell), ("12 5", BadCell), ("5%", BadCell)),
    ],
)
def test_a_number_however_written(cell, expected):
    assert column("number", cell) == [expected]


def test_one_number_settles_the_mark_of_its_whole_column():
    assert column("number", "1.234", "12,5") == [1234, 12.5]
    assert column("number", "1.234", "12.5") == [1.234, 12.5]
    assert column("number", "1.234", delimiter=",") == [1.234]


def test_a_number_that_nothing_settles_names_the_setting():
    with pytest.raises(Unreadable, match='"decimal"'):
        column("number", "1.234", "12")
    assert column("number", "1.234", decimal=",") == [1234]


@pytest.mark.parametrize("cell", ["1:30", "01:30:00", "1h30", "1 h 30 min", "90 min", "1,5 ore"])
def test_a_duration_however_written(cell):
    assert column("duration", cell) == [pytest.approx(1.5)]


def test_a_bare_duration_takes_its_unit_from_the_header_or_the_setting():
    assert column("duration", "90", header="Durata (min)") == [1.5]
    assert column("duration", "90", header="Breakdown dur.") == [90]
    assert column("duration", "90", duration_unit="minutes") == [1.5]
    with pytest.raises(Unreadable, match='"duration_unit"'):
        column("duration", "90")


def test_yes_and_no_in_both_languages():
    assert column("flag", "Sì", "X", "FALSE", "", "maybe") == [True, True, False, None, BadCell]
