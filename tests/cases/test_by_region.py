from datetime import date

import pytest

from epimodels.cases import ChoiceError, read_cases
from epimodels.cases.by_region import split_regions
from epimodels.cases.files import open_table
from epimodels.cases.layout.table import Table
from epimodels.cases.options import Options, Record
from tests.cases.sheets import BULAN, DAYS, NEW, WEEKS, across, dates, lines, values

DOUBLE, TRIPLE = [2 * n for n in NEW], [3 * n for n in NEW]
LAYOUTS = {
    "long": lines(
        "date,provinsi,cases,deaths,population",
        lambda d, n, **_: f"{d},Riau,{n},1,900\n{d},Jambi,{2 * n},0,800\n{d},Total,{3 * n},1,1700",
    ),
    "measures in rows": lines(
        "date,region,metric,value",
        lambda d, n, **_: "\n".join(
            f"{d},{name},cases,{k * n}\n{d},{name},deaths,1"
            for k, name in enumerate(["Riau", "Jambi", "Total"], 1)
        ),
    ),
    "wide": f"Provinsi,{across(DAYS)}\nRiau,{across(NEW)}\nJambi,{across(DOUBLE)}\nTotal,{across(TRIPLE)}",
    "columns": lines("Tanggal,Riau,Jambi,Total", lambda d, n, **_: f"{d},{n},{2 * n},{3 * n}"),
    "groups of columns": lines(
        "Tanggal,Riau,,Jambi,,Total,\n,Positif,Meninggal,Positif,Meninggal,Positif,Meninggal",
        lambda d, n, **_: f"{d},{n},1,{2 * n},0,{3 * n},1",
    ),
    "names of columns": lines(
        "Date,Cases_Riau,Deaths_Riau,Cases_Jambi,Total", lambda d, n, **_: f"{d},{n},1,{2 * n},{3 * n}"
    ),
    "months by region": f"Wilayah,Tahun,{across(BULAN)}\n"
    + "".join(
        f"{name},{year},{across(counts[12 * i : 12 * i + 12])}\n"
        for i, year in enumerate((2019, 2020))
        for name, counts in (("Riau", NEW), ("Jambi", DOUBLE), ("Total", TRIPLE))
    ),
}
DISTRICTS = lines(
    "date,provinsi,kabupaten,cases",
    lambda d, n, **_: "\n".join(
        f"{d},{place},{k * n}"
        for place, k in {
            "Jawa Barat,Banjar": 1,
            "Jawa Barat,Garut": 2,
            "Jawa Barat,": 3,
            "Kalimantan Selatan,Banjar": 4,
            "Gorontalo,Gorontalo": 5,
            "Gorontalo,Boalemo": 6,
        }.items()
    ),
)


def split(data, by=None, record=None, **given):
    """Every split is also compared with reading each region on its own."""
    data = data.encode() if isinstance(data, str) else data
    options, record = Options(**given), record or Record()
    found = split_regions(open_table(data, options, record), options, record, by)
    assert len({region.name for region in found.regions}) == len(found.regions)
    for region in found.regions:
        if region.series:
            assert repr(region.series) == repr(read_cases(data, **vars(region.options)))
    return found


def multiples(found):
    return {r.name: (r.series.values[0] / NEW[0], r.is_total) for r in found.regions}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_its_regions_and_marks_the_total(layout):
    found = split(LAYOUTS[layout])
    assert [(r.name, values(r.series), r.is_total) for r in found.regions] == [
        ("Riau", NEW, False),
        ("Jambi", DOUBLE, False),
        ("Total", TRIPLE, True),
    ]


def test_a_list_of_cases_is_counted_by_place():
    rows = [f"P,{d},{place}" for d, n in zip(DAYS, NEW, strict=True) for place in ["Siak"] * n + ["Kampar"]]
    found = split("\n".join(["nama,tanggal,kabupaten", *rows]))
    assert {r.name: values(r.series) for r in found.regions} == {"Siak": NEW, "Kampar": [1] * 24}


def test_the_finest_level_is_split_and_namesakes_stay_apart():
    found = split(DISTRICTS, record=(record := Record()))
    assert multiples(found) == {
        "Banjar (Jawa Barat)": (1, False),
        "Garut": (2, False),
        "Jawa Barat": (3, True),
        "Banjar (Kalimantan Selatan)": (4, False),
        "Gorontalo": (5, False),
        "Boalemo": (6, False),
    }
    assert (found.level, record.choices["by"]) == ("district", ("kabupaten", "provinsi"))
    assert (record.guesses["column"], record.guesses["kind"]) == ("cases", "new")


def test_another_level_or_one_larger_region_can_be_chosen():
    provinces = split(DISTRICTS, by="provinsi")
    assert provinces.level == "province"
    assert [k for k, _ in multiples(provinces).values()] == [3, 4, 11]
    assert multiples(split(DISTRICTS, region="Gorontalo")) == {"Gorontalo": (5, False), "Boalemo": (6, False)}
    with pytest.raises(ChoiceError, match="no column of places"):
        split(DISTRICTS, by="cases")


