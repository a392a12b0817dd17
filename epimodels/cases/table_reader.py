"""From a table to a series, in two steps: what holds for the whole table, then one region's rows."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property

from epimodels.cases import column_roles, vocabulary
from epimodels.cases.accounting import untold
from epimodels.cases.build_series import build_series
from epimodels.cases.grid import Ints
from epimodels.cases.layout import data_rows, line_list, period_lengths, sections, wide
from epimodels.cases.layout.labels import (
    Labels,
    find_labels,
    group_choices,
    label_columns,
    lists_definitions,
    region_choices,
)
from epimodels.cases.layout.regions import Selection, select_rows, without_blank_repeats
from epimodels.cases.layout.table import Table
from epimodels.cases.layout.time_columns import FINEST_FIRST, TimeAxis, Unit, find_time_axis
from epimodels.cases.options import ALL, Options, Record
from epimodels.cases.series import CaseSeries
from epimodels.cases.vocabulary import fold
from epimodels.language import InputError, message

# Tuned: the columns of a wide table that are searched to tell rows of counts from notes.
WIDE_SAMPLE = 12


@dataclass(frozen=True, eq=False)
class Layout:
    """All that is known of a table before a region or group is chosen.

    A wide table has no `time_axis` or `counts`, and its `side` columns complete the times across the top.
    """

    labels: Labels
    time_axis: TimeAxis | None = None
    counts: list[int] = field(default_factory=list)
    measure_column: int | None = None
    # The days that each row covers, where they differ.
    lengths: Ints | None = None
    side: dict[Unit, int] = field(default_factory=dict)
    is_line_list: bool = False
    last_day: int | None = None
    # In a grid such as months by years, the option `column` picked one year.
    column_is_time: bool = False

    @property
    def table(self) -> Table:
        return self.labels.table

    @cached_property
    def _counts_by_header(self) -> dict[str | frozenset[str], list[int]]:
        found = defaultdict[str | frozenset[str], list[int]](list)
        for column in self.counts:
            found[fold(self.top_header(column))].append(column)
            if place := vocabulary.qualifiers(self.table.meanings[column]):
                found[place].append(column)
        return dict(found)

    def top_header(self, column: int) -> str:
        return self.table.meanings[column].partition("\n")[0]

    def counts_under(self, name: str) -> tuple[str, list[int]]:
        """A region's name and its columns, where regions stand side by side."""
        if columns := self._counts_by_header.get(fold(name)):
            return self.top_header(columns[0]), columns
        # The name may be part of each header, as in Cases_Riau.
        return name, self._counts_by_header.get(vocabulary.qualifiers(name), [])


def lay_out(table: Table, options: Options, record: Record) -> Layout:
    record.rows, record.left_out = table.rows_above + table.file_rows, {"header": table.rows_above}
    record.notes += table.notes
    layout = (_wide_layout if table.wide_columns else _long_layout)(table, options, record)
    record.choices["region"] = region_choices(layout.labels)
    offer = line_list.group_choices if layout.is_line_list else group_choices
    record.choices["group"] = offer(layout.labels)
    return layout


def _long_layout(table: Table, options: Options, record: Record) -> Layout:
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
        line_list.settle_columns(table, options, record)
        labels, last = find_labels(table, when, line_list=True), line_list.last_day(table, time_axis, options)
        return Layout(labels, time_axis, is_line_list=True, last_day=last)
    counts += [column for column in column_roles.garbled_counts(table) if column not in counts]
    if not counts:
        raise InputError(message("No column of counts was found. The file needs dates and numbers of cases."))

    if time_axis:
        table = data_rows.timed_rows(table, time_axis, counts, record)
    else:
        table = data_rows.untimed_rows(table, counts, record)
    measure_column = column_roles.find_measure_column(table, when)
    labels = find_labels(table, _key_columns(when, measure_column))
    lengths = period_lengths.row_lengths(labels, time_axis, options) if time_axis else None
    return Layout(labels, time_axis, counts, measure_column, lengths)


