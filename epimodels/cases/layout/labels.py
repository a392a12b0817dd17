"""The columns that sort rows into places, diseases and other groups, and the rows under each label."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from epimodels.cases import vocabulary
from epimodels.cases.dates.parser import is_weekday
from epimodels.cases.dates.periods import named_length
from epimodels.cases.grid import Ints
from epimodels.cases.layout.table import Table
from epimodels.cases.layout.totals import is_called_total, is_country
from epimodels.cases.options import ALL, BLANK
from epimodels.cases.vocabulary import fold

# Tuned: the labels offered from one column, and the columns of places that they are offered from.
MOST_CHOICES, MOST_PLACE_COLUMNS = 5000, 3
# Tuned: the rows sampled to tell a column of weekdays or times of day.
SAMPLE = 7
# Tuned: a column with more distinct labels than this, and than this share of the rows, holds identifiers.
MANY_LABELS, DISTINCT_LABEL_SHARE = 50, 0.9
# Tuned: a column of unknown meaning makes groups if it explains repeated dates on this share of the rows.
EXPLAINED_SHARE = 0.15
# Tuned: under any header, a column lists diseases if this share of its first labels and of its rows name one.
DISEASE_SHARE = 0.3
# Tuned: the most larger places that follow a name in brackets.
MOST_PARENTS = 3
# Tuned: a column of merged cells is blank on at least this share of the rows.
MERGED_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Labels:
    """A table's label `columns`, each indexed once, so that finding one label's rows needs no search.

    `when` lists the columns that tell one report from the next. In a list of cases, rows are not `timed`.
    `grouping` lists the columns that account for repeated times, the most telling first.
    `diseases` lists those that name a row's disease, and `periods` those that say how long its period is.
    """

    table: Table
    when: list[int]
    timed: bool
    columns: list[int]
    grouping: list[int]
    diseases: list[int]
    periods: list[int]
    _indexes: dict[int, dict[str, Ints]] = field(default_factory=dict)
    _first_rows: dict[int, Ints] = field(default_factory=dict)

    @cached_property
    def times(self) -> Ints:
        return self.table.keys(self.when)

    def index(self, column: int) -> dict[str, Ints]:
        """The rows under each folded label, in order of appearance."""
        if column not in self._indexes:
            self._indexes[column] = rows_by_label(self.table, column, np.arange(len(self.table)))
        return self._indexes[column]

    def first_rows(self, column: int) -> Ints:
        if column not in self._first_rows:
            self._first_rows[column] = np.array([rows[0] for rows in self.index(column).values()])
        return self._first_rows[column]

    def named(self, name: str, columns: list[int]) -> dict[int, Ints]:
        """The rows with this label, in each of these columns that has it."""
        key = "" if name == BLANK else fold(name)
        return {column: self.index(column)[key] for column in columns if key in self.index(column)}

    def find(self, name: str, parents: int = MOST_PARENTS) -> dict[int, Ints]:
        """As `named`, for a name that may be written “header=name” or “name (larger place)”."""
        if found := self.named(name, self.columns):
            return found
        header, _, value = name.partition("=")
        column = self.table.find(header) if value else None
        if column is not None and (found := self.named(value, [column])):
            return found
        for bracket in list(re.finditer(r" \(", name))[:parents] if name.endswith(")") else ():
            own = self.find(name[: bracket.start()], 0)
            larger = self.find(name[bracket.end() : -1], parents - 1) if own else {}
            shared = {
                column: both
                for column, rows in own.items()
                for other in larger
                if other != column and len(both := np.intersect1d(rows, larger[other], assume_unique=True))
            }
            if shared:
                return shared
        return {}


def find_labels(table: Table, when: list[int], *, line_list: bool = False) -> Labels:
    columns = label_columns(table, when)
    timed = bool(when or table.wide_columns) and not line_list
    table = _unmerge_outer(_unmerge(table, columns, when), columns, when) if timed else table
    grouping = grouping_columns(table, columns, when) if timed else []
    diseases = [column for column in columns if lists_diseases(table, column, splits=column in grouping)]
    if line_list:
        # A patient's symptoms and other illnesses name diseases too.
        diseases = [column for column in diseases if table.says(column, vocabulary.DISEASE_HEADERS)]
    periods = [column for column in columns if when and _lists_periods(table, column)]
    return Labels(table, when, timed, columns, grouping, diseases, periods)


def rows_by_label(table: Table, column: int, rows: Ints) -> dict[str, Ints]:
    index, codes = pd.factorize(table.codes[rows, column])
    folded, keys = pd.factorize(np.array([fold(text) for text in table.texts[codes]], dtype=object))
    label = folded[index]
    ends = np.cumsum(np.bincount(label))[:-1]
    return dict(zip(keys, np.split(rows[np.argsort(label, kind="stable")], ends), strict=False))


def is_place(table: Table, column: int) -> bool:
    return table.says(column, vocabulary.PLACE)


def place_level(table: Table, column: int) -> int:
    """1 for countries, and more for smaller places. 0 if the header does not say."""
    return next((level for level, names in enumerate(vocabulary.LEVELS, 1) if table.says(column, names)), 0)


def lists_diseases(table: Table, column: int, *, splits: bool = False) -> bool:
    """If the column `splits` the rows of each time, one known disease shows what its other labels are."""
    if table.types[column] != "text" or is_place(table, column):
        return False
    texts, index = table.distinct(column)
    named = [vocabulary.diseases(text) for text in texts[:MANY_LABELS]]
    if table.says(column, vocabulary.DISEASE_HEADERS):
        # “Dengue cases” and “Dengue deaths” are two counts of one disease.
        return len(set(named)) > 1 or not any(vocabulary.words(text) & vocabulary.OUTCOMES for text in texts)
    hits = [i for i, diseases in enumerate(named) if diseases]
    common = len(hits) > DISEASE_SHARE * len(named) and np.isin(index, hits).mean() > DISEASE_SHARE
    return bool(common and len(set(named) if splits else {named[i] for i in hits}) > 1)


def lists_definitions(table: Table, column: int) -> bool:
    """Whether every label says which cases are counted, as “Confirmed” and “Total” do."""
    ends = table.texts[table.codes[[0, -1], column]]
    # The two ends rule out most columns without a pass over their rows.
    if is_place(table, column) or not all(map(vocabulary.defines_cases, ends)):
        return False
    return all(map(vocabulary.defines_cases, table.distinct(column)[0]))


def _lists_periods(table: Table, column: int) -> bool:
    texts = table.distinct(column)[0][:MANY_LABELS]
    return len(texts) > 1 and all(named_length(text) for text in texts if text)


def label_columns(table: Table, taken: list[int]) -> list[int]:
    """Columns that could sort rows into regions or groups."""
    coded = [
        column
        for column in table.columns("number", "date")
        if not vocabulary.role(table.meanings[column])
        and (found := vocabulary.words(table.meanings[column]))
        & (vocabulary.PLACE | vocabulary.STRATUM | {"fips", "code", "kode"})
        and found <= vocabulary.PLACE | vocabulary.STRATUM | vocabulary.IDENTIFIER | {"group", "kelompok"}
    ]
    named = [
        column
        for column in table.columns("text")
        if not all(
            is_weekday(t) or re.match(r"\d\d?[:.]\d\d\b", t)
            for t in table.texts[table.codes[:SAMPLE, column]]
        )
    ]
    return [column for column in named + coded if column not in taken]


def labels_in(table: Table, column: int) -> list[str]:
    texts = {fold(text): text or BLANK for text in reversed(table.distinct(column)[0][:MOST_CHOICES])}
    return sorted(texts.values(), key=fold)


def _repeats(table: Table, columns: list[int]) -> int:
    return len(table) - int(table.keys(columns).max(initial=-1)) - 1


def grouping_columns(table: Table, labels: list[int], when: list[int]) -> list[int]:
    """Label columns that account for repeated times, the most telling first."""
    repeats = _repeats(table, when)
    if not repeats:
        return []
    explained = {column: repeats - _repeats(table, [*when, column]) for column in labels}

    def splits(column: int) -> bool:
        if table.wide_columns or is_place(table, column) or table.says(column, vocabulary.STRATUM):
            return explained[column] > 0
        if len(np.unique(table.codes[:, column])) > max(MANY_LABELS, DISTINCT_LABEL_SHARE * len(table)):
            return False
        # A remark beside one repeated date does not make a group.
        return explained[column] > EXPLAINED_SHARE * len(table)

    def rank(column: int) -> tuple[bool, bool, int]:
        coded = table.types[column] != "text" or table.says(column, vocabulary.IDENTIFIER)
        return is_place(table, column), not coded, explained[column]

    return sorted(filter(splits, labels), key=rank, reverse=True)


def _unmerge(table: Table, labels: list[int], when: list[int]) -> Table:
    """Fill in a label written once, at the top of its block."""
    for column in labels:
        codes = table.codes[:, column]
        named = codes[codes > 0]
        once = codes[0] and len(named) <= len(codes) / 2 and len(np.unique(named)) == len(named)
        if once and when and _repeats(table, [*when, column]):
            filled = table.filled_down(column)
            table = table if _repeats(filled, [*when, column]) else filled
    return table


def _unmerge_outer(table: Table, labels: list[int], when: list[int]) -> Table:
    """Fill in a province written once beside its districts, or a district beside its diseases."""
    for outer, inner in pairwise(column for column in labels if table.types[column] == "text"):
        codes = table.codes[:, outer]
        blank = codes == 0
        if blank[0] or blank.mean() < MERGED_SHARE or (~blank[1:] & (np.diff(codes) == 0)).any():
            continue
        if is_place(table, outer) and is_place(table, inner):
            nested = 0 < place_level(table, outer) < (place_level(table, inner) or len(vocabulary.LEVELS))
        else:
            nested = all(
                is_place(table, c) or table.says(c, vocabulary.STRATUM) or lists_diseases(table, c)
                for c in (outer, inner)
            )
        if nested and table.codes[blank, inner].all():
            filled, (texts, index) = table.filled_down(outer), table.distinct(inner)
            # A total at the foot of the table does not belong to the last block.
            total = np.array([is_called_total(text, "") or is_country(text) for text in texts])[index]
            filled.codes[blank & total, outer] = 0
            table = table if _repeats(filled.take(~total), when + labels) else filled
    return table


def named_places(labels: Labels) -> list[int]:
    """The columns that give places by name, or else by a code in letters."""
    table = labels.table
    places = [c for c in labels.columns if is_place(table, c) and table.types[c] == "text"]
    return [c for c in places if not table.says(c, vocabulary.IDENTIFIER)] or places


def region_column(labels: Labels, grouping: list[int]) -> int | None:
    """The column that splits the rows by place, whatever its header."""
    table, explained = labels.table, labels.diseases + labels.periods
    for column in grouping:
        if is_place(table, column):
            return column
        # A disease's code splits the rows no further than its name does.
        if column not in explained and grouping_columns(table, [column], labels.when + explained):
            return (
                None if lists_definitions(table, column) or table.says(column, vocabulary.STRATUM) else column
            )
    return None


def region_choices(labels: Labels) -> tuple[str, ...]:
    table, places = labels.table, named_places(labels)
    if (main := region_column(labels, labels.grouping)) is not None:
        places = [main, *(c for c in places if table.says(c, vocabulary.COUNTRY))]
    names = [name for column in reversed(places[:MOST_PLACE_COLUMNS]) for name in labels_in(table, column)]
    # A blank beside a country's name is reached through that name.
    names = [name for name in dict.fromkeys(names) if name != BLANK or len(set(places)) == 1]
    addable = main is not None and is_place(table, main) and len(set(places)) == 1
    return (*names, ALL) if addable else tuple(names)


def group_choices(labels: Labels) -> tuple[str, ...]:
    table, main = labels.table, region_column(labels, labels.grouping)
    groups = [c for c in labels.grouping if c != main and not is_place(table, c) and table.types[c] != "date"]
    groups += [c for c in labels.diseases + labels.periods if len(labels.index(c)) > 1]
    return tuple(dict.fromkeys(name for c in groups for name in labels_in(table, c)))
