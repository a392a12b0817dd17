"""Diseases, labels that change, periods of other lengths, and counts that are not infections."""

import calendar
from datetime import date, timedelta

import pytest

from epimodels.cases import ChoiceError
from epimodels.language import InputError
from tests.cases.sheets import BULAN, DAYS, MONTHS, NEW, WEEKS, across, check, codes, lines, read, workbook

DISEASE_ROWS = "{d},Diare Akut,{c}\n{d},Malaria Konfirmasi,1\n{d},Suspek Dengue,{n}"
DISEASES = {
    "named column": lines("Tanggal,Nama Penyakit,Jumlah Kasus", DISEASE_ROWS),
    "unnamed column": lines("date,indicator,value", DISEASE_ROWS),
    "with codes": lines(
        "Tanggal,Kode,Penyakit,Kasus",
        "{d},A,Diare Akut,{c}\n{d},B,Malaria Konfirmasi,1\n{d},C,Suspek Dengue,{n}",
    ),
    "with a total": lines("Tanggal,Penyakit,Kasus", DISEASE_ROWS + "\n{d},Total,9999"),
    "in one place": lines(
        "Tanggal,Penyakit,Kasus,Kota", "{d},Malaria Konfirmasi,1,Padang\n{d},Suspek Dengue,{n},Padang"
    ),
    "wide": f"No,Penyakit,{across(DAYS)}\n1,Malaria Konfirmasi,{across([1] * 24)}\n"
    f"2,Suspek Dengue,{across(NEW)}",
    "side by side": lines("Tanggal,Diare Akut,Malaria Konfirmasi,Suspek Dengue", "{d},{c},1,{n}"),
}


def question(data, **options):
    with pytest.raises(ChoiceError) as asked:
        read(data, **options)
    return asked.value


@pytest.mark.parametrize("name", DISEASES)
def test_several_diseases_are_a_question(name):
    asked = question(DISEASES[name])
    assert "several diseases" in str(asked)
    check(DISEASES[name], **{asked.option: "Suspek Dengue"})
    assert "Suspek Dengue" in asked.choices


@pytest.mark.parametrize("option", ["group", "region", "column"])
@pytest.mark.parametrize("name", DISEASES)
def test_a_disease_is_chosen_by_any_option_and_is_no_region(name, option):
    assert check(DISEASES[name], **{option: "Suspek Dengue"}).region in (None, "Padang")


def test_diseases_are_added_only_on_request():
    check(DISEASES["named column"], [n + 1 for n in NEW], group=["Suspek Dengue", "Malaria Konfirmasi"])


@pytest.mark.parametrize(
    "text",
    [
        lines("date,disease,cases", lambda d, n, i, **_: f"{d},{'Measles' if i < 9 else 'Mumps'},{n}"),
        lines("date,item,cases", "{d},Malaria confirmed,1\n{d},Snake bite,{n}"),
        lines("nama,tanggal,diagnosis", "A,{d},DBD\nB,{d},Tifoid"),
    ],
)
def test_diseases_are_never_mixed_or_picked_unasked(text):
    assert "several diseases" in str(question(text))


def test_deaths_come_from_the_same_disease():
    text = lines("Tanggal,Kasus DBD,Kasus Malaria,Meninggal Malaria", "{d},{n},2,1")
    assert check(text, group="DBD").deaths is None
    assert set(read(text, group="Malaria").deaths.values) == {1}


def relabelled(first, second, more=""):
    def row(d, n, i, **_):
        return f"{d},Riau,{first if i < 10 else second},{n}" + more.format(d=d)

    return lines("date,provinsi,definition,value", row)


@pytest.mark.parametrize("more", ["", "\n{d},Jambi,Suspected and confirmed,1", "\n{d},Riau,Deaths,1"])
@pytest.mark.parametrize(
    "names",
    [("Confirmed", "Total"), ("Suspek", "Konfirmasi"), ("Probable", "Confirmed"), ("DBD", "Kasus Dengue")],
)
def test_a_label_that_changes_is_one_series(names, more):
    assert "label-changes" in codes(check(relabelled(*names, more), region="Riau"))


@pytest.mark.parametrize("label", ["Total", "Suspek"])
def test_a_label_that_changes_in_a_wide_table(label):
    early, late = across(NEW[:5] + [""] * 7), across([""] * 5 + NEW[5:12])
    text = f"Kota,Status,{across(BULAN)}\nPadang,Konfirmasi,{early}\nPadang,{label},{late}"
    assert "label-changes" in codes(check(text, NEW[:12], MONTHS[:12], start_year=2019))


def test_labels_that_overlap_are_not_joined_but_the_loss_is_told():
    text = relabelled("Confirmed", "Total", "\n{d},Jambi,Suspected,1") + f"{DAYS[0]},Riau,Total,99"
    assert "label-changes" in codes(check(text, NEW[:9], DAYS[:9], region="Riau"))
    check(text, [99, *NEW[9:]], [DAYS[0], *DAYS[9:]], region="Riau", group="Total")


def month_end(d):
    return d.replace(day=calendar.monthrange(d.year, d.month)[1])


