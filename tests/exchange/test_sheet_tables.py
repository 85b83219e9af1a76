"""A file as people save it gives the same table as a clean one, or a clear refusal."""

import io
import zipfile
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from openpyxl.utils.datetime import MAC_EPOCH

from app.exchange.sheets import limits
from app.exchange.sheets.cells import read_text
from app.exchange.sheets.limits import PastLimit, Unreadable
from app.exchange.sheets.numbers import read_number
from app.exchange.sheets.table import SheetTable
from app.exchange.sheets.writing import write_csv, write_xlsx

KNOWN = {"asset", "date", "notes"}
CLEAN = "Asset,Date,Notes\n007,2025-01-31,Perdita d'olio è 5 €\nP-2,2025-02-01,ok\n"
ROWS = [["007", "2025-01-31", "Perdita d'olio è 5 €"], ["P-2", "2025-02-01", "ok"]]


def read(content, **settings):
    """The table, its rows by number, and its flaws."""
    data = content.encode() if isinstance(content, str) else content
    rows, flaws = {}, {}
    with SheetTable(io.BytesIO(data), KNOWN, **settings) as table:
        for batch in table.batches():
            for number, *cells in zip(batch.numbers, *batch.columns, strict=True):
                rows[number] = [read_text(cell) for cell in cells]
            flaws |= batch.flaws
    return table, rows, flaws


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


