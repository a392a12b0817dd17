from datetime import date, timedelta

import pytest

from epimodels.cases import ChoiceError
from epimodels.language import InputError
from tests.cases.sheets import (
    BULAN,
    DAYS,
    MONTHS,
    NEW,
    WEEKS,
    check,
    codes,
    dates,
    indonesian,
    lines,
    read,
    serial,
)

NEW_YEAR = dates(date(2020, 12, 20))
QUARTERS = [date(2015 + i // 4, i % 4 * 3 + 1, 1) for i in range(24)]
SIX_DAYS = timedelta(6)


@pytest.mark.parametrize(
    "form",
    [
        "%Y/%m/%d", "%d.%m.%Y", "%d-%b-%y", "%A, %B %d, %Y", "%Y%m%d", "%d%m%Y", "%y%m%d", "%d%b%Y",
        "%Y-%m-%d 17:00:00+07:00", "%m/%d/%Y 12:00:00 AM", "%a %b %d 00:00:00 UTC %Y", "%d-%m-%Y 16.00 WIB",
        "%a %b %d %Y 00:00:00 GMT+0700 (WIB)", "%d/%m/%Y 08.00.00", "%d/%m/%Y (%a)", "%y-%m-%d",
    ],
)  # fmt: skip
def test_date_forms(form):
    check(lines("date;cases", f"{{d:{form}}};{{n}}"))


def test_serials_unix_times_and_a_mixture():
    check(lines("Tanggal Kasus,Jumlah", lambda d, n, **_: f"{serial(d)},{n}"))
    check(lines("key,positif", lambda d, n, **_: f"{(d - date(1970, 1, 1)).days * 86_400_000},{n}"))
    check(
        lines(
            "Tgl,Kasus", lambda d, n, i, **_: f"{[f'{d:%d/%m/%Y}', indonesian(d), d, serial(d)][i % 4]},{n}"
        )
    )


@pytest.mark.parametrize(
    ("header", "row", "times"),
    [
        ("Tahun,Minggu ke,Kasus", "2021,{i},{n}", WEEKS),
        ("year_week,cases", "2021-{i:02},{n}", WEEKS),
        ("epiweek,cases", "2021{i:02},{n}", WEEKS),
        ("week,cases", "2021-W{i:02},{n}", WEEKS),
        ("Tahun,Minggu,Kasus", "2021,M{i},{n}", WEEKS),
        ("MMWR Year,MMWR Week,Cases", "2021,{i},{n}", dates(date(2021, 1, 3), step=7)),
        ("Periode,Kasus", lambda d, n, **_: f"{indonesian(d)} s/d {indonesian(d + SIX_DAYS)},{n}", WEEKS),
        ("Periode,Kasus", lambda d, n, **_: f"{d.day}-{indonesian(d + SIX_DAYS)},{n}", WEEKS),
        ("Periode,Kasus", lambda d, n, **_: f"{d:%d/%m/%Y}-{d + SIX_DAYS:%d/%m/%Y},{n}", WEEKS),
        ("Week;Cases", lambda d, n, **_: f"{d:%b %d} - {d + SIX_DAYS:%b %d, %Y};{n}", WEEKS),
        ("month,cases", "{d:%b-%y},{n}", MONTHS),
        ("month,cases", "{d:%y-%b},{n}", MONTHS),
        ("month,cases", "{d:%m/%y},{n}", MONTHS),
        ("date,cases", "{d:%d/%m/%Y},{n}", MONTHS),
        ("date,cases", "{d:%m/%d/%Y},{n}", MONTHS),
        ("Bulan,Kasus", "{d:%d/%m/%Y},{n}", MONTHS[:12]),
        (
            "Tahun,Bulan,Kasus",
            lambda d, n, **_: f"{d.year if d.month == 1 else ''},{BULAN[d.month - 1]},{n}",
            MONTHS,
        ),
        ("Quarter,Cases", lambda d, n, **_: f"{d.year}-Q{d.month // 3 + 1},{n}", QUARTERS),
        (
            "Tahun,Triwulan,Kasus",
            lambda d, n, **_: f"{d.year},{['I', 'II', 'III', 'IV'][d.month // 3]},{n}",
            QUARTERS,
        ),
        ("Tanggal,Bulan,Tahun,Positif", "{d.day},{d.month},{d.year},{n}", DAYS),
        ("Last Update,ObservationDate,Cases", lambda d, n, **_: f"{d + SIX_DAYS},{d},{n}", DAYS),
        ("Days since first case,Cases", "{d},{n}", range(0, 48, 2)),
        ("x,y", "{d},{n}", range(0, 168, 7)),
    ],
)
def test_periods_and_split_dates(header, row, times):
    check(lines(header, row, times=times), NEW[: len(times)], times)


def test_twelve_days_or_twelve_months_is_a_question():
    text = lines("date,cases", "{d:%d/%m/%Y},{n}", times=MONTHS[:12])
    with pytest.raises(ChoiceError) as asked:
        read(text)
    assert (asked.value.option, asked.value.choices) == ("date_order", ("dmy", "mdy"))
    check(text, NEW[:12], MONTHS[:12], date_order="dmy")
    check(text, NEW[:12], dates(date(2019, 1, 1), 12), date_order="mdy")


@pytest.mark.parametrize(("form", "said"), [("%d/%m/%Y", "day-first"), ("%m/%d/%Y", "month-first")])
def test_the_regular_order_wins_when_no_day_passes_twelve(form, said):
    days = dates(date(2021, 3, 1), 12)
    series = check(lines("date,cases", f"{{d:{form}}},{{n}}", times=days), NEW[:12], days)
    assert said in str(series.description)


@pytest.mark.parametrize("row", ["{d.day}/{d.month},{n}", "{d.day}-{d:%b},{n}"])
def test_dates_with_no_year_ask_and_roll_over(row):
    text = lines("Tgl,Kasus", row, times=NEW_YEAR)
    with pytest.raises(ChoiceError) as asked:
        read(text)
    assert asked.value.option == "start_year"
    check(text, times=NEW_YEAR, start_year=2020)


def test_swapped_day_and_month_are_repaired_and_reported():
    text = lines("Tgl,Kasus", lambda d, n, **_: f"{d:%d/%m/%Y},{n}" if d.day > 12 else f"{d:%Y-%d-%m},{n}")
    assert "swapped-dates" in codes(check(text))


@pytest.mark.parametrize("wrong_rows", [range(13, 17), range(13, 25)])
def test_last_years_number_in_january_is_repaired_and_reported(wrong_rows):
    def row(d, n, i, **_):
        return f"{d.replace(year=2020) if i in wrong_rows else d},{n}"

    assert "mistyped-year" in codes(check(lines("Tgl,Kasus", row, times=NEW_YEAR), times=NEW_YEAR))


def test_a_mistyped_month_is_reported():
    assert "out-of-order" in codes(read(lines("Tgl,Kasus", "{d},{n}").replace("08-04", "07-04")))


@pytest.mark.parametrize(
    ("right", "wrong", "row"),
    [
        ("20/07/2021", "2O/07/2021", 2),
        ("30/07/2021", "31/06/2021", 12),
        ("12/08/2021", "Agsutus 12 2021", 25),
    ],
)
def test_a_bad_date_is_quoted_with_its_row(right, wrong, row):
    with pytest.raises(InputError, match=f"Row {row}, column “Date”: “{wrong}”"):
        read(lines("Date,Cases", "{d:%d/%m/%Y},{n}").replace(right, wrong))


def test_days_of_the_month_are_not_taken_for_day_numbers():
    with pytest.raises(InputError, match="Row 14.*start again"):
        read(lines("Tanggal,Positif", "{d.day},{n}"))