def monthly(header, row, total):
    return lines(header, lambda d, n, i, **_: (total + "\n") * (i == 13) + row(d, n), times=MONTHS)


def weekly(header, row, total):
    return lines(header, lambda d, n, i, **_: (total + "\n") * (i == 5) + row(d, n, i), times=WEEKS)


AMONG_MONTHS = {
    "end dates": monthly(
        "start,end,cases", lambda d, n: f"{d},{month_end(d)},{n}", "2018-01-01,2018-12-31,900"
    ),
    "day first": monthly(
        "tanggal awal,tanggal akhir,kasus",
        lambda d, n: f"{d:%d/%m/%Y},{month_end(d):%d/%m/%Y},{n}",
        "01/01/2019,31/12/2019,329",
    ),
    "labels": monthly("tanggal,jenis,kasus", lambda d, n: f"{d},Bulanan,{n}", "2020-01-01,Tahunan,900"),
    "only totals labelled": monthly(
        "date,note,cases", lambda d, n: f"{d},,{n}", "2021-01-01,Annual total,900"
    ),
    "month 13": monthly(
        "year,month,unit,cases", lambda d, n: f"{d.year},{d.month},Month,{n}", "2019,13,Year,900"
    ),
    "bare year": monthly("period,cases", lambda d, n: f"{d:%Y-%m},{n}", "2019,329"),
    "a word": monthly(
        "tahun,bulan,kasus", lambda d, n: f"{d.year},{BULAN[d.month - 1]},{n}", "2019,Tahunan,329"
    ),
    "quarter": monthly("bulan,kasus", lambda d, n: f"{d:%b %Y},{n}", "Triwulan I 2020,90"),
    "months": monthly("bulan,kasus", lambda d, n: f"{d:%b %Y},{n}", "Jan-Des 2019,329"),
    "columns": f"Kota,{across(f'{d:%b %Y}' for d in MONTHS)},Q1 2020,2020\nA,{across(NEW)},90,400",
}
AMONG_WEEKS = {
    "end dates": weekly(
        "from,to,cases", lambda d, n, _: f"{d},{d + timedelta(6)},{n}", "2021-01-01,2021-01-31,21"
    ),
    "named weeks": weekly("period,cases", lambda _, n, i: f"2021-W{i:02},{n}", "January 2021,21"),
    "numbered weeks": weekly("tahun,minggu,kasus", lambda _, n, i: f"2021,{i},{n}", "2021,Januari,21"),
    "ranges": weekly(
        "periode,kasus", lambda d, n, _: f"{d:%d %b} - {d + timedelta(6):%d %b %Y},{n}", "1-31 Jan 2021,21"
    ),
    "columns": f"Kota,{across(WEEKS[:4])},Jan 2021,{across(WEEKS[4:])}\nA,{across([*NEW[:4], 21, *NEW[4:]])}",
}


@pytest.mark.parametrize(
    ("text", "times"),
    [pytest.param(text, MONTHS, id=f"months, {name}") for name, text in AMONG_MONTHS.items()]
    + [pytest.param(text, WEEKS, id=f"weeks, {name}") for name, text in AMONG_WEEKS.items()],
)
def test_a_longer_period_is_set_aside_with_a_note(text, times):
    assert codes(check(text, times=times)) & {"other-periods", "undated-rows"}


def test_each_region_has_its_own_usual_period():
    years = "".join(f"{y}-01-01,{y}-12-31,{y % 7},B\n" for y in range(2015, 2020))
    text = (
        lines("start,end,cases,country", lambda d, n, **_: f"{d},{month_end(d)},{n},A", times=MONTHS) + years
    )
    check(text, times=MONTHS, region="A")
    check(text, [6, 0, 1, 2, 3], [date(y, 1, 1) for y in range(2015, 2020)], region="B")


def test_an_unfinished_last_month_is_kept():
    text = lines("start,end,cases", lambda d, n, **_: f"{d},{month_end(d)},{n}", times=MONTHS)
    check(text.replace("2020-12-31", "2020-12-14"), times=MONTHS)