TABLE = [["Asset", "Date", "Notes"], *ROWS]
FORMS = {
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "sep line": "sep=;\r\n" + CLEAN.replace(",", ";"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "padding": CLEAN.replace(",", " ,\N{NO-BREAK SPACE} "),
    "titles": "Work orders, line 1, 2025\nDate;2025-03-01\n\n" + CLEAN.replace(",", ";"),
    "blank rows": CLEAN.replace("\n", "\n\n,,\n"),
    "totals row": CLEAN + 'Totale,,"1.234,50 €"\n',
    "repeated header": CLEAN.replace("P-2", "ASSET, date ,Notes\nP-2"),
    "repeated title": "Page header\n" + CLEAN.replace("P-2", "Page header\nP-2"),
    "workbook": saved(workbook(Orders=TABLE)),
    "workbook behind a cover": saved(workbook(Cover=[["Plant"]], Orders=[["2025"], [], *TABLE])),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_way_of_saving_gives_the_same_table(form):
    table, rows, flaws = read(FORMS[form])
    assert (table.headers, list(rows.values()), flaws) == (TABLE[0], ROWS, {})
    assert table.rows == 2


def test_rows_are_numbered_as_a_spreadsheet_shows_them():
    table, rows, _ = read('Title\n\nAsset,Notes\nA,"two\nlines"\n\nAsset,Notes\nB,x\nTotal,2\n')
    assert rows == {4: ["A", "two\nlines"], 7: ["B", "x"]}
    assert (table.header_row, table.skipped) == (3, [6, 8])


def test_an_asset_called_total_is_not_a_totals_row():
    assert read("Asset,Date\nTotal,2025-01-31\n")[1] == {2: ["Total", "2025-01-31"]}


def test_repeated_and_missing_headers_get_names_of_their_own():
    table, _, _ = read("Asset,Description,description,,Date\nA,b,c,d,e\n")
    assert table.headers == ["Asset", "Description", "description (2)", "Column D", "Date"]


def test_a_stray_quote_spoils_only_its_own_row():
    _, rows, flaws = read('Asset,Notes\nA,"open\nB,12" pipe\nC,"fine, too"\nD,"open\nE,last\n')
    assert rows[3] == ["B", '12" pipe']
    assert (rows[4], rows[6]) == (["C", "fine, too"], ["E", "last"])
    assert list(flaws) == [2, 5]


def test_a_row_with_more_cells_than_headers_is_flawed_and_a_short_one_is_not():
    _, rows, flaws = read("Asset,Notes\nA,leak, again\nB\nC,x,,\n")
    assert list(flaws) == [2]
    assert (rows[3], rows[4]) == (["B", None], ["C", "x"])


@pytest.mark.parametrize("blank", ["", " ", "NA", "n/a", "-", "#N/A", "NULL"])
def test_marks_for_nothing_are_blank(blank):
    assert read(f"Asset,Notes\nA,{blank}\n")[1] == {2: ["A", None]}


def test_a_code_page_can_be_named():
    assert read("Asset,Notes\nA,più\n".encode("cp850"), encoding="cp850")[1][2] == ["A", "più"]


def test_utf8_with_a_stray_byte_is_not_taken_for_cp1252():
    with pytest.raises(Unreadable, match='"encoding"'):
        read("Asset,Notes\nA,più è\n".encode() + b"B,\xe8\n")


@pytest.mark.parametrize("mac", [False, True])
def test_a_workbook_s_typed_cells_keep_their_meaning(mac):
    cells = [
        *(date(2025, 4, 3), datetime.fromisoformat("2025-04-03T08:30"), time(23, 5)),
        *(timedelta(hours=30), 1.234, 4711, True, 7),
    ]
    book = workbook(Orders=[["Asset", *"bcdefgh"], cells])
    book.active["H2"].number_format = "0000"
    if mac:
        book.epoch = MAC_EPOCH
    assert read(saved(book))[1][2] == [
        *("2025-04-03", "2025-04-03T08:30:00", "23:05:00", "30:00:00"),
        *("1.234", "4711", "true", "0007"),
    ]


def test_a_sheet_is_chosen_by_name_or_number_and_never_by_chance():
    data = saved(workbook(January=TABLE, February=TABLE[:2]))
    assert read(data, sheet="february")[0].rows == read(data, sheet=2)[0].rows == 1
    for choice in (None, "March", 3):
        with pytest.raises(Unreadable, match="'January', 'February'") as refusal:
            read(data, sheet=choice)
        assert refusal.value.field == "sheet"


def test_a_far_off_cell_is_no_row():
    book = workbook(Orders=TABLE)
    book.active["XFD1048576"] = "x"
    book.active["Z900"] = "a note in the margin"
    assert list(read(saved(book))[1].values()) == ROWS


def archive(**parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as zipped:
        for name, text in parts.items():
            zipped.writestr(name, text)
    return file.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        *(b"", b"\n \n", b"%PDF-1.7 ...", b"\xd0\xcf\x11\xe0\xa1\xb1", bytes(range(256)) * 9),
        *(b"<html><table>", b'[{"asset": "A"}]', archive(a="b"), FORMS["workbook"][:900]),
    ],
    ids=range(9),
)
def test_what_is_no_table_is_refused(content):
    with pytest.raises(Unreadable, match="Save the table as CSV"):
        read(content)


@pytest.mark.parametrize(
    ("limit", "form"),
    [
        ("app.exchange.sheets.limits.MAX_FILE_BYTES", "utf-8"),
        ("app.exchange.sheets.limits.MAX_ROWS", "utf-8"),
        ("app.exchange.sheets._books.MAX_UNZIPPED_BYTES", "workbook"),
    ],
)
def test_a_file_past_a_limit_is_refused(monkeypatch, limit, form):
    monkeypatch.setattr(limit, 1)
    with pytest.raises(PastLimit):
        read(FORMS[form])


def test_too_many_columns_are_refused():
    with pytest.raises(PastLimit, match="500 columns"):
        read("Asset" + ",c" * limits.MAX_COLUMNS)


def written(form, rows):
    file = io.BytesIO()
    if form == "csv":
        write_csv(file, [("asset", "notes", "cost"), *rows])
    else:
        write_xlsx(file, [("asset", "notes", "cost"), *rows], "Orders")
    return file.getvalue()


TEXT = st.text(min_size=1) | st.text("'=+-@ \t\r\nNA_x0D\",#", min_size=1, max_size=8)


@pytest.mark.parametrize("form", ["csv", "xlsx"])
@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.tuples(st.just("A"), TEXT, st.floats(allow_nan=False, allow_infinity=False))))
def test_what_is_written_reads_back_unchanged(form, rows):
    back = read(written(form, rows))[1].values()
    assert [(a, notes, read_number(cost, ".")) for a, notes, cost in back] == rows


def test_text_that_looks_like_a_formula_stays_text():
    rows = [("=1+1", "@SUM(A1)", -5.0), ("+39 02", "-x", None)]
    assert written("csv", rows).decode().splitlines()[1:] == [
        "'=1+1,'@SUM(A1),-5.0",
        "'+39 02,'-x,",
    ]
    sheet = openpyxl.load_workbook(io.BytesIO(written("xlsx", rows))).active
    assert [(cell.value, cell.data_type) for cell in sheet[2]] == [
        ("=1+1", "s"),
        ("@SUM(A1)", "s"),
        (-5, "n"),
    ]
