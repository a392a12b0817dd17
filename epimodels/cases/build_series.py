"""From one region's rows to its series of cases, with its recoveries, deaths and population."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from epimodels.cases import aggregation, column_roles, vocabulary
from epimodels.cases.accounting import Reason, RowTally
from epimodels.cases.column_roles import Measure
from epimodels.cases.counts import read_counts
from epimodels.cases.grid import Floats, Ints
from epimodels.cases.layout.period_lengths import subtotals, years_among_months
from epimodels.cases.layout.regions import Selection
from epimodels.cases.layout.row_times import RowTimes, read_times
from epimodels.cases.layout.table import Table
from epimodels.cases.layout.time_columns import TimeAxis
from epimodels.cases.limits import SHORTEST_MONTH
from epimodels.cases.options import BLANK, Options, Record
from epimodels.cases.series import MONTH, CaseSeries, Kind, Time, day_number, usual_spacing
from epimodels.cases.validation import first_few
from epimodels.language import InputError, message

# Tuned: how much of a table is compared to tell the kind of its counts.
MOST_COMPARED_COLUMNS, MOST_COMPARED_ROWS = 40, 2000
# Tuned: among fewer counts, the last may equal the sum of the others by chance.
FEWEST_WITH_TOTAL = 5
# Tuned: with a smaller share of distinct dates, the rows are grouped by something else and not out of order.
DISTINCT_DATE_SHARE = 0.6
# Averages of counts can be added over places; rates cannot.
_RATES = vocabulary.DERIVED - {"average", "avg", "smoothed", "rolling"}
_OUTCOMES: tuple[vocabulary.Role, ...] = ("recoveries", "deaths")


@dataclass(frozen=True, eq=False)
class _Rows:
    """The chosen rows, each with its day."""

    table: Table
    part: Ints
    timeline: RowTimes

    def times(self) -> dict[int, Time]:
        days = np.unique(self.timeline.days).tolist()
        return {day: date.fromordinal(day) if self.timeline.dated else day for day in days}


@dataclass(frozen=True, eq=False)
class _Counted:
    """One measure's series, with the ids of the rows that it used, and of those that it left out."""

    series: CaseSeries
    used: Ints
    left_out: dict[Reason, Ints]


def build_series(
    selection: Selection,
    time_axis: TimeAxis | None,
    counts: list[int],
    measure_column: int | None,
    options: Options,
    record: Record,
) -> CaseSeries:
    measures = column_roles.list_measures(selection.table, counts, measure_column)
    record.choices["column"] = tuple(measure.name for measure in measures)
    measure = column_roles.choose_measure(selection.table, measures, options.column, record)
    record.guesses["column"] = measure.name
    if time_axis:
        timeline = _timeline(selection, time_axis, measure_column, options, record)
    else:
        timeline = _number_rows(selection.table, record)
    chosen = _Rows(selection.table, selection.part, timeline)
    if selection.part.any() and vocabulary.words(measure.meaning) & _RATES:
        text = message(
            "“{name}” is a rate, which cannot be added over places or groups. Choose a column of counts.",
            name=measure.name,
        )
        raise record.ask("column", text)
    kind = options.kind or _kind_from_context(chosen, measure, measures, options, record)
    cases = _series(chosen, measure, replace(options, kind=kind), record)
    series = cases.series
    record.guesses["kind"] = series.kind
    if not len(cases.left_out["total-row"]):
        _note_order(chosen, record)
    _warn_of_other_labels(chosen, measure, series, record)
    column_roles.warn_if_not_infections(selection.table, measure, record)
    dated_at_end = _dated_at_end(chosen, time_axis, series, options, record)
    recoveries, deaths = (
        _companion(chosen, column_roles.companion(measures, measure, role), series, options, record)
        for role in _OUTCOMES
    )
    return replace(
        series,
        region=None if selection.region == BLANK else selection.region,
        dated_at_end=dated_at_end,
        recoveries=recoveries.series if recoveries else None,
        deaths=deaths.series if deaths else None,
        population=_population(selection),
        notes=tuple(record.notes),
        rows=_tally([own for own in (cases, recoveries, deaths) if own], record),
    )


def _tally(measures: list[_Counted], record: Record) -> RowTally:
    """A row is used if any measure used it. Otherwise the first reason given for it counts."""
    settled = used = np.unique(np.concatenate([measure.used for measure in measures]))
    for reason in measures[0].left_out:
        if len(ids := np.concatenate([measure.left_out[reason] for measure in measures])):
            before, settled = len(settled), np.union1d(settled, ids)
            record.leave_out(reason, len(settled) - before)
    return record.tally(len(used))