def affixed(cells, row, upper=""):
    """`cells` is a template over b (the month's name) and y; `row` over n (cases) and d (deaths)."""
    header = across(cells.format(b=BULAN[d.month - 1], s=f"{d:%b}", y=d.year) for d in MONTHS)
    counts = across(row.format(n=n, rest=n - 1, d=n // 10) for n in NEW)
    return f"{upper}Wilayah,Penduduk,{header},Jumlah\nSiak,9000,{counts},725\nKampar,10,{counts},725"


@pytest.mark.parametrize(
    ("cells", "row"),
    [
        ("Kasus {b} {y}", "{n}"),
        ("{s}_{y}_cases", "{n}"),
        ("Bulan {b}", "{n}"),
        ("{s} p,{s} m", "{n},{d}"),
        ("P {b} {y},M {b} {y}", "{n},{d}"),
        ("{s}Cases,{s}Deaths", "{n},{d}"),
        ("{b} {y},Meninggal {b} {y}", "{n},{d}"),
        ("{s}_K,{s}_M,{s}_CFR", "{n},{d},0.5"),
        ("{s}_L,{s}_P", "1,{rest}"),
        ("{s} M,{s} F", "1,{rest}"),
        ("{s} L,{s} P,{s} L+P", "1,{rest},{n}"),
        ("{s} L,{s} P,{s} M", "1,{rest},{d}"),
        ("Kasus {b} L,Kasus {b} P,Meninggal {b} L,Meninggal {b} P", "1,{rest},0,{d}"),
    ],
)
def test_months_with_words_around_them(cells, row):
    series = check(affixed(cells, row), times=MONTHS, region="Siak", start_year=2019)
    assert series.population == 9000
    assert (series.deaths and list(series.deaths.values)) == (
        [n // 10 for n in NEW] if "{d}" in row else None
    )


def test_the_words_around_a_time_say_what_is_counted():
    weeks = across(f"Kumulatif Minggu {i}" for i in range(1, 5))
    check(f"Kota,{weeks}\nA,1,4,9,9", [1, 4, 9, 9], WEEKS[:4], "cumulative", start_year=2021)
    assert "doubtful-column" in codes(read(affixed("Deaths {s} {y}", "{n}"), region="Siak"))
    assert "header-letters" in codes(read(affixed("{s} {y} p,{s} {y} m", "{n},{d}"), region="Siak"))


@pytest.mark.parametrize(
    "data",
    [
        "# Counts for ward 7 and ward 15\nweek,new_cases\n",
        "Laporan minggu 7 tahun 2024\nTanggal;Kasus Baru\n",
        "date,cases\n,\n,\n",
        "date\tcases\nSumber: Dinkes 2024",
        f"Wilayah,{across(BULAN)}\n",
        f"Tahun 2024\nNo,Wilayah,{across(BULAN)}\n1,Siak\n2,Kampar\n",
        "wilayah,jan p,jan m,feb p,feb m,mar p,mar m",
        workbook("xlsx", Data=[["Laporan 2024"], ["Tanggal", "Kasus"]]),
    ],
    ids=range(8),
)
def test_a_file_with_no_rows_says_so(data):
    with pytest.raises(InputError, match="No rows") as refusal:
        read(data)
    assert not isinstance(refusal.value, ChoiceError)


@pytest.mark.parametrize(
    ("text", "options", "warned"),
    [
        (lines("date,daily_vaccinations", "{d},{n}"), {}, True),
        (lines("tanggal,kasus,Dosis 1", "{d},1,{n}"), {"column": "Dosis 1"}, True),
        (lines("Cakupan imunisasi campak\n\nTanggal,Jumlah", "{d},{n}"), {}, True),
        (lines("date,indicator,value", "{d},Doses given,{n}"), {}, True),
        (lines("date,specimens tested", "{d},{n}"), {}, True),
        (lines("date,positive tests", "{d},{n}"), {}, False),
        (lines("Kasus dan vaksinasi\n\nTanggal,Kasus,Vaksinasi", "{d},{n},1"), {}, False),
    ],
)
def test_vaccinations_and_tests_get_a_caution(text, options, warned):
    assert any("not of infections" in str(note.message) for note in check(text, **options).notes) == warned


@pytest.mark.parametrize("header", ["cases", "case", "Jumlah Kasus", "x1"])
def test_nearly_consecutive_counts_are_not_case_numbers(header):
    first, second = [12, 15, 11, 18], [13, 10, 17, 14]
    rows = [f"{d},A,{a}\n{d},B,{b}" for d, a, b in zip(DAYS, first, second, strict=False)]
    check(
        "\n".join([f"date,nama kota,{header}", *rows]).replace(",18", ",16"),
        [12, 15, 11, 16],
        DAYS[:4],
        region="A",
    )


def test_counts_that_run_like_case_numbers_are_a_question():
    text = "date,kota,kasus\n" + "".join(f"{DAYS[i // 2]},{'AB'[i % 2]},{i + 1}\n" for i in range(8))
    assert question(text, region="A").choices == ("(rows)", "kasus")


def test_merged_cells_beside_districts_or_diseases_are_filled_in():
    row = across(NEW)
    provinces = f"Provinsi,Kabupaten,{across(DAYS)}\nJambi,A,{row}\n,B,{row}\nRiau,C,{row}\n,D,{row}"
    total = across(4 * n for n in NEW)
    check(f"{provinces}\n,Total,{total}", [2 * n for n in NEW], region="Riau")
    diseases = f"Kota,Penyakit,{across(DAYS)}\nA,DBD,{total}\n,Campak,{row}\nB,DBD,{total}\n,Campak,{total}"
    assert question(diseases, region="A").choices == ("Campak", "DBD")
    check(diseases, region="A", group="Campak")


def test_rows_under_an_unknown_label_are_not_lost_quietly():
    text = relabelled("Confirmed", "WHO 2009", "\n{d},Jambi,Total cases,1")
    assert "label-changes" in codes(check(text, NEW[:9], DAYS[:9], region="Riau"))
