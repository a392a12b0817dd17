"""Translated text, and the errors that carry it."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from difflib import get_close_matches
from functools import cache
from numbers import Real
from pathlib import Path
from string import Formatter
from typing import Any

from babel.lists import format_list
from babel.messages.pofile import read_po

from epimodels.language.current import current_language
from epimodels.language.formats import format_date, format_number, format_percent, parse_number

CATALOGS = Path(__file__).parent / "catalogs"


@cache
def _catalog(language: str) -> dict[str, str]:
    path = CATALOGS / f"{language}.po"
    if not path.exists():
        return {}
    with path.open("rb") as file:
        return {str(entry.id): str(entry.string) for entry in read_po(file) if entry.id and entry.string}


def translate(text: str) -> str:
    """Look up text from a data file, such as a model's label. Unknown text comes back as it is."""
    return _catalog(current_language()).get(text, text)


class _ReaderFormatter(Formatter):
    """Placeholders: {x} 3 digits, {x:.5g}, {x:.2f}, {x:%} or {x:.2%} (2 digits), {x:d} ungrouped, {xs:or}."""

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, list | tuple):
            items = [self.format_field(item, "") for item in value]
            return format_list(items, "or" if format_spec == "or" else "standard", current_language())
        if isinstance(value, date):
            return format_date(value)
        if not isinstance(value, Real) or format_spec == "d":
            return format(value, format_spec)
        precision = int(format_spec[1:-1] or 3)
        if format_spec.endswith("%"):
            return format_percent(float(value), precision)
        if format_spec.endswith("f"):
            return format_number(float(value), decimals=precision)
        return format_number(float(value), precision)


def _(template: str, /, **values: object) -> str:
    """Translate now, filling placeholders with values in the reader's formats."""
    return _ReaderFormatter().vformat(translate(template), (), values)


@dataclass(frozen=True)
class Message:
    """Text translated when it is read, so that a stored result follows a change of language."""

    template: str
    values: Mapping[str, object] = field(default_factory=dict, hash=False)

    def __str__(self) -> str:
        return _(self.template, **self.values)


def message(template: str, /, **values: object) -> Message:
    return Message(template, values)


def duration(days: float) -> Message:
    if days >= 730:
        return message("{years} years", years=days / (365.25 if days % 365 else 365))
    return message("1 day") if round(days, 2) == 1 else message("{days} days", days=days)


def time_label(time: date | int) -> Message:
    """A date, or a day number."""
    return message("{date}", date=time) if isinstance(time, date) else message("day {day:d}", day=time)


def unknown_name(name: str, known: Iterable[str]) -> Message:
    known = list(known)
    folded = {candidate.lower(): candidate for candidate in known}
    near = get_close_matches(name.lower(), folded, n=1, cutoff=0.6)
    if near:
        return message("“{name}” is not known. Did you mean “{near}”?", name=name[:60], near=folded[near[0]])
    return message("“{name}” is not known. Use {known:or}.", name=name[:60], known=known[:30])


def out_of_range(label: object, typed: object, low: float, high: float, *, whole: bool = False) -> Message:
    values = {"label": label, "low": low, "high": high, "typed": str(typed)[:40]}
    if whole:
        return message("{label} must be a whole number from {low} to {high}, not “{typed}”.", **values)
    return message("{label} must be a number from {low} to {high}, not “{typed}”.", **values)


def parse_numbers(typed: str) -> list[float]:
    """A typed list, with semicolons or spaces between."""
    try:
        return [parse_number(part.rstrip("%")) for part in re.split(r",?[;\s]+", typed.strip(" ,;"))]
    except ValueError:
        raise InputError(
            message("“{typed}” is not a list of numbers. Put a semicolon between them.", typed=typed[:60])
        ) from None


class InputError(ValueError):
    """Something that the user can mend. The text names the cause and the remedy."""

    def __init__(self, text: Message) -> None:
        super().__init__(text)
        self.text = text
