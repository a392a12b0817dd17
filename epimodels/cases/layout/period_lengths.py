"""Rows and columns for a period of another length, such as a year's total among months."""

from dataclasses import replace

import numpy as np
import pandas as pd

from epimodels.cases import vocabulary
from epimodels.cases.dates.periods import HALF_YEAR, WEEK, named_length, written_length
from epimodels.cases.grid import Floats, Ints, Mask
from epimodels.cases.layout.labels import Labels
from epimodels.cases.layout.row_times import has_time, read_times
from epimodels.cases.layout.table import Table
from epimodels.cases.layout.time_columns import TimeAxis
from epimodels.cases.limits import LONGEST_MONTH, SHORTEST_MONTH
from epimodels.cases.options import Options, Record, excerpt
from epimodels.cases.series import MONTH, usual_spacing
from epimodels.language import InputError, message

# Tuned: the usual period is the shortest with this many rows, and with this share of the commonest one's.
FEWEST_USUAL, USUAL_SHARE = 3, 0.25
# Tuned: another period is this many times as long as the usual one, or this many times shorter than a month.
LONGER, SHORTER = 1.5, 3
# Tuned: a year's total is more than this many times the mean month.
MONTHS_WORTH = 3
# Tuned: subtotals are at most this share of the rows, and one of so many parts may be off by this share.
MOST_SUBTOTALS, MANY_PARTS, SUBTOTAL_TOLERANCE = 0.35, 10, 0.1
LEAST_LONE_SUBTOTAL = 10


def row_lengths(labels: Labels, time_axis: TimeAxis, options: Options) -> Ints | None:
    """The days that each row covers, or 0 if it does not say: by its end date, its label or its own time."""
    table = labels.table
    sources = [_from_end_dates(table, time_axis, options)]
    for column in labels.periods:
        texts, index = table.distinct(column)
        # Where only totals are labelled, the rest are shorter than any of them.
        unlabelled = int(all(vocabulary.words(text) & vocabulary.WHOLE for text in texts if text))
        sources.append(np.array([named_length(text) or unlabelled for text in texts])[index])
    if time_axis.unit in ("date", "week", "month"):
        texts, index = table.distinct(time_axis.column)
        # Under “week”, 2021-07 is a week as a bare 7 is.
        bare = {"date": 0, "week": WEEK, "month": MONTH}[time_axis.unit]
        own = [written_length(text) for text in texts]
        own = [
            bare if not days or (bare and days == MONTH and not any(map(str.isalpha, text))) else days
            for text, days in zip(texts, own, strict=True)
        ]
        sources.append(np.array(own)[index])
    return next((days for days in sources if len(np.unique(days[days > 0])) > 1), None)


def _from_end_dates(table: Table, time_axis: TimeAxis, options: Options) -> Ints:
    lengths = np.zeros(len(table), dtype=np.int64)
    dates = table.columns("date")
    end = next((column for column in dates if table.says(column, vocabulary.UNTIL)), None)
    start = next((column for column in dates if table.says(column, vocabulary.START)), time_axis.column)
    if end is None or start == end or start not in dates:
        return lengths
    axes = [TimeAxis(column, "date", year=time_axis.year) for column in (start, end)]
    both = has_time(table, axes[0]) & has_time(table, axes[1])
    if both.any():
        # Rows of several regions are in no one order, so no year is corrected to suit it.
        dated, part = table.take(both), np.ones(both.sum(), dtype=np.int64)
        try:
            # Months start on days that could be months, but their ends show which comes first.
            last = read_times(dated, axes[1], part, options, Record())
            in_order = replace(options, date_order=options.date_order or last.order)
            first = read_times(dated, axes[0], part, in_order, Record())
        except InputError:
            return lengths
        lengths[both] = last.days - first.days + 1
    return lengths


def _usual(lengths: Ints) -> Mask:
    """A first or last period that was cut short is still one of the usual kind."""
    lengths = np.where((lengths >= SHORTEST_MONTH) & (lengths <= LONGEST_MONTH + 1), MONTH, lengths)
    sizes, counts = np.unique(lengths[lengths > 0], return_counts=True)
    common = sizes[counts >= max(FEWEST_USUAL, USUAL_SHARE * counts.max(initial=0))]
    if not len(common):
        return np.ones(len(lengths), dtype=bool)
    longer = (lengths > LONGER * common[0]) & (lengths >= WEEK)
    shorter = (lengths > 0) & (lengths < common[0] / SHORTER) & (common[0] >= MONTH)
    return np.asarray(~longer & ~shorter)