def _warn_of_other_labels(chosen: _Rows, measure: Measure, series: CaseSeries, record: Record) -> None:
    """Cases under another label, at times when this one has none, may be the rest of the series."""
    if not measure.label or not vocabulary.defines_cases(measure.label[1]):
        return
    table, days = chosen.table, chosen.timeline.days
    covered = np.array([day_number(time) for time in series.times])[~np.isnan(series.values)]
    texts, index = table.distinct(measure.label[0])
    rivals = np.array(
        [text != measure.label[1] and not vocabulary.counts_something_else(text) for text in texts]
    )[index]
    if (lost := rivals & (table.codes[:, measure.column] > 0) & ~np.isin(days, covered)).any():
        times = chosen.times()
        text = message(
            "Rows labelled {names} were left out, though “{name}” has no count on {times}.",
            names=[texts[i] for i in np.unique(index[lost])],
            name=measure.label[1],
            times=first_few([times[day] for day in np.unique(days[lost]).tolist()]),
        )
        record.warn("label-changes", text)


def _kind_from_context(
    chosen: _Rows, measure: Measure, measures: list[Measure], options: Options, record: Record
) -> Kind | None:
    if len(measures) == 1:
        return column_roles.kind_from_title(chosen.table, measure, record)
    if vocabulary.stated_kind(measure.meaning) or measure.label or len(measures) > MOST_COMPARED_COLUMNS:
        return None
    order = np.lexsort((chosen.timeline.days, chosen.part))[:MOST_COMPARED_ROWS]
    table, columns = chosen.table.take(order), {}
    for other in measures:
        with suppress(InputError):
            columns[other] = read_counts(table, other.column, options, Record())
    kind = column_roles.kind_from_columns(columns.pop(measure), columns) if measure in columns else None
    if kind:
        texts = {
            "new": message(
                "“{name}” was read as new cases, to agree with the other columns.", name=measure.name
            ),
            "cumulative": message(
                "“{name}” was read as a running total, to agree with the other columns.", name=measure.name
            ),
            "active": message(
                "“{name}” was read as active cases, to agree with the other columns.", name=measure.name
            ),
        }
        record.note("kind", texts[kind])
    return kind


