"""Stray cells, far from a sheet's table. A reader fills the rectangle out to them, which takes gigabytes."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from string import ascii_uppercase
from typing import NamedTuple

from epimodels.language import InputError, message

# Tuned, to bound the memory that one sheet can take.
MAX_SHEET_CELLS = 10_000_000
# Tuned: a sheet with no more blanks than this is cheap, and is read whole.
MOST_BLANKS = 100_000
# Tuned: strays are this few, and lie past this many empty rows or columns.
MOST_STRAYS, ROW_GAP, COLUMN_GAP = 100, 1000, 20


class Block(NamedTuple):
    """A filled cell, or in ods a rectangle of like ones. Rows and columns count from 1."""

    top: int
    left: int
    bottom: int
    right: int

    @property
    def name(self) -> str:
        first, last = _cell_name(self.top, self.left), _cell_name(self.bottom, self.right)
        return first if first == last else f"{first}:{last}"


class VastSheetError(InputError):
    """A sheet is too large even without its strays."""


@dataclass
class Extent:
    """The part of a sheet to read, from A1, and the cells that lie outside it."""

    rows: int
    columns: int
    trimmed: bool = False
    strays: list[str] = field(default_factory=list)
    # The lowest cell and the rightmost, before any trimming.
    furthest: tuple[str, ...] = ()

    @property
    def vast(self) -> bool:
        return self.rows * self.columns > MAX_SHEET_CELLS

    def keeps(self, block: Block) -> bool:
        return block.bottom <= self.rows and block.right <= self.columns

    def check(self, sheet: str) -> None:
        if self.vast:
            raise VastSheetError(
                message(
                    "The sheet “{name}” reaches {cells}, so it spans more than {limit} cells. Delete the "
                    "rows and columns outside your table, or copy the table to a new workbook or a CSV file.",
                    name=sheet,
                    cells=self.furthest,
                    limit=MAX_SHEET_CELLS,
                )
            )


def is_cheap(span: int, filled: int) -> bool:
    return span - filled <= MOST_BLANKS and span <= MAX_SHEET_CELLS


def measure(blocks: Iterable[Block]) -> Extent:
    by_rows: Counter[tuple[int, int]] = Counter()
    by_columns: Counter[tuple[int, int]] = Counter()
    lowest = rightmost = (0, 0)
    for top, left, bottom, right in blocks:
        cells = (bottom - top + 1) * (right - left + 1)
        by_rows[top, bottom] += cells
        by_columns[left, right] += cells
        lowest, rightmost = max(lowest, (bottom, right)), max(rightmost, (right, bottom))
    whole = lowest[0], rightmost[0]
    if is_cheap(whole[0] * whole[1], by_rows.total()):
        return Extent(*whole)
    kept = _edge(by_rows, ROW_GAP), _edge(by_columns, COLUMN_GAP)
    furthest = dict.fromkeys([_cell_name(*lowest), _cell_name(*reversed(rightmost))])
    return Extent(*kept, trimmed=kept != whole, furthest=tuple(furthest))


def _edge(filled: Counter[tuple[int, int]], gap: int) -> int:
    """The last row or column to keep, given the number of cells in each range of them."""
    # The greater part of a sheet is never stray, however small it is.
    allowed = min(MOST_STRAYS, max(1, filled.total() // 2))
    ranges = sorted(filled, key=lambda ends: ends[1], reverse=True)
    edge = nearest = ranges[0][1]
    for (first, last), (_first, before) in zip(ranges, [*ranges[1:], (0, 0)], strict=True):
        allowed, nearest = allowed - filled[first, last], min(nearest, first)
        if allowed < 0:
            break
        if nearest - before > gap:
            edge = before
    return edge


def _cell_name(row: int, column: int) -> str:
    letters = ""
    while column:
        column, letter = divmod(column - 1, len(ascii_uppercase))
        letters = ascii_uppercase[letter] + letters
    return f"{letters}{row}"
