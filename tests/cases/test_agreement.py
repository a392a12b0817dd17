"""What one region's rows leave open, and rows or columns that only look like the rest."""

from datetime import date, timedelta

import pytest

import epimodels
from epimodels import ChoiceError, read_cases
from tests.support.districts import growing, weekly_file, weeks

LEVEL = [30, 34, 28, 33, 29, 35, 27, 31, 30, 34, 28, 32]


def bare(districts):
    return weekly_file(districts).replace(b"new cases", b"kasus")


def csv(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]).encode()


def codes(series):
    return {note.code for note in series.notes}


@pytest.mark.parametrize("length", [12, 30])
def test_a_rising_district_holds_new_cases_if_the_others_do(length):
    data = bare({"Aru": growing(20, 1.2, length), "Buru": (LEVEL * 3)[:length], "Kei": (LEVEL * 3)[-length:]})
    alone = epimodels.outlook(read_cases(data, region="Aru"), "dengue", track_record=False)
    first = epimodels.regions(data, "dengue").regions[0]
    assert (first.name, first.latest) == ("Aru", growing(20, 1.2, length)[-1])
    assert (first.r, first.ahead) == (alone.r, alone.next_14_days)


def test_a_district_that_stands_still_holds_a_running_total_if_the_others_do():
    data = bare({"Aru": growing(20, 1.2), "Buru": growing(50, 1.1), "Kei": [3] * 12})
    series = read_cases(data, region="Kei")
    assert (series.kind, "doubtful-kind" in codes(series)) == ("cumulative", True)


@pytest.mark.parametrize(
    ("rows", "spacing"), [([1, 5, 9, 16, 23], 7), ([0, 2, 5, 23], 7), (range(3, 24, 4), 28)]
)
def test_a_district_with_rows_for_a_few_weeks_is_weekly_unless_it_is_regular(rows, spacing):
    full = [
        (week, name, count)
        for name in ("Aru", "Buru")
        for week, count in zip(weeks(24), LEVEL * 2, strict=True)
    ]
    data = csv("date,district,new cases", [*full, *((weeks(24)[row], "Kei", 1 + row % 3) for row in rows)])
    # Four weeks count as a month.
    assert read_cases(data, region="Kei").spacing == (30 if spacing == 28 else spacing)


def test_one_mistyped_date_does_not_stop_the_other_districts():
    data = weekly_file({"Aru": growing(20, 1.3), "Buru": LEVEL, "Kei": LEVEL})
    data = data.replace(f"{weeks(12)[-1]},Kei".encode(), b"2019-10-21,Kei")
    result = epimodels.regions(data, "dengue")
    assert result.as_of == weeks(12)[-1] + timedelta(6)
    assert (result.regions[0].name, result.regions[0].trend, result.tally.stopped) == ("Aru", "growing", 0)


@pytest.mark.parametrize(("end", "warned"), [([0] * 20, True), ([3, 1] + [0] * 18, False)])
def test_zeros_everywhere_after_many_cases_are_doubted(end, warned):
    result = epimodels.regions(weekly_file({"Aru": LEVEL + end, "Buru": LEVEL + end}), "dengue")
    assert ("zeros-at-end" in {warning.code for warning in result.warnings}) == warned


MONTHS = {
    date(year, month, 1): LEVEL[month - 1] + year % 7 for year in range(2019, 2025) for month in range(1, 13)
}


def sums(months, dated):
    """The total of each run of so many months, dated by `dated(first, next)`."""
    days = [*MONTHS, date(2025, 1, 1)]
    return [
        (dated(days[i], days[i + months]), sum(MONTHS[day] for day in days[i : i + months]))
        for i in range(0, len(MONTHS), months)
    ]


def last_day(_first, following):
    return following - timedelta(1)


@pytest.mark.parametrize(
    "totals",
    [sums(12, last_day), sums(12, min), sums(3, last_day), sums(3, last_day) + sums(12, last_day)],
    ids=["years", "years on 1 January", "quarters", "both"],
)
def test_rows_that_add_up_their_period_are_left_out(totals):
    series = read_cases(csv("date,cases", sorted([*MONTHS.items(), *totals])))
    assert dict(zip(series.times, series.values, strict=True)) == MONTHS
    assert "total-row" in codes(series)
    assert dict(series.rows.left_out) == {"header": 1, "total-row": len(totals)}


def test_a_known_disease_is_not_picked_from_among_unknown_ones():
    rows = [(week, count, count + 9, int(count == 35)) for week, count in zip(weeks(12), LEVEL, strict=True)]
    with pytest.raises(ChoiceError, match="several diseases"):
        read_cases(csv("minggu,Gigitan Ular,Konjungtivitis,Campak", rows))
    assert read_cases(csv("week,rainfall,humidity,dengue", rows)).column == "dengue"


@pytest.mark.parametrize(
    ("header", "labels"),
    [("komorbid", ["TBC", "HIV", "Tidak ada"]), ("diagnosa", ["DBD", "DD", "DSS"])],
)
def test_a_list_of_patients_is_not_split_by_their_other_illnesses_or_grades(header, labels):
    rows = [(week, label, 20 + i) for i, week in enumerate(weeks(12)) for label in labels]
    assert read_cases(csv(f"onset date,{header},age", rows)).values == (3,) * 12


def test_rows_under_another_spelling_or_label_are_pointed_out():
    rows = [(week, "Garut" if i < 6 else "Kab. Garut", LEVEL[i]) for i, week in enumerate(weeks(12))]
    others = [(week, "Depok", 4) for week in weeks(12)]
    assert "similar-region" in codes(read_cases(csv("date,district,cases", rows + others), region="Garut"))
    rows = [(week, "Cases" if i < 6 else "Hospitalised", LEVEL[i]) for i, week in enumerate(weeks(12))]
    assert "label-changes" in codes(read_cases(csv("date,indicator,value", rows)))
