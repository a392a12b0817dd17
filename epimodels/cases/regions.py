"""Which rows make one series: a region's, and never a total together with its parts."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from epimodels.cases import words
from epimodels.cases.cells import bare_number, is_missing
from epimodels.cases.date_text import is_weekday
from epimodels.cases.grid import Ints, Mask
from epimodels.cases.options import BLANK, ChoiceError, Options, Record
from epimodels.cases.table import Table
from epimodels.cases.words import fold
from epimodels.language import message

MOST_CHOICES = 5000


@dataclass(frozen=True, eq=False)
class Selection:
    """Rows with different values of `part` are pieces of the region, to be added up."""

    table: Table
    part: Ints
    region: str | None


def row_keys(table: Table, columns: list[int]) -> Ints:
    """One number for each combination of these columns' cells."""
    keys = np.zeros(len(table), dtype=np.int64)
    for column in columns:
        keys = pd.factorize(keys * len(table.texts) + table.codes[:, column])[0]
    return keys


def _repeats(table: Table, columns: list[int]) -> int:
    return len(table) - int(row_keys(table, columns).max(initial=-1)) - 1


def _is_place(table: Table, column: int) -> bool:
    return table.says(column, words.PLACE)


def label_columns(table: Table, taken: list[int]) -> list[int]:
    """Columns that could sort rows into regions or groups."""
    coded = [
        column
        for column in table.columns("number", "date")
        if not words.role(table.meanings[column])
        and (found := words.words(table.meanings[column])) & (words.PLACE | words.STRATUM | {"fips"})
        and found <= words.PLACE | words.STRATUM | words.IDENTIFIER | {"group", "kelompok"}
    ]
    named = [
        column
        for column in table.columns("text")
        if not all(is_weekday(text) for text in table.texts[table.codes[:7, column]])
    ]
    return [column for column in named + coded if column not in taken]


def _labels(table: Table, column: int) -> list[str]:
    texts = {fold(text): text or BLANK for text in reversed(table.distinct(column)[0][:MOST_CHOICES])}
    return sorted(texts.values(), key=fold)


def _holding(table: Table, column: int, name: str) -> Mask:
    texts, index = table.distinct(column)
    wanted = "" if name == BLANK else fold(name)
    return np.array([fold(text) == wanted for text in texts], dtype=bool)[index]


def _splitting(table: Table, labels: list[int], when: list[int]) -> list[int]:
    """Label columns that account for repeated times, the most telling first."""
    repeats = _repeats(table, when)
    if not repeats:
        return []
    explained = {column: repeats - _repeats(table, [*when, column]) for column in labels}

    def splits(column: int) -> bool:
        known = _is_place(table, column) or table.says(column, words.STRATUM)
        # A remark beside one repeated date does not make a group.
        return explained[column] > (0 if known or table.across else 0.15 * len(table))

    def rank(column: int) -> tuple[bool, bool, int]:
        coded = table.types[column] != "text" or table.says(column, words.IDENTIFIER)
        return _is_place(table, column), not coded, explained[column]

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


def _region_choices(table: Table, labels: list[int], splitting: list[int]) -> tuple[str, ...]:
    places = [c for c in labels if _is_place(table, c) and table.types[c] == "text"]
    places = [c for c in places if not table.says(c, words.IDENTIFIER)] or places
    if splitting and not table.says(splitting[0], words.STRATUM):
        places = [splitting[0], *(c for c in places if table.says(c, words.COUNTRY))]
    names = [name for column in reversed(places[:3]) for name in _labels(table, column)]
    # A blank beside a country's name is reached through that name.
    return tuple(name for name in dict.fromkeys(names) if name != BLANK or len(set(places)) == 1)


def select_rows(
    table: Table, when: list[int], options: Options, record: Record, *, one_row_a_case: bool
) -> Selection:
    """`when` lists the columns that tell one report from the next."""
    labels = label_columns(table, when)
    timed = bool(when or table.across) and not one_row_a_case
    table = _unmerge(table, labels, when) if timed else table
    splitting = _splitting(table, labels, when) if timed else []
    record.choices["region"] = _region_choices(table, labels, splitting)
    region = None
    if options.region is not None:
        table, region = _one_region(table, labels, options.region, record)
    for name in options.group:
        rows = next((rows for column in labels if (rows := _holding(table, column, name)).any()), None)
        if rows is None:
            choices = [label for column in splitting[-2:] for label in _labels(table, column)]
            raise ChoiceError(message("No rows belong to the group “{name}”.", name=name), "group", choices)
        table = table.take(rows)
    if one_row_a_case:
        return Selection(table, np.zeros(len(table), dtype=np.int64), region)
    if region is None:
        region = _only_region(table, labels, _splitting(table, labels, when) if timed else [], record)
    table, added = _without_overlap(table, labels, when, region, record) if timed else (table, [])
    return Selection(table, row_keys(table, added), region)


