"""Which rows make one series: a region's, and never a total together with its parts."""

import re
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import pairwise

import numpy as np

from epimodels.cases import vocabulary
from epimodels.cases.grid import Ints
from epimodels.cases.layout.changing_labels import join_labels, warn_of_changes
from epimodels.cases.layout.labels import (
    MOST_CHOICES,
    Labels,
    grouping_columns,
    is_place,
    labels_in,
    place_level,
    region_column,
)
from epimodels.cases.layout.period_lengths import usual_rows
from epimodels.cases.layout.table import Table
from epimodels.cases.layout.totals import could_be_total, without_parts
from epimodels.cases.options import ALL, BLANK, ROWS, ChoiceError, Options, Record
from epimodels.cases.vocabulary import fold
from epimodels.language import message

# Tuned: difflib's ratio for two spellings of one name, and the characters compared.
SIMILAR_SPELLING, LONGEST_NAME = 0.75, 100
# Above any age: the end of a group such as 60+.
OPEN_AGE = 200


@dataclass(frozen=True, eq=False)
class Selection:
    """Rows with different values of `part` are pieces of the region, to be added up."""

    table: Table
    part: Ints
    region: str | None
    # Labels that follow one another in time were given one name.
    relabelled: bool = False


def select_rows(
    labels: Labels, counts: list[int], lengths: Ints | None, options: Options, record: Record
) -> Selection:
    """`lengths` gives the days that each row covers, where they differ."""
    region = None
    if options.region is None or options.region == ALL:
        rows = np.arange(len(labels.table))
    else:
        rows, region = _one_region(labels, counts, options.region, record)
    table = labels.table.keep(rows, "other-regions", record)
    in_group, chosen = in_groups(labels, rows, options.group, record)
    table = table.keep(np.searchsorted(rows, in_group), "other-groups", record)
    if lengths is not None:
        table = usual_rows(table, lengths[in_group], record)
    as_labelled = table
    if labels.timed:
        # A `column` that is no header names one of the labels that say what a row counts.
        named = labels.when if options.column and table.find(options.column) is None else []
        table = join_labels(labels, table, counts, chosen + named, record)
    relabelled = table is not as_labelled
    if options.region is None and (labels.timed or not labels.when):
        region = _only_region(labels, table, record)
    if options.column != ROWS:
        require_one_disease(labels, table, chosen)
        _note_only_disease(labels, table, chosen, record)
    added: list[int] = []
    if labels.timed:
        table, added = _without_overlap(labels, table, counts, region, chosen, record)
        warn_of_changes(labels, table, chosen + added, record)
    return Selection(table, table.keys(added), region, relabelled)


def without_blank_repeats(
    selection: Selection, when: list[int], counts: list[int], record: Record
) -> Selection:
    """Where one row takes over from another, each is blank for the times that the other reports."""
    table = selection.table
    filled = np.asarray(table.codes[:, counts].any(axis=1))
    if filled.all():
        return selection
    reports = table.keys(when) * (selection.part.max() + 1) + selection.part
    needed = np.zeros(len(table), dtype=bool)
    needed[np.unique(reports, return_index=True)[1]] = True
    kept = filled | (needed & ~np.isin(reports, reports[filled]))
    return replace(selection, table=table.keep(kept, "no-counts", record), part=selection.part[kept])


def in_groups(labels: Labels, rows: Ints, names: tuple[str, ...], record: Record) -> tuple[Ints, list[int]]:
    """The rows in these groups, and the columns that name them.

    Labels from one column are alternatives; labels from different columns must all hold.
    """
    table = labels.table
    wanted: dict[int, list[Ints]] = {}
    for name in names:
        # What each row counts is a label too, though it tells reports apart as a time does.
        columns = labels.columns + [c for c in labels.when if table.types[c] == "text"]
        found = {c: _among(rows, own) for c, own in labels.named(name, columns).items()}
        column = next((column for column in found if len(found[column])), None)
        if column is None:
            raise record.ask("group", message("No rows belong to the group “{name}”.", name=name))
        wanted.setdefault(column, []).append(found[column])
    for alternatives in wanted.values():
        rows = np.intersect1d(rows, np.concatenate(alternatives))
    if not len(rows):
        raise record.ask("group", message("No rows have all of the labels {names}.", names=names))
    if wanted:
        record.note("group", message("Only the rows labelled {names} were used.", names=names))
    return rows, list(wanted)


def _among(rows: Ints, others: Ints) -> Ints:
    """Both ascend, so a few rows are looked up without going through all the others."""
    nearest = others[np.searchsorted(others, rows).clip(max=len(others) - 1)]
    return np.asarray(rows[nearest == rows])


def require_one_disease(labels: Labels, table: Table, chosen: list[int]) -> None:
    """Two names for one disease, as DBD and Dengue are, need no choice."""
    if set(labels.diseases) & set(chosen):
        return
    for column in labels.diseases:
        names = labels_in(table, column)
        if len({vocabulary.disease_meant(name) for name in names if name != BLANK} - {frozenset()}) > 1:
            raise ChoiceError(
                message("The file holds several diseases. Which one do you want?"), "group", names
            )


def _note_only_disease(labels: Labels, table: Table, chosen: list[int], record: Record) -> None:
    """A region may report just one of the file's diseases."""
    for column in labels.diseases:
        if column not in chosen and len(names := labels_in(table, column)) == 1 < len(labels.index(column)):
            record.note("group", message("Only the rows labelled {names} were used.", names=names))


