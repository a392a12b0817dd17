import io
import socket
from datetime import date
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from epimodels.cases import CaseSeries, read_cases
from epimodels.cases.by_region import RegionFile, RegionSeries
from epimodels.cases.options import Options
from epimodels.cases.populations import _province_estimates, populations_for, read_populations
from epimodels.cases.provinces import PROVINCES_34, PROVINCES_38
from epimodels.language import InputError
from scripts import make_samples

# The 2020 census, by Statistics Indonesia.
CENSUS = {"Aceh": 5_274_871, "DKI Jakarta": 10_562_088, "Jawa Barat": 48_274_162, "Papua": 4_303_707}
INDONESIA = 270_203_917


def file_of(*names, year=2024, own=None, level="region"):
    series = CaseSeries("new", (date(year, 1, 1), date(year, 1, 8)), (5.0, 900.0), 7, population=own)
    return RegionFile(tuple(RegionSeries(n, Options(), series, is_total=n == "Total") for n in names), level)


def people(file, given=None):
    found, notes = populations_for(file, given)
    return {name: count for name, (count, _) in found.items()}, [note.code for note in notes]


def workbook(*sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.remove(book.worksheets[0])
    book.save(out)
    return out.getvalue()


@pytest.mark.parametrize(
    "text",
    [
        "A,5427100\nB,812000",
        "name,population\nA,5427100\nB,812000\nC,-",
        'name,people\nA,"5,427,100"\nB,"812,000"',
        "No;Kode;Wilayah;Penduduk;Luas (km2)\n1;3201;A;5.427.100;2.986\n2;3202;B;812.000;118\nSumber: BPS",
        "Wilayah;Penduduk (ribu jiwa)\nA;5.427,1\nB;812",
        "Jumlah penduduk (ribu)\nWilayah,2019,2020\nA,5000,5427.1\nB,800,812",
        "name,population (millions)\nA,5.4271\nB,0.812",
        "Wilayah,Jumlah Penduduk (Jiwa),,\n,2021,2020,2019\nA,5427100,2,1\nB,812000,2,1",
        "name,2015,2020,2095\nA,1,5427100,9\nB,1,812000,9",
        "name,year,population\nA,2020,5427100\nA,2019,7\nB,2018,5\nB,2019,812000",
        "nama,Penduduk,,\n,Laki-laki,Perempuan,Jumlah\nA,2,3,5427100\nB,2,3,812000",
        "name,sex,population\nA,male,2\nA,total,5427100\nB,total,812000\nB,female,1",
        "provinsi,kota,jumlah_penduduk,satuan,tahun\nX,A,5427.1,RIBU ORANG,2020\nX,B,812,RIBU ORANG,2020",
        "name,population density,population\nA,12.5,5427100\nB,9,812000",
    ],
)
def test_layouts(text):
    assert read_populations(text.encode()) == {"A": 5_427_100, "B": 812_000}


def test_a_village_may_have_as_many_people_as_a_year():
    assert read_populations(b"desa,penduduk\nA,2015\nB,1990") == {"A": 2015, "B": 1990}


def test_workbooks():
    rows = [("Wilayah", "Penduduk (ribu)"), ("A", 5427.1), ("B", 812), ("C", 90)]
    assert read_populations(workbook(rows)) == {"A": 5_427_100, "B": 812_000, "C": 90_000}
    with pytest.raises(InputError, match="Keep only the one with the populations"):
        read_populations(workbook(rows, rows))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("", "No populations"),
        ("name,population", "No populations"),
        ("1,2\n3,4", "No populations"),
        ("name,cases\nA,5\nB,6", "No populations"),
        ("name,male population\nA,5\nB,6", "No populations"),
        ("Kepadatan penduduk\nWilayah,2019,2020\nA,500,542", "No populations"),
        ("name,urban population,rural population\nA,5,6", "“urban population” or “rural population”"),
        ("name,population\nBogor,5427068\nBogor,1043070", "row 2 and another in row 3"),
        ("name,sex,population\nA,male,500\nA,female,500", "row 2 and another in row 3"),
        ("name,population\nA,5427.1\nB,812", "“5427.1” is not a clear number"),
        ("name,penduduk (ribu)\nA,45.123\nB,60.211", "“45.123” is not a clear number"),
        ("name,population\nA,-5\nB,812", "“-5” is not a clear number"),
        ("name;population\nA;5.427.100\nB;many", "Row 3.*“many”"),
    ],
)
def test_doubtful_tables_are_refused(text, said):
    with pytest.raises(InputError, match=said):
        read_populations(text.encode())


