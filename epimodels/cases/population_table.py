"""Reading a small table of regions and their people."""

import re
from collections import defaultdict
from datetime import date

import numpy as np

from epimodels.cases import vocabulary
from epimodels.cases.cells import CellType, cell_type
from epimodels.cases.counts import read_counts
from epimodels.cases.files import open_table
from epimodels.cases.grid import Floats
from epimodels.cases.layout.table import Table
from epimodels.cases.options import ChoiceError, Options, Record, excerpt
from epimodels.cases.vocabulary import words
from epimodels.language import InputError, message

THOUSAND, MILLION = 1e3, 1e6
# Tuned: the rows searched for the first region, and the columns that a table of populations may have.
_TOP_ROWS, _MOST_COLUMNS = 30, 300
# Tuned: a smaller number with decimals is in thousands or millions. A larger one may be a model's estimate.
_LEAST_WITH_DECIMALS = 100_000

_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_UNITS = (
    (re.compile(r"(?i)(?<![a-z])(juta(an)?|millions?)(?![a-z])"), MILLION),
    (re.compile(r"(?i)(?<![a-z])(ribu(an)?|thousands?)(?![a-z])|[('’]000|[(x×] ?1[., ]?000\b"), THOUSAND),
)
_PEOPLE = vocabulary.POPULATION | {"jiwa", "people", "persons", "orang", "residents", "populations"}
_PLAIN = _PEOPLE | vocabulary.COUNT | vocabulary.WHOLE | vocabulary.YEAR | {"ribu", "juta", "thousands", "in"}
_NOT_NAMES = vocabulary.IDENTIFIER | vocabulary.STRATUM
_NOT_PEOPLE = (vocabulary.DERIVED - {"per", "million"}) | {"laju", "pertumbuhan", "luas", "km"}
_MEN, _WOMEN = (
    {"laki", "l", "male", "males", "men", "pria"},
    {"perempuan", "p", "female", "females", "women", "wanita"},
)


def read_populations(data: bytes) -> dict[str, float]:
    """People by region name, from a text file or a workbook. Of several years, the latest is taken."""
    table, title = _headed(_cells(data))
    labels = table.columns("text")
    # Codes are as distinct as names, and the narrower region usually stands further right.
    named = max(labels, key=lambda c: (not table.says(c, _NOT_NAMES), len(table.distinct(c)[0]), c))
    column = _people_column(table, title)
    table = table.take((table.codes[:, named] > 0) & (table.codes[:, column] > 0))
    units = [table.cell(0, c) for c in labels if len(table) and table.says(c, frozenset({"satuan", "unit"}))]
    said = (table.meanings[column], *units, title)
    unit = next((size for text in said for pattern, size in _UNITS if pattern.search(text)), 1.0)
    people = _people(table, column, unit)
    rows = defaultdict(list)
    for row in np.flatnonzero(people > 0):
        rows[table.cell(int(row), named)].append(int(row))
    if not rows:
        raise _no_table()
    return {name: _one_figure(table, name, own, people) for name, own in rows.items()}


def _no_table() -> InputError:
    return InputError(
        message("No populations were found. The table needs a column of names and one headed “population”.")
    )


def _cells(data: bytes) -> Table:
    if not data.strip():
        raise _no_table()
    try:
        # The case reader would take a header of one or two years for a row of counts.
        table = open_table(data, Options(header_row=0), Record())
    except ChoiceError as error:
        if error.option != "sheet":
            raise
        raise InputError(
            message("The workbook has several sheets. Keep only the one with the populations.")
        ) from None
    if len(table.names) > _MOST_COLUMNS:
        raise _no_table()
    return table


