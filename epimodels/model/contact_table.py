"""A contact matrix as people paste it, or save it from a spreadsheet."""

import csv
import math
import re
from collections.abc import Sequence

from epimodels.export import Array
from epimodels.language import InputError, message
from epimodels.model.group_reader import checked_contacts


def _number(cell: str) -> float:
    """No contact rate runs to thousands, so a point and a comma are both decimal marks."""
    try:
        return float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return math.nan


def _cells(text: str) -> list[list[str]]:
    # R prints [,1] above a column and [1,] before a row.
    text = re.sub(r"\[,\d+\]|\[\d+,\]", "", text.lstrip("\ufeff").replace("\u00a0", " "))
    text = re.sub(r"\]\s*,?\s*\[", "\n", text)
    lines = [re.sub(r"[\[\]]", "", line) for line in text.splitlines()]
    lines = [line for line in lines if line.strip(' \t,;"') and not line.startswith(("#", "sep=", "```"))]
    last = lines[-1] if lines else ""
    # Between numbers that spaces part, a comma is the decimal mark.
    commas = "," in last and not re.search(r"\d +-?\d[\d,. ]*$", last)
    delimiter = next((mark for mark in "\t;|" if mark in last), "," if commas else "")
    rows = csv.reader(lines, delimiter=delimiter) if delimiter else (line.split() for line in lines)
    cells = [[cell.strip() for cell in row] for row in rows]
    for row in cells:
        while row and not row[-1]:
            row.pop()
    return cells


def _order(labels: Sequence[str], names: Sequence[str]) -> list[int]:
    """Labels that are the groups' own names say which is which."""
    labels, names = ([text.casefold().replace("–", "-") for text in texts] for texts in (labels, names))
    if sorted(labels) == sorted(names):
        return [labels.index(name) for name in names]
    if any(label in names and label != name for label, name in zip(labels, names, strict=False)):
        raise InputError(
            message("The matrix's labels match only some groups, and in another order. Make them match.")
        )
    return [*range(len(names))]


def _is_heading(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Or a title. Ages may head the columns, so numbers alone do not make a row of contacts."""
    words = all(math.isnan(_number(cell)) for cell in row)
    return words or not row[0] or len(row) < len(below[-1]) or row[1:] == [other[0] for other in below]


def read_contacts(text: str, names: Sequence[str]) -> Array:
    """Rows of numbers, with or without a heading and a first column of labels."""
    rows, count = _cells(text), len(names)
    heading: list[str] = []
    while len(rows) > count and _is_heading(rows[0], rows[1:]):
        heading = rows.pop(0)
    numbered = len(heading) > count or len(heading) == count == len(rows[-1]) - 1
    labelled = bool(rows) and all(
        math.isnan(_number(row[0])) or (numbered and len(row) > count) for row in rows
    )
    labels = [row.pop(0) for row in rows] if labelled else []
    for number, row in enumerate(rows, 1):
        for column, cell in enumerate(row, 1):
            if math.isnan(_number(cell)):
                raise InputError(
                    message(
                        "Row {row}, column {column} holds “{cell}”, which is no number. Give every cell one.",
                        row=number,
                        column=column,
                        cell=cell[:40],
                    )
                )
    matrix = checked_contacts([list(map(_number, row)) for row in rows], count)
    down, across = labels or heading[-count:], heading[-count:] or labels
    return matrix[_order(down, names)][:, _order(across, names)]