@pytest.mark.parametrize(
    ("ours", "theirs", "expected"),
    [
        ("KABUPATEN BOGOR; KOTA BOGOR", "Kota Bogor; Kab. Bogor", [2000, 1000]),
        ("KABUPATEN BOGOR; KOTA BOGOR", "3201 Bogor; Bogor City", [1000, 2000]),
        ("KABUPATEN BOGOR; KOTA BOGOR", "Bogor", [None, None]),
        ("Bogor", "Kota Bogor; Kab. Bogor", [None]),
        ("Kota Bogor", "Kab. Bogor; Bogor", [None]),
        ("Garut; Kab. Gunung Kidul", "Kab. Garut; Gunungkidul", [1000, 2000]),
        ("Kab. Gorontalo; Boalemo", "Gorontalo; Bali; Riau", [None, None]),
    ],
)
def test_a_city_is_never_taken_for_its_regency(ours, theirs, expected):
    names = ours.split("; ")
    found, notes = people(file_of(*names), {name: 1000 * i for i, name in enumerate(theirs.split("; "), 1)})
    assert [found.get(name) for name in names] == expected
    assert notes == ["population-unmatched"] * (None in expected)


def test_the_table_comes_before_the_file_and_says_so():
    found, _ = populations_for(file_of("Jabar", "Bali", own=4e6), {"JAWA BARAT": 5e7}, "bps.csv")
    assert [(count, str(source)) for count, source in found.values()] == [
        (5e7, "the table “bps.csv”"),
        (4e6, "the file of cases"),
    ]


def test_thousands_with_no_unit_give_no_rate():
    assert people(file_of("A"), {"A": 812}) == ({}, ["population-too-small"])
    found, notes = people(file_of("Aceh"), {"Aceh": 5275})
    assert (found["Aceh"], notes) == (pytest.approx(CENSUS["Aceh"], rel=0.02), ["population-too-small"])


def test_estimates_agree_with_the_census_and_need_no_network(monkeypatch):
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("It used the network."))
    _province_estimates.cache_clear()
    found, notes = populations_for(file_of(*(p.name for p in PROVINCES_34), "Total"))
    for name, count in (CENSUS | {"Total": INDONESIA}).items():
        assert found[name][0] == pytest.approx(count, rel=0.02)
    assert (len(found), notes) == (35, ())
    assert "WorldPop's estimates for 2020" in str(found["Aceh"][1])


def test_the_new_papua_never_gets_the_old_one_s_people():
    new = file_of(*(p.name for p in PROVINCES_38))
    for given in (None, {p.name: 4e6 for p in PROVINCES_34}):
        found, notes = people(new, given)
        assert (len(found), notes[-1]) == (32, "population-boundaries")
        assert not any("Papua" in name for name in found)
    assert len(people(new, {p.name: 4e6 for p in PROVINCES_38})[0]) == 38
    assert list(people(file_of("Papua", "Bali", "Total"))[0]) == ["Bali"]
    assert list(people(file_of("Papua", "Bali", year=2021))[0]) == ["Papua", "Bali"]


def test_no_estimates_for_other_places_or_times():
    assert people(file_of("Jambi", "Kerinci", "Merangin")) == people(file_of("Riau", year=1999)) == ({}, [])


def test_the_sample_of_districts_is_what_its_script_writes(tmp_path):
    path = Path(__file__).parents[2] / "data" / "simulated_districts.csv"
    make_samples.write_districts(tmp_path / path.name)
    assert path.read_text() == (tmp_path / path.name).read_text()
    small = read_cases(path, region="Mizar")
    assert (small.kind, small.spacing, small.population, small.values[-2:]) == ("new", 7, 24_000, (1, 3))
    counts = np.loadtxt(path, delimiter=",", skiprows=2, usecols=range(1, 236))
    assert (counts[:-1].sum(axis=0) == counts[-1]).all()
