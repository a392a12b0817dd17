"""Which rows hold reports, as against totals, notes and repeated headers."""

import re

import numpy as np

from epimodels.cases import vocabulary
from epimodels.cases.cells import cell_type, is_missing
from epimodels.cases.dates.periods import named_length, written_length
from epimodels.cases.grid import Mask
from epimodels.cases.layout.row_times import has_time
from epimodels.cases.layout.table import SHEET_STEP, Table
from epimodels.cases.layout.time_columns import TimeAxis, bad_date
from epimodels.cases.options import Record, excerpt
from epimodels.language import InputError, message

# Tuned: among this many distinct undated cells, only the first row of each is checked.
MANY_UNDATED = 1000
# Tuned: a longer cell is a note, and not a mistyped date.
LONGEST_MISTYPED_DATE = 24


def _holds_number(table: Table, columns: list[int]) -> Mask:
    found = np.zeros(len(table), dtype=bool)
    for column in columns:
        texts, index = table.distinct(column)
        found |= np.array([cell_type(text) == "number" for text in texts], dtype=bool)[index]
    return found


def _is_summary(text: str) -> bool:
    says_so = bool(vocabulary.words(text) & vocabulary.SUMMARY)
    return says_so or bool(written_length(text) or named_length(text))


def unmerge_times(table: Table, time_axis: TimeAxis) -> Table:
    """Fill in a year, month or date that is written once for a block of rows."""
    for column in time_axis.columns[1:]:
        table = table.filled_down(column)
    written = np.flatnonzero(table.codes[:, time_axis.column])
    places = [column for column in table.columns("text") if table.says(column, vocabulary.PLACE)]
    if places and len(written) > 1 and np.diff(written).min() == np.diff(written).max() > 1:
        table = table.filled_down(time_axis.column)
    return table


def timed_rows(table: Table, time_axis: TimeAxis, counts: list[int], record: Record) -> Table:
    """Drop totals, notes and repeated headers. A mistyped date beside a count is an error."""
    timed = has_time(table, time_axis)
    if not timed.any():
        raise bad_date(table, 0, time_axis.columns)
    if counts and not timed.all():
        # A date among the notes, such as the day of the last update, is not a report.
        last = np.flatnonzero(_holds_number(table, counts) & timed).max(initial=int(timed.argmax()))
        timed[last:] &= np.logical_and.accumulate(timed[last:])
    others = table.take(~timed)
    if not len(others):
        return table
    counted = (
        _holds_number(others, [*table.wide_columns] or counts) if counts else np.ones(len(others), dtype=bool)
    )
    texts, index = others.distinct(time_axis.column)
    sheet_ends = np.zeros(len(table.sheets) or 1, dtype=np.int64)
    sheet_ends[table.ids[timed] // SHEET_STEP] = table.ids[timed]
    inside = others.ids < sheet_ends[others.ids // SHEET_STEP]
    for i, text in enumerate(texts):
        rows = (
            np.flatnonzero(counted & (index == i))
            if len(texts) < MANY_UNDATED
            else np.array([(index == i).argmax()])
        )
        if len(rows) and not is_missing(text) and not _is_summary(text):
            mistyped = len(text) <= LONGEST_MISTYPED_DATE and re.match(r"\d|.*\d\D+\d", text)
            if mistyped or (counts and inside[rows[0]]):
                raise bad_date(others, int(rows[0]), time_axis.columns)
    if counted.any():
        row = int(counted.argmax())
        record.note(
            "undated-rows",
            message(
                "Rows with no date were left out ({count} in all), such as row {row:d}: “{cell}”.",
                count=int(counted.sum()),
                row=int(others.lines[row]),
                cell=excerpt(others.row_text(row)),
            ),
        )
    reports = timed.copy()
    reports[~timed] = counted
    return table.keep(reports, "no-counts", record).keep(timed[reports], "undated-rows", record)


def counted_rows(table: Table, record: Record) -> Table:
    """A wide table without its notes."""
    return table.keep(np.asarray(table.codes[:, table.wide_columns].any(axis=1)), "no-counts", record)


def untimed_rows(table: Table, counts: list[int], record: Record) -> Table:
    """Drop the notes and totals under a table with no dates."""
    for column in table.columns("text", "number"):
        lists = table.says(column, vocabulary.PLACE | vocabulary.STRATUM) and column not in counts
        if lists and len(table.distinct(column)[0]) > max(1, len(table) / 2):
            raise InputError(
                message(
                    "The table has a row for each “{name}” and no dates, so it is not a series over time. "
                    "It needs a column of dates.",
                    name=table.names[column],
                )
            )
    end = int(np.flatnonzero(_holds_number(table, counts)).max(initial=0)) + 1
    while end > 1 and any(
        vocabulary.words(text) & vocabulary.SUMMARY for text in table.texts[table.codes[end - 1]]
    ):
        end -= 1
    while end < len(table) and all(is_missing(text) for text in table.texts[table.codes[end]]):
        end += 1
    if end < len(table):
        text = message(
            "Row {row:d} and any below it were left out as totals or notes.", row=int(table.lines[end])
        )
        record.note("undated-rows", text)
    return table.keep(np.arange(end), "undated-rows", record)
