"""Read one series of cases from a file."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from epimodels.cases.agreement import read_table
from epimodels.cases.files import load, open_table
from epimodels.cases.options import DatedAt, DateOrder, Decimal, Options, Record, Repeats, file_label
from epimodels.cases.series import CaseSeries, Kind, Time
from epimodels.cases.validation import checked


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
        source: A path, or a file's bytes: CSV, text, xlsx, xls or ods, or a zip of one, up to 50 MB.
        sheet: The name of a workbook's sheet. Without it, sheets named by year or month are joined.
        header_row: The header's last row, counted from 1; 0 if there is no header.
        region: A region's name, "header=name" if several columns have it, "name (larger region)" for
            one of several namesakes, or "(all)" for the sum.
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
