from datetime import date

import pytest

from epimodels.cases import ChoiceError
from epimodels.language import InputError
from tests.cases.sheets import (
    BULAN,
    DAYS,
    MONTHS,
    NEW,
    TOTALS,
    WEEKS,
    across,
    check,
    codes,
    dates,
    lines,
    read,
    values,
)

DOUBLE = [2 * n for n in NEW]
PLAIN = lines("Tanggal,Kasus", "{d},{n}")
CASES = [day for day, count in zip(DAYS, NEW, strict=True) for _ in range(count)]
ONE_SERIES = {
    "report with a signature": lines(
        "DINAS KESEHATAN;;\nTAHUN 2021;;\n;;\nNo;Tanggal;Kasus Baru",
        "{i};{d};{n}",
        below="JUMLAH;;725\n;;\n;;Padang, 13 Agustus 2021\n;;NIP. 19650101 199003 1 002",
    ),
    "sexes and their sum": lines("Tanggal,Kasus,,,Meninggal,,\n,L,P,L+P,L,P,L+P", "{d},1,2,{n},0,0,0"),
    "three header rows, numbered": lines(
        "No,Tanggal,COVID-19,,,\n,,Positif,,Meninggal,\n,,Baru,Kumulatif,Baru,Kumulatif\n1,2,3,4,5,6",
        "{i},{d},{n},{c},0,0",
    ),
    "summary above": "Total kasus,725\nUpdate,13/08/2021\nSumber,Dinkes\n\n" + PLAIN,
    "date in the notes": PLAIN + "\nDiperbarui:\n2021-09-15",
    "total with the last date": PLAIN + "2021-08-12,725",
    "month headings": PLAIN.replace("2021-08-01", "Agustus 2021,\n2021-08-01"),
    "month subtotal": PLAIN.replace("2021-08-01", "Juli 2021,290\n2021-08-01"),
    "days under month headings": lines("Tanggal,Positif\nJuli 2021,", "{d.day},{n}").replace(
        "\n1,", "\nAgustus 2021,\n1,"
    ),
    "page break": PLAIN.replace("2021-08-01", "Halaman 1\n\nTanggal,Kasus\n2021-08-01"),
    "second table": PLAIN + "\nTanggal,Meninggal\n2021-07-23,1\n2021-07-29,2",
    "blocks side by side": "Tanggal,Kasus,,Tanggal,Kasus\n"
    + "\n".join(f"{DAYS[i]},{NEW[i]},,{DAYS[i + 12]},{NEW[i + 12]}" for i in range(12)),
    "remarks that mention cases": lines(
        "Tanggal,Kasus,Ket", lambda d, n, i, **_: f"{d},{n},{['kasus baru', '1 meninggal'][i % 2]}"
    ),
    "pivot table": lines("Row Labels,Sum of cases", "{d},{n}", below="Grand Total,725"),
    "pivot table of rows": lines("Row Labels,Count of ID", "{d},{n}", below="(blank),\nGrand Total,725"),
    "age groups and their total": lines("Tanggal,1-4,5-9,10-14,Total", "{d},1,1,1,{n}"),
    "transposed": f"Tanggal,{across(DAYS)}\nSuspek,{across(TOTALS)}\nPositif,{across(NEW)}",
    "prefixed dates": f"country,{across(f'cases_{d}' for d in DAYS)}\nPeru,{across(NEW)}\nSource: ministry",
}
WITH_RIAU = {
    "long": lines("date,provinsi,cases", "{d},Kepulauan Riau,{c}\n{d},RIAU ,{n}\n{d},Indonesia,999"),
    "long, no header": lines("", "{d},Kepulauan Riau,{c}\n{d},Riau,{n}"),
    "long, spaces": lines("date region cases", "{d} Kepulauan Riau {c}\n{d} Riau {n}"),
    "long, merged dates": lines("date,provinsi,cases", "{d},Jambi,{c}\n,Riau,{n}"),
    "long, measures in rows": lines("date,region,metric,value", "{d},Riau,deaths,1\n{d},Riau,cases,{n}"),
    "columns": lines("Tanggal,Kepulauan Riau,Riau,Total", "{d},{c},{n},999"),
    "groups of columns": lines("Tanggal,Jambi,,Riau,\n,Positif,Sembuh,Positif,Sembuh", "{d},{c},2,{n},1"),
    "in the names of columns": lines("Date,Cases_Jambi,Cases_Riau,Deaths_Riau", "{d},{c},{n},1"),
    "stacked": f"Jambi\n{lines('Tanggal,Kasus', '{d},{c}')}\nRiau\n{PLAIN}",
    "wide": f"Provinsi,{across(DAYS)}\nKepulauan Riau,{across(TOTALS)}\nRiau,{across(NEW)}",
    "wide, days under months": f"Provinsi,Juli 2021{',' * 12}Agustus 2021{',' * 11}\n"
    f",{across(d.day for d in DAYS)}\nJambi,{across(TOTALS)}\nRiau,{across(NEW)}",
    "wide, measures under dates": f"Provinsi,{across(f'{d},' for d in DAYS)}\n"
    f",{across(['Sembuh,Positif'] * 24)}\nRiau,{across(f'1,{n}' for n in NEW)}",
}