def _wide_layout(table: Table, options: Options, record: Record) -> Layout:
    """Time runs across the columns."""
    table = data_rows.counted_rows(period_lengths.usual_columns(table, record), record)
    side = wide.side_time_columns(table)
    sample = list(table.wide_columns[:WIDE_SAMPLE])
    for unit, column in side.items():
        if unit == "year" and len(side) > 1:
            table = table.filled_down(column)
        table = data_rows.timed_rows(table, TimeAxis(column, unit), sample, record)
    picked = table.find(options.column) if options.column and side else None
    if column_is_time := picked in table.wide_columns:
        table = replace(table, wide_columns=tuple(c for c in table.wide_columns if c == picked))
    measure_column = column_roles.find_measure_column(table, [])
    labels = find_labels(table, _key_columns(list(side.values()), measure_column))
    finest = min(side, key=FINEST_FIRST.index, default=None)
    lengths = period_lengths.row_lengths(labels, TimeAxis(side[finest], finest), options) if finest else None
    return Layout(
        labels, measure_column=measure_column, lengths=lengths, side=side, column_is_time=column_is_time
    )


def _key_columns(when: list[int], measure_column: int | None) -> list[int]:
    """The columns that tell one of a region's reports from the next."""
    return when if measure_column is None else [*when, measure_column]


def with_diseases_as_groups(layout: Layout, options: Options) -> Options:
    """A disease or a definition of a case is a group, but may be given as the region or the column."""
    labels, table = layout.labels, layout.table
    if options.region and (found := labels.find(options.region)):
        column, rows = next(iter(found.items()))
        label = table.cell(rows[0], column)
        if set(found) <= set(labels.diseases) or all(lists_definitions(table, column) for column in found):
            options = replace(options, region=ALL, group=(*options.group, label))
    if options.column and labels.diseases and table.find(options.column) is None:
        for header in ("", *(table.names[column] for column in layout.counts)):
            if labels.named(name := options.column.removesuffix(f" {header}"), labels.diseases):
                return replace(options, column=header or None, group=(*options.group, name))
    return options


def _counts_in_groups(layout: Layout, counts: list[int], options: Options) -> tuple[list[int], Options]:
    """Where diseases stand side by side, a group names columns and not rows."""
    labels, meanings = layout.labels, layout.table.meanings
    for name in options.group:
        if not labels.named(name, labels.columns + labels.when):
            said = vocabulary.words(name)
            own = [c for c in counts if vocabulary.diseases(name) and said <= vocabulary.words(meanings[c])]
            own = own or [c for c in counts if fold(layout.top_header(c)) == fold(name)]
            if own:
                return own, replace(options, group=tuple(other for other in options.group if other != name))
    return counts, options


def read_layout(layout: Layout, options: Options, record: Record) -> CaseSeries:
    """One series. Its cost grows with the region's rows, and not with the table's."""
    if layout.column_is_time:
        options = replace(options, column=None)
    region, own_counts = layout.counts_under(options.region) if options.region else ("", [])
    counts, options = _counts_in_groups(layout, own_counts or layout.counts, options)
    if own_counts:
        options = replace(options, region=None)
    selection = select_rows(layout.labels, counts, layout.lengths, options, record)
    if own_counts and not vocabulary.diseases(region):
        selection = replace(selection, region=region)
    series = replace(_read_selection(layout, selection, counts, options, record), groups=options.group)
    return replace(series, notes=(*series.notes, *untold(series.rows))) if series.rows else series


def _read_selection(
    layout: Layout, selection: Selection, counts: list[int], options: Options, record: Record
) -> CaseSeries:
    time_axis, measure_column, across = layout.time_axis, layout.measure_column, layout.table.wide_columns
    if layout.is_line_list and time_axis:
        return line_list.count_rows(selection, layout.labels, time_axis, layout.last_day, options, record)
    if across:
        selection, time_axis = wide.melt(selection, layout.side, record)
        counts = [len(selection.table.names) - 1]
        if measure_column is not None:
            # Melting took out the wide columns to its left.
            measure_column -= sum(column < measure_column for column in across)
    if time_axis and (across or selection.relabelled):
        keys = _key_columns(time_axis.columns, measure_column)
        selection = without_blank_repeats(selection, keys, counts, record)
    series = build_series(selection, time_axis, counts, measure_column, options, record)
    return replace(series, column=None) if across and measure_column is None else series