def _number_rows(table: Table, record: Record) -> RowTimes:
    text = message("The file has no dates, so its rows were taken as days 1, 2, 3 and so on.")
    record.note("no-dates", text)
    # In a bare column, an empty line is a day with no count, unless the whole column is double-spaced.
    steps = np.diff(table.lines) if len(table.names) == 1 and len(table) > 1 else np.ones(len(table) - 1)
    line_spacing = steps.min(initial=2)
    days = np.concatenate([[1], 1 + np.cumsum(steps // line_spacing)])
    return RowTimes(days.astype(np.int64), dated=False, assumed=True)


def _timeline(
    selection: Selection, time_axis: TimeAxis, measure_column: int | None, options: Options, record: Record
) -> RowTimes:
    table, part = selection.table, selection.part
    several = len(record.choices.get("date_column", ())) > 1 and len(table.columns("date")) > 1
    if several and not options.date_column:
        text = message("The dates come from the column “{name}”.", name=table.names[time_axis.column])
        record.note("date-column", text)
    if measure_column is not None:
        # Each measure runs through the dates on its own, as each part of a region does.
        part = part * len(table.texts) + table.codes[:, measure_column]
    return read_times(table, time_axis, part, options, record)


def _series(
    chosen: _Rows, measure: Measure, options: Options, record: Record, like: Kind | None = None
) -> _Counted:
    table, part, days = chosen.table, chosen.part, chosen.timeline.days
    others = total = table.ids[:0]
    if measure.label:
        column, label = measure.label
        own = table.texts[table.codes[:, column]] == label
        others = table.ids[~own]
        table, part, days = table.take(own), part[own], days[own]
    times, ids = chosen.times(), table.ids
    values = read_counts(table, measure.column, options, record)
    if _ends_in_total(values) and (chosen.timeline.assumed or days[-1] == days[-2]):
        text = message(
            "Row {row:d} is the sum of the rows above it, and was left out.", row=int(table.lines[-1])
        )
        record.note("total-row", text)
        days, part, values, ids, total = days[:-1], part[:-1], values[:-1], ids[:-1], ids[-1:]
    summing = subtotals(days, part, values) if chosen.timeline.dated else np.zeros(len(days), dtype=bool)
    if summing.any():
        text = message(
            "The rows for {times} add up their month, quarter or year, and were left out.",
            times=first_few([times[day] for day in np.unique(days[summing]).tolist()]),
        )
        record.note("total-row", text)
        total = np.append(total, ids[summing])
        days, part, values, ids = days[~summing], part[~summing], values[~summing], ids[~summing]
    row_days = days
    days, values, repeats = aggregation.one_count_a_day(times, days, part, values, options, record)
    if np.isnan(values).all():
        raise record.ask("column", message("The column “{name}” holds no counts here.", name=measure.name))
    kind = options.kind or column_roles.infer_kind(measure, values, record, like=like)
    whole_years = years_among_months(days, values) & (kind == "new") & chosen.timeline.dated
    if whole_years.any():
        text = message(
            "The counts for {times} are alone in their year and far above a month's. "
            "They were taken for yearly totals, and left out.",
            times=first_few([times[day] for day in days[whole_years].tolist()]),
        )
        record.warn("yearly-totals", text)
    yearly = np.isin(row_days, days[whole_years]) & ~repeats
    days, values = days[~whole_years], values[~whole_years]
    series = CaseSeries(
        kind,
        tuple(times[day] for day in days.tolist()),
        tuple(values.tolist()),
        usual_spacing(days),
        column=measure.name if measure.meaning or len(table.names) > 1 else None,
        date_order=chosen.timeline.order,
    )
    left_out: dict[Reason, Ints] = {"repeated-dates": ids[repeats], "other-periods": ids[yearly]}
    return _Counted(series, ids[~repeats & ~yearly], left_out | {"total-row": total, "other-counts": others})


def _ends_in_total(values: Floats) -> bool:
    is_sum = values[-1] == np.nansum(values[:-1])
    # In 1, 1, 2, 4, 8 every count is the sum of those before it.
    doubling = np.nansum(values[:-2]) == np.nansum(values[-2:-1])
    return bool(is_sum and not doubling and (values > 0).sum() >= FEWEST_WITH_TOTAL)


def _companion(
    chosen: _Rows, measure: Measure | None, cases: CaseSeries, options: Options, record: Record
) -> _Counted | None:
    if measure is None:
        return None
    try:
        return _series(chosen, measure, replace(options, kind=None), Record(), like=cases.kind)
    except InputError as error:
        text = message("The column “{name}” was not used. {reason}", name=measure.name, reason=error.text)
        record.note("unused-column", text)
        return None


def _note_order(chosen: _Rows, record: Record) -> None:
    days = chosen.timeline.days
    steps = np.diff(days)
    backwards, forwards = steps < 0, steps > 0
    grouped = chosen.part.any() or len(np.unique(days)) < DISTINCT_DATE_SHARE * len(days)
    if grouped or not (backwards.any() and forwards.any()):
        return
    times = chosen.times()
    strays = days[1:][backwards if backwards.sum() <= forwards.sum() else forwards]
    text = message(
        "The rows are out of order at {times}. They were sorted by date; check for a mistyped date.",
        times=first_few([times[day] for day in strays.tolist()]),
    )
    record.warn("out-of-order", text)


def _dated_at_end(
    chosen: _Rows, time_axis: TimeAxis | None, series: CaseSeries, options: Options, record: Record
) -> bool:
    if time_axis is None or series.spacing == 1 or series.kind != "new":
        return False
    month_ends = series.spacing == MONTH and all(
        isinstance(t, date) and t.day >= SHORTEST_MONTH for t in series.times
    )
    guess = "end" if month_ends or chosen.table.says(time_axis.column, vocabulary.END) else "start"
    record.choices["dated_at"], record.guesses["dated_at"] = (), guess
    if (options.dated_at or guess) == "end":
        record.note("periods", message("Each count covers the period that ends on its date."))
        return True
    if time_axis.unit == "date" and not chosen.timeline.numbered_weeks:
        record.note("periods", message("Each count covers the period that starts on its date."))
    return False


def _population(selection: Selection) -> float | None:
    """The sum of each part's last population, or else the one that a title gives."""
    table = selection.table
    allowed = vocabulary.POPULATION | vocabulary.COUNT | {"data", "anz", "size", "jiwa"}
    for column in table.columns("number"):
        if table.says(column, vocabulary.POPULATION) and vocabulary.words(table.meanings[column]) <= allowed:
            try:
                sizes = read_counts(table, column, Options(), Record())
            except InputError:
                continue
            known = np.flatnonzero(sizes > 0)
            latest = dict(zip(selection.part[known].tolist(), known.tolist(), strict=True))
            if len(latest) == len(np.unique(selection.part)):
                # Men and women in one row of the file share its population.
                return float(sum({table.ids[row]: sizes[row] for row in latest.values()}.values()))
    for title in table.titles:
        if found := re.search(
            r"(?i)(?:population|penduduk|populasi)[ :=]+(\d{1,3}(?:[., ]\d{3})+|\d+)$", title
        ):
            return float(re.sub(r"\D", "", found[1])) or None
    return None