def usual_rows(table: Table, lengths: Ints, record: Record) -> Table:
    usual = _usual(lengths)
    if usual.all():
        return table
    row, kept = int(usual.argmin()), table.keep(usual, "other-periods", record)
    text = message(
        "Rows for a longer or shorter period than the rest were left out ({count} in all), "
        "such as row {row:d}: “{cell}”.",
        count=int((~usual).sum()),
        row=int(table.lines[row]),
        cell=excerpt(table.row_text(row)),
    )
    record.note("other-periods", text)
    return kept


def _months(days: Ints) -> Ints:
    return np.asarray((np.datetime64("0000-12-31") + days).astype("datetime64[M]").astype(int))


def subtotals(days: Ints, part: Ints, values: Floats) -> Mask:
    """Rows that share a day, week or month with a smaller count, and add up their month, quarter or year."""
    found, dates = np.zeros(len(days), dtype=bool), np.unique(days)
    if len(dates) < FEWEST_USUAL:
        return found
    step, months = np.median(np.diff(dates)), _months(days)
    weeks = (days - np.bincount(dates % WEEK).argmax()) // WEEK
    slot = months if step > 2 * WEEK else weeks if step > WEEK / 2 else days
    if not part.any() and (np.diff(slot) > 0).all():
        return found
    rows = pd.DataFrame({"part": part, "slot": slot, "value": np.nan_to_num(values, nan=-1)})
    extra = rows.sort_values("value", kind="stable").duplicated(["part", "slot"]).sort_index().to_numpy()
    if not 0 < extra.mean() <= MOST_SUBTOTALS:
        return found
    parts = pd.Series(np.where(extra, np.nan, values))
    for length in (1, 3, 6, 12):
        period = parts.groupby([part, months // length])
        total, count = period.transform("sum").to_numpy(), period.transform("count").to_numpy()
        allowed = np.where(count >= MANY_PARTS, SUBTOTAL_TOLERANCE * total, 0)
        beyond_any = total > period.transform("max").to_numpy()
        found |= extra & (count >= FEWEST_USUAL) & beyond_any & (np.abs(values - total) <= allowed)
    # Among small counts, one repeated date may match a sum by chance.
    return found if found[extra].all() else found & (values >= LEAST_LONE_SUBTOTAL)


def years_among_months(days: Ints, values: Floats) -> Mask:
    """Yearly totals that nothing marks: a lone January or December, with many months' worth of cases."""
    none = np.zeros(len(days), dtype=bool)
    if usual_spacing(days) != MONTH or not (np.diff(days) > HALF_YEAR).any():
        return none
    months = _months(days)
    _, year, reports = np.unique(months // 12, return_inverse=True, return_counts=True)
    alone = (reports[year] == 1) & np.isin(months % 12, (0, 11))
    # The series may simply open in a December, or close in a January.
    alone[0] &= months[1] - months[0] > 1
    alone[-1] &= months[-1] - months[-2] > 1
    monthly = values[~alone & np.isfinite(values)]
    return np.asarray(alone & (values > MONTHS_WORTH * monthly.mean())) if len(monthly) else none


def usual_columns(table: Table, record: Record) -> Table:
    """Among plain dates, a few columns for months or years are totals too."""
    across = table.wide_columns
    if table.meanings[across[0]].isdecimal():
        return table
    columns = [*across, *(c for c in table.columns("number") if written_length(table.meanings[c]))]
    lengths = np.array([written_length(table.meanings[column]) for column in columns])
    if np.mean(lengths == 0) > 1 - USUAL_SHARE:
        lengths = np.maximum(lengths, 1)
    if others := [c for c, usual in zip(columns, _usual(lengths), strict=True) if not usual]:
        text = message(
            "Columns for a longer or shorter period than the rest were left out ({count} in all), "
            "such as “{name}”.",
            count=len(others),
            name=table.names[others[0]],
        )
        record.note("other-periods", text)
    return replace(table, wide_columns=tuple(column for column in across if column not in others))
