"""A workbook's sheets as grids, whichever its format."""

import io
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from epimodels.cases.formats import xls, zipped
from epimodels.cases.formats.strays import Extent
from epimodels.cases.grid import Grid, make_grid
from epimodels.cases.options import Record
from epimodels.language import InputError, message

# How zip archives (xlsx, ods) and compound files (xls) begin.
SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# Tuned.
MOST_STRAYS_NAMED = 5


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException:  # A panic in the Rust reader is not an Exception.
        raise InputError(
            message(
                "This file cannot be opened as a workbook: it may be damaged, or locked with a "
                "password. Save the table as CSV or xlsx and try again."
            )
        ) from None


class Workbook:
    """`names` lists every sheet, and `visible` those that are not hidden."""

    names: tuple[str, ...]
    visible: tuple[str, ...]
    _extents: dict[str, Extent]

    def _rows(self, name: str) -> Iterable[Sequence[object]]:
        raise NotImplementedError

    def grid(self, name: str) -> Grid:
        with _refusing_damage():
            rows = self._rows(name)
            if name in self._extents:
                self._extents[name].check(name)
            return make_grid([_text(value) for value in row] for row in rows)

    def note_strays(self, name: str, record: Record) -> None:
        """Say which cells `grid` left out."""
        if name in self._extents and (strays := self._extents[name].strays):
            cells = ", ".join(strays[:MOST_STRAYS_NAMED]) + (", …" if len(strays) > MOST_STRAYS_NAMED else "")
            text = message(
                "Cells far outside the table on the sheet “{name}” were left out: {cells}. "
                "If they belong to it, move them next to it.",
                name=name,
                cells=cells,
            )
            record.warn("stray-cells", text)


class _Zipped(Workbook):
    def __init__(self, data: bytes) -> None:
        data, self._extents = zipped.trim(data)
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        self.names = tuple(self._book.sheet_names)
        self.visible = tuple(
            sheet.name for sheet in self._book.sheets_metadata if sheet.visible == SheetVisibleEnum.Visible
        )

    def _rows(self, name: str) -> Iterable[Sequence[object]]:
        sheet = self._book.get_sheet_by_name(name)
        return [] if sheet.start is None else sheet.iter_rows()


class _Xls(Workbook):
    def __init__(self, data: bytes) -> None:
        self._book, self._extents = xls.open_book(data), {}
        self.names, self.visible = tuple(self._book.sheet_names()), xls.visible_names(self._book)

    def _rows(self, name: str) -> Iterable[Sequence[object]]:
        self._extents[name], rows = xls.read_sheet(self._book, name)
        return rows


def open_workbook(data: bytes) -> Workbook:
    with _refusing_damage():
        return _Zipped(data) if data.startswith(b"PK") else _Xls(data)


def _text(value: object) -> str:
    if isinstance(value, float):
        # The exponent marks a true decimal, which 1.611 alone would leave in doubt.
        text = f"{value:.15g}"
        return text + "e0" if text[-4:-3] == "." else text
    return value.isoformat()[:10] if isinstance(value, date) else str(value)
