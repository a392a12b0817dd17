import pytest

from epimodels.cases import ChoiceError, files, grid, read_cases
from epimodels.cases.formats import zipped
from epimodels.language import InputError
from tests.cases.sheets import (
    DAYS,
    HARI,
    NEW,
    TOTALS,
    across,
    check,
    codes,
    indonesian,
    lines,
    read,
    rezipped,
    workbook,
)

PLAIN = lines("date,cases", "{d},{n}")
TABLE = [["Tanggal", "Kasus"], *zip(DAYS, NEW, strict=True)]
TEXTS = {
    "a tab in the last row": lines("date,cases,unit", "{d},{n},a day").rstrip().removesuffix(" day")
    + "\tday",
    "excel's sep line": "sep=;\n" + PLAIN.replace(",", ";"),
    "markdown": lines("| Date | Cases |\n|---|---:|", "| {d} | {n} |"),
    "message": lines("", lambda d, n, **_: f"{indonesian(d)}: {n} kasus"),
    "spaces inside headers": lines("Tanggal Kasus Baru Sembuh", lambda d, n, **_: f"{indonesian(d)} {n} 1"),
    "spaces inside english headers": lines("Date New cases Total cases", "{d} {n} {c}"),
    "printed data frame": lines("          date  cases", "{i:<2}  {d}  {n:5}"),
    "space after commas, wide": f"Country,Lat,{across(DAYS)}\nPeru,9.2,{across(NEW)}".replace(",", ", "),
    "quoted lines": lines('"date,cases"', '"{d},{n}"'),
    "trailing semicolons": lines("date,cases;;", "{d},{n};;"),
    "comma in a date": lines("Date,Cases", "{d:%b %d, %Y},{n}"),
    "comma after a weekday": lines(
        "Tgl,Kasus", lambda d, n, **_: f"{HARI[d.weekday()]}, {indonesian(d)},{n}"
    ),
    "no header, with times": lines("", "{d} 00:00:00,{n}"),
    "no header, quoted dates": lines("", '"{d:%B %d, %Y}",{n}'),
    "html named xls": lines(
        "<html><table><tr><th rowspan=2>Tanggal<th colspan=2>Kasus<tr><th>Sembuh<th>Baru",
        "<tr><td>{d}</td><td>1</td><td><b>{n}</b><sup>1</sup></td></tr>",
    ),
    "excel 2003 xml": lines(
        '<?xml version="1.0"?><Workbook><Table><Row><Cell>date</Cell><Cell ss:Index="3">cases</Cell></Row>',
        "<Row><Cell><Data>{d}T00:00:00.000</Data></Cell><Cell/><Cell><Data>{n}</Data></Cell></Row>",
    ),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_layouts(name):
    check(TEXTS[name])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings_keep_a_region_name(encoding):
    text = lines("date,region,cases", "{d},Österreich,{n}\n{d},Wien,1")
    assert check(text.encode(encoding), region="Österreich").region == "Österreich"


def test_a_guessed_code_page_is_noted_and_can_be_overridden():
    data = lines("date,region,cases", "{d},Łódź,{n}").encode("cp1250")
    assert "encoding" in codes(read(data))
    assert read(data, encoding="cp1250").region == "Łódź"


@pytest.mark.parametrize("text", [across(NEW), " ".join(map(str, NEW)), lines("", "{n}"), lines("n", "{n}")])
def test_bare_numbers_start_at_day_one(text):
    assert "no-dates" in codes(check(text, times=range(1, 25)))


def test_a_blank_in_aligned_text_stays_in_its_column():
    text = lines(
        "Date         Cases   Deaths", lambda d, n, i, **_: f"{d}   {'' if i == 5 else n:>5}   {1:6}"
    )
    check(text, [*NEW[:4], None, *NEW[5:]])


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_workbooks_skip_a_sheet_of_instructions(kind):
    assert "sheet" in codes(check(workbook(kind, Petunjuk=[["Isi sheet berikut"]], Data=TABLE)))


def test_two_sheets_of_cases_need_a_choice():
    book = workbook("xlsx", Riau=TABLE, Jambi=[TABLE[0], *zip(DAYS, TOTALS, strict=True)])
    with pytest.raises(ChoiceError) as asked:
        read(book)
    assert (asked.value.option, asked.value.choices) == ("sheet", ("Riau", "Jambi"))
    check(book, TOTALS, kind="cumulative", sheet="jambi")


def test_a_csv_opened_into_one_column_is_split():
    check(workbook("xlsx", Data=[[line] for line in PLAIN.splitlines()]))


def test_an_error_gives_the_row_that_the_spreadsheet_shows():
    rows = [[], [], *(["", *row] for row in TABLE), ["", "2021-08-13", "1O"]]
    with pytest.raises(InputError, match="Row 28, column “Kasus”: “1O”"):
        read(workbook("xlsx", Data=rows))


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (b"", "empty"),
        (b" \r\n,,\n", "empty"),
        (b"date,cases\n", "No rows"),
        (b"%PDF-1.7 ...", "PDF"),
        (b"\x89PNG\r\n", "image"),
        (b"\xff\xd8\xff\xe0", "image"),
        (b"PK\x03\x04 cut short", "cannot be opened"),
        (bytes(range(256)), "not a table"),
        (b'[{"date": "2021-01-01"}]', "JSON"),
        (b"date,cases\n1021-01-01,3\n2021-01-02,4\n2021-01-03,5", "more than 200 years.*row 2"),
        (PLAIN.replace(",9\n", ',"9\n').encode(), "Row 5 opens a quotation mark"),
        (PLAIN.replace(",9\n", ",1,009\n").encode(), "Row 5 has more cells"),
        (lines("date,cases,note", "{d},{n},").replace(",9,", ",1,009,").encode(), "Row 5 has more cells"),
        (lines("date cases deaths", "{d} {n} 1").replace(" 9 ", " ").encode(), "Row 5 lacks a cell"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(data, said):
    with pytest.raises(InputError, match=said):
        read(data)


def test_limits_on_size_and_rows(monkeypatch, tmp_path):
    with pytest.raises(InputError, match="larger than 50 MB"):
        read(b"1" * (files.MAX_MB * 2**20 + 1))
    with pytest.raises(InputError, match="cannot be opened"):
        read_cases(tmp_path / "absent.csv")
    monkeypatch.setattr(grid, "MAX_ROWS", 1000)
    assert len(read("cases\n" + "3\n1\n" * 500).times) == 1000
    with pytest.raises(InputError, match="more than 1,000 rows"):
        read("3\n1\n" * 600)


def test_a_workbook_that_expands_too_far_is_refused(monkeypatch):
    monkeypatch.setattr(zipped, "MAX_EXPANDED_MB", 1)
    with pytest.raises(InputError, match="expands to more than 1 MB"):
        read(rezipped(workbook("xlsx", Data=TABLE), lambda part: part + b" " * 2**18))
