"""Tables with times across the top, and grids such as months by years."""

from dataclasses import replace

import numpy as np

from epimodels.cases import vocabulary
from epimodels.cases.cells import is_missing
from epimodels.cases.dates.parser import Form, parse_date
from epimodels.cases.grid import Ints
from epimodels.cases.layout.regions import Selection
from epimodels.cases.layout.table import Table
from epimodels.cases.layout.time_columns import FINEST_FIRST, TimeAxis, Unit, time_unit
from epimodels.cases.limits import (
    FOUR_DIGITS,
    HISTORIC_YEARS,
    LONG_YEAR_WEEKS,
    SHORT_YEAR_WEEKS,
    SHORTEST_MONTH,
)
from epimodels.cases.options import Record

DATES_ACROSS, COUNTS_ACROSS = "dates", "cases"
# Tuned: the titles nearest the table, which may name the unit of its header.
NEAREST_TITLES = 2
# The units that can complete each unit across the top.
_PAIRS: dict[Unit, tuple[Unit, ...]] = {
    "year": ("month", "week", "quarter"),
    "month": ("year", "day"),
    "week": ("year",),
    "date": ("year",),
    "day": ("month", "year"),
}


def unit_across(table: Table) -> Unit:
    header = table.meanings[table.wide_columns[0]]
    if not header.isdecimal():
        parts = parse_date(header)
        units: dict[Form, Unit] = {Form.MONTH: "month", Form.WEEK: "week"}
        return "date" if parts.year else units.get(parts.form, "date")
    if int(header) > HISTORIC_YEARS.start:
        return "year" if int(header) in FOUR_DIGITS else "date"
    labels = [table.names[column] for column in table.columns("text", "empty")]
    said = vocabulary.words(" ".join([*table.titles[-NEAREST_TITLES:], *labels]))
    said |= vocabulary.YEAR if table.sheets and not table.columns("date") else set()
    periods = len(table.wide_columns)
    if said & (vocabulary.WEEK | {"weekly", "mingguan"}) or periods in (SHORT_YEAR_WEEKS, LONG_YEAR_WEEKS):
        return "week"
    return "month" if periods == 12 and said & (vocabulary.MONTH | vocabulary.YEAR) else "day"


def side_time_columns(table: Table) -> dict[Unit, int]:
    """Columns that complete the times across the top: the year of each row of months, say."""
    unit, header = unit_across(table), table.meanings[table.wide_columns[0]]
    complete = unit == "date" and (header.isdecimal() or parse_date(header).year)
    wanted = () if complete else _PAIRS.get(unit, ())
    units = {time_unit(table, column): column for column in reversed(table.columns("number", "date"))}
    return {unit: units[unit] for unit in wanted if unit in units}


def melt(selection: Selection, side: dict[Unit, int], record: Record) -> tuple[Selection, TimeAxis]:
    """A wide table as a long one, with its times and counts in two new last columns."""
    table, unit = selection.table, unit_across(selection.table)
    across = list(table.wide_columns)
    others = table.columns("number", "date", "text", "empty")
    finest = min([unit, *side], key=FINEST_FIRST.index)
    # Cells are taken in order of time: row by row if the finest unit runs across, or else column by column.
    cells = np.arange(len(table) * len(across))
    if finest == unit:
        rows, places = np.divmod(cells, len(across))
    else:
        places, rows = np.divmod(cells, len(table))
    counts = table.codes[rows, np.array(across)[places]]
    long = Table(
        (*(table.names[column] for column in others), DATES_ACROSS, COUNTS_ACROSS),
        (*(table.meanings[column] for column in others), DATES_ACROSS, table.counted),
        (*(table.types[column] for column in others), "date", "number"),
        np.column_stack([table.codes[:, others][rows], len(table.texts) + places, counts]).astype(np.int32),
        np.concatenate([table.texts, np.array([table.meanings[column] for column in across], dtype=object)]),
        table.ids[rows],
        table.titles,
        sheets=table.sheets,
    )
    at = {unit: len(others)} | {unit: others.index(column) for unit, column in side.items()}
    month = at.get("month") if finest == "day" else None
    time_axis = TimeAxis(at[finest], finest, month, at.get("year") if finest != "year" else None)
    kept = _real_cells(long, time_axis) if side else np.arange(len(long))
    long = long.keep(kept, "no-counts", record)
    return replace(selection, table=long, part=selection.part[rows][kept]), time_axis


def _real_cells(long: Table, time_axis: TimeAxis) -> Ints:
    """A grid has cells for 30 February and for week 53 of every year, which are left empty."""
    if time_axis.unit not in ("day", "week"):
        return np.arange(len(long))
    texts, index = long.distinct(time_axis.column)
    limit = SHORTEST_MONTH if time_axis.unit == "day" else SHORT_YEAR_WEEKS
    late = np.array([int("0" + "".join(filter(str.isdecimal, t))) > limit for t in texts], dtype=bool)[index]
    texts, index = long.distinct(len(long.names) - 1)
    return np.flatnonzero(~(late & np.array([is_missing(text) for text in texts], dtype=bool)[index]))
