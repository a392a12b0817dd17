"""Text files: their encoding, and what separates their cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
from charset_normalizer import from_bytes

from epimodels.cases.cells import cell_type
from epimodels.cases.dates.parser import MONTH_NAME
from epimodels.cases.formats.html import markup_rows
from epimodels.cases.formats.whitespace import SAMPLE_LINES, spaced_rows
from epimodels.cases.grid import Grid, make_grid, tidy
from epimodels.cases.options import ChoiceError, Record
from epimodels.cases.vocabulary import PLACE, TIME, role, words
from epimodels.language import InputError, message

# Tuned: how much of a file is sampled to tell UTF-16, a code page, binary data and the separator.
UTF16_BYTES, CODE_PAGE_BYTES, BINARY_CHARACTERS = 2000, 200_000, 4000
TOP_CHARACTERS, TOP_LINES, SAMPLE_CELLS = 300_000, 2000, 200
# Tuned: the share of zero bytes that shows UTF-16, and of control characters that shows binary data.
UTF16_ZERO_SHARE, BINARY_SHARE = 0.25, 0.01
# Tuned: the share of lines that a tab, semicolon or bar must split. Commas, which have other uses, need more.
SPLIT_SHARE, COMMA_SHARE = 0.6, 0.8
# Tuned: spaces separate cells only if this share of the text is then data, and their score is discounted.
SPACED_DATA_SHARE, SPACES_DISCOUNT = 0.2, 0.9
# Tuned: whole lines may be single cells if they score this share of the best separator's score.
UNSPLIT_SHARE = 0.8
# Tuned: the cells that make a lone row a series, and the last lines in which to look for a bare date.
FEWEST_IN_LONE_ROW, LAST_LINES = 5, 3

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1256",
    "cp874",
    "cp932",
    "gb18030",
    "cp949",
)
_ALIGNED, _SPACES, _NONE = "aligned", "spaces", "none"
_DATE_COMMA = re.compile(
    rf"(?i)(?:^|(?<=,))((?:[a-z']{{3,9}}, )?(?:\d\d? {MONTH_NAME}|{MONTH_NAME} \d\d?),? \d{{4}}"
    r"|[a-z']{3,9}, [\d/-]{8,10})(?=,)"
)


def decode(data: bytes, encoding: str | None, record: Record) -> str:
    encoding = encoding or _marked_encoding(data)
    try:
        return data.decode(encoding or "utf-8").lstrip("\ufeff")
    except (UnicodeError, LookupError):
        if encoding:
            text = message("The file cannot be read as {encoding} text.", encoding=encoding)
            raise ChoiceError(text, "encoding", ("utf-8", "utf-16", *CODE_PAGES)) from None
    encoding = "cp1252"
    # Lone accented letters are too little to guess from; whole words in another script are enough.
    if foreign := re.findall(rb"[\x80-\xff]{4}[^,;\t\r\n]*", data[:CODE_PAGE_BYTES]):
        guess = from_bytes(b" ".join(foreign), cp_isolation=list(CODE_PAGES)).best()
        encoding = guess.encoding if guess else encoding
    record.choices["encoding"], record.guesses["encoding"] = CODE_PAGES, encoding
    record.note(
        "encoding",
        message(
            "The file is not UTF-8, so its letters were read in code page {encoding}.", encoding=encoding
        ),
    )
    return data.removeprefix(codecs.BOM_UTF8).decode(encoding, errors="replace")


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:UTF16_BYTES]
    if head[1::2].count(0) > UTF16_ZERO_SHARE * len(head):
        return "utf-16-le"
    return "utf-16-be" if head[::2].count(0) > UTF16_ZERO_SHARE * len(head) else None


def text_grid(text: str) -> Grid:
    head = text[:BINARY_CHARACTERS].rstrip("\0")
    if len(re.findall("[\x00-\x08\x0e-\x19]", head)) > BINARY_SHARE * len(head):
        raise InputError(message("This is not a table. Save it as CSV, xlsx, xls or ods and try again."))
    if re.match(r"\s*<", head) and re.search(r"(?i)<table[\s>]", text):
        return make_grid(markup_rows(text))
    if re.match(r'\s*((?i:<(\?|!|html|head|body|svg))|\{\s*"|\[\s*[{\[])', head):
        raise InputError(
            message("This is a web page, XML or JSON. Save its table as CSV or xlsx and try again.")
        )
    if declared := re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text, re.IGNORECASE):
        separator, text = declared[1], text[declared.end() :]
    else:
        text, separator = _cleaned(text)
    try:
        return make_grid(_split(_lines(text), separator, strict=True))
    except (csv.Error, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            message("A cell is far too long, perhaps from a quotation mark left open. Mend it and try again.")
        ) from None


def _top(text: str) -> list[str]:
    lines = islice(_lines(text[:TOP_CHARACTERS]), TOP_LINES)
    return [line for line in lines if line.strip()][:SAMPLE_LINES]


def _cleaned(text: str) -> tuple[str, str]:
    """The text and its separator, without commas inside dates or a spreadsheet's trailing semicolons."""
    top = _top(text)
    if all(re.fullmatch(r"[^;]*,[^;]*;+\s*", line) for line in top):
        text = re.sub(r"(?<!;);+(?=[\r\n]|$)", "", text)
        top = _top(text)

    def unbroken(line: str) -> str:
        return _DATE_COMMA.sub(lambda found: found[0].replace(",", ""), line)

    joined = [unbroken(line) for line in top]
    if joined != top and not _commas_match_header(top) and _commas_match_header(joined):
        return "".join(map(unbroken, _lines(text))), ","
    return text, _separator(top)