def test_a_city_and_a_regency_of_one_name_differ_by_code():
    text = lines(
        "date,kode_kabupaten,kabupaten,cases", "{d},3201,Bogor,{n}\n{d},3271,Bogor,1\n{d},3205,Garut,2"
    )
    assert [region.name for region in split(text).regions] == ["Bogor (3201)", "Bogor (3271)", "Garut"]


def test_a_district_that_moves_to_a_new_province_stays_one():
    text = lines(
        "date,provinsi,kabupaten,cases",
        lambda d, n, i, **_: f"{d},{'Papua' if i < 9 else 'Papua Selatan'},Merauke,{n}\n{d},Papua,Biak,1",
    )
    assert values(split(text).regions[0].series) == NEW


@pytest.mark.parametrize(
    ("names", "factor", "is_total"),
    [
        (("Riau", "Jambi", "Indonesia"), 50, True),
        (("Riau", "Jambi", "Se-Sumatera"), 3, True),
        (("Riau", "Jambi", "Jawa Timur"), 50, False),
        (("Malaysia", "Singapore", "Indonesia"), 50, False),
    ],
)
def test_a_total_is_known_by_its_name_or_its_counts(names, factor, is_total):
    def row(d, n, **_):
        return "\n".join(f"{d},{name},{k * n}" for name, k in zip(names, (1, 2, factor), strict=True))

    assert [r.is_total for r in split(lines("date,location,cases", row)).regions] == [False, False, is_total]


@pytest.mark.parametrize(
    ("text", "option"),
    [
        (lines("date,kota,penyakit,n", "{d},A,DBD,{n}\n{d},B,Malaria,1"), "group"),
        (lines("date,penyakit,n", "{d},DBD,{n}\n{d},Malaria,1"), "group"),
        (lines("date,DBD,Malaria", "{d},{n},1"), "column"),
        (lines("date,kota,x1,x2", "{d},A,{n},1\n{d},B,1,{n}"), "column"),
        (f"Kota,{across(BULAN)}\nA,{across(NEW[:12])}\nB,{across(NEW[12:])}", "start_year"),
        (
            "date,kota,cases\n" + "".join(f"1/{i}/2021,{c},{i % 3}\n" for c in "AB" for i in (1, 2, 3)),
            "date_order",
        ),
    ],
)
def test_a_question_about_the_whole_file_is_asked(text, option):
    with pytest.raises(ChoiceError) as asked:
        split(text)
    assert asked.value.option == option


def test_one_region_s_fault_is_its_own():
    text = lines("date,kota,cases", "{d},A,{n}\n{d},B,{n}\n{d},C,").replace(",B,14", ",B,1O")
    a, b, c = split(text).regions
    assert values(a.series) == NEW
    assert "“1O”" in str(b.problem)
    assert "no counts" in str(c.problem)


def test_a_short_region_takes_its_date_order_and_kind_from_the_others():
    long = [f"{d:%d/%m/%Y},A,{n}" for d, n in zip(dates(date(2021, 1, 1)), NEW, strict=True)]
    text = "\n".join(["date,kota,cases", *long, *(f"0{i}/01/2021,B,{i * i}" for i in range(1, 9))])
    short = split(text).regions[1].series
    assert (short.kind, list(short.times)) == ("new", dates(date(2021, 1, 1), 8))


@pytest.mark.parametrize(
    "header", ["date,cases,deaths,tests", "date,Jumlah,Suhu,Curah hujan", "date,cases,foo,bar"]
)
def test_one_series_is_one_region(header):
    (only,) = split(lines(header, "{d},{n},1,2")).regions
    assert values(only.series) == NEW


def test_the_rows_handled_grow_in_step_with_the_file(monkeypatch):
    handled = []
    for method in ("distinct", "keys"):
        real = getattr(Table, method)
        monkeypatch.setattr(Table, method, lambda t, c, real=real: handled.append(len(t)) or real(t, c))

    def work(regions):
        text = lines("date,kota,cases", "\n".join(f"{{d}},K{k},{{n}}" for k in range(regions)), times=WEEKS)
        handled.clear()
        split_regions(open_table(text.encode(), Options(), Record()), Options(), Record())
        return sum(handled)

    assert work(100) <= 11 * work(10)


@pytest.mark.parametrize(
    ("name", "level", "totals"),
    [
        ("id_jabar_dengue_monthly.csv", "district", []),
        ("who_global.csv", "country", []),
        ("jhu_global_wide.csv", None, None),
        ("id_kaggle_2021.csv", "province", ["Indonesia"]),
        ("../forecast/provinces.csv", "region", []),
    ],
)
def test_public_files(public_cases, name, level, totals):
    found = split((public_cases / name).read_bytes())
    assert all(region.series for region in found.regions)
    if level:
        assert (found.level, [r.name for r in found.regions if r.is_total]) == (level, totals)
