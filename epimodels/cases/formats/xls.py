"""Excel 97–2003 workbooks. Calamine would fill every sheet's rectangle on opening; xlrd keeps rows ragged."""

import io
from collections.abc import Iterator

import xlrd
from xlrd.compdoc import CompDoc

from epimodels.cases.formats.strays import Block, Extent, measure


def open_book(data: bytes) -> xlrd.Book:
    # xlrd would print its remarks among the results. Web exports often have harmless faults in their index.
    log = io.StringIO()
    _check_chains(CompDoc(data, logfile=log, ignore_workbook_corruption=True))
    return xlrd.open_workbook(
        file_contents=data, logfile=log, on_demand=True, ragged_rows=True, ignore_workbook_corruption=True
    )


def _check_chains(document: CompDoc) -> None:
    """In a damaged file, the sectors may run in a circle, which xlrd would follow until memory ran out."""
    for entry in document.dirlist:
        if entry.name.lower() in ("workbook", "book"):
            following = document.SSAT if entry.tot_size < document.min_size_std_stream else document.SAT
            sector, seen = entry.first_SID, set()
            while sector >= 0:
                if sector in seen:
                    raise ValueError("The sectors run in a circle.")
                seen.add(sector)
                sector = following[sector]


def visible_names(book: xlrd.Book) -> tuple[str, ...]:
    # The public `Sheet.visibility` would load every sheet.
    states = zip(book.sheet_names(), book._sheet_visibility, strict=True)
    return tuple(name for name, hidden in states if not hidden)


def read_sheet(book: xlrd.Book, name: str) -> tuple[Extent, Iterator[list[object]]]:
    sheet = book.sheet_by_name(name)
    book.unload_sheet(name)
    extent = measure(_blocks(sheet))
    if extent.trimmed:
        extent.strays = [block.name for block in _blocks(sheet) if not extent.keeps(block)]
    return extent, _rows(sheet, extent, book.datemode)


def _blocks(sheet: xlrd.sheet.Sheet) -> Iterator[Block]:
    for row in range(1, sheet.nrows + 1):
        for column, value in enumerate(sheet.row_values(row - 1), 1):
            if value != "":
                yield Block(row, column, row, column)


def _rows(sheet: xlrd.sheet.Sheet, extent: Extent, date_mode: int) -> Iterator[list[object]]:
    """As calamine gives them: all of one width, from the first column that holds something."""
    left = min((block.left - 1 for block in _blocks(sheet) if extent.keeps(block)), default=0)
    for row in range(extent.rows):
        cells = sheet.row_types(row, left, extent.columns), sheet.row_values(row, left, extent.columns)
        values = [_value(kind, value, date_mode) for kind, value in zip(*cells, strict=True)]
        yield values + [""] * (extent.columns - left - len(values))


def _value(kind: int, value: float, date_mode: int) -> object:
    if kind == xlrd.XL_CELL_DATE:
        try:
            moment = xlrd.xldate_as_datetime(value, date_mode)
        except (OverflowError, ValueError):
            return value
        return moment.time() if value < 1 else moment
    if kind == xlrd.XL_CELL_BOOLEAN:
        return bool(value)
    return "" if kind == xlrd.XL_CELL_ERROR else value
