"""Which columns tell the time, and in what unit."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from epimodels.cases import vocabulary
from epimodels.cases.cells import cell_type, is_missing
from epimodels.cases.dates.parser import (
    QUARTER_STARTS,
    Form,
    is_weekday,
    parse_date,
    parse_date_number,
)
from epimodels.cases.layout.table import Table
from epimodels.cases.limits import (
    LONGEST_MONTH,
    MOST_DIGITS,
    RECENT_YEARS,
)
from epimodels.cases.options import Options, Record, excerpt
from epimodels.language import InputError, message

Unit = Literal["date", "day", "week", "month", "quarter", "year"]
FINEST_FIRST: tuple[Unit, ...] = ("date", "day", "week", "month", "quarter", "year")
# Tuned: the distinct cells sampled from a column, and how many of those are checked for quarters or years.
SAMPLE, QUARTER_SAMPLE, YEAR_SAMPLE = 60, 4, 5
# Tuned: a first column of numbers tells the time if this share of its steps are of one size.
EVEN_STEP_SHARE = 0.7
COUNTER_STEPS = range(1, 15)
# A day and a week in spreadsheet serials, and a day in Unix seconds and milliseconds.
TIMESTAMP_STEPS = (1, 7, 86_400, 86_400_000)
LONGEST_TIMESTAMP = 14
# Tuned: a column competes to tell the time if it has this share of the fullest one's distinct values.
FULL_COLUMN_SHARE = 0.8
# A month touches at most six calendar weeks.
WEEKS_IN_MONTH = 6

_NOT_TIMES = vocabulary.DERIVED | vocabulary.STRATUM | vocabulary.OTHER_COUNTS
_UNITS: tuple[tuple[Unit, frozenset[str]], ...] = (
    ("week", vocabulary.WEEK),
    ("month", vocabulary.MONTH),
    ("quarter", vocabulary.QUARTER),
    ("day", vocabulary.DAY | vocabulary.DATE),
    ("year", vocabulary.YEAR),
)


@dataclass(frozen=True)
class TimeAxis:
    """The column that tells the time, and any that add its month and year."""

    column: int
    unit: Unit
    month: int | None = None
    year: int | None = None

    @property
    def columns(self) -> list[int]:
        return [column for column in (self.column, self.month, self.year) if column is not None]


def sample_cells(table: Table, column: int) -> list[str]:
    codes = pd.unique(table.codes[:, column])
    return [text for text in table.texts[codes[:SAMPLE]] if not is_missing(text)]


def time_unit(table: Table, column: int) -> Unit | None:
    """The unit in which a column tells the time, if it does."""
    column_type, header = table.types[column], vocabulary.words(table.meanings[column])
    if column_type == "text" and not header & vocabulary.QUARTER:
        return None
    named = next((unit for unit, terms in _UNITS if header & terms), None)
    sample = sample_cells(table, column)
    if column_type == "date":
        if header & vocabulary.BIRTH or (header & vocabulary.STRATUM and not header & vocabulary.DATE):
            return None
        months = all(parse_date(text).form in (Form.MONTH, Form.NONE) for text in sample)
        return _month_or_week(named) if months else "date"
    if (
        named == "quarter"
        and sample
        and all(text.lower() in QUARTER_STARTS for text in sample[:QUARTER_SAMPLE])
    ):
        return named
    if column_type != "number" or vocabulary.role(table.meanings[column]) or header & _NOT_TIMES:
        return None
    numbers = [text for text in sample if cell_type(text) == "number"]
    could_be_index = column == 0 and len(table.columns("number")) > 1 and "date" not in table.types
    if named or (could_be_index and _runs_like_time(numbers, header)):
        return _unit_of_numbers(numbers, header, named)
    return None


def _month_or_week(named: Unit | None) -> Unit:
    """2021-07 is a month, unless its header says week."""
    return "week" if named == "week" else "month"


def _runs_like_time(numbers: list[str], header: frozenset[str]) -> bool:
    timestamps = all(parse_date_number(text).form != Form.NONE for text in numbers)
    if timestamps and _steps_evenly(numbers, TIMESTAMP_STEPS):
        return True
    return header <= vocabulary.IDENTIFIER | {"x"} and _steps_evenly(numbers, COUNTER_STEPS)


def _unit_of_numbers(numbers: list[str], header: frozenset[str], named: Unit | None) -> Unit | None:
    called_date = header & vocabulary.DATE
    if called_date and six_digit_dates(numbers):
        return "date"
    forms = {parse_date_number(text).form for text in numbers}
    if forms and Form.NONE not in forms:
        return _month_or_week(named) if forms == {Form.MONTH} else "date"
    day_dot_month = r"\d\d?\.(0[1-9]|1[0-2]|[1-9])\.?"
    if called_date and numbers and all(re.fullmatch(day_dot_month, text) for text in numbers):
        return "date"
    return named or ("day" if header <= {"x"} else None)


def six_digit_dates(texts: list[str]) -> bool:
    """Dates such as 210720, which cannot be years and months. A leading zero may have been lost."""
    numbers = [text for text in texts if text.isdecimal()]
    if {len(text) for text in numbers} not in ({6}, {5, 6}):
        return False
    halves = (divmod(int(text), 100) for text in numbers)
    return not all(year in RECENT_YEARS and month <= 12 for year, month in halves)


def _steps_evenly(numbers: list[str], sizes: Iterable[int]) -> bool:
    values = [int(text) for text in numbers if text.isdecimal() and len(text) <= LONGEST_TIMESTAMP]
    steps = np.abs(np.diff(values))
    return len(steps) > 1 and any((steps == size).mean() > EVEN_STEP_SHARE for size in sizes)


def find_time_axis(table: Table, options: Options, record: Record) -> TimeAxis | None:
    units = {
        column: unit
        for column in table.columns("date", "number", "text")
        if (unit := time_unit(table, column))
    }
    record.choices["date_column"] = tuple(table.names[column] for column in units)
    leftmost = {unit: column for column, unit in reversed(units.items())}
    if options.date_column is not None:
        column = table.find(options.date_column)
        if column is None:
            text = message("The file has no column called “{name}”.", name=options.date_column)
            raise record.ask("date_column", text)
        unit = units.get(column, "day" if table.types[column] == "number" else "date")
    elif units:
        unit = _finest_unit(table, leftmost)
        column = _best_column(table, [column for column in units if units[column] == unit])
    else:
        _refuse_unread_dates(table)
        return None
    record.guesses["date_column"] = table.names[column]
    within_month = unit == "day" and not _exceeds(table, column, LONGEST_MONTH)
    month = leftmost.get("month") if within_month else None
    takes_year = month is not None if unit == "day" else unit != "year"
    return TimeAxis(column, unit, month, leftmost.get("year") if takes_year else None)


def _finest_unit(table: Table, columns: dict[Unit, int]) -> Unit:
    """Days numbered within each week, and weeks within each month, have no dates of their own."""
    usable = set(columns)
    if "week" in columns and "month" in columns:
        if not _exceeds(table, columns["week"], WEEKS_IN_MONTH):
            usable.remove("week")
    elif "week" in columns and "day" in columns and not _exceeds(table, columns["day"], 7):
        usable.remove("day")
    return min(usable, key=FINEST_FIRST.index)


def _exceeds(table: Table, column: int, limit: int) -> bool:
    return any(text.isdecimal() and int(text[:MOST_DIGITS]) > limit for text in sample_cells(table, column))


def _best_column(table: Table, columns: list[int]) -> int:
    """Of the fullest columns, prefer one with years, then one not about bookkeeping, then a plain “date”."""
    sizes = {column: len(pd.unique(table.codes[:, column])) for column in columns}
    full = [column for column in columns if sizes[column] >= FULL_COLUMN_SHARE * max(sizes.values())]

    def rank(column: int) -> tuple[bool, bool, bool]:
        has_years = any(parse_date(text).year for text in sample_cells(table, column)[:YEAR_SAMPLE])
        plain = bool(table.meanings[column]) and vocabulary.words(table.names[column]) <= vocabulary.DATE
        return has_years, not table.says(column, vocabulary.BOOKKEEPING), plain

    return max(full, key=rank)


def _refuse_unread_dates(table: Table) -> None:
    """Dates in an unknown form must not pass for a file with no dates."""
    for column in table.columns("text"):
        sample = sample_cells(table, column)
        is_label = table.says(column, vocabulary.PLACE | vocabulary.STRATUM)
        leads_with_digits = column == 0 and not is_label and all(re.search(r"\d", text) for text in sample)
        if (table.says(column, vocabulary.TIME) or leads_with_digits) and not all(map(is_weekday, sample)):
            raise bad_date(table, int((table.codes[:, column] > 0).argmax()), [column])


def bad_date(table: Table, row: int, columns: list[int]) -> InputError:
    return table.fault(
        row,
        message(
            "Row {row:d}, column “{column}”: “{cell}” cannot be read as a date. "
            "Correct it (as 2021-08-17, say), or check the date order and the start year.",
            row=int(table.lines[row]),
            column=table.names[columns[0]],
            cell=excerpt(" ".join(table.cell(row, column) for column in columns)),
        ),
    )