def asked(text, **options):
    with pytest.raises(ChoiceError) as question:
        read(text, **options)
    return question.value.option, set(question.value.choices)


@pytest.mark.parametrize("name", ONE_SERIES)
def test_one_series_among_clutter(name):
    check(ONE_SERIES[name])


@pytest.mark.parametrize("name", WITH_RIAU)
def test_one_region_among_others(name):
    check(WITH_RIAU[name], region="Riau")


def test_regions_are_never_mixed_unasked():
    assert asked(WITH_RIAU["wide"]) == ("region", {"Riau", "Kepulauan Riau", "(all)"})
    assert asked(WITH_RIAU["long"], region="Kepulauan")[0] == "region"


def test_a_respelt_region_is_reported():
    text = lines("date,provinsi,cases", "{d},Sumatera Barat,{n}\n{d},Sumatera Utara,1")
    assert "similar-region" not in codes(read(text, region="Sumatera Barat"))
    assert "similar-region" in codes(
        read(text.replace("Sumatera B", "Sumatra B", 1), region="Sumatera Barat")
    )


def test_recoveries_come_from_the_same_region():
    assert set(read(WITH_RIAU["groups of columns"], column="Riau Positif").recoveries.values) == {1}


@pytest.mark.parametrize("total", ["Total", "PROVINSI RIAU", "", "Se-Riau Raya"])
def test_a_total_row_is_not_added_to_its_parts(total):
    def row(d, n, **_):
        return f"{d},Riau,Siak,{n - 1}\n{d},Riau,Kampar,{n + 1}\n{d},Riau,{total},{2 * n}"

    assert "total-rows" in codes(check(lines("date,provinsi,kabupaten,cases", row), DOUBLE, region="Riau"))


def test_parts_are_added_where_there_is_no_total():
    text = lines("date,provinsi,kabupaten,cases", "{d},Riau,Siak,{n}\n{d},Riau,Kampar,{n}\n{d},Riau,,1")
    check(text, [n + 1 for n in DOUBLE], region="Riau")
    wide = f"Province,Country,{across(DAYS)}\nA,Peru,{across(NEW)}\nB,Peru,{across(NEW)}\n,Chad,{across(NEW)}"
    assert "added-rows" in codes(check(wide, DOUBLE, region="Peru"))


@pytest.mark.parametrize("total", ["", "Total"])
@pytest.mark.parametrize("split_from", [4, 20])
def test_a_country_that_is_split_only_later_keeps_every_day(total, split_from):
    def row(d, n, i, **_):
        whole, parts = f"{d},Italy,{total},{2 * n}", f"{d},Italy,A,{n}\n{d},Italy,B,{n}"
        return whole if i < split_from else f"{whole}\n{parts}" if i == split_from else parts

    check(lines("date,country,province,new cases", row), DOUBLE, region="Italy")


def test_all_regions_together_never_include_the_nation():
    text = lines("date,location,cases", "{d},Siak,{n}\n{d},Kampar,{n}")
    check(text, DOUBLE, region="(all)")
    check(text + lines("", "{d},Indonesia,{n}00"), [100 * n for n in NEW], region="(all)")


