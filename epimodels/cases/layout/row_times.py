"""The day of each row, from the columns that tell the time."""

import re
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import numpy as np

from epimodels.cases import vocabulary
from epimodels.cases.dates.calendars import INVALID, Cells, correct_years, fill_years, read_dates, week_starts
from epimodels.cases.dates.parser import (
    LONGEST_DATE,
    NO_DATE,
    QUARTER_STARTS,
    Form,
    Parts,
    full_year,
    parse_date,
    parse_date_number,
)
from epimodels.cases.grid import Ints, Mask
from epimodels.cases.layout.table import Table
from epimodels.cases.layout.time_columns import (
    SAMPLE,
    TimeAxis,
    Unit,
    bad_date,
    sample_cells,
    six_digit_dates,
)
from epimodels.cases.limits import (
    FOUR_DIGITS,
    LEAP_YEAR,
    LONG_YEAR_WEEKS,
    LONGEST_MONTH,
    SHORT_YEAR_WEEKS,
    SHORTEST_MONTH,
)
from epimodels.cases.options import DateOrder, Options, Record, excerpt
from epimodels.language import InputError, message

# Tuned: the longest series.
MAX_YEARS = 200
# Tuned: weeks and months are headings or subtotals if fewer than one timed row in this many is one.
ROWS_PER_HEADING = 3
# Tuned: the latest day with which a month's reports may start.
EARLY_IN_MONTH = 3
# Tuned: every region of a file has the same dates, so the latest readings are kept.
REMEMBERED_DATES = 8192


@dataclass(frozen=True, eq=False)
class RowTimes:
    days: Ints
    dated: bool
    order: DateOrder | None = None
    # The file has no times, so its rows were numbered.
    assumed: bool = False
    # The file gives week numbers, so each day is the start of a week.
    numbered_weeks: bool = False


@lru_cache(REMEMBERED_DATES)
def _parts(text: str, unit: Unit) -> Parts:
    if unit == "quarter" and text.lower() in QUARTER_STARTS:
        return Parts(Form.MONTH, 0, QUARTER_STARTS[text.lower()], 1)
    if whole := re.fullmatch(r"(-?\d{1,9})(?:[.,]0*)?", text):
        number = int(whole[1])
        if unit == "day":
            return Parts(Form.DAY, 0, 0, number)
        if unit in ("week", "month", "year") and number < FOUR_DIGITS.stop:
            return {
                "week": Parts(Form.WEEK, 0, 0, number),
                "month": Parts(Form.MONTH, 0, number, 1),
                "year": Parts(Form.MONTH, full_year(number), 1, 1),
            }[unit]
    parts = parse_date_number(text)
    parts = parse_date(text) if parts == NO_DATE else parts
    if unit == "week" and parts.form == Form.MONTH and not any(map(str.isalpha, text)):
        return Parts(Form.WEEK, parts.year, 0, parts.month)
    return NO_DATE if unit == "day" and parts.form != Form.DAY else parts


def _column_parts(table: Table, column: int, unit: Unit) -> Ints:
    """The form, year, month and day of each row."""
    texts, index = table.distinct(column)
    if unit == "date" and six_digit_dates(texts[:SAMPLE]):
        texts = [re.sub(r"^(\d\d?)(\d\d)(\d\d)$", r"\1/\2/\3", text) for text in texts]
    return np.array(
        [_parts(text, unit) if len(text) <= LONGEST_DATE else NO_DATE for text in texts], dtype=np.int64
    ).reshape(-1, 4)[index]


def has_time(table: Table, time_axis: TimeAxis) -> Mask:
    """Among rows of days, one that names a week or a month is a heading or a subtotal."""
    form = _column_parts(table, time_axis.column, time_axis.unit)[:, 0]
    periods = np.isin(form, (Form.MONTH, Form.WEEK))
    timed = form != Form.NONE
    return np.asarray(timed & ~periods if periods.sum() < timed.sum() / ROWS_PER_HEADING else timed)


def read_times(table: Table, time_axis: TimeAxis, part: Ints, options: Options, record: Record) -> RowTimes:
    """The day of each row. `part` tells apart regions, whose times each start afresh."""
    cells = _time_cells(table, time_axis, part)
    if cells.form[0] == Form.DAY:
        _refuse_days_of_month(table, time_axis, cells.day, part)
        timeline = RowTimes(cells.day, dated=False)
    elif cells.form[0] == Form.WEEK and not cells.year.any() and options.start_year is None:
        timeline = _undated_weeks(cells, record)
    else:
        timeline = _calendar_dates(cells, options, record)
        if (invalid := timeline.days == INVALID).any():
            raise bad_date(table, int(invalid.argmax()), time_axis.columns)
        if not part.any():
            timeline = _with_corrected_years(timeline, table, time_axis, record)
        _note_assumptions(timeline, cells, sample_cells(table, time_axis.column), record)
    _refuse_long_span(timeline, table, time_axis)
    return timeline


