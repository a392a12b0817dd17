"""Read one series of cases from a file."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from epimodels.cases import meaning, rows, words
from epimodels.cases.checks import checked, some
from epimodels.cases.counts import read_counts
from epimodels.cases.files import load, open_table
from epimodels.cases.grid import Ints
from epimodels.cases.meaning import Measure
from epimodels.cases.options import BLANK, ROWS, DatedAt, DateOrder, Decimal, Options, Record, Repeats
from epimodels.cases.regions import Selection, label_columns, row_keys, select_rows
from epimodels.cases.series import MONTH, CaseSeries, Kind, Time, usual_spacing
from epimodels.cases.table import Table
from epimodels.cases.timeline import Clock, Timeline, find_clock, read_times
from epimodels.language import InputError, message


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
    """Read a path, or a file's bytes. Each option overrides a guess; `notes` lists the guesses made.

    Raises `ChoiceError` where the file is ambiguous, and `InputError` where it cannot be read.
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
    return checked(read_table(table, options, record).window(start, end))


@dataclass(frozen=True, eq=False)
class _Rows:
    """The chosen rows, each with its day."""

    table: Table
    part: Ints
    timeline: Timeline

    def times(self) -> dict[int, Time]:
        days = np.unique(self.timeline.days).tolist()
        return {day: date.fromordinal(day) if self.timeline.dated else day for day in days}


def read_table(table: Table, options: Options, record: Record) -> CaseSeries:
    clock = None if table.across else find_clock(table, options, record)
    when = clock.columns if clock else []
    counts = [] if table.across else meaning.count_columns(table, when + label_columns(table, when))
    named = table.find(options.column) if options.column and not table.across else None
    if named is not None and named not in counts and not counts:
        counts = [named]
    if clock:
        table = rows.unmerge_times(table, clock)
        repeated = row_keys(table, when).max() + 1 < 0.9 * len(table)
        if meaning.lists_cases(table, counts, repeated, options):
            return _count_rows(table, clock, options, record)
        table = rows.timed_rows(table, clock, counts, record)
    elif not table.across:
        table = rows.untimed_rows(table, counts, record)
    if not counts and not table.across:
        raise InputError(message("No column of counts was found. The file needs dates and numbers of cases."))

    # Regions may be columns, one beside another.
    beside = table.find(options.region) if options.region and not options.column else None
    if beside in counts:
        options = replace(options, region=None, column=options.region)
    naming = meaning.naming_column(table, when)
    selection = select_rows(
        table, when if naming is None else [*when, naming], options, record, one_row_a_case=False
    )
    if table.across:
        naming = None if naming is None else naming - sum(column < naming for column in table.across)
        selection, clock = rows.melt(selection)
        counts = [clock.column + 1]
    measures = meaning.list_measures(selection.table, counts, naming)
    record.choices["column"] = tuple(measure.name for measure in measures)
    measure = meaning.choose_measure(selection.table, measures, options.column, record)
    chosen = _Rows(selection.table, selection.part, _timeline(selection, clock, naming, options, record))
    series = _series(chosen, measure, options, record)
    if table.across and naming is None:
        series = replace(series, column=None)
    elif words.role(measure.meaning) in ("deaths", "recoveries") and options.column is None:
        record.note(
            "doubtful-column",
            message("The only counts are “{name}”, which may not be cases.", name=measure.name),
        )
    _note_order(chosen, record)
    record.guesses |= {"column": measure.name, "kind": series.kind}
    region = measure.name if beside in counts else selection.region
    return replace(
        series,
        region=None if region == BLANK else region,
        dated_at_end=_dated_at_end(selection.table, clock, series, options, record),
        recoveries=_companion(chosen, measures, "recoveries", series, options, record),
        deaths=_companion(chosen, measures, "deaths", series, options, record),
        population=_population(selection),
        notes=tuple(record.notes),
    )


