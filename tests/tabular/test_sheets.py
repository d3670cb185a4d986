import csv
import io
import zipfile

import openpyxl
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P

from kynch.errors import TooLarge
from kynch.tabular.cells import UNCALCULATED
from kynch.tabular.errors import TableError
from kynch.tabular.export import original_text, write_csv
from kynch.tabular.limits import MAX_UNPACKED_BYTES
from kynch.tabular.sheets import read_sheets
from tests.harness.spreadsheets import xlsx

ONE_LINE = st.text(st.characters(exclude_categories=["Cc", "Cs"]), max_size=20)


@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8-sig", "Süd"),
        ("utf-16", "Süd"),
        ("utf-16-be", "Süd"),
        ("cp1252", "Kläranlage Süd"),
        ("cp1251", "Очистные сооружения города"),
    ],
)
def test_text_gives_back_the_rows_that_were_written(separator, line_end, encoding, name):
    rows = [[name], [], ["Date", "SSVI, mL/g", "Note"], ["13.03.2026", "95,5", 'a; "b"\nc']]
    output = io.StringIO()
    for row in rows:
        csv.writer(output, delimiter=separator).writerow(row)
    [sheet] = read_sheets(output.getvalue().replace("\r\n", line_end).encode(encoding))
    assert sheet.rows() == rows


@pytest.mark.parametrize("text", ['a,b\n1,"x\n2,y\n', 'a,b\n1,"\n2,"\n3,z\n'])
def test_a_stray_quote_does_not_swallow_rows(text):
    with pytest.raises(TableError) as refusal:
        read_sheets(text.encode())[0].rows()
    assert refusal.value.faults[0].row == 2


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b" \n", "empty"),
        (bytes(range(32)) * 9, "neither text nor a workbook"),
        (b"<html><table>", "web page"),
        (xlsx(A=[[1]])[:-100], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
        ("a,b".encode("utf-16")[:-1], "not whole text"),
    ],
    ids=range(6),
)
def test_what_is_no_table_is_refused_with_the_cause(data, cause):
    with pytest.raises(TableError, match=cause):
        read_sheets(data)


def test_a_workbook_is_refused_by_the_unpacked_size_that_it_declares():
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "")
        archive.infolist()[0].file_size = MAX_UNPACKED_BYTES + 1
    with pytest.raises(TooLarge, match="200 MiB"):
        read_sheets(packed.getvalue())


@pytest.mark.parametrize("corner", ["XFD1048576", "CA1000000"])
def test_a_tiny_workbook_that_spans_a_vast_sheet_is_too_large(corner):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active[corner] = 1
    book.save(packed := io.BytesIO())
    with pytest.raises(TooLarge):
        read_sheets(packed.getvalue())


@pytest.mark.parametrize("data", [b"1," * 3000, b"a" * 2**21], ids=["wide", "long"])
def test_an_endless_line_is_too_large(data):
    with pytest.raises(TooLarge):
        read_sheets(data)


@given(st.tuples(st.sampled_from(["", "=", "+", "-", "@", "'", " ="]), ONE_LINE).map("".join))
def test_exported_text_is_no_formula_and_reads_back(text):
    _, [_, cell] = read_sheets(write_csv(["n", "text"], [[-1, text]]).encode())[0].rows()
    assert not cell.lstrip().startswith(("=", "+", "-", "@"))
    assert original_text(cell) == text


@given(st.text("a;=+' 1\"", max_size=12))
def test_exported_text_is_no_formula_to_a_spreadsheet_that_splits_on_semicolons(text):
    export = write_csv(["n", "text", "more"], [[1, text, "x"]])
    _, [_, cell, _] = csv.reader(io.StringIO(export))
    assert original_text(cell) == text
    assert (";" in text) <= (',"' in export)
    for piece in export.splitlines()[1].split(";"):
        # One quote by itself opens a text that never ends, so the piece is no formula.
        assert not piece.lstrip().startswith(("=", "+")) or piece.count('"') == 1


@pytest.mark.parametrize("length", [2**18, 2**20 + 10])
def test_a_long_line_is_not_blamed_on_a_quote(length):
    with pytest.raises(TooLarge, match="Row 3"):
        read_sheets(b"a,b\n1,2\n3," + b"x" * length + b"\n4,5\n")[0].rows()


def test_tabs_between_decimal_commas_are_the_separator():
    [sheet] = read_sheets(b"Size\tVolume\n10,0\t0,52\n11,9\t1,7\n640,0\n")
    assert sheet.separator == "\t"


def saved(book):
    book.save(packed := io.BytesIO())
    return packed.getvalue()


def test_an_xlsx_keeps_its_errors_its_uncalculated_formulas_and_dates_out_of_range():
    book = openpyxl.Workbook()
    book.active.append([None, "a", "b", "c", "d"])
    book.active.append([None, "#N/A", "=1+1", -1e15, 1e15])
    book.active.append([None, 1, 2, 3, 4])
    book.active["D2"].number_format, book.active["E2"].number_format = "yyyy-mm-dd", "[h]:mm"
    assert read_sheets(saved(book))[0].rows()[1:] == [
        ["#N/A", UNCALCULATED, "-1000000000000000", "1000000000000000"],
        ["1", "2", "3", "4"],
    ]


def test_an_xls_keeps_its_errors_and_the_rows_around_a_date_out_of_range():
    book = xlwt.Workbook()
    book.add_sheet("Other").write(0, 0, -1e15, xlwt.easyxf(num_format_str="DD/MM/YYYY"))
    sheet = book.add_sheet("Data")
    sheet.write(0, 0, 95)
    sheet.row(0).set_cell_error(1, "#N/A!")
    assert read_sheets(saved(book))[1].rows() == [["95", "#N/A"]]


def test_an_ods_keeps_its_errors():
    book = OpenDocumentSpreadsheet()
    book.spreadsheet.addElement(sheet := Table(name="Data"))
    sheet.addElement(row := TableRow())
    row.addElement(TableCell(valuetype="float", value=1, numbercolumnsrepeated=2))
    row.addElement(error := TableCell(valuetype="string", stringvalue="", formula="of:=NA()"))
    error.addElement(P(text="#N/A"))
    row.addElement(TableCell(valuetype="float", value=2))
    assert read_sheets(saved(book))[0].rows() == [["1", "1", "#N/A", "2"]]