def test_a_regency_named_like_its_province_is_a_question():
    text = lines("date,provinsi,kabupaten,cases", "{d},Gorontalo,Gorontalo,1\n{d},Gorontalo,Boalemo,{n}")
    assert asked(text, region="Gorontalo") == ("region", {"provinsi=Gorontalo", "kabupaten=Gorontalo"})
    check(text, [n + 1 for n in NEW], region="provinsi=Gorontalo")


def test_diseases_overlapping_ages_and_rates_are_not_added():
    diseases = lines(
        "date,kota,penyakit,jumlah", "{d},A,DBD,{n}\n{d},A,Malaria,1\n{d},B,DBD,1\n{d},B,Malaria,1"
    )
    assert asked(diseases, region="A") == ("group", {"DBD", "Malaria"})
    check(diseases, region="A", group="DBD")
    ages = lines("date,age,cases", "{d},0-59,{n}\n{d},0-4,1\n{d},60+,{n}")
    assert asked(ages)[0] == "group"
    check(ages, DOUBLE, group=["0-59", "60+"])
    assert asked(lines("date,sex,cases per 100k", "{d},M,{n}\n{d},F,{n}"))[0] == "column"


@pytest.mark.parametrize(
    "text",
    [
        f"Tahun,{across(BULAN)},Total\n2019,{across(NEW[:12])},290\n2020,{across(NEW[12:])},435",
        "Bulan,2019,2020\n"
        + "".join(f"{BULAN[i]},{NEW[i]},{NEW[i + 12]}\n" for i in range(12))
        + "Jumlah,290,435",
        f"Kab,2019{',' * 12}2020{',' * 11}\n,{across(BULAN * 2)}\nSiak,{across(NEW)}",
    ],
)
def test_grids_of_months_and_years(text):
    check(text, times=MONTHS)


def test_a_calendar_grid_has_no_thirtieth_of_february():
    text = "Tanggal,Januari,Februari,Maret\n" + "\n".join(
        f"{d},1,{2 if d < 29 else ''},1" for d in range(1, 32)
    )
    check(text, [1] * 31 + [2] * 28 + [1] * 31, dates(date(2021, 1, 1), 90), start_year=2021)


def test_numbered_weeks_across_the_top():
    text = f"No,Puskesmas,Minggu ke{',' * 23}\n,,{across(range(1, 25))}\n1,Pauh,{across(NEW)}"
    check(text, times=WEEKS, start_year=2021)


def test_the_header_row_can_be_given():
    text = "2021-01-01,999\ndate,total\n2021-01-02,5\n2021-01-03,9"
    assert values(read(text, header_row=2)) == [5, 9]


def test_a_table_of_places_is_not_a_series():
    with pytest.raises(InputError, match="a row for each “Provinsi” and no dates"):
        read(lines("Provinsi,Kasus", "Provinsi {i},{n}"))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("onset", "{d}"),
        ("name,onset,age,confirmed,died", "P{i},{d},34,1,0"),
        ("Case number,Date confirmed,Age,Sex", "{i},{d},34,F"),
        ("No,Nama,Umur,Tanggal Lahir,Tanggal Konfirmasi", "{i},P{i},34,1987-01-05,{d}"),
    ],
)
def test_one_row_a_case(header, row):
    assert "line-list" in codes(
        check("\n".join([header, *(row.format(i=i, d=d) for i, d in enumerate(CASES))]))
    )


def test_negative_tests_are_not_counted_unasked():
    text = "Nama,Tanggal,Hasil\n" + "".join(f"A,{d},Positif\nB,{d},Negatif\n" for d in CASES)
    assert asked(text) == ("group", {"Positif", "Negatif"})
    check(text, group="Positif")


def test_a_grouped_table_is_not_taken_for_a_list_of_cases():
    text = lines("date,age,sex,pos", "{d},0-9,M,{n}\n{d},0-9,F,{n}")
    assert asked(text) == ("column", {"(rows)", "pos"})
    check(text, DOUBLE, column="pos")
