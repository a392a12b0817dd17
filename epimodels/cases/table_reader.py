"""From a table to a series, in two steps: what holds for the whole table, then one region's rows."""

from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property

from epimodels.cases import column_roles, vocabulary
from epimodels.cases.build_series import build_series
from epimodels.cases.layout import data_rows, line_list, sections, wide
from epimodels.cases.layout.labels import Labels, find_labels, group_choices, label_columns, region_choices
from epimodels.cases.layout.regions import select_rows
from epimodels.cases.layout.table import Table
from epimodels.cases.layout.time_columns import TimeAxis, Unit, find_time_axis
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
    side: dict[Unit, int] = field(default_factory=dict)
    is_line_list: bool = False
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


def read_table(table: Table, options: Options, record: Record) -> CaseSeries:
    return read_layout(lay_out(table, options, record), options, record)


def lay_out(table: Table, options: Options, record: Record) -> Layout:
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
        return Layout(find_labels(table, when, line_list=True), time_axis, is_line_list=True)
    counts += [column for column in column_roles.garbled_counts(table) if column not in counts]
    if not counts:
        raise InputError(message("No column of counts was found. The file needs dates and numbers of cases."))

    if time_axis:
        table = data_rows.timed_rows(table, time_axis, counts, record)
    else:
        table = data_rows.untimed_rows(table, counts, record)
    measure_column = column_roles.find_measure_column(table, when)
    return Layout(find_labels(table, _key_columns(when, measure_column)), time_axis, counts, measure_column)


def _wide_layout(table: Table, options: Options, record: Record) -> Layout:
    """Time runs across the columns."""
    table = data_rows.counted_rows(table)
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
    return Layout(labels, measure_column=measure_column, side=side, column_is_time=column_is_time)


def _key_columns(when: list[int], measure_column: int | None) -> list[int]:
    """The columns that tell one of a region's reports from the next."""
    return when if measure_column is None else [*when, measure_column]


def with_diseases_as_groups(layout: Layout, options: Options) -> Options:
    """A disease is a group, but it may also be given as the region or as the column."""
    labels, table = layout.labels, layout.table
    if options.region and labels.diseases:
        found = labels.find(options.region)
        if found and set(found) <= set(labels.diseases):
            column, rows = next(iter(found.items()))
            options = replace(options, region=ALL, group=(*options.group, table.cell(rows[0], column)))
    if options.column and labels.diseases and table.find(options.column) is None:
        for header in ("", *(table.names[column] for column in layout.counts)):
            if labels.named(name := options.column.removesuffix(f" {header}"), labels.diseases):
                return replace(options, column=header or None, group=(*options.group, name))
    return options


def read_layout(layout: Layout, options: Options, record: Record) -> CaseSeries:
    """One series. Its cost grows with the region's rows, and not with the table's."""
    options = with_diseases_as_groups(layout, options)
    if layout.column_is_time:
        options = replace(options, column=None)
    counts, measure_column = layout.counts, layout.measure_column
    region, own_counts = layout.counts_under(options.region) if options.region else (None, [])
    if own_counts:
        counts, options = own_counts, replace(options, region=None)
    selection = select_rows(layout.labels, counts, options, record)
    if own_counts:
        selection = replace(selection, region=region)
    if layout.is_line_list and layout.time_axis:
        return line_list.count_rows(selection, layout.labels, layout.time_axis, options, record)
    if not layout.table.wide_columns:
        return build_series(selection, layout.time_axis, counts, measure_column, options, record)
    selection, time_axis = wide.melt(selection, layout.side)
    if measure_column is not None:
        # Melting took out the wide columns to its left.
        measure_column -= sum(column < measure_column for column in layout.table.wide_columns)
    counts = [len(selection.table.names) - 1]
    series = build_series(selection, time_axis, counts, measure_column, options, record)
    return series if measure_column is not None else replace(series, column=None)