def _commas_match_header(lines: list[str]) -> bool:
    """Whether commas cut the rows into as many cells as a line of names above them."""
    rows = _sample(lines, ",")
    first = next((i for i, row in enumerate(rows) if any(map(_is_data, row))), 0)
    # Rows that have a name and no counts yet may come between the header and the data.
    while first > 1 and len(rows[first - 1]) > 1 and not any(rows[first - 1][1:]):
        first -= 1
    header = rows[first - 1] if first else []
    if len(header) < 2 or not header[-1] or re.search(r"[;\t|]", lines[first - 1]):
        return False
    # Under a wide header, a short line with no data is a note.
    body = [row for row in rows[first:] if len(header) < FEWEST_IN_LONE_ROW or any(map(_is_data, row))]
    return sum(len(row) == len(header) for row in body) > COMMA_SHARE * len(body)


def unpacked(grid: Grid) -> Grid:
    """Split a CSV file that a spreadsheet opened into one column, and stand a lone row of numbers upright."""
    if (
        len(grid.lines) == 1
        and len(row := grid.row(0)) >= FEWEST_IN_LONE_ROW
        and all(map(_is_data, row[1:-1]))
        and not words(row[0]) & PLACE
    ):
        return make_grid([cell] for cell in row)
    if not len(grid.lines) or grid.codes[:, 1:].any():
        return grid
    sample = grid.texts[grid.codes[:SAMPLE_LINES, 0]]
    if sum(bool(re.search("[,;|]", cell)) and not _is_data(cell) for cell in sample) <= len(sample) / 2:
        return grid
    lines = np.full(grid.lines[-1], "", dtype=object)
    lines[grid.lines - 1] = grid.texts[grid.codes[:, 0]]
    return text_grid("\n".join(lines))


def _lines(text: str) -> Iterator[str]:
    # Unlike StringIO, this holds one byte a letter.
    return io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), encoding="utf-8")


def _split(lines: Iterable[str], separator: str, *, strict: bool = False) -> Iterator[list[str]]:
    if separator == _NONE:
        return ([line.strip().strip('"')] for line in lines)
    if separator in (_ALIGNED, _SPACES):
        return spaced_rows(lines, aligned=separator == _ALIGNED, strict=strict)
    return _delimited(lines, separator)


