"""From a file's bytes to its table. Nothing is written to disk."""

import os
from pathlib import Path

from epimodels.cases.formats import workbooks
from epimodels.cases.formats.delimited import decode, text_grid, unpacked
from epimodels.cases.formats.strays import VastSheetError
from epimodels.cases.layout.table import Table, find_table
from epimodels.cases.options import Options, Record
from epimodels.cases.vocabulary import fold, role
from epimodels.language import InputError, message

# Tuned, to bound the memory and time that one file can take.
MAX_MB = 50
MAX_BYTES = MAX_MB * 2**20
MOST_SHEETS_TRIED = 12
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
    if len(names) > MOST_SHEETS_TRIED:
        raise question
    tables: dict[str, Table] = {}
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


def _holds_cases(table: Table) -> bool:
    counted = any(role(table.meanings[column]) for column in table.columns("number"))
    return bool(table.wide_columns) or (len(table) > 2 and (counted or "date" in table.types))
