"""Which columns tell the time, and the day of each row."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
import pandas as pd

from epimodels.cases import words
from epimodels.cases.calendars import INVALID, Cells, fill_years, read_dates, week_starts
from epimodels.cases.cells import cell_type, is_missing
from epimodels.cases.date_text import NO_DATE, Form, Parts, full_year, parse_date, parse_date_number
from epimodels.cases.grid import Ints, Mask
from epimodels.cases.options import DateOrder, Options, Record, excerpt
from epimodels.cases.table import Table
from epimodels.language import InputError, message

Unit = Literal["date", "day", "week", "month", "year"]
MAX_YEARS = 200
_UNITS: tuple[tuple[Unit, frozenset[str]], ...] = (
    ("week", words.WEEK),
    ("month", words.MONTH),
    ("day", words.DAY | words.DATE),
    ("year", words.YEAR),
)


@dataclass(frozen=True)
class Clock:
    """The column that tells the time, and any that add its month and year."""

    column: int
    unit: Unit
    month: int | None = None
    year: int | None = None

    @property
    def columns(self) -> list[int]:
        return [column for column in (self.column, self.month, self.year) if column is not None]


@dataclass(frozen=True, eq=False)
class Timeline:
    days: Ints
    dated: bool
    order: DateOrder | None = None


def _sample(table: Table, column: int) -> list[str]:
    codes = pd.unique(table.codes[:, column])
    return [text for text in table.texts[codes[:60]] if not is_missing(text)]


def _unit(table: Table, column: int) -> Unit | None:
    found = words.words(table.meanings[column])
    counts = words.role(table.meanings[column]) or found & (
        words.DERIVED | words.STRATUM | words.OTHER_COUNTS
    )
    named = next((unit for unit, vocabulary in _UNITS if found & vocabulary), None)
    sample = _sample(table, column)
    if table.types[column] == "date":
        if found & words.STRATUM and not found & words.DATE:
            return None
        months = all(parse_date(text).form in (Form.MONTH, Form.NONE) for text in sample)
        return ("week" if named == "week" else "month") if months else "date"
    if table.types[column] != "number" or counts:
        return None
    numbers = [text for text in sample if cell_type(text) == "number"]
    forms = {parse_date_number(text).form for text in numbers}
    leads = column == 0 and len(table.columns("number")) > 1 and not found - words.IDENTIFIER
    if named or (leads and "date" not in table.types and _steps_evenly(numbers, (1, 7))):
        if forms and Form.NONE not in forms:
            return "date" if forms != {Form.MONTH} else "week" if named == "week" else "month"
        if (
            found & words.DATE
            and numbers
            and all(re.fullmatch(r"\d\d?\.(0[1-9]|1[0-2]|[1-9])\.?", n) for n in numbers)
        ):
            return "date"
        return named or (None if found else "day")
    return None


def _steps_evenly(numbers: list[str], sizes: tuple[int, ...]) -> bool:
    steps = np.abs(np.diff([int(text) for text in numbers if text.isdecimal() and len(text) < 15]))
    return len(steps) > 1 and any((steps == size).mean() > 0.7 for size in sizes)


def find_clock(table: Table, options: Options, record: Record) -> Clock | None:
    units = {column: unit for column in table.columns("date", "number") if (unit := _unit(table, column))}
    record.choices["date_column"] = tuple(table.names[column] for column in units)

    def first(unit: Unit) -> int | None:
        return next((column for column in units if units[column] == unit), None)

    if options.date_column is not None:
        column = table.find(options.date_column)
        if column is None:
            text = message("The file has no column called “{name}”.", name=options.date_column)
            raise record.ask("date_column", text)
        unit = units.get(column, "day" if table.types[column] == "number" else "date")
    elif units:
        ranks: list[Unit] = ["date", "day", "week", "month", "year"]
        if first("month") is None and first("week") is not None and not _counts_up(table, first("day")):
            ranks.remove("day")
        unit = next(unit for unit in ranks if unit in units.values())
        column = _fullest(table, [column for column in units if units[column] == unit])
    else:
        _refuse_unread_dates(table)
        return None
    record.guesses["date_column"] = table.names[column]
    month = first("month") if unit == "day" and not _passes(table, column, 31) else None
    year = first("year") if unit != "year" and (unit != "day" or month is not None) else None
    return Clock(column, unit, month, year)


def _counts_up(table: Table, column: int | None) -> bool:
    return column is not None and _passes(table, column, 7)


def _passes(table: Table, column: int, limit: int) -> bool:
    return any(text.isdecimal() and int(text[:9]) > limit for text in _sample(table, column))


def _fullest(table: Table, columns: list[int]) -> int:
    sizes = {column: len(pd.unique(table.codes[:, column])) for column in columns}
    full = [column for column in columns if sizes[column] >= 0.8 * max(sizes.values())]
    return max(
        full,
        key=lambda column: bool(table.meanings[column]) and words.words(table.names[column]) <= words.DATE,
    )


def _refuse_unread_dates(table: Table) -> None:
    """Dates in an unknown form must not pass for a file with no dates."""
    for column in table.columns("text"):
        sample = _sample(table, column)
        dated = table.says(column, words.DATE) or (
            column == 0 and all(re.search(r"\d", text) for text in sample)
        )
        if dated and sample:
            raise bad_date(table, int((table.codes[:, column] > 0).argmax()), [column])


def bad_date(table: Table, row: int, columns: list[int]) -> InputError:
    return InputError(
        message(
            "Row {row:d}, column “{column}”: “{cell}” cannot be read as a date. "
            "Correct it (as 2021-08-17, say), or check the date order and the start year.",
            row=int(table.lines[row]),
            column=table.names[columns[0]],
            cell=excerpt(" ".join(table.cell(row, column) for column in columns)),
        )
    )


def _parts(text: str, unit: Unit) -> Parts:
    if whole := re.fullmatch(r"(-?\d{1,9})(?:[.,]0*)?", text):
        number = int(whole[1])
        if unit == "day":
            return Parts(Form.DAY, 0, 0, number)
        if unit != "date" and number < 10_000:
            return {
                "week": Parts(Form.WEEK, 0, 0, number),
                "month": Parts(Form.MONTH, 0, number, 1),
                "year": Parts(Form.MONTH, full_year(number), 1, 1),
            }[unit]
    parts = parse_date_number(text)
    parts = parse_date(text) if parts == NO_DATE else parts
    if unit == "week" and parts.form == Form.MONTH:
        return Parts(Form.WEEK, parts.year, 0, parts.month)
    return NO_DATE if unit == "day" and parts.form != Form.DAY else parts


def _column_parts(table: Table, column: int, unit: Unit) -> Ints:
    texts, index = table.distinct(column)
    return np.array([_parts(text, unit) for text in texts], dtype=np.int64).reshape(-1, 4)[index]


def has_time(table: Table, clock: Clock) -> Mask:
    return np.asarray(_column_parts(table, clock.column, clock.unit)[:, 0] != Form.NONE)


def read_times(table: Table, clock: Clock, part: Ints, options: Options, record: Record) -> Timeline:
    form, year, month, day = _column_parts(table, clock.column, clock.unit).T
    if clock.month is not None:
        _, year, month, _ = _column_parts(table, clock.month, "month").T
        form = np.full_like(form, Form.NAMED)
    if clock.year is not None:
        year = np.where(year > 0, year, _column_parts(table, clock.year, "year")[:, 1])
    cells = Cells(form, year, month, day, part)
    for counted in (Form.DAY, Form.WEEK):
        if 0 < (share := (form == counted).mean()) < 1:
            raise bad_date(table, int(((form == counted) == (share < 0.5)).argmax()), clock.columns)
    if form[0] == Form.DAY:
        return _checked(Timeline(day, False), table, clock)
    if form[0] == Form.WEEK and not year.any() and options.start_year is None:
        record.choices["start_year"] = ()
        record.note("weeks", message("The weeks have no year, so days are counted from the start of week 1."))
        turns = fill_years(year, day, max(53, int(day.max())), part, 1) - 1
        return _checked(Timeline((day - 1 + turns * max(52, day.max())) * 7 + 1, False), table, clock)
    if np.isin(form, (Form.EITHER, Form.SHORT)).any():
        record.choices["date_order"] = ()
    if not year.all():
        record.choices["start_year"] = ()
    if form[0] == Form.WEEK:
        timeline = Timeline(week_starts(cells, options, record), True)
    else:
        reading = read_dates(cells, options, record)
        if reading.order and not reading.turned.any():
            record.guesses["date_order"] = reading.order
        timeline = Timeline(reading.days, True, None if reading.turned.any() else reading.order)
        if reading.turned.any() and (reading.days != INVALID).all():
            record.note(
                "swapped-dates",
                message(
                    "The column mixes day-first and month-first dates, as happens when a "
                    "spreadsheet swaps them "
                    "for days up to 12. Each date was read so that the series runs in order."
                ),
            )
    if (invalid := timeline.days == INVALID).any():
        raise bad_date(table, int(invalid.argmax()), clock.columns)
    if not year.all():
        first, last = (date.fromordinal(day) for day in (timeline.days.min(), timeline.days.max()))
        text = message("Dates with no year were taken to run from {first} to {last}.", first=first, last=last)
        record.note("year", text)
    return _checked(timeline, table, clock)


def _checked(timeline: Timeline, table: Table, clock: Clock) -> Timeline:
    days = timeline.days
    if np.ptp(days) > max(MAX_YEARS * 366, 0 if timeline.dated else len(days)):
        row = int(np.abs(days - np.median(days)).argmax())
        raise InputError(
            message(
                "The dates span more than {years} years. Check row {row:d}, which has “{cell}”.",
                years=MAX_YEARS,
                row=int(table.lines[row]),
                cell=excerpt(table.cell(row, clock.column)),
            )
        )
    return timeline
