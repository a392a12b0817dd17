"""Files with one row for each case."""

from datetime import date

import numpy as np

from epimodels.cases import vocabulary
from epimodels.cases.layout.data_rows import timed_rows
from epimodels.cases.layout.labels import Labels, label_columns, labels_in
from epimodels.cases.layout.regions import Selection
from epimodels.cases.layout.row_times import read_times
from epimodels.cases.layout.table import Table
from epimodels.cases.layout.time_columns import TimeAxis
from epimodels.cases.options import ROWS, ChoiceError, Options, Record
from epimodels.cases.series import MONTH, CaseSeries, usual_spacing
from epimodels.language import InputError, message

# Tuned: a column with more labels is not offered as groups.
MOST_GROUPS = 12
# Tuned: dates repeat if there are fewer distinct ones than this share of the rows.
DISTINCT_DATE_SHARE = 0.9
# Tuned: case numbers are short enough for 64 bits, and distinct on this share of enough rows.
LONGEST_ID, DISTINCT_ID_SHARE, FEWEST_IDS = 17, 0.95, 5
# Tuned: their range is at most this many times their number; more, under a header such as “case”.
ID_RANGE, NAMED_ID_RANGE = 1.1, 20
# Tuned: they are in order if their rises and falls differ by this share of their steps.
ORDERED_SHARE = 0.8
# Tuned: the dates that show a list to be weekly or monthly.
FEWEST_WEEKS, FEWEST_MONTHS = 6, 4
# Tuned: this share of the dates and so many more may be strays, if they lie this long after the rest.
STRAY_SHARE, FEWEST_STRAYS, STRAY_DAYS = 0.01, 2, 35


def _is_case_id(table: Table, column: int, personal: int) -> bool:
    """A case number: different on every row, and nearly consecutive.

    A few counts can be so by chance, so the header, the order of the rows or other columns must agree.
    """
    texts = [text for text in table.distinct(column)[0] if text.isdecimal() and len(text) <= LONGEST_ID]
    if len(texts) < max(FEWEST_IDS, DISTINCT_ID_SHARE * len(table)):
        return False
    numbers = np.array([int(text) for text in texts])
    singular = table.says(column, frozenset({"case", "patient", "ke", "nomor"}))
    if np.ptp(numbers) >= len(texts) * (NAMED_ID_RANGE if singular else ID_RANGE):
        return False
    in_order = abs(np.sign(np.diff(numbers)).mean()) > ORDERED_SHARE
    if not vocabulary.role(table.meanings[column]):
        return bool(in_order or personal)
    if _describes_people(table) or (in_order and personal):
        return True
    if in_order and (singular or numbers.min() <= 1) and not vocabulary.stated_kind(table.meanings[column]):
        raise _counts_or_rows(table, [column])
    return False


def _describes_people(table: Table) -> bool:
    """Age and sex may be groups, and “nama” may be a place's or a disease's."""
    own, others = (
        vocabulary.PERSON - vocabulary.STRATUM - {"id"},
        vocabulary.PLACE | vocabulary.DISEASE_HEADERS,
    )
    return any(
        table.says(column, own) and not table.says(column, others) for column in range(len(table.names))
    )


def _counts_or_rows(table: Table, counts: list[int]) -> ChoiceError:
    text = message("Does a column hold the counts, or is each row one case?")
    return ChoiceError(text, "column", (ROWS, *(table.names[column] for column in counts)))


def _is_flag(table: Table, column: int) -> bool:
    """A count of one on every row, or a mark for each person who died or recovered."""
    outcome = vocabulary.role(table.meanings[column]) in ("deaths", "recoveries")
    return set(table.distinct(column)[0]) <= ({"", "0", "1"} if outcome else {"1"})


def is_line_list(table: Table, time_axis: TimeAxis, counts: list[int], options: Options) -> bool:
    if options.column is not None:
        return options.column == ROWS
    repeated = table.keys(time_axis.columns).max() + 1 < DISTINCT_DATE_SHARE * len(table)
    personal = sum(
        table.says(column, vocabulary.PERSON)
        and not table.says(column, vocabulary.PLACE | vocabulary.DISEASE_HEADERS)
        for column in range(len(table.names))
    )
    counts = [column for column in counts if not (repeated and _is_case_id(table, column, personal))]
    if repeated and personal > 1:
        counts = [column for column in counts if not _is_flag(table, column)]
    if any(vocabulary.role(table.meanings[column]) for column in counts):
        return False
    if not counts:
        return bool(repeated or personal)
    if personal > 1 and _describes_people(table):
        return True
    if (
        repeated
        and (personal or not label_columns(table, time_axis.columns))
        and (personal or len(counts) > 1)
    ):
        raise _counts_or_rows(table, counts)
    return False


