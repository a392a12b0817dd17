"""Headers that are times, in one row or two."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from epimodels.cases import vocabulary
from epimodels.cases.cells import CellType, cell_type
from epimodels.cases.dates.parser import Form, parse_date
from epimodels.cases.dates.periods import split_time
from epimodels.cases.limits import LONGEST_MONTH, MOST_DIGITS, RECENT_YEARS

# Tuned: how many times make a header. Bare numbers and two-row headers take more to be convincing.
FEWEST_DATES, FEWEST_YEARS, FEWEST_NUMBERED, FEWEST_JOINED = 3, 3, 5, 5
# Tuned: the rows, from the header down, in which to look for counts.
ROWS_CHECKED = 20
# Tuned: spreadsheet serials for 1982 to 2064, and the share of their steps that must be a day or a week.
LIKELY_SERIALS = range(30_001, 60_000)
EVEN_SERIAL_SHARE = 0.75

_WITHIN_A_YEAR = vocabulary.MONTH | vocabulary.WEEK | vocabulary.QUARTER


@dataclass(frozen=True)
class TimeHeader:
    """A row of `cells` with a time in each of `columns`.

    Where each time spans several columns, `subheaders` has what the next row calls each of them, or the
    words beside the time in its own cell.
    """

    row: int
    cells: list[str]
    columns: tuple[int, ...]
    subheaders: dict[int, str]
    first_data_row: int


def find_time_header(rows: list[list[str]], types: list[list[CellType]]) -> TimeHeader | None:
    """The first row of times, if counts stand below it. `types` has the type of each cell of `rows`."""
    split = [_without_affixes(row, types[i], types[i + 1 : i + ROWS_CHECKED]) for i, row in enumerate(rows)]
    for i, ((row, affixes), (lower, _)) in enumerate(pairwise(split)):
        if _join_rows(row, lower):
            continue  # This is the upper of two header rows, and is read with the lower.
        upper = rows[i - 1] if i else [""] * len(row)
        cells = _join_rows(upper, row) or row
        cell_types = types[i] if cells == rows[i] else [cell_type(text) for text in cells]
        columns = _time_columns(cells, cell_types, types[:i])
        if not columns or _are_age_groups(cells, columns, types[i + 1]):
            continue
        subheaders, start = affixes, i + 1
        if _spans_subheaders(columns, types[i + 1]):
            (cells, subheaders), start = _spread_over_subheaders(cells, columns, lower), i + 2
        columns = list(subheaders) or columns
        # Columns of labels may be named in the row above. A lone cell there is a title.
        if _filled(upper) > 1:
            cells = [text or above for text, above in zip(cells, upper, strict=True)]
        header = TimeHeader(i, cells, tuple(columns), subheaders, start)
        body = Counter(below[j] for below in types[header.first_data_row : i + ROWS_CHECKED] for j in columns)
        return header if body["number"] > body["date"] + body["text"] else None
    return None


def _filled(row: list[str]) -> int:
    return sum(map(bool, row))


def _time_columns(cells: list[str], types: list[CellType], types_above: list[list[CellType]]) -> list[int]:
    dates = [j for j, kind in enumerate(types) if kind == "date"]
    if len(dates) >= FEWEST_DATES:
        return dates
    # Counts can run 1, 2, 3 too. A header has a label or a blank corner, and no rows of numbers above it.
    labelled = "text" in types or (types_above and not cells[0])
    numbers_above = any(above.count("number") > 1 for above in types_above)
    return _numbered_periods(cells, types) if labelled and not numbers_above else []


def _numbered_periods(cells: list[str], types: list[CellType]) -> list[int]:
    """Columns whose headers count evenly: days, weeks, years or spreadsheet serials."""
    columns = [j for j, text in enumerate(cells) if text.isdecimal() and len(text) < MOST_DIGITS]
    numbers = [int(cells[j]) for j in columns]
    steps = np.diff(numbers)
    if len(numbers) >= FEWEST_NUMBERED and all(n in LIKELY_SERIALS for n in numbers) and steps.all():
        daily_or_weekly = any((steps == size).mean() > EVEN_SERIAL_SHARE for size in (1, -1, 7, -7))
        return columns if daily_or_weekly else []
    if all(number in RECENT_YEARS for number in numbers):
        # Beside a column of months, weeks or quarters, one year is enough.
        is_grid = any(vocabulary.fold(text).removesuffix(" ke") in _WITHIN_A_YEAR for text in cells)
        fewest, sizes = (1 if is_grid else FEWEST_YEARS), (1, -1)
    else:
        fewest, sizes = FEWEST_NUMBERED, (1, 7)
    even = any((steps == size).all() for size in sizes)
    return columns if even and len(columns) >= fewest and "date" not in types else []


def _are_age_groups(cells: list[str], columns: list[int], types_below: list[CellType]) -> bool:
    """Beside a column of dates, headers such as 1-4 and 5-9 are not dates."""
    has_date_column = any(
        kind == "date" and vocabulary.words(text) & vocabulary.DATE
        for text, kind in zip(cells, types_below, strict=True)
    )
    return has_date_column and not parse_date(cells[columns[0]]).year


def _spans_subheaders(columns: list[int], types_below: list[CellType]) -> bool:
    """Whether each time is a merged cell above names such as Confirmed and Recovered."""
    spaced_out = len(columns) > 1 and all(right - left > 1 for left, right in pairwise(columns))
    return spaced_out and all(types_below[j] == "text" for j in columns)


def _spread_over_subheaders(
    cells: list[str], columns: list[int], lower: list[str]
) -> tuple[list[str], dict[int, str]]:
    """The header with each time repeated over the columns that it spans, and those columns' names."""
    # The last time is taken to be as wide as the one before it.
    end = min(columns[-1] + (columns[-1] - columns[-2]), len(cells))
    spread = list(cells)
    for left, right in pairwise([*columns, end]):
        spread[left:right] = [cells[left]] * (right - left)
    return spread, {j: lower[j] for j in range(columns[0], end) if lower[j]}


