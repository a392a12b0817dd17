"""A label that changes over time, as “Confirmed” does to “Total”, and so marks one series and not two."""

from dataclasses import replace

import numpy as np

from epimodels.cases import vocabulary
from epimodels.cases.grid import Mask
from epimodels.cases.layout.labels import Labels, is_place
from epimodels.cases.layout.table import Table
from epimodels.cases.options import Record, excerpt
from epimodels.language import message

# Tuned: a column with more labels holds remarks, and not definitions of a case.
MOST_DEFINITIONS = 6


def join_labels(labels: Labels, table: Table, counts: list[int], settled: list[int], record: Record) -> Table:
    """Give one name to definitions of a case that never report at the same time.

    The user has chosen among the labels of the `settled` columns.
    """
    apart = [c for c in labels.columns if is_place(table, c) or table.says(c, vocabulary.STRATUM)]
    for column in table.columns("text"):
        if column in apart or column in settled:
            continue
        texts, index = table.distinct(column)
        # Deaths and tests may be listed beside the cases, in a column that says what each row counts.
        if column not in labels.when and len(texts) > MOST_DEFINITIONS:
            continue
        family = [text for text in texts if vocabulary.defines_cases(text)]
        if not 1 < len(family) <= MOST_DEFINITIONS or (column not in labels.when and family != texts):
            continue
        if _differ_in_kind(family) or vocabulary.several_diseases(family):
            continue
        members = [np.asarray(index == texts.index(text)) for text in family]
        keys = [c for c in labels.when if c != column] + apart
        if _report_together(table, members, keys, counts):
            continue
        _warn(table, column, family, record)
        best = max(family, key=lambda name: (vocabulary.role(name) == "cases", vocabulary.preference(name)))
        codes = table.codes.copy()
        codes[np.any(members, axis=0), column] = codes[members[family.index(best)].argmax(), column]
        table = replace(table, codes=codes)
    return table


def warn_of_changes(labels: Labels, table: Table, settled: list[int], record: Record) -> None:
    """Of labels that follow one another in the rows that make one series, such as Cases then Hospitalised."""
    for column in set(labels.columns) - set(settled):
        texts, index = table.distinct(column)
        in_turn = 1 < len(texts) == 1 + np.count_nonzero(np.diff(index)) <= MOST_DEFINITIONS
        named = in_turn and all(texts) and np.bincount(index).min() > 1 and not is_place(table, column)
        if named and any(map(vocabulary.defines_cases, texts)):
            _warn(table, column, texts, record)


def _warn(table: Table, column: int, names: list[str], record: Record) -> None:
    text = message(
        "The label in “{column}” changes: {names}. "
        "These rows were read as one series, but they may not count the same thing.",
        column=table.names[column],
        names=[excerpt(name) for name in names],
    )
    record.warn("label-changes", text)


def _differ_in_kind(family: list[str]) -> bool:
    """Beside “new cases”, “Positif” may be new too, but “total cases” is a running total."""
    stated = {vocabulary.stated_kind(text) for text in family}
    if stated == {"new", None}:
        return any(vocabulary.words(text) & vocabulary.TOTAL for text in family)
    return len(stated) > 1


def _report_together(table: Table, members: list[Mask], keys: list[int], counts: list[int]) -> bool:
    times = table.keys(keys)
    if table.wide_columns:
        filled = table.codes[:, table.wide_columns] > 0
    else:
        filled = np.asarray(table.codes[:, counts].any(axis=1, keepdims=True))
    reporting = np.zeros((len(members), times.max() + 1, filled.shape[1]), dtype=bool)
    for own, rows in zip(reporting, members, strict=True):
        np.logical_or.at(own, times[rows], filled[rows])
    return bool((reporting.sum(axis=0) > 1).any())
