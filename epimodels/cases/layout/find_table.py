"""The table inside a sheet: where its rows begin, and what its columns are called and hold."""

import re
from collections import Counter

import numpy as np

from epimodels.cases import vocabulary
from epimodels.cases.cells import CellType, cell_type
from epimodels.cases.grid import Grid, Mask
from epimodels.cases.layout.subheaders import stack_subheaders
from epimodels.cases.layout.table import Table
from epimodels.cases.layout.time_headers import FEWEST_DATES, TimeHeader, find_time_header
from epimodels.cases.options import ChoiceError, excerpt
from epimodels.language import InputError, message

# Tuned: the rows searched for a header, and the cells sampled for each column's type.
# A very wide sheet gets fewer of both, to stay near the budget of cells.
FEWEST_TOP_ROWS, TOP_ROWS = 12, 200
SMALLEST_SAMPLE, SAMPLE = 10, 200
CELL_BUDGET = 40_000
# Tuned: a header's height, and how far it may stand below numbers in a title.
MOST_HEADER_ROWS = 3
HEADER_LOOKAHEAD = 3

_RULE = "---"
_TIME_WORDS = vocabulary.DATE | vocabulary.DAY | vocabulary.WEEK
# A header with one of these words needs no group name before it.
_SELF_EXPLAINING = (
    vocabulary.CASES | vocabulary.ACTIVE | vocabulary.OUTCOMES | vocabulary.DATE | vocabulary.OTHER_COUNTS
)


class NoRowsError(InputError):
    """The sheet is empty, or holds only titles and a header."""


