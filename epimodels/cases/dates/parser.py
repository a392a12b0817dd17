"""One cell read as a date, leaving open whatever only the whole column can settle."""

import re
from datetime import date, timedelta
from enum import IntEnum
from functools import cache
from typing import NamedTuple

from babel.dates import get_day_names, get_month_names

from epimodels.cases.limits import HISTORIC_YEARS, LONGEST_MONTH, RECENT_YEARS
from epimodels.cases.vocabulary import fold


class Form(IntEnum):
    NONE = 0
    NAMED = 1  # 3 Okt 21
    ISO = 2  # 2021-10-03, or a spreadsheet's own date
    EITHER = 3  # 3/10/2021: `month` holds the first number and `day` the second
    SHORT = 4  # 03/10/21, which could also start with its year
    MONTH = 5  # Oktober 2021
    MONTH_AND_NUMBER = 6  # Oct-21: a day or a year
    WEEK = 7  # 2021-W39; `day` holds the week
    DAY = 8  # Hari ke-3


class Parts(NamedTuple):
    form: Form
    year: int = 0
    month: int = 0
    day: int = 0


NO_DATE = Parts(Form.NONE)
QUARTER_STARTS = {"1": 1, "2": 4, "3": 7, "4": 10, "i": 1, "ii": 4, "iii": 7, "iv": 10}
# Day 0 of Excel's serials, for dates from March 1900 on, and of Unix time.
EXCEL_EPOCH, UNIX_EPOCH = date(1899, 12, 30), date(1970, 1, 1)
UNIX_SECOND_DIGITS, UNIX_MILLISECOND_DIGITS = 10, 13
# Tuned: serials end in 2099, two-digit years run from 1950 to 2049, and no date has more characters.
SERIAL_LIMIT = 73_000
CENTURY_PIVOT = 50
LONGEST_DATE = 60

_TIME_OF_DAY = re.compile(
    r"(?:[ t,]+|(?<=\d{4}):)(?:pukul |jam |at )?"
    r"\d{1,2}(?::\d\d|(?<= \d\d)\.\d\d(?=$| wi)|(?<=\d{4} \d\d)\.\d\d\.\d\d)(?::\d\d(?:[.,]\d+)?)?"
    r" ?(?:[ap]\.?m\.?)? ?(?:z|utc|gmt|wib|wita|wit|ict|[a-z]{1,2}[sd]t)? ?(?:[+-]\d\d:?(?:\d\d)?)?"
    r"(?: ?\([a-z ]+\))?(?=$| \d{4}$)"
)
_PLAIN = re.compile(r"(\d{4}|\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d?)")
RANGE_MARK = re.compile(r" (?:-|to|sampai|hingga) | ?s[/.]?d\.? ?|/(?=\d{4}-)|-")
QUARTER_NAME = r"(?:q|tw|triwulan|kuartal|quarter)[ .-]*([1-4]|iv|i{1,3})"
MONTH_NAME = "(?:jan|[fp]eb|mar|apr|ma[yi]|mei|ju[nl]|aug|ag[ust]|sep|o[ck]t|no[vp]|de[cs])[a-z]{0,6}\\.?"
_YEAR = r"(?:,? (?:19|20)\d\d(?= +\S)| \d\d(?= +\S))?"
DATE_WITH_SPACES = (
    rf"(?:[a-z']{{3,9}}, )?(?:\d\d? {MONTH_NAME}{_YEAR}|{MONTH_NAME} \d\d?, \d{{4}})"
    r"|[\d/.-]{6,10} \d\d?:\d\d(?::\d\d)?(?: [ap]m)?"
)


