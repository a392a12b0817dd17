from datetime import date

import pytest

from epimodels.cases import CaseSeries, ChoiceError
from epimodels.language import InputError
from tests.cases.sheets import DAYS, NEW, TOTALS, check, codes, dates, lines, read, values, workbook


def column(*cells, header="new cases", **options):
    return read(f"date;{header}\n" + "\n".join(map("{};{}".format, DAYS, cells)), **options)


def spans(series):
    found = series.observations(origin=series.times[0])
    return list(zip(found.starts.tolist(), found.ends.tolist(), found.counts.tolist(), strict=True))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["980", "1,611", "1,234,567"], [980, 1611, 1_234_567]),
        (["980", "1.611", "2.000"], [980, 1611, 2000]),
        (["980", "1 611", "1\u00a0700"], [980, 1611, 1700]),
        (["0,5", "1,611", "2"], [0.5, 1.611, 2]),
        (["0.5", "1.611", "2"], [0.5, 1.611, 2]),
        (["1.611,5", "2.000", "3"], [1611.5, 2000, 3]),
        (["1.2e+03", "5", "+7"], [1200, 5, 7]),
        (["31¹", "12[a]", "40 (+28)", "9*", "4 orang", "nihil"], [31, 12, 40, 9, 4, 0]),
        (["3", "-", "NA", "#DIV/0!", "", "4"], [3, None, None, None, None, 4]),
    ],
)
def test_numbers_are_decided_for_the_whole_column(cells, expected):
    assert values(column(*cells)) == expected


def test_the_user_can_say_what_marks_and_blanks_mean():
    assert values(column("980", "1.611", decimal="point")) == [980, 1.611]
    assert values(column("3", "", "-", "NA", blank_is_zero=True)) == [3, 0, 0, None]


def test_points_beside_a_column_of_decimals_are_a_question():
    with pytest.raises(ChoiceError) as asked:
        read(lines("date,cases,rate", "{d},{n}.125,0.5"))
    assert asked.value.option == "decimal"


def test_thousands_that_a_spreadsheet_took_for_decimals():
    counts = [n * 70 for n in NEW]
    rows = [[day, n / 1000 if n > 999 else n] for day, n in zip(DAYS, counts, strict=True)]
    assert "lost-thousands" in codes(check(workbook("xlsx", Data=[["Tanggal", "Kasus"], *rows]), counts))


def test_unreadable_cases_are_an_error_and_not_a_reason_to_use_deaths():
    with pytest.raises(InputError, match="Row 2, column “Cases”: “3k”"):
        read(lines("Date,Cases,Deaths", "{d},{n}k,1"))


@pytest.mark.parametrize(
    ("header", "counts", "kind"),
    [
        ("cases", TOTALS, "cumulative"),
        ("total_cases", NEW, "new"),
        ("Positif", [*TOTALS[:15], 0, 0, 0, 0], "cumulative"),
        ("Positif", [*TOTALS[:23], 72], "cumulative"),
        ("Positif", [*TOTALS[:9], 1780, *TOTALS[10:]], "cumulative"),
        ("cases", [1003, 1008, 1012, 1021], "cumulative"),
        ("cases", [*TOTALS[:22], 650, 600], "new"),
        ("Kasus Baru", TOTALS, "new"),
        ("Kasus Aktif", TOTALS, "active"),
        ("Current week cases", NEW, "new"),
        ("Dirawat", NEW, "active"),
        ("Isolasi Mandiri", NEW, "active"),
    ],
)
def test_meaning_comes_from_header_and_values(header, counts, kind):
    assert column(*counts, header=header).kind == kind


def test_other_columns_and_the_title_settle_the_meaning():
    rising = "date,cases,total\n" + "\n".join(f"{DAYS[i]},{2**i},{2 ** (i + 1) - 1}" for i in range(12))
    assert read(rising).kind == "new"
    assert read(lines("t,S,I,R", "{i},900,{n},{c}")).kind == "active"
    assert read(lines("Kasus Aktif Kota Padang\nTanggal,Jumlah", "{d},{n}")).kind == "active"