def _headed(table: Table) -> tuple[Table, str]:
    """The rows of regions under their headers, and the title above those."""
    headers: list[list[str]] = []
    titles = []
    for start in range(min(len(table), _TOP_ROWS)):
        row = list(table.texts[table.codes[start]])
        numbers = [text for text in row if cell_type(text) == "number"]
        only_years = all(map(_YEAR.fullmatch, numbers))
        if numbers and "text" in map(cell_type, row) and (headers if only_years else True):
            break
        if any(row[1:]):
            headers.append(row)
        else:
            titles.append(row[0])
    else:
        raise _no_table()
    for row in headers[:-1]:
        # A merged cell covers the blanks to its right.
        for column in range(2, len(row)):
            row[column] = row[column] or row[column - 1]
    meanings = tuple(" ".join(filter(None, (row[c] for row in headers))) for c in range(len(table.names)))
    body = table.take(np.arange(start, len(table)))
    kinds = [{cell_type(text) for text in body.distinct(c)[0][:_TOP_ROWS]} for c in range(len(meanings))]
    types: tuple[CellType, ...] = tuple(
        "number"
        if "number" in kind and cell_type(body.cell(0, c)) != "text"
        else "text"
        if "text" in kind
        else "empty"
        for c, kind in enumerate(kinds)
    )
    names = tuple(meaning or name for meaning, name in zip(meanings, table.names, strict=True))
    return Table(names, meanings, types, body.codes, body.texts, body.lines), " ".join(titles)


def _recency(text: str) -> tuple[bool, int]:
    """Higher for a later year, though a projection beyond this year comes last."""
    year = max(map(int, _YEAR.findall(text)), default=0)
    return (True, year) if year <= date.today().year else (False, -year)


def _year_columns(table: Table) -> list[int]:
    return [
        column
        for column in table.columns("number")
        if table.says(column, vocabulary.YEAR) and _YEAR.fullmatch(table.cell(0, column))
    ]


def _people_column(table: Table, title: str) -> int:
    ranks = {}
    for column in set(table.columns("number")) - set(_year_columns(table)):
        found = words(table.meanings[column])
        says_people, plain = bool(found & _PEOPLE), found <= _PLAIN
        one_sex = bool(found & _MEN) != bool(found & _WOMEN)
        other = found & (_NOT_PEOPLE | vocabulary.IDENTIFIER)
        # A bare year or "total" counts whatever the title says.
        if not (one_sex or other) and (says_people or (plain and not words(title) & _NOT_PEOPLE)):
            ranks[column] = (says_people, plain, _recency(table.meanings[column]))
    if not ranks:
        raise _no_table()
    best = sorted(column for column in ranks if ranks[column] == max(ranks.values()))
    if len(best) > 1:
        raise InputError(
            message(
                "The population could be in the column {columns:or}. Keep only one of them.",
                columns=[f"“{excerpt(table.names[column])}”" for column in best[:5]],
            )
        )
    return best[0]


def _people(table: Table, column: int, unit: float) -> Floats:
    readings, refusals = [], []
    for options in (Options(decimal="point"), Options(decimal="comma")):
        try:
            readings.append(read_counts(table, column, options, Record()))
        except InputError as error:
            refusals.append(error)
    if not readings:
        # The reading that got further met the cell that is at fault.
        raise max(refusals, key=lambda error: int(str(error.text.values["row"])))
    # Where both marks fit, 5.427 is a decimal in millions, and otherwise has a thousands mark.
    small, large = np.min(readings, axis=0), np.max(readings, axis=0)
    people = unit * (small if unit == MILLION else large)
    unclear = (people < 0) | ((people % 1 > 0) & (people < _LEAST_WITH_DECIMALS) & (unit == 1))
    if unit == THOUSAND and not (small == large).any():
        unclear |= small < large
    if unclear.any():
        row = int(unclear.argmax())
        raise InputError(
            message(
                "Row {row:d}: “{cell}” is not a clear number of people. Write the populations out in full.",
                row=int(table.lines[row]),
                cell=excerpt(table.cell(row, column)),
            )
        )
    return np.asarray(people.round())


def _one_figure(table: Table, name: str, rows: list[int], people: Floats) -> float:
    """The latest year's, and of its rows the total."""
    for column in _year_columns(table):
        latest = max(_recency(table.cell(row, column)) for row in rows)
        rows = [row for row in rows if _recency(table.cell(row, column)) == latest]
    for column in table.columns("text"):
        rows = [row for row in rows if words(table.cell(row, column)) & vocabulary.WHOLE] or rows
    if len(rows) > 1 and (len(set(people[rows])) > 1 or len(np.unique(table.codes[rows], axis=0)) > 1):
        raise InputError(
            message(
                "“{name}” has a population in row {first:d} and another in row {second:d}. "
                "Keep one row for each region, and write Kota before the name of a city.",
                name=excerpt(name),
                first=int(table.lines[rows[0]]),
                second=int(table.lines[rows[1]]),
            )
        )
    return float(people[rows[0]])