def find_table(grid: Grid, header_row: int | None = None) -> Table:
    if not len(grid.lines):
        raise NoRowsError(
            message("The file is empty. Choose a file with a column of dates and one of cases.")
        )
    height = min(TOP_ROWS, max(FEWEST_TOP_ROWS, CELL_BUDGET // grid.codes.shape[1]))
    top = [grid.row(i) for i in range(min(height, len(grid.lines)))]
    type_of = {text: cell_type(text) for text in set().union(*top)}
    top_types = [[type_of[text] for text in row] for row in top]
    if time_header := find_time_header(top, top_types):
        start = time_header.first_data_row
    else:
        types = _column_types(grid, 0)
        if "date" in types:
            # Forms number their columns under the header. That row is no more data than a rule is.
            top = [[_RULE] * len(row) if _numbers_columns(row, "{}") else row for row in top]
        start = _first_data_row(top, top_types, types)
    if header_row is not None:
        if header_row and header_row not in grid.lines[: len(top)]:
            raise ChoiceError(message("Row {row:d} holds no header.", row=header_row), "header_row")
        start = int(np.searchsorted(grid.lines, header_row, side="right"))
        if time_header and time_header.first_data_row != start:
            time_header = None
    if start >= len(grid.lines) or (len(top) == len(grid.lines) and _is_blank_form(top, top_types)):
        raise NoRowsError(
            message(
                "No rows of dates or counts were found. The file begins “{cell}”. "
                "It needs a column of dates and one of cases.",
                cell=excerpt(" ".join(top[0]).strip()),
            )
        )
    if time_header:
        return _wide_table(grid, time_header, tuple(" ".join(row).strip() for row in top[: time_header.row]))
    above = [i for i in range(start) if not _is_decoration(top[i])]
    used = np.asarray(grid.codes[start:].any(axis=0))
    headers = _header_rows([top[i] for i in above], used)
    types = _column_types(grid, start)
    if headers:
        headers = _align(headers, int(grid.widths[above[-1]]), grid, start, types)
    titles = tuple(" ".join(top[i]).strip() for i in above[: len(above) - len(headers)])
    names, meanings = _names(headers, titles, len(types))
    return Table(
        names, meanings, types, grid.codes[start:], grid.texts, grid.lines[start:], titles, rows_above=start
    )


def _is_blank_form(rows: list[list[str]], types: list[list[CellType]]) -> bool:
    """A header of times with nothing under it but names and row numbers."""
    for i, kinds in enumerate(types):
        if "text" in kinds and kinds.count("date") >= FEWEST_DATES:
            first = kinds.index("date")
            named = any(
                vocabulary.words(text) & (vocabulary.PLACE | vocabulary.TIME) for text in rows[i][:first]
            )
            return named and not any({"number", "date"} & set(below[first:]) for below in types[i + 1 :])
    return False


def _column_types(grid: Grid, start: int) -> tuple[CellType, ...]:
    types: list[CellType] = []
    size = max(SMALLEST_SAMPLE, min(SAMPLE, CELL_BUDGET // grid.codes.shape[1]))
    for column in grid.codes[start:].T:
        filled = column[column > 0]
        evenly_spaced = np.linspace(0, len(filled) - 1, min(len(filled), size)).astype(int)
        votes: Counter[CellType] = Counter()
        for code, count in Counter(filled[evenly_spaced].tolist()).items():
            votes[cell_type(grid.texts[code])] += count
        # Titles and notes share the column with the data, so text must win clearly.
        votes["text"] = (votes["text"] + 1) // 2
        order: tuple[CellType, ...] = ("date", "number", "text")
        best = max(order, key=votes.__getitem__)
        types.append(best if votes[best] else "empty")
    return tuple(types)


def _wide_table(grid: Grid, header: TimeHeader, titles: tuple[str, ...]) -> Table:
    start = header.first_data_row
    types = _column_types(grid, start)
    names, meanings = _names([header.cells], titles, len(types))
    table = Table(
        names,
        meanings,
        types,
        grid.codes[start:],
        grid.texts,
        grid.lines[start:],
        titles,
        header.columns,
        start,
    )
    return stack_subheaders(table, header) if header.subheaders else table


def _numbers_columns(row: list[str], form: str) -> bool:
    """Whether the cells run 1, 2, 3, each written in this form."""
    cells = [text for text in row if text]
    return len(cells) > 1 and all(text == form.format(i) for i, text in enumerate(cells, 1))


def _is_decoration(row: list[str]) -> bool:
    """A rule of dashes, a row of #tags, or columns numbered (1), (2), (3)."""
    cells = [text for text in row if text]
    tagged = len(cells) > 1 and all(re.match(r"#[a-z]", text) for text in cells)
    ruled = all(re.fullmatch(r"[-=:+_ ]{3,}", text) for text in cells)
    return tagged or ruled or _numbers_columns(row, "({})")


def _first_data_row(
    top: list[list[str]], top_types: list[list[CellType]], column_types: tuple[CellType, ...]
) -> int:
    data_columns = [j for j, kind in enumerate(column_types) if kind in ("date", "number")]
    is_data = [_looks_like_data(row, types, column_types) for row, types in zip(top, top_types, strict=True)]

    def is_header(i: int) -> bool:
        return _looks_like_header(top[i], top_types[i], data_columns)

    for i in range(len(top)):
        if not is_data[i]:
            continue
        # Numbers in a title block, such as a population, come before the header.
        nearby = range(i + 1, min(i + 1 + HEADER_LOOKAHEAD, len(top) - 1))
        header_below = any(not is_data[k] and top[k] not in top[:i] and is_header(k) for k in nearby)
        if not header_below or (i > 0 and is_header(i - 1)):
            return i
    # A long sheet may have its data further down, so its first row is taken for the header.
    return len(top) if len(top) < TOP_ROWS else 1


def _looks_like_data(row: list[str], types: list[CellType], column_types: tuple[CellType, ...]) -> bool:
    if _is_decoration(row):
        return False
    first = next(j for j, text in enumerate(row) if text)
    if row[first].startswith("#") and types[first] == "text":
        return False
    data_columns = [j for j, kind in enumerate(column_types) if kind in ("date", "number")]
    matching = sum(types[j] == column_types[j] for j in data_columns)
    clashing = [j for j in data_columns if types[j] == "text"]
    # A mistyped first row is still a row, and gets its error later.
    could_be_typos = all(re.match(r"\d", row[j]) for j in clashing if column_types[j] == "date")
    tied = matching == len(clashing) > 0
    return "text" not in types or matching > len(clashing) or (tied and could_be_typos)


def _looks_like_header(row: list[str], types: list[CellType], data_columns: list[int]) -> bool:
    names = [row[j] for j in data_columns if types[j] == "text"]
    mostly_named = len(names) > len(data_columns) / 2
    return mostly_named and any(
        vocabulary.role(name) or vocabulary.words(name) & _TIME_WORDS for name in names
    )


def _header_rows(above: list[list[str]], used: Mask) -> list[list[str]]:
    """The last row above the data, with any rows over it that complete its names."""
    rows = above[-1:]
    for upper in reversed(above[-MOST_HEADER_ROWS:-1]):
        joined = [" ".join(cells).strip() for cells in zip(*rows, strict=True)]
        names = [name for name, has_data in zip(joined, used, strict=True) if has_data]
        filled = sum(map(bool, upper))
        blank_or_repeated = "" in names or len(set(names)) < len(names)
        upper_says_more = filled >= len(names) and not any(map(vocabulary.role, names))
        completes = not upper[0] or (filled > 1 and (blank_or_repeated or upper_says_more))
        is_legend = upper[0].startswith("#") or any(re.search("=|://|:$", text) for text in upper)
        if is_legend or not completes:
            break
        rows.insert(0, upper)
    return rows


def _align(
    headers: list[list[str]], width: int, grid: Grid, start: int, types: tuple[CellType, ...]
) -> list[list[str]]:
    """Match a header of `width` cells to rows of another length."""
    header, body = headers[-1], grid.codes[start:]
    usual_width = int(np.median(grid.widths[start:]))
    overflows = np.asarray(body[:, width:].any(axis=1))
    if len(headers) == 1 and usual_width == width + 1 and overflows.mean() > 1 / 2:
        # R leaves the column of row names unnamed. These may be dates, before a column called “day”.
        time_words = _TIME_WORDS - vocabulary.DAY if types[0] == "date" else _TIME_WORDS
        all_different = np.unique(body[:, 0]).size == len(body)
        if all_different and not vocabulary.words(header[0]) & time_words:
            return [["", *header[:-1]]]
    if usual_width == 2 < width and not body[:, 2:].any() and not any(map(vocabulary.role, header[2:])):
        # The second column's name was split at the separator.
        return [[header[0], " ".join(header[1:]).strip(), *[""] * (len(header) - 2)]]
    if len(headers) == 1 and width > 1:
        _refuse_split_numbers(grid, start, width, overflows)
    return headers


def _refuse_split_numbers(grid: Grid, start: int, width: int, overflows: Mask) -> None:
    """An unquoted 1,611 makes two cells, and pushes the rest of its row to the right."""
    longer = grid.widths[start:] > width
    suspects = np.flatnonzero(overflows if longer.all() else longer)[:TOP_ROWS] + start
    for row in suspects:
        cells = grid.row(row)
        extra, line = cells[width], ",".join(cells)
        if extra:
            # If every row has the extra cell, it is an unnamed column unless it could be the thousands.
            split = extra.isdecimal() and (not overflows.all() or len(extra) == 3)
        else:
            split = not longer.all() and bool(re.search(r"(^|,)\d{1,3},\d{3},*$", line))
        if split:
            raise InputError(
                message(
                    "Row {row:d} has more cells than the header: “{cell}”. "
                    "Put numbers that contain a comma in quotation marks, or name the extra column.",
                    row=int(grid.lines[row]),
                    cell=excerpt(line.rstrip(",")),
                )
            )


def _header_levels(headers: list[list[str]], width: int) -> list[list[str]]:
    """Each column's headers, from the top one down."""
    levels: list[list[str]] = [[] for _ in range(width)]
    for depth, row in enumerate(headers, 1):
        lowest, group = headers[-1], ""
        # A merged cell covers the named columns to its right, unless it heads a first column with no name.
        first_covered = 1 if lowest[0] else 2
        for j, text in enumerate(row):
            covered = depth < len(headers) and lowest[j] and j >= first_covered
            group = text or (group if covered else "")
            if group and group not in levels[j]:
                levels[j].append(group.lstrip("# ") or group)
    return levels


def _names(
    headers: list[list[str]], titles: tuple[str, ...], width: int
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The `names` and `meanings` of a Table."""
    columns = _header_levels(headers, width)
    uses = Counter(levels[-1] for levels in columns if levels)
    legend = {found[1]: found[2] for t in titles if (found := re.fullmatch(r"#* ?(\S+) ?[=:] (.+)", t))}
    names: dict[str, None] = {}  # An ordered set.
    meanings = []
    for number, levels in enumerate(columns, 1):
        stands_alone = levels and uses[levels[-1]] == 1 and vocabulary.words(levels[-1]) & _SELF_EXPLAINING
        name = (levels[-1] if stands_alone else " ".join(levels)) or str(number)
        meanings.append("\n".join([*levels, legend[name]] if name in legend else levels))
        while name in names:
            name = f"{name} ({number})"
        names[name] = None
    return tuple(names), tuple(meanings)
