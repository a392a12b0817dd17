"""A known series, and ways to write it down."""

import csv
import io
import math
import zipfile
from datetime import date, timedelta
from itertools import accumulate

from epimodels.cases import read_cases

NEW = [3, 5, 4, 9, 14, 12, 25, 31, 28, 47, 60, 52, 71, 66, 58, 49, 51, 33, 27, 30, 18, 12, 14, 6]
TOTALS = list(accumulate(NEW))
BULAN = [
    "Januari", "Februari", "Maret", "April", "Mei", "Juni",
    "Juli", "Agustus", "September", "Oktober", "November", "Desember",
]  # fmt: skip
HARI = ["Senin", "Selasa", "Rabu", "Kamis", "Jumat", "Sabtu", "Minggu"]


def dates(first, count=24, step=1):
    return [first + timedelta(i * step) for i in range(count)]


DAYS = dates(date(2021, 7, 20))
WEEKS = dates(date(2021, 1, 4), step=7)
MONTHS = [date(2019 + i // 12, i % 12 + 1, 1) for i in range(24)]


def indonesian(day):
    return f"{day.day} {BULAN[day.month - 1]} {day.year}"


def serial(day):
    return (day - date(1899, 12, 30)).days


def lines(header, row, *, times=DAYS, below=""):
    """`row` is a template over d (date), n (new), c (cumulative) and i (from 1), or a function of them."""
    write = row.format if isinstance(row, str) else row
    body = [write(d=d, n=n, c=c, i=i) for i, (d, n, c) in enumerate(zip(times, NEW, TOTALS, strict=False), 1)]
    return "\n".join([*([header] if header else []), *body, below])


def across(cells):
    return ",".join(map(str, cells))


def delimited(rows, separator=",", ending="\n"):
    out = io.StringIO()
    csv.writer(out, delimiter=separator, lineterminator=ending).writerows(rows)
    return out.getvalue()


def workbook(kind, **sheets):
    out = io.BytesIO()
    {"xlsx": _xlsx, "xls": _xls, "ods": _ods}[kind](sheets, out)
    return out.getvalue()


def _xlsx(sheets, out):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    book.save(out)


def _xls(sheets, out):
    import xlwt

    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell, *([dated] if isinstance(cell, date) else []))
    book.save(out)


def _ods(sheets, out):
    from odf.opendocument import OpenDocumentSpreadsheet
    from odf.table import Table, TableCell, TableRow
    from odf.text import P

    book = OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := Table(name=name))
        for row in rows:
            sheet.addElement(line := TableRow())
            for value in row:
                if isinstance(value, date):
                    cell = TableCell(valuetype="date", datevalue=value.isoformat())
                elif isinstance(value, str):
                    cell = TableCell(valuetype="string")
                    cell.addElement(P(text=value))
                else:
                    cell = TableCell(valuetype="float", value=value)
                line.addElement(cell)
    book.write(out)


def rezipped(book, change):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)))
    return out.getvalue()


def read(data, **options):
    return read_cases(data.encode() if isinstance(data, str) else data, **options)


def values(series):
    return [None if math.isnan(value) else value for value in series.values]


def codes(series):
    return {note.code for note in series.notes}


def check(data, expected=NEW, times=DAYS, kind="new", **options):
    series = read(data, **options)
    assert (values(series), list(series.times), series.kind) == (list(expected), list(times), kind)
    return series
