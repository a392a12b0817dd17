"""A zip archive that holds one table. It is opened in memory."""

import io
import zipfile
import zlib
from pathlib import PurePosixPath

from epimodels.cases.options import file_label
from epimodels.language import InputError, message

# Tuned: the names that a message lists.
MOST_NAMED = 5
# A text file is the table only where there is no other: beside a CSV it is a read-me.
_TABLES, _TEXTS = (
    (".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xls", ".ods"),
    (".txt", ".dat", ".htm", ".html", ""),
)
_WORKBOOK_PARTS = ("[content_types].xml", "content.xml", "workbook.xml", "workbook.bin")
# Other methods inflate a whole block at once, whatever size the archive declares.
_BOUNDED_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, OverflowError)


def unzipped(data: bytes, most_mb: int) -> bytes:
    """The table in an archive. Anything else, a workbook too, is returned as it is."""
    if (archive := _plain_archive(data)) is None:
        return data
    member = _only_table(archive)
    if member.file_size > most_mb * 2**20:
        raise InputError(
            message(
                "The table in the zip archive is larger than {size} MB. "
                "Keep only the regions or columns you need.",
                size=most_mb,
            )
        )
    unreadable = InputError(
        message(
            "The zip archive is damaged, locked with a password, or packed in an unusual way. "
            "Unpack it and give the table itself."
        )
    )
    if member.compress_type not in _BOUNDED_METHODS:
        raise unreadable
    try:
        with archive.open(member) as file:
            table = file.read(member.file_size + 1)
    except _DAMAGE:
        raise unreadable from None
    if _plain_archive(table):
        raise unreadable
    return table


def _plain_archive(data: bytes) -> zipfile.ZipFile | None:
    if not data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return None
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGE:
        return None
    return None if any(name.lower().endswith(_WORKBOOK_PARTS) for name in archive.namelist()) else archive


def _only_table(archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    # macOS and Excel leave hidden companions beside a file.
    paths = {
        member: path
        for member in archive.infolist()
        if not member.filename.endswith("/")
        and not (path := PurePosixPath(member.filename.replace("\\", "/"))).name.startswith((".", "~$"))
    }
    tables, texts = (
        [m for m, path in paths.items() if path.suffix.lower() in ends] for ends in (_TABLES, _TEXTS)
    )
    found = tables or [m for m in texts if not paths[m].name.lower().startswith(("readme", "licen"))]
    if not found:
        raise InputError(message("The zip archive holds no table. Give a CSV, text, xlsx, xls or ods file."))
    if len(found) > 1:
        raise InputError(
            message(
                "The zip archive holds several tables, such as {names}. Unpack it and give the one you want.",
                names=[file_label(paths[member].name) for member in found[:MOST_NAMED]],
            )
        )
    return found[0]
