"""A cell far from the table must cost neither the table nor the server's memory."""

import io
import json
import re
import struct
import subprocess
import sys
from datetime import date, datetime, time
from pathlib import Path

import openpyxl
import pytest
import xlwt
from python_calamine import CalamineWorkbook

from epimodels.cases import ChoiceError
from epimodels.cases.formats import workbooks, zipped
from epimodels.language import InputError
from tests.cases.sheets import DAYS, NEW, check, codes, read, rezipped, workbook

TABLE = [["Tanggal", "Kasus"], *zip(DAYS, NEW, strict=True)]
NOTES = [["Isi sheet berikut"]]
CORNERS = {
    "xls": (65536, 256, "IV65536"),
    "xlsx": (2**20, 2**14, "XFD1048576"),
    "ods": (2**20, 2**14, "XFD1048576"),
}
# Address space allowed beyond what the libraries take. One full xls sheet is 540 MB in calamine.
HEADROOM_MB = 200
CAPPED_READER = f"""
import json, pathlib, resource, sys
import psutil
from epimodels import InputError, read_cases

# The first reading reserves address space that it never fills.
read_cases(b"3,5,4,9,14,12,25,31")
cap = psutil.Process().memory_info().vms + {HEADROOM_MB} * 2**20
resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
for path in pathlib.Path(sys.argv[1]).iterdir():
    try:
        series = read_cases(path, sheet="Data" if "chosen" in path.name else None)
        said = [series.values, " ".join(note.message for note in series.notes)]
    except InputError as error:
        said = [None, str(error)]
    print(json.dumps([path.name, said]), flush=True)
"""


def with_cells(kind, **sheets):
    """Each sheet is its rows, and the (row, column) of further cells below them, in order and from 1."""
    if kind == "ods":
        return _ods(sheets)
    out = io.BytesIO()
    book = xlwt.Workbook() if kind == "xls" else openpyxl.Workbook()
    if kind == "xlsx":
        book.remove(book.active)
    for name, (rows, further) in sheets.items():
        sheet = book.add_sheet(name) if kind == "xls" else book.create_sheet(name)
        cells = {(i, j): str(cell) for i, row in enumerate(rows, 1) for j, cell in enumerate(row, 1)}
        for (row, column), value in (cells | dict.fromkeys(further, 7)).items():
            sheet.write(row - 1, column - 1, value) if kind == "xls" else sheet.cell(row, column, value)
    book.save(out)
    return out.getvalue()


def _ods(sheets):
    def ending(_match):
        rows, further = next(remaining)
        xml, last = "", len(rows)
        for row, column in further:
            if gap := row - last - 1:
                xml += f'<table:table-row table:number-rows-repeated="{gap}">'
                xml += "<table:table-cell/></table:table-row>"
            blanks = f'<table:table-cell table:number-columns-repeated="{column - 1}"/>' * (column > 1)
            seven = '<table:table-cell office:value-type="float" office:value="7"/>'
            xml += f"<table:table-row>{blanks}{seven}</table:table-row>"
            last = row
        return f"{xml}</table:table>".encode()

    remaining = iter(sheets.values())
    book = workbook("ods", **{name: rows for name, (rows, _further) in sheets.items()})
    return rezipped(book, lambda part: re.sub(b"</table:table>", ending, part))


def replaced(book, old, new):
    changed = rezipped(book, lambda part: re.sub(old, new, part))
    assert changed != rezipped(book, lambda part: part)
    return changed


