"""Read one series of cases from a file."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from epimodels.cases import column_roles, vocabulary
from epimodels.cases.build_series import build_series
from epimodels.cases.files import load, open_table
from epimodels.cases.layout import data_rows, line_list, sections, wide
from epimodels.cases.layout.regions import label_columns, select_rows
from epimodels.cases.layout.table import Table
from epimodels.cases.layout.time_columns import TimeAxis, find_time_axis
from epimodels.cases.options import DatedAt, DateOrder, Decimal, Options, Record, Repeats, file_label
from epimodels.cases.series import CaseSeries, Kind, Time
from epimodels.cases.validation import checked
from epimodels.language import InputError, message

# Tuned: the columns of a wide table that are searched to tell rows of counts from notes.
WIDE_SAMPLE = 12


def read_cases(
    source: str | os.PathLike[str] | bytes,
    *,
    sheet: str | None = None,
    header_row: int | None = None,
    region: str | None = None,
    group: str | Sequence[str] = (),
    column: str | None = None,
    kind: Kind | None = None,
    date_column: str | None = None,
    date_order: DateOrder | None = None,
    start_year: int | None = None,
    dated_at: DatedAt | None = None,
    decimal: Decimal | None = None,
    blank_is_zero: bool = False,
    repeats: Repeats | None = None,
    encoding: str | None = None,
    start: Time | None = None,
    end: Time | None = None,
) -> CaseSeries:
    """Read one series of case counts from a text file or a workbook.

    Each option overrides a guess. The result's `notes` list the guesses that were made.

    Args:
        source: A path, or a file's bytes: CSV, text, xlsx, xls or ods, up to 50 MB.
        sheet: The name of a workbook's sheet.
        header_row: The header's last row, counted from 1; 0 if there is no header.
        region: A region's name, "header=name" if several columns have it, or "(all)" for the sum.
        group: One label or several, such as a disease or an age group. Only their rows are kept.
        column: The header of the counts, or the column's number from 1, as text, if it has none.
            "(rows)" counts each row as one case.
        kind: "new" (cases in each period), "cumulative" (a running total) or "active" (ill on each day).
        date_column: The header of the dates.
        date_order: "dmy" or "mdy", for dates such as 03/10/2021.
        start_year: The first year, in four digits, for dates that have none.
        dated_at: "start" or "end": the day of its week or month by which a count is dated.
        decimal: The decimal mark, "point" or "comma". The other one marks thousands.
        blank_is_zero: Whether blanks and dashes mean zero. Otherwise they are missing.
        repeats: For a repeated date, "sum" its counts, or keep the "first" or the "last".
        encoding: The name of a text encoding, such as "cp1250".
        start: The first `datetime.date` to keep, or the first day number if the file has no dates.
        end: The last one to keep, in the same form.

    Raises:
        ChoiceError: The file is ambiguous, and an option would settle it.
        InputError: The file cannot be read.

    Example:
        >>> import epimodels
        >>> cases = epimodels.read_cases("data/pekanbaru.csv")
        >>> cases.kind, cases.times[0], cases.values[:2]
        ('new', datetime.date(2020, 9, 1), (38.0, 47.0))
    """
    options = Options(
        sheet=sheet,
        encoding=encoding,
        header_row=header_row,
        dated_at=dated_at,
        region=region,
        group=(group,) if isinstance(group, str) else tuple(group),
        column=column,
        kind=kind,
        date_column=date_column,
        date_order=date_order,
        start_year=start_year,
        decimal=decimal,
        blank_is_zero=blank_is_zero,
        repeats=repeats,
    )
    record = Record()
    table = open_table(load(source), options, record)
    name = "" if isinstance(source, bytes) else file_label(Path(source).name)
    return checked(replace(read_table(table, options, record), source=name).window(start, end))


def read_table(table: Table, options: Options, record: Record) -> CaseSeries:
    return (_read_wide if table.wide_columns else _read_long)(table, options, record)


def _read_long(table: Table, options: Options, record: Record) -> CaseSeries:
    """Time runs down the rows."""
    table = sections.stack_blocks(table, options, record)
    time_axis = find_time_axis(table, options, record)
    if time_axis:
        table = data_rows.unmerge_times(table, time_axis)
        table, time_axis = sections.join_sections(table, time_axis, record)
    when = time_axis.columns if time_axis else []

    counts = column_roles.count_columns(table, when + label_columns(table, when))
    if not counts and options.column and (named := table.find(options.column)) is not None:
        counts = [named]
    if time_axis and line_list.is_line_list(table, time_axis, counts, options):
        return line_list.count_rows(table, time_axis, options, record)
    counts += [column for column in column_roles.garbled_counts(table) if column not in counts]
    if not counts:
        raise InputError(message("No column of counts was found. The file needs dates and numbers of cases."))

    if time_axis:
        table = data_rows.timed_rows(table, time_axis, counts, record)
    else:
        table = data_rows.untimed_rows(table, counts, record)
    region, own_counts = _region_columns(table, counts, options.region)
    if own_counts:
        counts, options = own_counts, replace(options, region=None)
    measure_column = column_roles.find_measure_column(table, when)
    selection = select_rows(table, _key_columns(when, measure_column), counts, options, record)
    selection = replace(selection, region=region or selection.region)
    return build_series(selection, time_axis, counts, measure_column, options, record)


def _region_columns(table: Table, counts: list[int], region: str | None) -> tuple[str | None, list[int]]:
    """A region's name and its columns, where regions stand side by side."""
    if not region:
        return None, []
    top_header = {column: table.meanings[column].partition("\n")[0] for column in counts}
    if columns := [c for c in counts if vocabulary.fold(top_header[c]) == vocabulary.fold(region)]:
        return top_header[columns[0]], columns
    # The name may be part of each header, as in Cases_Riau.
    place = vocabulary.qualifiers(region)
    columns = [c for c in counts if place and vocabulary.qualifiers(table.meanings[c]) == place]
    return region if columns else None, columns


def _key_columns(when: list[int], measure_column: int | None) -> list[int]:
    """The columns that tell one of a region's reports from the next."""
    return when if measure_column is None else [*when, measure_column]


def _read_wide(table: Table, options: Options, record: Record) -> CaseSeries:
    """Time runs across the columns."""
    table = data_rows.counted_rows(table)
    side = wide.side_time_columns(table)
    sample = list(table.wide_columns[:WIDE_SAMPLE])
    for unit, column in side.items():
        if unit == "year" and len(side) > 1:
            table = table.filled_down(column)
        table = data_rows.timed_rows(table, TimeAxis(column, unit), sample, record)
    # In a grid such as months by years, `column` picks one year.
    picked = table.find(options.column) if options.column and side else None
    if picked in table.wide_columns:
        table, options = replace(table, wide_columns=(picked,)), replace(options, column=None)

    measure_column = column_roles.find_measure_column(table, [])
    selection = select_rows(table, _key_columns(list(side.values()), measure_column), [], options, record)
    selection, time_axis = wide.melt(selection, side)
    if measure_column is not None:
        # Melting took out the wide columns to its left.
        measure_column -= sum(column < measure_column for column in table.wide_columns)
    counts = [len(selection.table.names) - 1]
    series = build_series(selection, time_axis, counts, measure_column, options, record)
    return series if measure_column is not None else replace(series, column=None)
