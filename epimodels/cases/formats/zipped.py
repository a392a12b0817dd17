"""xlsx and ods, measured and trimmed before calamine opens them: a small file can describe a vast sheet."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import groupby
from pathlib import PureWindowsPath
from typing import IO, NamedTuple
from xml.etree import ElementTree
from xml.parsers import expat

from epimodels.cases.formats.strays import MAX_SHEET_CELLS, Block, Extent, is_cheap, measure
from epimodels.language import InputError, message

# Tuned, to bound the memory that one workbook can take.
MAX_EXPANDED_MB = 250
# Tuned: the bytes scanned at a time.
CHUNK = 2**20
_ODS_CONTENT = "content.xml"
_FILLED_CELL = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,7})(\d{1,12})["'][^<>]*(?<!/)>""")
# A cell whose tag does not open with its address, and so may have none.
_UNNAMED_CELL = re.compile(rb"""<(?:\w+:)?c(?=[\s/>])(?! r="[A-Za-z]{1,7}\d{1,12}")""")


class _Cell(NamedTuple):
    """A filled element. `start` and `close` are the offsets in the XML at which its two tags begin."""

    sheet: str
    block: Block
    tag: str
    start: int
    close: int


class _Scanner:
    """Follows a part's XML, and lists its filled cells. Subclasses say where each one lies."""

    def __init__(self) -> None:
        self.sheet, self.row, self.column = "", 0, 0
        self._found: list[_Cell] = []
        self._open: tuple[Block, str, int] | None = None
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler, self._parser.EndElementHandler = self.start, self._end

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def fill(self, block: Block, tag: str) -> None:
        self._open = block, tag, self._parser.CurrentByteIndex

    def _end(self, tag: str) -> None:
        if self._open and tag == self._open[1]:
            self._found.append(_Cell(self.sheet, *self._open, self._parser.CurrentByteIndex))
            self._open = None

    def cells(self, file: IO[bytes]) -> Iterator[_Cell]:
        while True:
            chunk = file.read(CHUNK)
            self._parser.Parse(chunk, not chunk)
            yield from self._found
            self._found.clear()
            if not chunk:
                return


class _XlsxScanner(_Scanner):
    """A row or cell with no address follows the one before it. Only its value fills a cell."""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(":")[2]
        if name == "row":
            self.row, self.column = int(attributes.get("r", self.row + 1)), 0
        elif name == "c":
            address = attributes.get("r", "")
            letters = address.rstrip("0123456789")
            self.column = _column_number(letters) if letters else self.column + 1
            self._cell_row = int(address[len(letters) :] or self.row)
        elif name in ("v", "is"):
            self.fill(Block(self._cell_row, self.column, self._cell_row, self.column), tag)


class _OdsScanner(_Scanner):
    """One element may stand for any number of rows or cells."""

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if self._open:  # A table inside a cell is no sheet.
            return
        if tag == "table:table":
            self.sheet, self.row = attributes.get("table:name", ""), 0
        elif tag == "table:table-row":
            self._top, self.column = self.row + 1, 0
            self.row += max(1, int(attributes.get("table:number-rows-repeated", 1)))
        elif tag.endswith("table-cell"):
            left = self.column + 1
            self.column += max(1, int(attributes.get("table:number-columns-repeated", 1)))
            if any(name.startswith(("office:", "table:formula")) for name in attributes):
                self.fill(Block(self._top, left, self.row, self.column), tag)


