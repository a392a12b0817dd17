"""From a file's bytes to its table. Nothing is written to disk."""

import os
from pathlib import Path

from epimodels.cases.formats import archive, workbooks
from epimodels.cases.formats.delimited import decode, text_grid, unpacked
from epimodels.cases.formats.strays import VastSheetError
from epimodels.cases.grid import MAX_CELLS, MAX_ROWS, too_many_columns, too_many_rows
from epimodels.cases.layout import sheets
from epimodels.cases.layout.find_table import NoRowsError, find_table
from epimodels.cases.layout.table import Table
from epimodels.cases.options import ALL, Options, Record
from epimodels.cases.vocabulary import WHOLE, fold, role, several_diseases, words
from epimodels.language import InputError, message

# Tuned, to bound the memory and time that one file can take.
MAX_MB = 50
MAX_BYTES = MAX_MB * 2**20
MOST_SHEETS_TRIED, MOST_SHEETS_JOINED = 12, 240
_RECAP = WHOLE | {"rekap", "rekapitulasi", "summary", "ringkasan", "grafik", "chart"}
_IMAGES = (b"\x89PNG", b"\xff\xd8\xff", b"GIF87a", b"GIF89a", b"II*\0", b"MM\0*", b"RIFF")


def load(source: str | os.PathLike[str] | bytes) -> bytes:
    if isinstance(source, bytes):
        return source
    try:
        with Path(source).open("rb") as file:
            return file.read(MAX_BYTES + 1)
    except (OSError, ValueError):
        raise InputError(
            message("The file {name} cannot be opened. Check its name and folder.", name=os.fspath(source))
        ) from None


def open_table(data: bytes, options: Options, record: Record) -> Table:
    if len(data) > MAX_BYTES:
        raise InputError(
            message(
                "The file is larger than {size} MB. Keep only the regions or columns you need.", size=MAX_MB
            )
        )
    data = archive.unzipped(data, MAX_MB)
    if data.startswith(b"%PDF"):
        raise InputError(message("This is a PDF. Copy its table into a spreadsheet, or paste the table."))
    if data.startswith(_IMAGES):
        raise InputError(message("This is an image. Type its counts into a spreadsheet and use that file."))
    if data.startswith(workbooks.SIGNATURES):
        return _sheet_table(data, options, record)
    return find_table(unpacked(text_grid(decode(data, options.encoding, record))), options.header_row)


def _sheet_table(data: bytes, options: Options, record: Record) -> Table:
    sheet, workbook = options.sheet, workbooks.open_workbook(data)
    record.choices["sheet"] = names = workbook.visible or workbook.names
    if sheet is not None:
        matches = [name for name in workbook.names if fold(name) == fold(sheet)]
        if not matches:
            raise record.ask("sheet", message("The workbook has no sheet called “{name}”.", name=sheet))
        names = (sheet if sheet in matches else matches[0],)
    if len(names) == 1:
        grid = unpacked(workbook.grid(names[0]))
        workbook.note_strays(names[0], record)
        return find_table(grid, options.header_row)
    question = record.ask("sheet", message("The workbook has several sheets. Which one holds the cases?"))
    if periods := sheets.dated_sheets(names):
        others = [name for name in names if name not in periods and not words(name) & _RECAP]
        if len(periods) > MOST_SHEETS_JOINED or len(others) > MOST_SHEETS_TRIED:
            raise question
        rivals = any(map(_holds_cases, _tables(workbook, others, options, record, strict=False).values()))
        if not rivals and (tables := _tables(workbook, list(periods), options, record, strict=True)):
            return _joined_table(workbook, tables, periods, record)
    if len(names) > MOST_SHEETS_TRIED:
        raise question
    tables = {}
    refusal = None
    for name in names:
        try:
            grid = unpacked(workbook.grid(name))
        except VastSheetError:
            # It may be the one that holds the cases, so no other is taken in its place.
            raise question from None
        try:
            tables[name] = find_table(grid, options.header_row)
        except InputError as error:
            refusal = refusal or error
        if sum(map(_holds_cases, tables.values())) > 1:
            raise question
    likely = [name for name in tables if _holds_cases(tables[name])] or list(tables)
    if len(likely) != 1:
        raise refusal if refusal and not likely else question
    record.note("sheet", message("The counts come from the sheet “{name}”.", name=likely[0]))
    workbook.note_strays(likely[0], record)
    record.guesses["sheet"] = likely[0]
    return tables[likely[0]]


def _tables(
    workbook: workbooks.Workbook, names: list[str], options: Options, record: Record, *, strict: bool
) -> dict[str, Table]:
    """The sheets that have rows. If `strict`, one that cannot be read is an error and is not passed over."""
    tables: dict[str, Table] = {}
    for name in names:
        try:
            tables[name] = find_table(unpacked(workbook.grid(name)), options.header_row)
        except InputError as error:
            if isinstance(error, VastSheetError) or (strict and not isinstance(error, NoRowsError)):
                text = message("Sheet “{name}”: {problem}", name=name, problem=error.text)
                raise record.ask("sheet", text) from None
        if sum(table.file_rows for table in tables.values()) > MAX_ROWS:
            raise too_many_rows()
        if sum(table.codes.size for table in tables.values()) > MAX_CELLS:
            raise too_many_columns()
    return tables


def _joined_table(
    workbook: workbooks.Workbook, tables: dict[str, Table], periods: dict[str, sheets.Period], record: Record
) -> Table:
    if several_diseases(" ".join(table.titles) for table in tables.values()):
        raise record.ask("sheet", message("The file holds several diseases. Which one do you want?"))
    if (table := sheets.joined(tables, periods)) is None:
        text = message("The sheets have different columns, so they cannot be joined. Which one do you want?")
        raise record.ask("sheet", text)
    first, last = table.sheets[0], table.sheets[-1]
    text = message("The sheets “{first}” to “{last}” were joined into one series.", first=first, last=last)
    record.note("sheet", text)
    if unread := [name for name in record.choices["sheet"] if name not in tables]:
        record.note("sheet", message("These sheets were left out: {names}.", names=unread))
    for name in tables:
        workbook.note_strays(name, record)
    record.guesses["sheet"] = ALL
    return table


def _holds_cases(table: Table) -> bool:
    counted = any(role(table.meanings[column]) for column in table.columns("number"))
    return bool(table.wide_columns) or (len(table) > 2 and (counted or "date" in table.types))