def _time_cells(table: Table, time_axis: TimeAxis, part: Ints) -> Cells:
    form, year, month, day = _column_parts(table, time_axis.column, time_axis.unit).T
    if time_axis.month is not None:
        _, year, month, _ = _column_parts(table, time_axis.month, "month").T
        form = np.full_like(form, Form.NAMED)
    if time_axis.year is not None:
        year = np.where(year > 0, year, _column_parts(table, time_axis.year, "year")[:, 1])
    # Numbered days and weeks mix with no other form. The error points at whichever is rarer.
    for numbered in (form == Form.DAY, form == Form.WEEK):
        if numbered.any() and not numbered.all():
            rarer = numbered if numbered.mean() < 1 / 2 else ~numbered
            raise bad_date(table, int(rarer.argmax()), time_axis.columns)
    return Cells(form, year, month, day, part, vocabulary.words(table.meanings[time_axis.column]))


def _undated_weeks(cells: Cells, record: Record) -> RowTimes:
    record.choices["start_year"] = ()
    record.note("weeks", message("The weeks have no year, so days are counted from the start of week 1."))
    week = cells.day
    first_week, last_week = min(1, week.min()), int(week.max())
    years_passed = fill_years(cells.year, week, max(LONG_YEAR_WEEKS, last_week), cells.part, start_year=1) - 1
    weeks_passed = week - first_week + years_passed * max(SHORT_YEAR_WEEKS, last_week)
    return RowTimes(7 * weeks_passed + 1, dated=False, numbered_weeks=True)


def _calendar_dates(cells: Cells, options: Options, record: Record) -> RowTimes:
    if cells.open_order.any():
        record.choices["date_order"] = ()
    if not cells.year.all():
        record.choices["start_year"] = ()
    if cells.form[0] == Form.WEEK:
        return RowTimes(week_starts(cells, options, record), dated=True, numbered_weeks=True)
    reading = read_dates(cells, options, record)
    if not reading.reordered.any():
        if reading.order:
            record.guesses["date_order"] = reading.order
        return RowTimes(reading.days, dated=True, order=reading.order)
    if (reading.days != INVALID).all():
        text = message(
            "The column mixes day-first and month-first dates, as happens when a spreadsheet swaps them "
            "for days up to 12. Each date was read so that the series runs in order."
        )
        record.note("swapped-dates", text)
    return RowTimes(reading.days, dated=True)


def _with_corrected_years(timeline: RowTimes, table: Table, time_axis: TimeAxis, record: Record) -> RowTimes:
    corrected = correct_years(timeline.days)
    if (changed := corrected != timeline.days).any():
        row = int(changed.argmax())
        text = message(
            "A year looks mistyped in {count} of the rows. In row {row:d}, “{cell}” was read as {date}, "
            "to keep the rows in order.",
            count=int(changed.sum()),
            row=int(table.lines[row]),
            cell=table.cell(row, time_axis.column),
            date=date.fromordinal(corrected[row]),
        )
        record.warn("mistyped-year", text)
    return replace(timeline, days=corrected)


def _note_assumptions(timeline: RowTimes, cells: Cells, sample: list[str], record: Record) -> None:
    # Indonesia's three time zones are 7, 8 and 9 hours ahead of UTC.
    if all(re.search(r"T1[5-7]:00:00[.0]*Z$", text) for text in sample):
        text = message(
            "The times are in UTC and were kept so. In Indonesia each is midnight of the next day."
        )
        record.note("time-zone", text)
    if not cells.year.all():
        first, last = (date.fromordinal(day) for day in (timeline.days.min(), timeline.days.max()))
        text = message("Dates with no year were taken to run from {first} to {last}.", first=first, last=last)
        record.note("year", text)


def _refuse_days_of_month(table: Table, time_axis: TimeAxis, day: Ints, part: Ints) -> None:
    restarts = (day[:-1] >= SHORTEST_MONTH) & (day[1:] <= EARLY_IN_MONTH) & (np.diff(part) == 0)
    if day.max() <= LONGEST_MONTH and restarts.any():
        row = int(restarts.argmax()) + 1
        raise InputError(
            message(
                "Row {row:d}, column “{column}”: the days start again at “{cell}”. "
                "Write whole dates, or add a column for the month or the region.",
                row=int(table.lines[row]),
                column=table.names[time_axis.column],
                cell=table.cell(row, time_axis.column),
            )
        )


def _refuse_long_span(timeline: RowTimes, table: Table, time_axis: TimeAxis) -> None:
    days = timeline.days
    if np.ptp(days) > max(MAX_YEARS * LEAP_YEAR, 0 if timeline.dated else len(days)):
        row = int(np.abs(days - np.median(days)).argmax())
        raise InputError(
            message(
                "The dates span more than {years} years. Check row {row:d}, which has “{cell}”.",
                years=MAX_YEARS,
                row=int(table.lines[row]),
                cell=excerpt(table.cell(row, time_axis.column)),
            )
        )