def trim(data: bytes) -> tuple[bytes, dict[str, Extent]]:
    """The workbook without its strays, and with vast sheets emptied; and the extents that were measured."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    _check_archive(archive)
    extents: dict[str, Extent] = {}
    changed: dict[str, bytes] = {}
    for part in archive.namelist():
        if part.lower() == _ODS_CONTENT:
            found = _measure(archive, part)
            _check_total(found)
            extents |= found
        elif _needs_measuring(archive, part) and (found := _measure(archive, part)):
            extents |= dict.fromkeys(_sheets_in(archive, part), found[""])
        else:
            continue
        if any(extent.trimmed or extent.vast for extent in found.values()):
            changed[part] = _without_strays(archive, part, found)
    return _repacked(archive, changed) if changed else data, extents


def _check_archive(archive: zipfile.ZipFile) -> None:
    if sum(member.file_size for member in archive.infolist()) > MAX_EXPANDED_MB * 2**20:
        raise InputError(
            message(
                "The workbook expands to more than {size} MB. Save the sheet you need as CSV.",
                size=MAX_EXPANDED_MB,
            )
        )
    if any(part.lower().endswith("workbook.bin") for part in archive.namelist()):
        raise InputError(message("This is a binary workbook (xlsb). Save it as xlsx or CSV and try again."))


def _check_total(extents: dict[str, Extent]) -> None:
    """Calamine loads all the sheets of an ods file at once."""
    if sum(e.rows * e.columns for e in extents.values() if not e.vast) > MAX_SHEET_CELLS:
        raise InputError(
            message(
                "The sheets together span more than {cells} cells. "
                "Copy the table you need to a new workbook or a CSV file.",
                cells=MAX_SHEET_CELLS,
            )
        )


def _needs_measuring(archive: zipfile.ZipFile, part: str) -> bool:
    """A quick look at an xlsx part, which spares ordinary sheets the slower parse."""
    rows = columns = filled = 0
    is_sheet = unnamed = False
    rest = b""
    with archive.open(part) as file:
        while chunk := file.read(CHUNK):
            # The last tag may be cut in two, so it waits for the next chunk.
            text, bracket, last = (rest + chunk).rpartition(b"<")
            rest = bracket + last
            found = _FILLED_CELL.findall(text)
            filled += len(found)
            rows = max(rows, max((int(row) for _letters, row in found), default=0))
            columns = max([columns, *(_column_number(letters.decode()) for letters in dict(found))])
            is_sheet = is_sheet or b"sheetData" in text
            unnamed = unnamed or bool(_UNNAMED_CELL.search(text))
    return is_sheet and (unnamed or not is_cheap(rows * columns, filled))


def _column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**i for i, letter in enumerate(reversed(letters.upper())))


def _cells(archive: zipfile.ZipFile, part: str) -> Iterator[_Cell]:
    with archive.open(part) as file:
        yield from (_OdsScanner() if part.lower() == _ODS_CONTENT else _XlsxScanner()).cells(file)


def _measure(archive: zipfile.ZipFile, part: str) -> dict[str, Extent]:
    """By sheet name, which is empty in xlsx: there a part is one sheet, and is named elsewhere."""
    extents = {}
    for sheet, cells in groupby(_cells(archive, part), lambda cell: cell.sheet):
        if sheet in extents:
            raise ValueError("Two sheets have one name.")
        extents[sheet] = measure(cell.block for cell in cells)
    return extents


def _sheets_in(archive: zipfile.ZipFile, part: str) -> list[str]:
    """The names under which an xlsx workbook lists a part."""

    def entries(ending: str, tag: str) -> list[dict[str, str]]:
        index = next(name for name in archive.namelist() if name.lower().endswith(ending))
        found = ElementTree.fromstring(archive.read(index)).iterfind(f".//{{*}}{tag}")
        return [{key.rpartition("}")[2]: value for key, value in entry.items()} for entry in found]

    def file_name(path: str) -> str:
        return PureWindowsPath(path).name.lower()  # It takes either kind of slash.

    links = entries("workbook.xml.rels", "Relationship")
    ids = {
        link["Id"]
        for link in links
        if file_name(link["Target"]) == file_name(part) and link["Type"].endswith("worksheet")
    }
    return [sheet["name"] for sheet in entries("workbook.xml", "sheet") if sheet["id"] in ids]


def _without_strays(archive: zipfile.ZipFile, part: str, extents: dict[str, Extent]) -> bytes:
    """The part with those cells cut out, which are also entered in their sheet's `strays`."""
    xml, out, done = archive.read(part), io.BytesIO(), 0
    for cell in _cells(archive, part):
        extent = extents[cell.sheet]
        if not extent.keeps(cell.block):
            extent.strays.append(cell.block.name)
        elif not extent.vast:
            continue
        out.write(xml[done : cell.start])
        # An element that closes itself has no second tag, and has already ended.
        has_end_tag = xml.startswith(f"</{cell.tag}".encode(), cell.close)
        done = xml.index(b">", cell.close) + 1 if has_end_tag else cell.close
    out.write(xml[done:])
    return out.getvalue()


def _repacked(archive: zipfile.ZipFile, changed: dict[str, bytes]) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for part in dict.fromkeys(archive.namelist()):
            new.writestr(part, changed[part] if part in changed else archive.read(part))
    return out.getvalue()
