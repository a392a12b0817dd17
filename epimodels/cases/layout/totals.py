"""Telling the rows that hold a total from the rows of its parts."""

import re
from functools import cache

import numpy as np
import pandas as pd
from babel import Locale

from epimodels.cases import vocabulary
from epimodels.cases.cells import bare_number, is_missing
from epimodels.cases.grid import Floats, Ints, Mask
from epimodels.cases.layout.table import Table
from epimodels.cases.vocabulary import fold

# Tuned: about how many of a wide table's times are compared.
SAMPLE = 30
# Tuned: the least and the most that parts may add up to, as shares of their total.
LEAST_PARTS_SHARE, MOST_PARTS_SHARE = 0.2, 1.1
# Tuned: parts can stand in for a missing total if they make up this share of it elsewhere.
COMPLETE_SHARE = 0.9
# Tuned: an unnamed total is this close to the sum, at this share of enough times, and among enough rows.
SUM_TOLERANCE, EQUAL_SHARE, FEWEST_TIMES, FEWEST_LABELS = 0.02, 0.8, 3, 3

_OF_A_TOTAL = vocabulary.WHOLE | vocabulary.PLACE | vocabulary.STRATUM | {"ages", "sexes"}


@cache
def _countries() -> frozenset[str]:
    return frozenset(fold(name) for code in ("en", "id") for name in Locale(code).territories.values())


def _rough_number(text: str) -> float:
    number = re.sub(r"[.,](?=\d{3}(\D|$))", "", bare_number(text) or "").replace(",", ".")
    return float(number) if re.fullmatch(r"\d{1,15}(\.\d*)?", number) else 0.0


def _sizes(table: Table, counts: list[int]) -> Floats:
    """Rough counts: a column for each of some times in a wide table, and otherwise one."""
    cases = [column for column in counts if vocabulary.role(table.meanings[column]) == "cases"]
    columns = table.wide_columns[:: 1 + len(table.wide_columns) // SAMPLE] or (cases or counts)[:1]
    return rough_counts(table, list(columns))


def rough_counts(table: Table, columns: list[int]) -> Floats:
    sizes = np.zeros((len(table), max(1, len(columns))))
    for i, column in enumerate(columns):
        texts, index = table.distinct(column)
        sizes[:, i] = np.array([_rough_number(text) for text in texts])[index]
    return sizes


def is_called_total(label: str, region: str) -> bool:
    found = vocabulary.words(label)
    return bool(found & vocabulary.WHOLE) and found <= _OF_A_TOTAL | vocabulary.words(region)


def may_be_total(label: str, region: str, *, among_countries: bool) -> bool:
    """A blank, the larger region's own name, or a country's among smaller places. The counts must decide."""
    own, larger = (vocabulary.words(text) - vocabulary.PROVINCE for text in (label, region))
    return is_missing(label) or bool(region and own == larger) or (is_country(label) and not among_countries)


def is_country(label: str) -> bool:
    return fold(label) in _countries()


def equals_sum(own: Floats, others: Floats) -> bool:
    """Whatever it is called, a row that equals the sum of the others time after time is their total."""
    equal = (np.abs(own - others) <= SUM_TOLERANCE * own)[own > 0]
    return bool(len(equal) >= FEWEST_TIMES and equal.mean() > EQUAL_SHARE)


def could_be_total(table: Table, rows: Mask, counts: list[int]) -> bool:
    """Whether these rows could be the total of the others."""
    sizes = _sizes(table, counts)
    return holds_parts(table, sizes[rows].sum(), sizes[~rows].sum())


def holds_parts(table: Table, own: float, others: float) -> bool:
    # In a wide file a blank province may be the mainland, listed beside far smaller territories.
    large_enough = not table.wide_columns or others >= LEAST_PARTS_SHARE * own
    return bool(large_enough and others <= MOST_PARTS_SHARE * own)


def without_parts(
    table: Table, column: int, when: list[int], counts: list[int], region: str | None
) -> Mask | None:
    """A total's rows, and its parts' where it has none and they can stand in. None if there is no total."""
    times = table.keys(when)
    total = _named_total(table, column, times, counts, region)
    total = _unnamed_total(table, column, times, counts) if total is None else total
    if total is None:
        return None
    covered, sizes = np.isin(times, times[total]), _sizes(table, counts)
    both = covered & np.isin(times, times[~total])
    complete = sizes[both & ~total].sum() >= COMPLETE_SHARE * sizes[both & total].sum()
    return np.asarray(total | (~covered & complete))


def _named_total(
    table: Table, column: int, times: Ints, counts: list[int], region: str | None
) -> Mask | None:
    texts, index = table.distinct(column)
    place = table.says(column, vocabulary.PLACE)
    countries = table.says(column, vocabulary.COUNTRY) or sum(map(is_country, texts)) > max(1, len(texts) / 2)
    for i, text in enumerate(texts):
        if is_called_total(text, region or ""):
            return np.asarray(index == i)
        if place and may_be_total(text, region or "", among_countries=countries):
            rows = np.asarray(index == i)
            both = np.isin(times, times[rows]) & np.isin(times, times[~rows])
            if both.any() and could_be_total(table.take(both), rows[both], counts):
                return rows
    return None


def _unnamed_total(table: Table, column: int, times: Ints, counts: list[int]) -> Mask | None:
    sizes, index = _sizes(table, counts), table.distinct(column)[1]
    weights = np.bincount(index, sizes.sum(axis=1))
    rows = np.asarray(index == weights.argmax())
    own, others = (
        pd.DataFrame(sizes * side[:, None]).groupby(times).sum().to_numpy() for side in (rows, ~rows)
    )
    beside = np.unique(index[np.isin(times, times[rows]) & sizes.any(axis=1)])
    return rows if len(beside) >= FEWEST_LABELS and equals_sum(own, others) else None