def _timeline(
    selection: Selection, clock: Clock | None, naming: int | None, options: Options, record: Record
) -> Timeline:
    table = selection.table
    if clock is None:
        record.note(
            "no-dates", message("The file has no dates, so its rows were taken as days 1, 2, 3 and so on.")
        )
        # In a bare column, an empty line is a day with no count.
        steps = np.diff(table.lines) if len(table.names) == 1 and len(table) > 1 else np.ones(len(table) - 1)
        return Timeline(
            np.concatenate([[1], 1 + np.cumsum(steps // steps.min(initial=2))]).astype(np.int64), False
        )
    if (
        len(record.choices.get("date_column", ())) > 1
        and len(table.columns("date")) > 1
        and not options.date_column
    ):
        record.note(
            "date-column", message("The dates come from the column “{name}”.", name=table.names[clock.column])
        )
    part = selection.part if naming is None else selection.part * len(table.texts) + table.codes[:, naming]
    return read_times(table, clock, part, options, record)


def _series(
    chosen: _Rows, measure: Measure, options: Options, record: Record, like: Kind | None = None
) -> CaseSeries:
    table, part, days = chosen.table, chosen.part, chosen.timeline.days
    if measure.label:
        own = table.texts[table.codes[:, measure.label[0]]] == measure.label[1]
        table, part, days = table.take(own), part[own], days[own]
    times = chosen.times()
    values = read_counts(table, measure.column, options, record)
    days, values = rows.one_count_a_day(times, days, part, values, options, record)
    if np.isnan(values).all():
        raise record.ask("column", message("The column “{name}” holds no counts here.", name=measure.name))
    return CaseSeries(
        options.kind or meaning.judge_kind(measure, values, record, like=like),
        tuple(times[day] for day in days.tolist()),
        tuple(values.tolist()),
        usual_spacing(days),
        column=measure.name if measure.meaning or len(table.names) > 1 else None,
        date_order=chosen.timeline.order,
    )


def _companion(
    chosen: _Rows,
    measures: list[Measure],
    role: words.Role,
    cases: CaseSeries,
    options: Options,
    record: Record,
) -> CaseSeries | None:
    best = meaning.best_measures(measures, role)
    if not best or best[0].name == cases.column:
        return None
    try:
        return _series(chosen, best[0], replace(options, kind=None), Record(), like=cases.kind)
    except InputError as error:
        text = message("The column “{name}” was not used. {reason}", name=best[0].name, reason=error.text)
        record.note("unused-column", text)
        return None


def _count_rows(table: Table, clock: Clock, options: Options, record: Record) -> CaseSeries:
    dates = [
        table.names[column]
        for column in table.columns("date")
        if table.names[column] in record.choices["date_column"]
    ]
    if len(dates) > 1 and options.date_column is None:
        raise record.ask(
            "date_column", message("Each row is one case, with several dates. Which should count?")
        )
    record.choices["column"] = (ROWS, *(table.names[column] for column in table.columns("number")))
    selection = select_rows(table, clock.columns, options, record, one_row_a_case=True)
    table = rows.timed_rows(selection.table, clock, [], record)
    timeline = read_times(table, clock, np.zeros(len(table), dtype=np.int64), options, record)
    days, counts = np.unique(timeline.days, return_counts=True)
    record.note(
        "line-list",
        message(
            "Each row was counted as one case, dated by “{name}”. Days with no row count as zero.",
            name=table.names[clock.column],
        ),
    )
    return CaseSeries(
        "new",
        tuple(date.fromordinal(day) if timeline.dated else day for day in days.tolist()),
        tuple(counts.astype(float).tolist()),
        1 if clock.unit in ("date", "day") else usual_spacing(days),
        region=selection.region,
        notes=tuple(record.notes),
        date_order=timeline.order,
        absent_is_zero=clock.unit in ("date", "day"),
    )


def _note_order(chosen: _Rows, record: Record) -> None:
    days = chosen.timeline.days
    steps = np.diff(days)
    backwards, forwards = steps < 0, steps > 0
    if (
        chosen.part.any()
        or not (backwards.any() and forwards.any())
        or len(np.unique(days)) < 0.6 * len(days)
    ):
        return
    times = chosen.times()
    strays = days[1:][backwards if backwards.sum() <= forwards.sum() else forwards]
    text = message(
        "The rows are out of order at {times}. They were sorted by date; check for a mistyped date.",
        times=some([times[day] for day in strays.tolist()]),
    )
    record.note("out-of-order", text)


def _dated_at_end(
    table: Table, clock: Clock | None, series: CaseSeries, options: Options, record: Record
) -> bool:
    if clock is None or series.spacing == 1 or series.kind != "new":
        return False
    month_ends = series.spacing == MONTH and all(isinstance(t, date) and t.day >= 28 for t in series.times)
    guess = "end" if month_ends or table.says(clock.column, words.END) else "start"
    record.choices["dated_at"], record.guesses["dated_at"] = (), guess
    if (options.dated_at or guess) == "end":
        record.note("periods", message("Each count covers the period that ends on its date."))
        return True
    if clock.unit == "date" and not any(note.code == "weeks" for note in record.notes):
        record.note("periods", message("Each count covers the period that starts on its date."))
    return False


def _population(selection: Selection) -> float | None:
    table = selection.table
    allowed = words.POPULATION | words.COUNT | {"data", "anz", "size", "jiwa"}
    for column in table.columns("number"):
        if table.says(column, words.POPULATION) and words.words(table.meanings[column]) <= allowed:
            try:
                sizes = read_counts(table, column, Options(), Record())
            except InputError:
                continue
            latest = dict(zip(selection.part[sizes > 0].tolist(), sizes[sizes > 0].tolist(), strict=True))
            if len(latest) == len(np.unique(selection.part)):
                return float(sum(latest.values()))
    for title in table.titles:
        if found := re.search(
            r"(?i)(?:population|penduduk|populasi)[ :=]+(\d{1,3}(?:[., ]\d{3})+|\d+)$", title
        ):
            return float(re.sub(r"\D", "", found[1])) or None
    return None
