"""One format behind files, links and the command line. Written in the newest version, read in any."""

import base64
import json
import math
import os
import re
import zlib
from collections import Counter
from dataclasses import fields, is_dataclass
from datetime import date
from functools import lru_cache
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from epimodels.cases import CaseSeries
from epimodels.language import InputError, Message, message
from epimodels.model import Model
from epimodels.model.loading import as_declared
from epimodels.scenario import version1, version2, version3
from epimodels.scenario.plan import Plan
from epimodels.scenario.workspace import Work
from epimodels.simulation.interventions import Schedule

FORMAT = "epimodels-scenario"
VERSION = 3
READERS = {1: version1.read, 2: version2.read, 3: version3.read}

MAX_FILE_BYTES = 5_000_000
# Apache and nginx refuse a request line over 8 kB. This leaves 500 characters for the rest of the address.
MAX_LINK = 7_500
_MAX_UNPACKED = 500_000
# A link's first two characters name its packing: "1." is JSON, through zlib, in URL-safe base 64.
_PACKING = "1."
_CHANGING = ("page", "explore", "choices", "custom")


def _plain(value: Any) -> Any:
    if isinstance(value, Model):
        origin = {"id": value.id} if value.id else {"source": value.declaration.source}
        return origin | {"preset": value.preset, "values": dict(as_declared(value).values)}
    if isinstance(value, date):
        return value.isoformat()
    if not is_dataclass(value):
        return dict(value)
    entry = {f.name: getattr(value, f.name) for f in fields(value)}
    if isinstance(value, Schedule):
        return {"action": "schedule"} | entry
    if isinstance(value, CaseSeries):
        entry = {name: entry[name] for name in version1.Series.model_fields}
        entry["source"] = str(value.source) or None
        entry["values"] = [None if math.isnan(count) else count for count in value.values]
    return {name: item for name, item in entry.items() if item not in (None, math.inf)}


def _dumps(value: Any, **style: Any) -> str:
    return json.dumps(value, default=_plain, ensure_ascii=False, allow_nan=False, **style)


def _document(work: Work) -> dict[str, Any]:
    parts = {
        "format": FORMAT,
        "version": VERSION,
        "page": work.page,
        "explore": work.model,
        "choices": work.choices or None,
        "custom": work.custom,
        "plan": work.plan,
        "series": work.series,
    }
    return {name: part for name, part in parts.items() if part is not None}


def to_json(work: Work, *, with_data: bool = False) -> str:
    """The text of a scenario file. It holds uploaded case data only if asked to."""
    text = _dumps(_document(work if with_data else work.without_data()), indent=2)
    # A list of numbers takes one line. Line ends inside text are escaped, so no text can match.
    return re.sub(r"\[\n[-+\d.e,\s]+\]", lambda found: f"[{' '.join(found[0][1:-1].split())}]", text) + "\n"


@lru_cache(maxsize=64)
def _packed_plan(plan: Plan | None) -> tuple[bytes, Any]:
    """The document's opening, and the packer's state after it: moving a slider need not pack a fit again."""
    packer = zlib.compressobj(9, memLevel=6)
    opening = _dumps(_document(Work(plan).without_data()), separators=(",", ":")).removesuffix("}")
    return packer.compress(opening.encode()) + packer.flush(zlib.Z_BLOCK), packer


def to_link(work: Work) -> str:
    """The text that a link carries, safe in a URL. It never holds uploaded case data."""
    opening, packer = _packed_plan(work.plan)
    rest = {name: part for name, part in _document(work).items() if name in _CHANGING}
    closing = "," + _dumps(rest, separators=(",", ":")).removeprefix("{") if rest else "}"
    packer = packer.copy()
    packed = opening + packer.compress(closing.encode()) + packer.flush()
    link = _PACKING + base64.urlsafe_b64encode(packed).decode().rstrip("=")
    if len(link) > MAX_LINK:
        raise InputError(message("This work is too large for a link. Save it as a file, and send that."))
    return link


