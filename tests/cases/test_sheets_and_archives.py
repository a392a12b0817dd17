import io
import struct
import zipfile
from datetime import date

import pytest

from epimodels.cases import ChoiceError, files
from epimodels.language import InputError
from tests.cases.sheets import BULAN, DAYS, MONTHS, NEW, check, dates, lines, read, workbook

YEARS = {2020: NEW[12:], 2019: NEW[:12]}
A_YEAR = {
    "months down": lambda year, counts: [
        ["Bulan", f"Kasus {year}"],
        *zip(BULAN, counts, strict=True),
        ["Jumlah", 1],
    ],
    "dates down": lambda year, counts: [
        ["Date", "Cases"],
        *([date(year, i, 1), n] for i, n in enumerate(counts, 1)),
        ["Source: ministry"],
    ],
    "months across": lambda _, counts: [["Kota", *BULAN], ["Dumai", *[1] * 12], ["Siak", *counts]],
    "dated months across": lambda year, counts: [
        ["Kota", *(f"Kasus {name} {year}" for name in BULAN)],
        ["Siak", *counts],
        ["Dumai", *[1] * 12],
    ],
    "cases and deaths across": lambda _, counts: [
        ["Kota", *(f"{name} {letter}" for name in BULAN for letter in "PM")],
        ["Siak", *(value for n in counts for value in (n, 0))],
    ],
}
PLAIN = lines("date,cases", "{d},{n}")


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
@pytest.mark.parametrize("layout", A_YEAR)
def test_a_sheet_for_each_year_is_one_series(layout, kind):
    sheets = {f"Tahun {year}": A_YEAR[layout](year, counts) for year, counts in YEARS.items()}
    book = workbook(kind, Petunjuk=[["Isi tiap tahun"]], Rekap=sheets["Tahun 2019"], **sheets)
    region = "Siak" if "across" in layout else None
    series = check(book, times=MONTHS, region=region)
    assert series.rows.total == sum(map(len, sheets.values()))
    assert "unexplained" not in dict(series.rows.left_out)
    check(book, NEW[12:], MONTHS[12:], region=region, sheet="Tahun 2020", start_year=2020)


@pytest.mark.parametrize("across", [False, True])
@pytest.mark.parametrize("names", [("Juli 2021", "Agustus 2021"), ("1. Jul", "2. Aug"), ("Jul-21", "Aug-21")])
def test_a_sheet_for_each_month_is_one_series(names, across):
    sheets = {}
    for name, part in zip(names, (slice(12), slice(12, None)), strict=True):
        rows = [["Tanggal", "Positif"], *((d.day, n) for d, n in zip(DAYS[part], NEW[part], strict=True))]
        sheets[name] = list(zip(*rows, strict=True)) if across else rows
    series = read(workbook("xlsx", **sheets), start_year=2021)
    known = {time: count for time, count in zip(series.times, series.values, strict=True) if count >= 0}
    assert known == dict(zip(DAYS, NEW, strict=True))


def test_monthly_sheets_that_list_only_places():
    sheets = {
        f"{d:%b %Y}": [["No", "Puskesmas", "Kasus"], [1, "Pauh", n], [2, "Kuranji", 1], ["", "Jumlah", n + 1]]
        for d, n in zip(MONTHS, NEW, strict=True)
    }
    check(
        workbook("xlsx", **sheets, **{"Jan 2021": [["No", "Puskesmas", "Kasus"]]}),
        times=MONTHS,
        region="Pauh",
    )


def test_weeks_take_their_year_from_the_sheet():
    sheets = {
        "2021": [["Minggu", "Kasus"], *zip(range(41, 53), NEW, strict=False)],
        "2022": [["Minggu", "Meninggal", "Jumlah kasus"], *((i, 0, n) for i, n in enumerate(NEW[12:], 1))],
    }
    check(workbook("xlsx", **sheets), times=dates(date(2021, 10, 11), step=7))


@pytest.mark.parametrize(
    ("names", "headers"),
    [
        (("Riau 2019", "Jambi 2020"), ("Kasus", "Kasus")),
        (("2019", "2020"), ("Kasus", "Meninggal")),
        (("2019", "2020"), ("Kasus baru", "Kasus kumulatif")),
        (("DBD 2019", "DBD 2020", "Malaria 2019"), ("Kasus",) * 3),
    ],
)
def test_sheets_that_may_not_be_one_series_are_a_question(names, headers):
    sheets = {n: [["Bulan", h], *zip(BULAN, NEW, strict=False)] for n, h in zip(names, headers, strict=True)}
    with pytest.raises(ChoiceError) as asked:
        read(workbook("xlsx", **sheets))
    assert (asked.value.option, asked.value.choices) == ("sheet", names)


def test_an_error_among_joined_sheets_names_its_sheet():
    sheets = {str(year): A_YEAR["months down"](year, counts) for year, counts in YEARS.items()}
    sheets["2020"][2] = ["Februari", "1O"]
    with pytest.raises(InputError, match="Sheet “2020”: Row 3, .*“1O”"):
        read(workbook("xlsx", **sheets))


def zipped(members, method=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


@pytest.mark.parametrize(
    "members",
    [
        {"cases.csv": PLAIN},
        {"data/": "", "data/CASES.CSV": PLAIN, "__MACOSX/data/._CASES.CSV": "x", "notes.txt": "Read me"},
        {"cases.txt": PLAIN, "README": "Read me"},
        {"cases.xlsx": workbook("xlsx", Data=[["Tanggal", "Kasus"], *zip(DAYS, NEW, strict=True)])},
    ],
    ids=range(4),
)
def test_a_zip_that_holds_one_table(members):
    check(zipped(members))


@pytest.mark.parametrize(
    ("data", "said"),
    [
        (zipped({"a.csv": PLAIN, "b.csv": PLAIN}), "several tables, such as a.csv and b.csv"),
        (zipped({"a.pdf": "x"}), "holds no table"),
        (zipped({}), "holds no table"),
        (zipped({"a.csv": zipped({"b.csv": PLAIN})}), "Unpack it"),
        (zipped({"a.csv": PLAIN}, zipfile.ZIP_BZIP2), "Unpack it"),
        (zipped({"a.csv": PLAIN}, zipfile.ZIP_STORED).replace(b"2021-07-21", b"2021-07-12"), "damaged"),
    ],
    ids=range(6),
)
def test_other_archives_are_refused(data, said):
    with pytest.raises(InputError, match=said):
        read(data)


def test_a_large_member_is_refused_before_it_is_inflated(monkeypatch):
    data = zipped({"a.csv": "0" * 2**21})
    monkeypatch.setattr(files, "MAX_MB", 1)
    understated = data.replace(struct.pack("<I", 2**21), struct.pack("<I", 100))
    with pytest.raises(InputError, match="damaged"):
        read(understated)
    monkeypatch.delattr(zipfile.ZipFile, "open")
    with pytest.raises(InputError, match="larger than 1 MB"):
        read(data)
