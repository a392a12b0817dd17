from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest

from epimodels.language import _, current_language, format_date, format_number, parse_number, using_language
from epimodels.reporting.csv_export import to_csv


@pytest.mark.parametrize(
    ("value", "english", "indonesian"),
    [(1234567.8, "1,234,568", "1.234.568"), (0.40434, "0.404", "0,404"), (-3.39e-7, "−3.39e−7", "−3,39e−7")],
)
def test_numbers_follow_the_language(value, english, indonesian):
    assert format_number(value) == english
    with using_language("id"):
        assert format_number(value) == indonesian


def test_dates_and_lists_follow_the_language():
    with using_language("id"):
        assert format_date(date(2021, 10, 3)) == "3 Okt 2021"
        assert _("{names:or}", names=["S", "I"]) == "S atau I"


@pytest.mark.parametrize(
    ("language", "typed", "value"),
    [
        ("en", "0,5", 0.5),
        ("en", "1,500", 1500),
        ("en", "0,125", 0.125),
        ("id", "1,500", 1.5),
        ("id", "1.500.000", 1.5e6),
        ("id", "0.125", 0.125),
        ("id", "3,39e-7", 3.39e-7),
    ],
)
def test_typed_numbers_take_either_decimal_mark(language, typed, value):
    with using_language(language):
        assert parse_number(typed) == value


@pytest.mark.parametrize("typed", ["", "nan", "inf", "1,2,3", "one"])
def test_anything_else_is_no_number(typed):
    with pytest.raises(ValueError):
        parse_number(typed)


def test_one_visitors_language_is_not_anothers():
    with using_language("id"), ThreadPoolExecutor(1) as pool:
        assert pool.submit(current_language).result() == "en"


def test_text_cannot_become_a_spreadsheet_formula():
    assert to_csv([["=1+1", " @x", -2.5, "a,b"]]) == "'=1+1,' @x,-2.5,\"a,b\"\n"