def _join_rows(upper: list[str], lower: list[str]) -> list[str] | None:
    """Days under a merged month, or months and weeks under a merged year, as whole times."""
    if not 0 < _filled(upper) < _filled(lower) / 2:
        return None
    cells, merged = list(lower), ""
    for j in range(1, len(lower)):
        merged = upper[j] or merged
        cells[j] = _join_cells(merged, lower[j])
    joined = sum(cell != text for cell, text in zip(cells, lower, strict=True))
    # Days of the month count up, which a row of small counts under a title does not.
    numbers = [int(text[:MOST_DIGITS]) if text.isdecimal() else None for text in lower]
    consecutive = sum(a is not None and b == a + 1 for a, b in pairwise(numbers))
    in_order = consecutive >= joined / 2 or all(number is None for number in numbers)
    return cells if joined >= FEWEST_JOINED and in_order else None


def _join_cells(upper: str, lower: str) -> str:
    if year := re.fullmatch(r"(?i)(?:tahun )?((?:19|20)\d\d)", upper):
        period = parse_date(lower)
        if period.form in (Form.MONTH, Form.WEEK) and not period.year:
            return f"{lower} {year[1]}"
    is_day = lower.isdecimal() and len(lower) <= 2 and 1 <= int(lower) <= LONGEST_MONTH
    if is_day and re.match(r"[^\W\d]{3}", upper) and parse_date(upper).form == Form.MONTH:
        return f"{lower} {upper}"
    return lower


def _without_affixes(
    row: list[str], types: list[CellType], types_below: list[list[CellType]]
) -> tuple[list[str], dict[int, str]]:
    """Headers such as cases_2021-07-20 and “jan p” as bare times, and the other words of each column."""
    headers = [j for j, kind in enumerate(types) if kind == "text"]
    if sum(any(below[j] == "number" for below in types_below) for j in headers) < FEWEST_DATES:
        return row, {}
    found = {j: parts for j in headers if (parts := split_time(row[j]))}
    uses = Counter(vocabulary.fold(words) for _time, words in found.values())
    found = {j: parts for j, parts in found.items() if uses[vocabulary.fold(parts[1])] >= FEWEST_DATES}
    bare = {j: (row[j], "") for j, kind in enumerate(types) if kind == "date"}
    times = [parse_date(time) for time, _words in found.values()]
    # “L 1-4” and “P 5-9” are age groups, and “Total Jan” among weeks is no count of a week.
    timed_rows = any(vocabulary.words(row[j]) & _WITHIN_A_YEAR for j in headers if j not in found)
    ages = (len(uses) > 1 or timed_rows) and any(time.form == Form.EITHER and not time.year for time in times)
    subtotals = len(bare) >= FEWEST_DATES and not set(times) <= {parse_date(row[j]) for j in bare}
    if not found or ages or subtotals:
        return row, {}
    found = dict(sorted((found | bare).items()))
    cells = [found[j][0] if j in found else text for j, text in enumerate(row)]
    return cells, {j: words for j, (_time, words) in found.items()}