def from_link(link: str) -> Work:
    """Open the text made by `to_link`."""
    damaged = InputError(
        message("The link is incomplete or has been changed. Copy the whole of it, or ask for it again.")
    )
    too_long = InputError(
        message("The link holds more than any link from EpiModels. Ask for a saved file instead.")
    )
    if len(link) > 4 * MAX_LINK:
        raise too_long
    if not (parts := re.fullmatch(r"([1-9][0-9]{0,3}\.)([A-Za-z0-9_-]+)", link)):
        raise damaged
    if parts[1] != _PACKING:
        raise _newer()
    unpacker = zlib.decompressobj()
    try:
        content = unpacker.decompress(base64.urlsafe_b64decode(parts[2] + "=="), _MAX_UNPACKED)
    except (ValueError, zlib.error):
        raise damaged from None
    if not unpacker.eof or unpacker.unused_data:
        raise too_long if len(content) == _MAX_UNPACKED else damaged
    return from_json(content).without_data()


def _newer() -> InputError:
    return InputError(message("This was saved by a newer version of EpiModels. Update EpiModels to open it."))


def _number(text: str) -> float:
    """Other programs write 60 as 60.0."""
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


def _without_repeats(entries: list[tuple[str, Any]]) -> dict[str, Any]:
    for name, times in Counter(name for name, _value in entries).items():
        if times > 1:
            raise InputError(message("The entry “{place}” is given twice. Remove one.", place=name[:40]))
    return dict(entries)


def from_json(content: str | bytes) -> Work:
    """Open the text of a scenario file. Nothing in it can make this read another file."""
    if len(content) > MAX_FILE_BYTES:
        raise InputError(
            message("A scenario file holds up to {size} MB. Choose a smaller one.", size=MAX_FILE_BYTES / 1e6)
        )
    foreign = InputError(
        message("This is not an EpiModels scenario file. Choose one made with “Save a file”.")
    )
    try:
        text = content.decode(json.detect_encoding(content)) if isinstance(content, bytes) else content
        document = json.loads(text, object_pairs_hook=_without_repeats, parse_float=_number)
    except json.JSONDecodeError as error:
        if FORMAT not in error.doc:
            raise foreign from None
        raise InputError(
            message(
                "The scenario file is cut short or damaged near line {line:d}. "
                "Mend that line, or save the file again.",
                line=error.lineno,
            )
        ) from None
    except InputError:
        raise
    except UnicodeDecodeError:
        if isinstance(content, str) or FORMAT.encode() not in content:
            raise foreign from None
        raise InputError(
            message("The file is not UTF-8 text. Save it again with the encoding UTF-8.")
        ) from None
    except (ValueError, RecursionError):
        raise foreign from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise foreign
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise InputError(
            message("The entry “version” must be a whole number, without quotes. Save the work again.")
        )
    if version > VERSION:
        raise _newer()
    try:
        return READERS[version](json.dumps(document))
    except RecursionError:
        raise foreign from None
    except ValidationError as error:
        raise InputError(_explain(error.errors()[0])) from None


def _explain(error: Any) -> Message:
    steps = (part + 1 if isinstance(part, int) else part for part in error["loc"])
    # Pydantic also names the branch of a union, such as "constrained-int", which the file does not have.
    place = " › ".join(str(step)[:40] for step in steps if not re.search(r"\[|^constrained-", str(step)))
    if error["type"] == "missing":
        return message("The entry “{place}” is missing. Add it, or save the work again.", place=place)
    if error["type"] == "extra_forbidden":
        return message("The entry “{place}” is not known. Check its spelling, or remove it.", place=place)
    if not place:
        return message("The saved work holds text that cannot be read. Save it again.")
    values = {"place": place, "value": json.dumps(error["input"], default=str)[:40]}
    if "constrained-int" in error["loc"] and isinstance(error["input"], str):
        return message(
            "The entry “{place}” cannot be {value}. Write a date as year-month-day, such as 2021-06-30, "
            "and a day number without quotes.",
            **values,
        )
    if error["type"] in ("int_type", "float_type") and isinstance(error["input"], str):
        return message("The entry “{place}” cannot be {value}. Write a number, without quotes.", **values)
    return message("The entry “{place}” cannot be {value}. Correct it, or save the work again.", **values)


def load_work(path: str | os.PathLike[str]) -> Work:
    try:
        with Path(path).open("rb") as file:
            return from_json(file.read(MAX_FILE_BYTES + 1))
    except OSError:
        raise InputError(
            message("The file “{name}” cannot be read. Check its path.", name=str(path))
        ) from None