def far_flung_files():
    """By name: the file, the counts that it must give or None for a refusal, and what must be said."""
    for kind, (row, column, corner) in CORNERS.items():
        far = [(row, column)]
        # Too many to be slips of the hand.
        block = [(row - above, column) for above in reversed(range(200))]
        others = {f"Note{i}": (NOTES, far) for i in range(30)}
        for name, sheets, counts, said in [
            ("corner", {"Data": (TABLE, far)}, NEW, f"“Data” were left out: {corner}."),
            ("two", {"Data": (TABLE, [(30, column), (row, 1)])}, NEW, f"30, A{row}."),
            ("elsewhere", {"Note": (NOTES, far), "Data": (TABLE, [])}, NEW, "come from the sheet “Data”"),
            ("many-chosen", others | {"Data": (TABLE, far)}, NEW, f"“Data” were left out: {corner}."),
            ("vast", {"Data": (TABLE, block)}, None, f"“Data” reaches {corner}, so it spans more than"),
            ("vast-chosen", {"Note": (NOTES, block), "Data": (TABLE, [])}, NEW, ""),
        ]:
            yield f"{name}.{kind}", (with_cells(kind, **sheets), counts, said)

    # DIMENSIONS: its code and length, then the first row, the last plus one, and the same for columns.
    honest, lying = (struct.pack("<HHIIHH", 0x200, 14, 0, r, 0, c) for r, c in [(25, 2), (2**31 - 1, 256)])
    book = workbook("xls", Data=TABLE)
    assert honest in book
    yield "dimensions.xls", (book.replace(honest, lying), NEW, "")
    book = with_cells("xls", Data=(TABLE, [(65536, 256)]))
    whole = struct.pack("<HHIIHH", 0x200, 14, 0, 65536, 0, 256)
    assert whole in book
    yield "modest-dimensions.xls", (book.replace(whole, honest), NEW, "IV65536")
    book = with_cells("xlsx", Data=(TABLE, []))
    yield "dimensions.xlsx", (replaced(book, b'ref="A1:B25"', b'ref="A1:XFD1048576"'), NEW, "")
    unnamed = b'<row r="1048576">' + b"<c/>" * (2**14 - 1) + b"<c><v>7</v></c></row></sheetData>"
    yield "no-addresses.xlsx", (replaced(book, b"</sheetData>", unnamed), NEW, "XFD1048576")
    styled = b'<row r="1048576"><c r="XFD1048576" s="0"/></row></sheetData>'
    yield "styled.xlsx", (replaced(book, b"</sheetData>", styled), NEW, "")
    for kind, formula in [
        ("n", b"<f>1+1</f><v>2</v>"),
        ("s", b"<v>0</v>"),
        ("str", b"<v>x</v>"),
        ("inlineStr", b"<is><t>x</t></is>"),
    ]:
        row = b'<row r="1048576"><c r="XFD1048576" t="%s">%s</c></row></sheetData>' % (kind.encode(), formula)
        yield f"type-{kind}.xlsx", (replaced(book, b"</sheetData>", row), NEW, "XFD1048576")
    repeated = b'<table:table-row table:number-rows-repeated="1000000">'
    book = workbook("ods", Data=TABLE)
    yield "repeated.ods", (replaced(book, b"<table:table-row>", repeated), None, "reaches B25000000")
    book = workbook("ods", **dict.fromkeys(["A", "B", "C", "D", "E", "F"], TABLE[:1]))
    yield "together.ods", (replaced(book, b"<table:table-row>", repeated), None, "together span more than")


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces a cap on address space.")
def test_far_cells_are_trimmed_or_refused_under_a_memory_cap(tmp_path):
    files = dict(far_flung_files())
    for name, (data, _counts, _said) in files.items():
        (tmp_path / name).write_bytes(data)
    command = [sys.executable, "-c", CAPPED_READER, tmp_path]
    run = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, timeout=120)
    assert run.returncode == 0, run.stderr
    results = dict(map(json.loads, run.stdout.splitlines()))
    for name, (_data, counts, said) in files.items():
        assert results[name][0] == counts and said in results[name][1], (name, results[name])
        assert ("left out" in results[name][1]) == bool(counts and re.search(r"[A-Z]\d", said)), name