def settle_columns(table: Table, options: Options, record: Record) -> None:
    dates = [table.names[c] for c in table.columns("date") if table.names[c] in record.choices["date_column"]]
    if len(dates) > 1 and options.date_column is None:
        text = message("Each row is one case, with several dates. Which should count?")
        raise record.ask("date_column", text)
    record.choices["column"] = (ROWS, *(table.names[column] for column in table.columns("number")))
    record.guesses |= {"column": ROWS, "kind": "new"}


def last_day(table: Table, time_axis: TimeAxis, options: Options) -> int | None:
    """Up to when the list was kept. A date long after all the others may be mistyped, and does not count."""
    try:
        table = timed_rows(table, time_axis, [], Record())
        timeline = read_times(table, time_axis, np.zeros(len(table), dtype=np.int64), options, Record())
    except InputError:
        return None
    days = np.sort(timeline.days)[-1 - int(STRAY_SHARE * len(table)) - FEWEST_STRAYS :]
    gaps = np.flatnonzero(np.diff(days) > STRAY_DAYS)
    return int(days[gaps[0] if len(gaps) else -1])


def count_rows(
    selection: Selection,
    labels: Labels,
    time_axis: TimeAxis,
    until: int | None,
    options: Options,
    record: Record,
) -> CaseSeries:
    """A region with no rows lately has had no cases, `until` the list's last day."""
    if options.column != ROWS:
        _refuse_ruled_out(selection.table, labels)
    table = timed_rows(selection.table, time_axis, [], record)
    timeline = read_times(table, time_axis, np.zeros(len(table), dtype=np.int64), options, record)
    days, counts = np.unique(timeline.days, return_counts=True)
    tally = dict(zip(days.tolist(), counts.astype(float).tolist(), strict=True))
    spacing = 1 if time_axis.unit in ("date", "day") else usual_spacing(days)
    span = range(days[0], max(days[-1], until or days[-1]) + 1)
    if (len(days) >= FEWEST_WEEKS or time_axis.unit == "week") and not (np.diff(days) % 7).any():
        spacing, tally = 7, dict.fromkeys(span[::7], 0.0) | tally
    elif (
        timeline.dated
        and time_axis.unit != "year"
        and len(days) >= FEWEST_MONTHS
        and all(map(_starts_month, tally))
    ):
        spacing, tally = MONTH, dict.fromkeys(filter(_starts_month, span), 0.0) | tally
    elif spacing == 1:
        tally.setdefault(span[-1], 0.0)
    text = message(
        "Each row was counted as one case, dated by “{name}”. Days with no row count as zero.",
        name=table.names[time_axis.column],
    )
    record.note("line-list", text)
    return CaseSeries(
        options.kind or "new",
        tuple(date.fromordinal(day) if timeline.dated else day for day in tally),
        tuple(tally.values()),
        spacing,
        region=selection.region,
        notes=tuple(record.notes),
        date_order=timeline.order,
        absent_is_zero=spacing == 1,
        rows=record.tally(table.file_rows),
    )


def _starts_month(day: int) -> bool:
    return date.fromordinal(day).day == 1


def _group_columns(labels: Labels) -> list[int]:
    return [c for c in labels.table.columns("text") if 1 < len(labels.index(c)) <= MOST_GROUPS]


def group_choices(labels: Labels) -> tuple[str, ...]:
    columns = _group_columns(labels) + labels.diseases
    return tuple(dict.fromkeys(name for column in columns for name in labels_in(labels.table, column)))


def _refuse_ruled_out(chosen: Table, labels: Labels) -> None:
    for column in _group_columns(labels):
        found = [vocabulary.words(label) for label in labels_in(chosen, column)]
        mixed = any(said & vocabulary.RULED_OUT for said in found) and any(
            said & vocabulary.CASES for said in found
        )
        if mixed and len(found) > 1:
            text = message(
                "By the column “{name}”, some rows are not cases. Which rows should count?",
                name=chosen.names[column],
            )
            raise ChoiceError(text, "group", labels_in(labels.table, column))
