"""Where a list of cases ends for one region, and yearly totals that nothing marks."""

from datetime import date, timedelta

import pytest

import epimodels
from epimodels import read_cases

FIRST = date(2024, 3, 1)


def line_list(extra=()):
    """Aru has three cases a day for 60 days, and Buru the same for only the first 30."""
    rows = [
        (FIRST + timedelta(day), name) for name, days in (("Aru", 60), ("Buru", 30)) for day in range(days)
    ]
    lines = [f"{day},{name},F,{20 + i % 50}" for i, (day, name) in enumerate([*rows * 3, *extra])]
    return "\n".join(["onset date,district,sex,age", *lines]).encode()


@pytest.mark.parametrize("extra", [(), [(date(2024, 11, 5), "Aru")]], ids=["plain", "a stray date"])
def test_a_district_with_no_rows_lately_has_zeros_to_the_end_of_the_list(extra):
    series = read_cases(line_list(extra), region="Buru")
    assert (series.times[-1], series.values[-1], sum(series.values)) == (FIRST + timedelta(59), 0, 90)


def test_a_quiet_district_has_not_stopped_reporting():
    result = {
        region.name: region for region in epimodels.regions(line_list(), "measles", incomplete=0).regions
    }
    assert (result["Buru"].problem, result["Buru"].latest, result["Aru"].latest) == (None, 0, 21)


def monthly(rows):
    return "\n".join(["date,new cases", *(f"{day},{count}" for day, count in sorted(rows.items()))]).encode()


MONTHS = {date(year, month, 1): 100 + 37 * month % 90 for year in (2021, 2023) for month in range(1, 13)}


@pytest.mark.parametrize(
    "totals",
    [[date(2022, 1, 1)], [date(2022, 12, 1)], [date(2018, 1, 1), date(2019, 1, 1)], [date(2024, 12, 1)]],
)
def test_a_lone_count_of_a_years_worth_is_left_out_and_counted(totals):
    series = read_cases(monthly(MONTHS | dict.fromkeys(totals, 1700)))
    assert dict(zip(series.times, series.values, strict=True)) == MONTHS
    assert "yearly-totals" in {note.code for note in series.notes}
    assert dict(series.rows.left_out) == {"header": 1, "other-periods": len(totals)}


@pytest.mark.parametrize(
    "extra", [{date(2022, 1, 1): 180}, {date(2024, 1, 1): 1700}, {date(2020, 12, 1): 1700}]
)
def test_an_ordinary_count_or_an_outbreak_at_either_end_stays(extra):
    series = read_cases(monthly(MONTHS | extra))
    assert dict(zip(series.times, series.values, strict=True)) == MONTHS | extra


@pytest.mark.parametrize("choice", [{"group": "Malaria"}, {"region": "Malaria"}])
def test_an_outlook_warns_if_the_chosen_rows_are_of_another_disease(choice):
    rows = [
        f"{FIRST + timedelta(7 * week)},{name},{20 + week % 4}"
        for name in ("DBD", "Malaria")
        for week in range(9)
    ]
    series = read_cases("\n".join(["date,disease,new cases", *rows]).encode(), **choice)
    warnings = epimodels.outlook(series, "dengue", track_record=False).warnings
    assert "another-disease" in {warning.code for warning in warnings}
