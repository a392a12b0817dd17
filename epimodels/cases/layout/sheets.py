"""A workbook with a sheet for each year, month or week, as one table."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from babel.dates import get_month_names

from epimodels.cases import vocabulary
from epimodels.cases.cells import CellType
from epimodels.cases.dates.parser import Form, full_year, parse_date
from epimodels.cases.dates.periods import split_time
from epimodels.cases.grid import MAX_CELLS, MAX_COLUMNS, too_many_columns
from epimodels.cases.layout.table import SHEET_STEP, Table
from epimodels.cases.layout.time_columns import sample_cells
from epimodels.cases.layout.wide import unit_across

_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_SAYS_NOTHING = vocabulary.TIME | {"data", "th", "sheet", "laporan", "report", "kasus", "cases"}


class Period(NamedTuple):
    """Each part is 0 where the sheet's name does not give it."""

    year: int
    month: int = 0
    week: int = 0


def dated_sheets(names: Iterable[str]) -> dict[str, Period]:
    """The longest run of sheets whose names differ only by a year, a month or a week, in order of time."""
    runs: dict[Hashable, dict[str, Period]] = {}
    for name in names:
        if found := _period(re.sub(r"^\d\d?[.)] ?(?=\D)", "", name)):
            period, rest = found
            runs.setdefault((vocabulary.words(rest) - _SAYS_NOTHING, *map(bool, period)), {})[name] = period
    run = max(runs.values(), key=len, default={})
    if len(run) < 2 or len(set(run.values())) < len(run):
        return {}
    # With no years, a season may run from October to March, and only the workbook's order shows it.
    return dict(sorted(run.items(), key=lambda item: item[1])) if min(run.values()).year else run


def _period(name: str) -> tuple[Period, str] | None:
    if found := split_time(name):
        parts, rest = parse_date(found[0]), found[1]
        periods = {
            Form.MONTH: Period(parts.year, parts.month),
            Form.MONTH_AND_NUMBER: Period(full_year(parts.day), parts.month),
            Form.WEEK: Period(parts.year, week=parts.day),
        }
        return (periods[parts.form], rest) if parts.form in periods else None
    years = _YEAR.findall(name)
    return (Period(int(years[0])), _YEAR.sub(" ", name)) if len(years) == 1 else None


def _column_keys(table: Table) -> dict[Hashable, int]:
    """What each column holds, in a form that survives “Kasus 2021” becoming “Jumlah kasus 2022”."""
    keys: dict[Hashable, int] = {}
    for column, header in enumerate(table.meanings):
        key: Hashable = vocabulary.fold(header)
        if column not in table.wide_columns:
            if not header and table.types[column] == "empty":
                continue
            key = vocabulary.fold(_YEAR.sub("", header)).strip()
            if role := vocabulary.role(header):
                key = (
                    role,
                    vocabulary.stated_kind(header),
                    vocabulary.qualifiers(header),
                    vocabulary.diseases(header),
                )
        while key in keys:
            key = key, "again"
        keys[key] = column
    return keys


def joined(tables: dict[str, Table], periods: dict[str, Period]) -> Table | None:
    """None unless the sheets have the same columns, apart from their times and any that some sheets lack."""
    sheets = list(tables.values())
    keys = [_column_keys(table) for table in sheets]
    fixed = [
        {key for key, column in own.items() if column not in table.wide_columns}
        for table, own in zip(sheets, keys, strict=True)
    ]
    if any(not own <= max(fixed, key=len) for own in fixed) or len({not t.wide_columns for t in sheets}) > 1:
        return None
    found: dict[Hashable, list[tuple[Table, int]]] = {}
    for table, own in zip(sheets, keys, strict=True):
        for key, column in own.items():
            found.setdefault(key, []).append((table, column))
    if len(found) > MAX_COLUMNS or len(found) * sum(map(len, sheets)) > MAX_CELLS:
        raise too_many_columns()
    firsts = [same[0] for same in found.values()]
    across = tuple(i for i, (table, column) in enumerate(firsts) if column in table.wide_columns)
    by_month = any(period.month for period in periods.values())
    if (
        across
        and by_month
        and unit_across(sheets[0]) == "week"
        and len(across) < sum(len(t.wide_columns) for t in sheets)
    ):
        return None  # Weeks numbered within each month have no dates of their own.
    recode, texts = pd.factorize(np.concatenate([table.texts for table in sheets]))
    blocks, offset = [], 0
    for table, own in zip(sheets, keys, strict=True):
        codes = np.pad(table.codes, ((0, 0), (0, 1)))[:, [own.get(key, -1) for key in found]]
        blocks.append(recode[offset + codes].astype(np.int32))
        offset += len(table.texts)
    whole = replace(
        sheets[-1],
        names=tuple(table.names[column] for table, column in firsts),
        meanings=tuple(table.meanings[column] for table, column in firsts),
        types=tuple(map(_common_type, found.values())),
        codes=np.concatenate(blocks),
        texts=texts,
        ids=np.concatenate([table.ids + i * SHEET_STEP for i, table in enumerate(sheets)]),
        wide_columns=across,
        rows_above=sum(table.rows_above for table in sheets),
        sheets=tuple(tables),
    )
    return whole if all(map(_has_years, sheets)) else _with_periods(whole, [periods[name] for name in tables])


def _common_type(columns: list[tuple[Table, int]]) -> CellType:
    votes = Counter(table.types[column] for table, column in columns if table.types[column] != "empty")
    return votes.most_common(1)[0][0] if votes else "empty"


def _has_years(table: Table) -> bool:
    headers = [table.meanings[column] for column in table.wide_columns[:1]]
    cells = [text for column in table.columns("date") for text in sample_cells(table, column)[:1]]
    return any(parse_date(text).year for text in headers or cells)


def _with_periods(table: Table, periods: list[Period]) -> Table:
    """New columns with what the sheets' names say. A table's own columns of times come before them."""
    sheet, months = table.ids // SHEET_STEP, get_month_names(locale="en")
    if periods[0].month and not table.columns("date"):
        table = table.with_headings(
            "month", [f"{months[p.month]} {p.year or ''}".strip() for p in periods], sheet
        )
    if periods[0].week:
        table = table.with_headings("week", [str(period.week) for period in periods], sheet)
    if periods[0].year:
        table = table.with_headings("year", [str(period.year) for period in periods], sheet)
    return table
