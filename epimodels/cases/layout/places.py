"""Every place in a table, each with the words that pick out its rows or its columns."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cmp_to_key, partial

import numpy as np

from epimodels.cases import vocabulary
from epimodels.cases.grid import Ints
from epimodels.cases.layout.labels import (
    Labels,
    is_place,
    named_places,
    place_level,
    region_column,
    rows_by_label,
)
from epimodels.cases.layout.regions import no_such_region, region_rows
from epimodels.cases.layout.table import Table
from epimodels.cases.layout.totals import MOST_PARTS_SHARE, rough_counts
from epimodels.cases.options import BLANK, ChoiceError, Record
from epimodels.cases.vocabulary import fold


@dataclass(frozen=True)
class Place:
    """`address` is what the option `region` takes. `label` is its own cell, and `parent` the place above."""

    name: str
    address: str
    label: str
    parent: str = ""


def _size(labels: Labels, column: int) -> int:
    return len(labels.index(column).keys() - {""})


def _finer(labels: Labels, column: int, other: int) -> int:
    """Positive if `column` names smaller places than `other`."""
    own, others = place_level(labels.table, column), place_level(labels.table, other)
    if own and others and own != others:
        return own - others
    return _size(labels, column) - _size(labels, other) or own - others


def _finest_first(labels: Labels, columns: list[int]) -> list[int]:
    return sorted(columns, key=cmp_to_key(partial(_finer, labels)), reverse=True)


def place_columns(labels: Labels) -> list[int]:
    """The columns that the rows can be split by. First comes the finest of those that most rows fill."""
    columns = [column for column in named_places(labels) if len(labels.index(column)) > 1]
    # A header such as “Location level” says what kind of place a row is about.
    columns = [column for column in columns if not labels.table.says(column, vocabulary.CATEGORY)]
    if not columns and (main := region_column(labels, labels.grouping)) is not None:
        return [main]
    columns = _finest_first(labels, columns)
    return sorted(columns, key=lambda column: np.mean(labels.table.codes[:, column] > 0) <= 1 / 2)


def level_of(labels: Labels, column: int) -> int:
    """Under a header as bare as “Location”, another column with the same names may say what they are."""
    table = labels.table
    twins = [c for c in labels.columns if np.mean(table.codes[:, c] == table.codes[:, column]) > 1 / 2]
    return next(filter(None, (place_level(table, c) for c in [column, *twins])), 0)


def places_in_rows(
    labels: Labels, column: int, counts: list[int], within: str | None, record: Record
) -> list[Place]:
    table, inside = labels.table, np.ones(len(labels.table), dtype=bool)
    if within:
        if not (found := labels.find(within)):
            raise no_such_region(within, record)
        inside[:] = False
        inside[max(found.values(), key=len)] = True
    others = [c for c in named_places(labels) if c != column and not table.says(c, vocabulary.CATEGORY)]
    above = _finest_first(labels, [c for c in others if _finer(labels, column, c) > 0])
    # A city and a regency of one name, in one province, differ only by their codes.
    level = place_level(table, column)
    codes = [c for c in labels.columns if c != column and c not in others and is_place(table, c)]
    codes = [c for c in codes if level and place_level(table, c) == level]
    places = [
        _place(labels, column, counts, rows, above, path)
        for same_name in labels.index(column).values()
        for rows, path in _namesakes(
            labels, same_name, above + codes, blank=not table.cell(same_name[0], column)
        )
        if inside[rows].any()
    ]
    uses = Counter(fold(place.name) for place in places)
    return [place if uses[fold(place.name)] == 1 else replace(place, name=place.address) for place in places]


def _namesakes(
    labels: Labels, rows: Ints, columns: list[int], *, blank: bool
) -> Iterator[tuple[Ints, list[str]]]:
    """The rows of each place of one name, with the labels that tell it from the others."""
    for i, column in enumerate(columns):
        if not np.ptp(labels.table.codes[rows, column]):
            continue
        parts = list(rows_by_label(labels.table, column, rows).values())
        # A district that was moved to a new province never reports under both at once.
        reports = sum(len(np.unique(labels.times[part])) for part in parts)
        at_once = not labels.timed or reports > len(np.unique(labels.times[rows]))
        if len(parts) > 1 and (blank or at_once):
            for part in parts:
                for own, path in _namesakes(labels, part, columns[i + 1 :], blank=blank):
                    yield own, [labels.table.cell(part[0], column) or BLANK, *path]
            return
    yield rows, []


def _place(
    labels: Labels, column: int, counts: list[int], rows: Ints, above: list[int], path: list[str]
) -> Place:
    table = labels.table
    label = table.cell(rows[0], column)
    parent = next(filter(None, (table.cell(rows[-1], c) for c in above)), "")
    brackets = "".join(f" ({name}" for name in path) + ")" * len(path)
    plain = (label or BLANK) + brackets
    name = label or parent or BLANK
    for address in (name, plain):
        with suppress(ChoiceError):
            if (found := labels.find(address)) and np.array_equal(
                region_rows(labels, found, counts, address)[1], rows
            ):
                return Place(name, address, label, parent)
    return Place(name, f"{table.names[column]}={plain}", label, parent)


def places_in_headers(table: Table, counts: list[int]) -> list[Place]:
    """Regions that stand side by side. Empty if the columns are different counts of one place."""
    names: dict[int, str] = {}
    whole: list[int] = []
    for column in counts:
        header = table.meanings[column]
        own = vocabulary.qualifiers(header)
        if vocabulary.role(header) in ("deaths", "recoveries") or (own and own <= vocabulary.NOT_CASES):
            continue
        if own - vocabulary.WHOLE and not own & (vocabulary.NOT_CASES - vocabulary.TIME):
            names[column] = _place_in(header)
        elif own <= vocabulary.WHOLE and vocabulary.words(header):
            whole.append(column)
    # A disease that only some of the headers name shows the others to be diseases too.
    named = {column: vocabulary.diseases(table.meanings[column]) for column in counts if column not in whole}
    diseases = {own for column, own in named.items() if own or column in names}
    if len(set(map(fold, names.values()))) < 2 or len(diseases) > 1:
        return []
    tops = {column: table.meanings[column].partition("\n")[0] for column in whole}
    if whole:
        # Beside a plain column of cases, the others are regions only if it could be their total.
        parts = rough_counts(table, list({name: c for c, name in reversed(names.items())}.values())).sum()
        called_total = all(vocabulary.words(top) & vocabulary.WHOLE for top in tops.values())
        if not called_total or parts > MOST_PARTS_SHARE * rough_counts(table, whole[:1]).sum():
            return []
    ordered = {fold(name): name for _, name in sorted((names | tops).items())}
    return [Place(name, name, name) for name in ordered.values()]


def _place_in(header: str) -> str:
    """The Riau of Cases_Riau, or of a header that stands above several columns."""
    own, top = vocabulary.qualifiers(header), header.partition("\n")[0]
    if vocabulary.qualifiers(top) and (top != header or not vocabulary.role(header)):
        return top
    pieces = re.split(r"[\s_():]+|(?<=[a-z])(?=[A-Z])", header)
    return " ".join(piece for piece in pieces if vocabulary.words(piece) & own)
