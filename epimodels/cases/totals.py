"""Telling the rows that hold a total from the rows of its parts."""

import re
from functools import cache

import numpy as np
import pandas as pd
from babel import Locale

from epimodels.cases import words
from epimodels.cases.cells import bare_number, is_missing
from epimodels.cases.grid import Floats, Mask
from epimodels.cases.table import Table
from epimodels.cases.words import fold

_OF_A_TOTAL = words.WHOLE | words.PLACE | words.STRATUM | {"ages", "sexes"}


@cache
def _countries() -> frozenset[str]:
    return frozenset(fold(name) for code in ("en", "id") for name in Locale(code).territories.values())


def _rough_number(text: str) -> float:
    number = re.sub(r"[.,](?=\d{3}(\D|$))", "", bare_number(text) or "").replace(",", ".")
    return float(number) if re.fullmatch(r"\d{1,15}(\.\d*)?", number) else 0.0


def _sizes(table: Table, counts: list[int]) -> Floats:
    """Rough counts: a column for each of some times in a wide table, and otherwise one."""
    cases = [column for column in counts if words.role(table.meanings[column]) == "cases"]
    columns = table.across[:: 1 + len(table.across) // 30] or (cases or counts)[:1]
    sizes = np.zeros((len(table), max(1, len(columns))))
    for i, column in enumerate(columns):
        texts, index = table.distinct(column)
        sizes[:, i] = np.array([_rough_number(text) for text in texts])[index]
    return sizes


def outweighs(table: Table, rows: Mask, counts: list[int]) -> bool:
    """Whether these rows could be the total of the others."""
    sizes = _sizes(table, counts)
    own, others = sizes[rows].sum(), sizes[~rows].sum()
    # In a wide file a blank province may be the mainland, listed beside far smaller territories.
    return bool(others <= 1.1 * own and (not table.across or others >= 0.2 * own))


def total_rows(
    table: Table, column: int, when: list[int], counts: list[int], region: str | None
) -> Mask | None:
    texts, index = table.distinct(column)
    times = table.keys(when)
    place, name = table.says(column, words.PLACE), words.words(region or "")
    for i, text in enumerate(texts):
        found = words.words(text)
        named = found & words.WHOLE and found <= _OF_A_TOTAL | name
        likely = place and (
            is_missing(text)
            or (name and found - words.PROVINCE == name - words.PROVINCE)
            or (fold(text) in _countries() and not table.says(column, words.COUNTRY))
        )
        if named or likely:
            rows = np.asarray(index == i)
            if len(np.unique(times[rows])) > times.max() / 2 and (named or outweighs(table, rows, counts)):
                return rows
    # Whatever it is called, a row that equals the sum of the others time after time is their total.
    sizes = _sizes(table, counts)
    weights = np.bincount(index, sizes.sum(axis=1))
    rows = np.asarray(index == weights.argmax())
    own, others = (
        pd.DataFrame(sizes * side[:, None]).groupby(times).sum().to_numpy() for side in (rows, ~rows)
    )
    equal = (np.abs(own - others) <= 0.02 * own)[own > 0]
    return rows if (weights > 0).sum() > 2 and len(equal) > 2 and equal.mean() > 0.8 else None
