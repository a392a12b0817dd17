"""Which column counts the cases, and whether they are new, cumulative or active."""

from dataclasses import dataclass

import numpy as np

from epimodels.cases import words
from epimodels.cases.grid import Floats
from epimodels.cases.options import ROWS, ChoiceError, Options, Record
from epimodels.cases.series import KINDS, Kind, consistent_totals
from epimodels.cases.table import Table
from epimodels.cases.words import Role, fold
from epimodels.language import message

FEWEST_RISES = 6


@dataclass(frozen=True)
class Measure:
    """Something counted: a column, or the rows of one where another column names what they count."""

    name: str
    meaning: str
    column: int
    label: tuple[int, str] | None = None


def naming_column(table: Table, taken: list[int]) -> int | None:
    """A column whose cells say what each row counts: confirmed, recovered, deaths."""
    for column in table.columns("text"):
        if column not in taken and len(texts := table.distinct(column)[0]) <= 60:
            roles = [role for text in texts if (role := words.role(text))]
            specific = any(words.words(text) & (words.CASES | words.ACTIVE) for text in texts)
            if specific and len(roles) >= max(min(2, len(texts)), len(texts) / 4):
                return column
    return None


def count_columns(table: Table, taken: list[int]) -> list[int]:
    times = words.DAY | words.WEEK | words.MONTH | words.YEAR | words.DATE
    aside = words.IDENTIFIER | words.POPULATION | times
    return [
        column
        for column in table.columns("number")
        if column not in taken and (words.role(table.meanings[column]) or not table.says(column, aside))
    ]


def _numbers_rows(table: Table, column: int) -> bool:
    texts = table.texts[table.codes[:50, column]]
    return len(texts) > 3 and list(texts) == [str(i) for i in range(1, len(texts) + 1)]


def lists_cases(table: Table, columns: list[int], repeated: bool, options: Options) -> bool:
    """Whether each row is one person."""
    if options.column is not None or table.across:
        return options.column == ROWS
    columns = [c for c in columns if not (repeated and _numbers_rows(table, c))]
    if any(words.role(table.meanings[column]) for column in columns):
        return False
    personal = sum(table.says(column, words.PERSON) for column in range(len(table.names)))
    return (repeated and not columns) or personal >= (1 if not columns else 2)


def list_measures(table: Table, columns: list[int], naming: int | None) -> list[Measure]:
    if naming is None:
        unnamed = [c for c in columns if not table.meanings[c] and _numbers_rows(table, c)]
        columns = [c for c in columns if c not in unnamed] or columns
        return [Measure(table.names[column], table.meanings[column], column) for column in columns]
    return [
        Measure(
            text if len(columns) == 1 else f"{text} {table.names[column]}",
            # The rows say what is counted; the header adds at most whether it is new or cumulative.
            " ".join([text, *sorted(words.words(table.meanings[column]) - words.CASES - words.COUNT)]),
            column,
            (naming, text),
        )
        for text in table.distinct(naming)[0]
        for column in columns
    ]


def choose_measure(table: Table, measures: list[Measure], name: str | None, record: Record) -> Measure:
    if name is not None:
        named = [m for m in measures if m.name == name] or [m for m in measures if fold(m.name) == fold(name)]
        if named:
            return named[0]
        column = table.find(name)
        if column is None:
            raise record.ask("column", message("The file has no column called “{name}”.", name=name))
        measures = [m for m in measures if m.column == column]
        measures = measures or [Measure(table.names[column], table.meanings[column], column)]
    if len(measures) == 1:
        return measures[0]
    best = best_measures(measures, "cases")
    if len(best) != 1:
        raise record.ask("column", message("Which column holds the cases?"))
    if sum(words.role(measure.meaning) == "cases" for measure in measures) > 1:
        record.note("column", message("The counts come from the column “{name}”.", name=best[0].name))
    return best[0]


def best_measures(measures: list[Measure], role: Role) -> list[Measure]:
    ranks = {m: words.preference(m.meaning) for m in measures if words.role(m.meaning) == role}
    return [measure for measure, rank in ranks.items() if rank == max(ranks.values())]


def _accumulates(values: Floats, allowed_falls: float) -> bool:
    """Whether the values only rise, but for a few small corrections and slips."""
    moves = np.diff(values)
    falls, rises = int((moves < 0).sum()), int((moves > 0).sum())
    if not falls:
        return rises > 0
    if falls > allowed_falls * (falls + rises):
        return False
    kept = values[consistent_totals(values.tolist())]
    moves = np.diff(kept)
    turning = len(moves) > 1 and (moves[-2:] < 0).all()
    return not turning and -moves[moves < 0].sum() <= 0.2 * np.ptp(kept) and len(kept) > 0.7 * len(values)


def judge_kind(measure: Measure, values: Floats, record: Record, *, like: Kind | None = None) -> Kind:
    """`values` are in order of time. `like` is the kind to assume where they say too little."""
    values = values[values >= 0]
    stated = words.stated_kind(measure.meaning)
    moves = np.diff(values)
    rises, falls = int((moves > 0).sum()), int((moves < 0).sum())
    if stated == "cumulative" and falls > max(2, 0.35 * (rises + falls)):
        text = message(
            "“{name}” is called cumulative, but its values often fall. What does it count?", name=measure.name
        )
        raise ChoiceError(text, "kind", KINDS)
    if stated == "new" and rises >= 20 and not falls:
        text = message(
            "“{name}” never falls. If it is a running total, read it as cumulative.", name=measure.name
        )
        record.note("kind", text)
    if stated:
        return stated
    total = bool(words.words(measure.meaning) & words.TOTAL) or like == "cumulative"
    if total and not falls and values.any():
        cumulative = True
    else:
        cumulative = _accumulates(values, 0.25 if total else 0.1) and (total or rises >= FEWEST_RISES)
        # A short series that climbs and then holds still is a total too.
        cumulative |= not falls and rises > 1 and len(values) > 10
    if cumulative:
        text = message("“{name}” was read as a running total, because it keeps rising.", name=measure.name)
    elif falls:
        text = message("“{name}” was read as new cases, because it rises and falls.", name=measure.name)
    else:
        text = message(
            "“{name}” was read as new cases, but it never falls and may be a running total.",
            name=measure.name,
        )
    record.note("kind", text)
    return "cumulative" if cumulative else "new"