@cache
def _names() -> tuple[dict[str, int], frozenset[str]]:
    months = {
        "sept": 9,
        "agt": 8,
        "ags": 8,
        "agst": 8,
        "agust": 8,
        "agus": 8,
        "mrt": 3,
        "febr": 2,
        "febuari": 2,
    }
    months |= {"peb": 2, "pebruari": 2, "nop": 11, "nopember": 11}
    weekdays = {"jum", "ahad", "tues", "thur", "thurs"}
    for width in ("wide", "abbreviated"):
        for language in ("fr", "pt", "es", "de", "nl", "ms", "id", "en"):
            months |= {fold(name): i for i, name in get_month_names(width, locale=language).items()}
        for language in ("id", "en"):
            weekdays |= {fold(name) for name in get_day_names(width, locale=language).values()}
    return months, frozenset(weekdays | {"st", "nd", "rd", "th", "of", "de", "tgl", "tanggal"})


def is_weekday(text: str) -> bool:
    return fold(text.replace("'", "")) in _names()[1]


def full_year(year: int) -> int:
    return year if year >= 100 else year + (2000 if year < CENTURY_PIVOT else 1900)


def parse_date(text: str) -> Parts:
    if len(text) > LONGEST_DATE:
        return NO_DATE
    if plain := _PLAIN.fullmatch(text):
        return _numeric([plain[1], plain[3], plain[4]])
    text = re.sub("[‐-―−]", "-", text.lower()).replace("'", "").replace("’", "").rstrip("*")
    text = _TIME_OF_DAY.sub("", text)
    if explained := re.fullmatch(r"[a-z -]+\d\d? ?\((.*\d{4})\)", text):
        text = explained[1]  # Minggu 1 (4 Januari 2021)
    return _range(text) or _single(text)


def _range(text: str) -> Parts | None:
    """A period is dated by its start, which may leave its month and year to the end: 29 Mar - 4 Apr 2021."""
    if re.fullmatch(r"\w+-\w+(-\w+)?", text):
        return None
    for mark in RANGE_MARK.finditer(text):
        left, right = text[: mark.start()].strip(), text[mark.end() :].strip()
        start, end = _single(left), _single(right)
        if short := re.fullmatch(r"\d\d?,? (\d{4})", right):
            if start.form == Form.MONTH_AND_NUMBER:
                return Parts(Form.NAMED, int(short[1]), start.month, start.day)
        elif end.form == Form.NAMED and left.isdecimal() and len(left) < 3:
            earlier = int(left) > end.day
            year = end.year - (earlier and end.month == 1 and end.year > 0)
            return Parts(Form.NAMED, year, (end.month - 1 - earlier) % 12 + 1, int(left))
        elif {start.form, end.form} <= {Form.NAMED, Form.MONTH_AND_NUMBER}:
            year = start.year or (end.year and end.year - (start.month > end.month))
            return Parts(Form.NAMED, year, start.month, start.day)
        elif start.form == end.form in (Form.ISO, Form.EITHER, Form.SHORT) and bool(start.year) == bool(
            end.year
        ):
            return start
    return None


def _single(text: str) -> Parts:
    if period := _period(text):
        return period
    months, ignored = _names()
    text = re.sub(r"^x(?=\d+[._]\d+[._]\d)|[年月日년월일]", " ", text)
    tokens = [t for t in re.findall(r"\d+|[^\W\d]+", fold(text)) if t not in ignored]
    numbers = [token for token in tokens if token.isdecimal()]
    names = [token for token in tokens if not token.isdecimal()]
    if (
        len(names) > 1
        or any(len(number) not in (1, 2, 4) for number in numbers)
        or re.search(r":|\d,\d{1,3}(,|$)", text)
    ):
        return NO_DATE
    if names:
        return _named(months[names[0]], numbers, tokens[0] == names[0]) if names[0] in months else NO_DATE
    return _numeric(numbers) if re.search(r"\d ?[-/._ ] ?\d", text) else NO_DATE