def _delimited(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    read = 0
    for number, row in enumerate(reader, 1):
        # A quotation mark left open swallows the rows after it without any error.
        if reader.line_num > read + 1 and any(_holds_rows(cell, separator) for cell in row):
            raise InputError(
                message(
                    "Row {row:d} opens a quotation mark that is not closed. Remove or close it.", row=number
                )
            )
        read = reader.line_num
        yield row


def _holds_rows(cell: str, separator: str) -> bool:
    rows = [line.split(separator) for line in cell.split("\n")[1:] if separator in line]
    return any(sum(cell_type(tidy(part)) in ("date", "number") for part in row) > 1 for row in rows)


def _separator(lines: list[str]) -> str:
    """A mark that parts most lines, or else the one that leaves the most text inside numbers and dates."""
    tables: dict[str, list[list[str]]] = {}
    scores: dict[str, float] = {}
    for separator in ("\t", ";", "|", ",", _ALIGNED, _SPACES, _NONE):
        rows = _sample(lines, separator)
        parted = [row for row in rows if len(row) > 1]
        if separator != _NONE and not parted:
            continue
        if len(separator) == 1 and _is_header_alone(lines, rows):
            return separator
        tables[separator] = rows
        sizes = [sum(len(cell) + 1 for cell in row if _is_data(cell.strip('"'))) for row in rows]
        scores[separator] = sum(sizes)
        # Sentences with a few numbers in them are not a table.
        if separator == _SPACES and sum(sizes) < SPACED_DATA_SHARE * sum(map(len, lines[-len(lines) // 2 :])):
            scores[separator] = 0
        if separator in "\t;|" and len(parted) > SPLIT_SHARE * len(rows) and scores[separator]:
            return separator
        if separator == "," and (
            sum(map(_is_dated, parted)) > COMMA_SHARE * len(rows) or _commas_match_header(lines)
        ):
            return separator
    # Blanks around a true separator let splitting at spaces find numbers too.
    scores[_SPACES] = SPACES_DISCOUNT * scores.get(_SPACES, 0)
    best = max((separator for separator in scores if separator != _NONE), key=scores.__getitem__)
    if not any(scores.values()):
        return best if best == "," else _NONE
    if scores[_NONE] < UNSPLIT_SHARE * scores[best]:
        return best
    return best if scores[best] > 0 and _has_columns(tables[best], tables[_NONE]) else _NONE


def _is_header_alone(lines: list[str], rows: list[list[str]]) -> bool:
    """With no rows to go by, the numbers in a title must not make spaces pass for the separator."""
    headers = [
        i
        for i, row in enumerate(rows)
        if len(row) > 1 and any(words(cell) & (TIME | PLACE) or role(cell) for cell in row)
    ]
    if not headers:
        return False
    # The header's own line is searched too: it may be a row that another separator parts.
    cells = (cell.strip(' "') for line in lines[headers[0] :] for cell in re.split(r"[,;|\t]", line.strip()))
    if any(map(_is_data, cells)):
        return False
    return not any(
        sum(map(_is_data, own)) > len(own) / 2 or _is_data(own[0]) for own in map(str.split, lines)
    )


def _sample(lines: list[str], separator: str) -> list[list[str]]:
    try:
        rows = _split(lines, separator) if len(separator) > 1 else csv.reader(lines, delimiter=separator)
        return [[tidy(cell) for cell in row[:SAMPLE_CELLS]] for row in rows]
    except csv.Error:
        return []


def _is_dated(row: list[str]) -> bool:
    return {"date"} <= set(map(cell_type, row)) <= {"date", "number", "empty"}


def _is_data(cell: str) -> bool:
    return cell_type(cell) in ("date", "number")


def _has_columns(rows: list[list[str]], whole: list[list[str]]) -> bool:
    """Whether lines such as 1,611 hold two cells and not one number."""
    body = [row for row, line in zip(rows, whole, strict=False) if _is_data(line[0])]
    if not body:
        return True
    if any(cell_type(line[0]) == "date" for line in whole[-LAST_LINES:]):
        return False
    first = rows.index(body[0])
    if min(map(len, body)) < 2:
        return False
    if first:
        return len(rows[first - 1]) > 1
    return len({row[0] for row in body}) == len(body) or any(len(row[1]) != 3 for row in body)