@pytest.mark.parametrize("kind", CORNERS)
def test_a_table_that_is_itself_far_down_is_kept(kind):
    far_down = [(5000 + i, 30) for i in range(40)]
    book = with_cells(kind, Data=([["Laporan"]], far_down))
    series = check(book, [7] * 40, range(1, 41), kind="new")
    assert "stray-cells" not in codes(series)


def test_no_other_sheet_is_taken_in_place_of_a_vast_one():
    block = [(65000 + i, 256) for i in range(200)]
    with pytest.raises(ChoiceError) as asked:
        read(with_cells("xls", Riau=(TABLE, block), Jambi=(TABLE, [])))
    assert asked.value.choices == ("Riau", "Jambi")


@pytest.mark.parametrize("kind", ["xlsx", "ods"])
def test_a_stray_is_found_wherever_the_chunks_are_cut(kind, monkeypatch):
    book = with_cells(kind, Data=(TABLE, [(2000, 100)]))
    for size in (7, 64):
        monkeypatch.setattr(zipped, "CHUNK", size)
        assert "CV2000" in check(book).notes[0].message


def test_a_hidden_xls_sheet_is_read_only_by_name():
    book, out = xlwt.Workbook(), io.BytesIO()
    for name, visibility in [("Lama", 1), ("Data", 0)]:
        sheet = book.add_sheet(name)
        sheet.visibility = visibility
        for row, count in enumerate(NEW):
            sheet.write(row, 0, count + visibility)
    book.save(out)
    check(out.getvalue(), times=range(1, 25))
    check(out.getvalue(), [count + 1 for count in NEW], range(1, 25), sheet="Lama")


@pytest.mark.parametrize("from_1904", [False, True])
def test_xls_cells_of_every_type_read_as_calamine_reads_them(from_1904):
    cells = [
        ("Łódź", "General"), (1611, "#,##0"), (0.25, "0%"), (True, "General"), (1e300, "DD/MM/YYYY"),
        (date(2021, 7, 20), "d-mmm"), (date(2021, 7, 21), "[$-421]dd mmmm yyyy"), (44378, "mmm-yy"),
        (datetime(2021, 7, 22, 23, 30), "M/D/YY h:mm"), (time(12, 30), "h:mm"), (12, '0 "days"'),
    ]  # fmt: skip
    book, out = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = from_1904
    sheet = book.add_sheet("Data")
    for column, (value, style) in enumerate(cells, 2):
        sheet.write(3, column, value, xlwt.easyxf(num_format_str=style))
    sheet.row(4).set_cell_error(2, "#DIV/0!")
    sheet.write(4, 3, 5)
    book.save(out)
    rows = CalamineWorkbook.from_filelike(io.BytesIO(out.getvalue())).get_sheet_by_index(0).to_python()
    grid = workbooks.open_workbook(out.getvalue()).grid("Data")
    assert list(grid.lines) == [4, 5]
    assert [grid.row(0), grid.row(1)] == [[workbooks._text(value) for value in row] for row in rows]


def test_an_xls_file_whose_sectors_run_in_a_circle_is_refused():
    def entry(name, kind, child, first, size):
        title = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiI4x", title, len(title), kind, 1, -1, -1, child, first, size)

    def table(*sectors):
        return struct.pack(f"<{len(sectors)}i", *sectors).ljust(512, b"\xff")

    # Sectors: the allocation table, the directory, the small streams' table and the small streams.
    signature = bytes.fromhex("d0cf11e0a1b11ae1")
    header = struct.pack("<8s16x5H10x8i", signature, 62, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, 2, 1, -2, 0)
    directory = entry("Root Entry", 5, 1, 3, 512) + entry("Workbook", 2, -1, 0, 128)
    data = (
        (header + table(0))[:512]
        + table(-3, -2, -2, -2)
        + directory.ljust(512, b"\0")
        + table(1, 0)
        + bytes(512)
    )
    with pytest.raises(InputError, match="may be damaged"):
        read(data)