def _period(text: str) -> Parts | None:
    week = r"(?:w|wk|week|epi ?week|minggu|mg|mgg|pekan|kw|se)[ ._-]*(?:ke[ -]*)?(\d\d?)"
    if found := re.fullmatch(rf"(\d{{4}})[ ,/_-]*{week}(?:-1)?", text):
        return Parts(Form.WEEK, int(found[1]), 0, int(found[2]))
    if found := re.fullmatch(rf"{week}(?:[ ,/-]+(?:tahun )?(\d{{4}}))?", text):
        return Parts(Form.WEEK, int(found[2] or 0), 0, int(found[1]))
    if found := re.fullmatch(r"m[ .-]?(\d\d?)", text):
        return Parts(Form.WEEK, 0, 0, int(found[1]))
    if found := re.fullmatch(rf"(?:(\d{{4}})[ /-]*)?{QUARTER_NAME}(?:[ ,/-]+(\d{{4}}))?", text):
        return Parts(Form.MONTH, int(found[1] or found[3] or 0), QUARTER_STARTS[found[2]], 1)
    if found := re.fullmatch(r"(\d{4})-?m(\d\d?)", text):
        return Parts(Form.MONTH, int(found[1]), int(found[2]), 1)
    if found := re.fullmatch(r"(?:day|hari|h|d)[ _-]*(?:ke[ -]*)?(\d{1,6})", text):
        return Parts(Form.DAY, 0, 0, int(found[1]))
    return None


def _named(month: int, numbers: list[str], month_first: bool) -> Parts:
    values = [int(number) for number in numbers]
    match [len(number) == 4 for number in numbers]:
        case []:
            return Parts(Form.MONTH, 0, month, 1)
        case [True]:
            return Parts(Form.MONTH, values[0], month, 1)
        case [False]:
            return Parts(Form.MONTH_AND_NUMBER if month_first else Form.NAMED, 0, month, values[0])
        case [True, False]:
            return Parts(Form.NAMED, values[0], month, values[1])
        case [False, _]:
            return Parts(Form.NAMED, full_year(values[1]), month, values[0])
    return NO_DATE


def _numeric(numbers: list[str]) -> Parts:
    values = [int(number) for number in numbers]
    match [len(number) == 4 for number in numbers]:
        case [True, False, False]:
            return Parts(Form.ISO, *values)
        case [False, False, True]:
            return Parts(Form.EITHER, values[2], values[0], values[1])
        case [False, False, False]:
            return Parts(Form.SHORT, full_year(values[2]), values[0], values[1])
        case [True, False]:
            return Parts(Form.MONTH, values[0], values[1], 1)
        case [False, True]:
            return Parts(Form.MONTH, values[1], values[0], 1)
        case [False, False] if 0 < min(values) <= 12 and max(values) <= LONGEST_MONTH:
            return Parts(Form.EITHER, 0, values[0], values[1])
    return NO_DATE


def parse_date_number(text: str) -> Parts:
    """A number that stands for a date: an Excel serial, 20211003, 202110 or a Unix time."""
    found = re.fullmatch(r"(\d{5,13})(?:[.,]\d+(?:e0)?)?", text)
    if not found:
        return NO_DATE
    digits, number = len(found[1]), int(found[1])
    head, middle, tail = number // 10_000, number // 100 % 100, number % 100
    if digits == 5 and number < SERIAL_LIMIT:
        day = EXCEL_EPOCH + timedelta(number)
    elif digits in (UNIX_SECOND_DIGITS, UNIX_MILLISECOND_DIGITS):
        day = UNIX_EPOCH + timedelta(seconds=int(found[1][:UNIX_SECOND_DIGITS]))
    elif digits == 8 and head in HISTORIC_YEARS and middle <= 12:  # 20211003
        return Parts(Form.ISO, head, middle, tail)
    elif digits in (7, 8) and number % 10_000 in RECENT_YEARS:  # 3102021
        return Parts(Form.EITHER, number % 10_000, head // 100, head % 100)
    elif digits == 6 and number // 100 in HISTORIC_YEARS:  # 202110
        return Parts(Form.MONTH, number // 100, tail, 1)
    else:
        return NO_DATE
    return Parts(Form.ISO, day.year, day.month, day.day)