def test_doubt_is_said_and_a_contradiction_is_a_question():
    assert "doubtful-kind" in codes(column(*TOTALS[:10], header="cases"))
    assert "doubtful-column" in codes(column(*NEW, header="Tests"))
    for header, counts in (("Kumulatif", NEW), ("Daily confirmed", TOTALS)):
        with pytest.raises(ChoiceError, match="What does it count"):
            column(*counts, header=header)
        assert column(*counts, header=header, kind="active").kind == "active"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Kasus Meninggal,Kasus Sembuh,Kasus Positif", "1,2,{n}"),
        ("People tested,People tested positive", "{c},{n}"),
        ("Curah Hujan,DBD", "{c},{n}"),
        ("Deaths,Cases by onset date", "1,{n}"),
        ("Sembuh,Kasus per Tanggal", "1,{n}"),
        ("Deaths,No. Cases", "1,{n}"),
        ("Deaths,Suspected cases", "1,{n}"),
        ("incidence,cases", "0.5,{n}"),
        ("total_cases,new_cases_smoothed,new_cases,new_cases_per_million", "{c},1.5,{n},0.2"),
    ],
)
def test_the_column_of_cases_is_found(header, row):
    check(lines(f"date,{header}", f"{{d}},{row}"))


def test_recoveries_deaths_and_population_are_picked_up():
    series = read(
        lines("Tanggal;Kasus Baru;Total Sembuh;Meninggal Harian;Jumlah Penduduk", "{d};{n};{c};1;954.373")
    )
    assert (series.recoveries.kind, values(series.recoveries)) == ("cumulative", TOTALS)
    assert (series.deaths.kind, values(series.deaths), series.population) == ("new", [1] * 24, 954_373)


def test_gaps_missing_and_negative_counts_are_left_out_of_fits():
    series = read("day,new cases\n1,5\n2,\n3,-2\n6,4")
    assert spans(series) == [(0, 1, 5), (5, 6, 4)]
    assert {"gaps", "missing", "negative"} <= codes(series)


def test_a_running_total_has_no_first_spike_and_spreads_over_skipped_days():
    series = read("day,cumulative\n1,5000\n2,5010\n5,5040\n6,5041")
    assert spans(series) == [(1, 2, 10), (2, 5, 30), (5, 6, 1)]
    assert {"starts-high", "gaps"} <= codes(series)


@pytest.mark.parametrize(
    ("totals", "expected"),
    [
        ([10, 20, 300, 40], [(1, 2, 10), (2, 4, 20)]),
        ([10, 20, 3, 40], [(1, 2, 10), (2, 4, 20)]),
        ([50, 60, 20, 25, 30, 35, 40], [(1, 2, 10), (3, 4, 5), (4, 5, 5), (5, 6, 5), (6, 7, 5)]),
    ],
)
def test_falls_in_a_running_total_follow_the_stated_rule(totals, expected):
    series = column(*totals, header="cumulative")
    assert (values(series), spans(series)) == (totals, expected)
    assert "falls" in codes(series)


def test_a_window_keeps_the_first_days_count():
    series = column(*TOTALS, header="cumulative", start=DAYS[10], end=DAYS[11])
    assert spans(series) == [(0, 1, NEW[10]), (1, 2, NEW[11])]
    assert values(series.window(end=DAYS[10]).whole) == TOTALS
    with pytest.raises(InputError, match="window holds no counts"):
        column(*NEW, start=date(2030, 1, 1))


def test_weeks_and_months_span_their_days():
    assert spans(read("week ending,new cases\n2021-01-10,5\n2021-01-17,4")) == [(-6, 1, 5), (1, 8, 4)]
    assert spans(read("date,new cases\n2021-01-10,5\n2021-01-17,4")) == [(0, 7, 5), (7, 14, 4)]
    assert spans(read("date,new cases\n2021-01-10,5\n2021-01-17,4", dated_at="end"))[0] == (-6, 1, 5)
    assert spans(read("month,new cases\n2021-01,5\n2021-02,4")) == [(0, 31, 5), (31, 59, 4)]


@pytest.mark.parametrize("between", [0, None])
def test_daily_reports_that_turn_weekly(between):
    counts = [5, 4, *([*[between] * 6, 70] * 4)]
    series = CaseSeries.from_values(counts, times=dates(DAYS[0], len(counts)))
    assert spans(series) == [(0, 1, 5), (1, 2, 4), (2, 9, 70), (9, 16, 70), (16, 23, 70), (23, 30, 70)]


def test_repeated_dates_are_reported_or_asked_about():
    once = lines("date,new cases", "{d},{n}", below="2021-08-12,10")
    assert "repeated-dates" in codes(check(once, [*NEW[:-1], 10]))
    check(once, [*NEW[:-1], 16], repeats="sum")
    newest_first = "\n".join(
        reversed(lines("", "{d} 08:00,1\n{d} 18:00,{n}", below="date,cases").splitlines())
    )
    with pytest.raises(ChoiceError) as asked:
        read(newest_first)
    assert asked.value.option == "repeats"
    check(newest_first, repeats="last")