def _only_region(labels: Labels, table: Table, record: Record) -> str | None:
    columns = [c for c in labels.columns if is_place(table, c) and table.types[c] == "text"]
    places = {column: labels_in(table, column) for column in columns}
    blocks = any(1 < len(set(names) - {BLANK}) <= len(table) / 2 for names in places.values())
    grouping = grouping_columns(table, labels.columns, labels.when) if labels.timed else []
    if blocks or region_column(labels, grouping) is not None:
        raise record.ask("region", message("The file holds several regions. Which one do you want?"))
    single = [c for c in places if len(places[c]) == 1 and not table.says(c, vocabulary.IDENTIFIER)]
    single.sort(key=lambda column: table.says(column, vocabulary.COUNTRY))
    return next((places[column][0] for column in single if places[column] != [BLANK]), None)


def no_such_region(name: str, record: Record) -> ChoiceError:
    if not record.choices["region"]:
        return record.ask(
            "region", message("The file has no regions, so “{name}” cannot be chosen.", name=name)
        )
    return record.ask("region", message("The file has no region called “{name}”.", name=name))


def _one_region(labels: Labels, counts: list[int], name: str, record: Record) -> tuple[Ints, str]:
    if not (found := labels.find(name)):
        raise no_such_region(name, record)
    column, rows = region_rows(labels, found, counts, name)
    _note_respellings(labels, column, rows, record)
    label = labels.table.cell(rows[0], column)
    if len(rows) < len(labels.index(column)[fold(label)]):
        # It is one of several places of this name.
        return rows, name.rpartition("=")[2].removeprefix(f"{BLANK} (")[: None if label else -1]
    return rows, label or BLANK


def region_rows(labels: Labels, found: dict[int, Ints], counts: list[int], name: str) -> tuple[int, Ints]:
    """The column and rows that a name means, of those in which it was `found`."""
    table = labels.table
    found = {column: rows for column, rows in found.items() if is_place(table, column)} or found
    # Where a country names both its own row and its provinces' rows, its own row is meant.
    column = min(found, key=lambda column: len(found[column]))
    if name != BLANK and any(_another_place(table, found[column], rows, counts) for rows in found.values()):
        text = message("“{name}” names different places in different columns. Which do you mean?", name=name)
        raise ChoiceError(text, "region", [f"{table.names[column]}={name}" for column in found])
    return column, found[column]


def _note_respellings(labels: Labels, column: int, rows: Ints, record: Record) -> None:
    """A similar name that never shares a date with this one is probably the same place."""
    table, times, firsts = labels.table, labels.times, labels.first_rows(column)[:MOST_CHOICES]
    reported = np.zeros(len(table), dtype=bool)
    reported[times[rows]] = True
    # Most names are ruled out by their first row alone.
    names = table.texts[table.codes[firsts[~reported[times[firsts]]], column]]
    own = table.cell(rows[0], column)
    candidates = [
        name
        for name in names
        if len(name) < LONGEST_NAME
        and name != own
        and not reported[times[labels.index(column)[fold(name)]]].any()
    ]
    bare = {_bare(name): name for name in candidates}
    if alike := [bare[key] for key in get_close_matches(_bare(own), bare, cutoff=SIMILAR_SPELLING)]:
        text = message(
            "Rows under the similar name {names:or} were not included. Check the spelling.", names=alike
        )
        record.warn("similar-region", text)


def _bare(name: str) -> str:
    """Kab. Garut and GARUT may be one place."""
    return re.sub(r"^(kabupaten|kab|provinsi|prov|kecamatan|kec) ", "", fold(name[:LONGEST_NAME]))


def _another_place(table: Table, own: Ints, rows: Ints, counts: list[int]) -> bool:
    """Gorontalo is a province and also one of its regencies."""
    if not (shared := np.isin(rows, own)).any():
        return True
    return bool(counts) and len(own) < len(rows) and not could_be_total(table.take(rows), shared, counts)


def _without_overlap(
    labels: Labels, table: Table, counts: list[int], region: str | None, chosen: list[int], record: Record
) -> tuple[Table, list[int]]:
    """Keep a total's rows where there are any; otherwise name the columns to add over."""
    added: list[int] = []
    when, summed = labels.when, set(labels.diseases) & set(chosen)
    while grouping := grouping_columns(table, [c for c in labels.columns if c not in added], when + added):
        column = grouping[0]
        whole = without_parts(table, column, when, counts, region)
        if whole is not None and not whole.all():
            record.note(
                "total-rows",
                message(
                    "The file's own total was used, without adding the rows that “{column}” breaks it into.",
                    column=table.names[column],
                ),
            )
            table = table.keep(whole, "total-rows", record)
        elif is_place(table, column) or table.says(column, vocabulary.STRATUM) or column in summed:
            _refuse_same_named_places(table, column, labels.columns, region)
            _refuse_overlapping_ages(table, column)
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
            raise ChoiceError(text, "group", labels_in(table, column))
    return table, added


def _refuse_same_named_places(table: Table, column: int, labels: list[int], region: str | None) -> None:
    """Two states' Washington counties are not parts of one place."""
    for named in labels:
        if table.cell(0, named) == region and place_level(table, named) > place_level(table, column) > 0:
            text = message("Several places are called “{name}”. Which one do you want?", name=region)
            raise ChoiceError(text, "group", labels_in(table, column))


def _refuse_overlapping_ages(table: Table, column: int) -> None:
    if not table.says(column, vocabulary.STRATUM):
        return
    bands = (
        re.fullmatch(r"\D*(\d{1,3})(?:\D+(\d{1,3})|( ?\+))(?: ?[ty]\w*)?", t)
        for t in table.distinct(column)[0]
    )
    spans = sorted((int(band[1]), int(band[2] or OPEN_AGE)) for band in bands if band)
    if any(later[0] < earlier[1] for earlier, later in pairwise(spans)):
        text = message("The groups in “{column}” overlap. Which should be added?", column=table.names[column])
        raise ChoiceError(text, "group", labels_in(table, column))
