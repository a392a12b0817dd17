"""Several columns for each time, such as its cases and deaths, or its men and women."""

from dataclasses import replace

import numpy as np

from epimodels.cases import vocabulary
from epimodels.cases.grid import Ints
from epimodels.cases.layout.table import Table
from epimodels.cases.layout.time_headers import TimeHeader
from epimodels.language import Finding, InputError, Severity, message

# Tuned, to bound the copies of the rows.
MOST_SUBHEADERS = 24
_CASES_LETTERS = {"p": "penderita", "k": "kasus", "c": "cases"}
_DEATHS_LETTERS = {"m": "meninggal", "d": "deaths"}
_SEXES = vocabulary.SEXES | {"m", "f", "lk", "pr"}


def stack_subheaders(table: Table, header: TimeHeader) -> Table:
    """One column for each time, and a copy of the rows for each subheader, which new columns name."""
    spelling: dict[str, str] = {}
    label_of = {j: spelling.setdefault(vocabulary.fold(text), text) for j, text in header.subheaders.items()}
    labels = list(spelling.values())
    if len(labels) == 1:
        return replace(table, counted=labels[0])
    if len(labels) > MOST_SUBHEADERS:
        raise InputError(
            message(
                "Each date has more than {count} columns. Keep only the ones you need.", count=MOST_SUBHEADERS
            )
        )
    # With no years, a time may come round again: its second column of cases is then next year's.
    columns: dict[tuple[str, int], dict[str, int]] = {}
    for j, label in label_of.items():
        time, turn = vocabulary.fold(header.cells[j]), 0
        while label in columns.setdefault((time, turn), {}):
            turn += 1
        columns[time, turn][label] = j
    firsts = [min(own.values()) for own in columns.values()]
    kept = [j for j in range(len(table.names)) if j not in label_of or j in firsts]
    across = [kept.index(j) for j in firsts]
    padded, narrow = np.pad(table.codes, ((0, 0), (0, 1))), table.only(kept)
    copies = [narrow.codes.copy() for _ in labels]
    for codes, label in zip(copies, labels, strict=True):
        codes[:, across] = padded[:, [own.get(label, -1) for own in columns.values()]]
    stacked = replace(
        narrow, codes=np.concatenate(copies), ids=np.tile(table.ids, len(copies)), wide_columns=tuple(across)
    )
    return _with_labels(stacked, labels, np.repeat(np.arange(len(copies)), len(table)))


def _with_labels(table: Table, labels: list[str], index: Ints) -> Table:
    """One column for the sex, if the labels give it, and one for what is counted."""
    said = [vocabulary.words(label) for label in labels]
    letters = _letters(frozenset().union(*said))
    sex_words = _SEXES - letters.keys()
    by_sex = len({own & sex_words for own in said} - {frozenset()}) > 1
    if letters:
        meanings = [f"{letter.upper()} = {word}" for letter, word in letters.items()]
        text = message("The letters in the headers were read as {meanings}.", meanings=meanings)
        table = replace(table, notes=(Finding("header-letters", text, Severity.NOTE),))
    if not by_sex and not letters:
        in_parts = all(own <= vocabulary.PARTIAL | vocabulary.WHOLE for own in said)
        return table.with_headings("sex" if in_parts else "", [label or "cases" for label in labels], index)
    if by_sex:
        table = table.with_headings(
            "sex", [" ".join(sorted(own & sex_words)) or "Total" for own in said], index
        )
        said = [own - sex_words - vocabulary.WHOLE - vocabulary.COUNT for own in said]
    counted = [" ".join(letters.get(word, word) for word in sorted(own)) or "cases" for own in said]
    return table.with_headings("", counted, index) if set(counted) != {"cases"} else table


def _letters(said: frozenset[str]) -> dict[str, str]:
    """Indonesian forms have P for penderita beside M for meninggal, but P for perempuan beside L."""
    letters = _CASES_LETTERS | _DEATHS_LETTERS
    sexes = ({"p"} if said & {"l", "lk"} else set()) | ({"m"} if "f" in said else set())
    found = {letter: word for letter, word in letters.items() if letter in said - sexes}
    return found if found.keys() & _DEATHS_LETTERS.keys() else {}