def _only_region(table: Table, labels: list[int], splitting: list[int], record: Record) -> str | None:
    places = {c: _labels(table, c) for c in labels if _is_place(table, c) and table.types[c] == "text"}
    blocks = any(1 < len(set(names) - {BLANK}) <= len(table) / 2 for names in places.values())
    if blocks or (splitting and not table.says(splitting[0], words.STRATUM)):
        raise record.ask("region", message("The file holds several regions. Which one do you want?"))
    single = [c for c in places if len(places[c]) == 1 and not table.says(c, words.IDENTIFIER)]
    single.sort(key=lambda column: table.says(column, words.COUNTRY))
    return next((places[column][0] for column in single if places[column] != [BLANK]), None)


def _one_region(table: Table, labels: list[int], name: str, record: Record) -> tuple[Table, str]:
    found = {column: rows for column in labels if (rows := _holding(table, column, name)).any()}
    header, _, value = name.partition("=")
    if not found and value and (column := table.find(header)) is not None:
        found = {column: rows} if (rows := _holding(table, column, value)).any() else {}
    if not found:
        if not record.choices["region"]:
            raise record.ask(
                "region", message("The file has no regions, so “{name}” cannot be chosen.", name=name)
            )
        raise record.ask("region", message("The file has no region called “{name}”.", name=name))
    found = {column: rows for column, rows in found.items() if _is_place(table, column)} or found
    # Where a country names both its own row and its provinces' rows, its own row is meant.
    column = min(found, key=lambda column: int(found[column].sum()))
    if name != BLANK and any(not (found[column] & rows).any() for rows in found.values()):
        text = message("“{name}” names different places in different columns. Which do you mean?", name=name)
        raise ChoiceError(text, "region", [f"{table.names[column]}={name}" for column in found])
    chosen = table.take(found[column])
    return chosen, chosen.cell(0, column) or BLANK


def _without_overlap(
    table: Table, labels: list[int], when: list[int], region: str | None, record: Record
) -> tuple[Table, list[int]]:
    """Keep a total's rows where there are any; otherwise name the columns to add over."""
    added: list[int] = []
    while splitting := _splitting(table, [c for c in labels if c not in added], [*when, *added]):
        column = splitting[0]
        whole = _total_rows(table, column, when, region)
        if whole is not None:
            record.note(
                "total-rows",
                message(
                    "The file's own total was used, without adding the rows that “{column}” breaks it into.",
                    column=table.names[column],
                ),
            )
            table = table.take(whole)
        elif _is_place(table, column) or table.says(column, words.STRATUM):
            _refuse_namesakes(table, column, labels, region)
            added.append(column)
            record.note(
                "added-rows",
                message(
                    "The counts are the sum over the {count} values of “{column}”.",
                    count=len(table.distinct(column)[0]),
                    column=table.names[column],
                ),
            )
        else:
            text = message("The rows are split by “{column}”. Which do you want?", column=table.names[column])
            raise ChoiceError(text, "group", _labels(table, column))
    return table, added


def _refuse_namesakes(table: Table, column: int, labels: list[int], region: str | None) -> None:
    """Two states' Washington counties are not parts of one place."""
    for named in labels:
        if table.cell(0, named) == region and _level(table, named) > _level(table, column) > 0:
            text = message("Several places are called “{name}”. Which one do you want?", name=region)
            raise ChoiceError(text, "group", _labels(table, column))


def _level(table: Table, column: int) -> int:
    levels = (words.COUNTRY, words.PROVINCE, words.DISTRICT)
    return next((level for level, names in enumerate(levels, 1) if table.says(column, names)), 0)


def _total_rows(table: Table, column: int, when: list[int], region: str | None) -> Mask | None:
    texts, index = table.distinct(column)
    times = row_keys(table, when)
    for i, text in enumerate(texts):
        found = words.words(text)
        named = found & words.WHOLE and found <= words.WHOLE | words.PLACE | words.STRATUM | {"ages", "sexes"}
        unnamed = (is_missing(text) and _is_place(table, column)) or text == region
        if not (named or unnamed):
            continue
        rows = np.asarray(index == i)
        if len(np.unique(times[rows])) > times.max() / 2 and (named or _could_be_total(table, rows)):
            return rows
    return None


def _could_be_total(table: Table, rows: Mask) -> bool:
    """In a wide file a blank province may be the mainland, listed beside far smaller territories."""
    if not table.across:
        return True
    cells = table.texts[table.codes[:, table.across[-10:]]]
    sizes = np.array([sum(float(n) for t in row if (n := bare_number(t) or "").isdecimal()) for row in cells])
    own, others = sizes[rows].sum(), sizes[~rows].sum()
    return bool(0.2 * own <= others <= 1.1 * own)
