"""What a document is made of. Only `Maths` holds markup; every other text stays text."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from epimodels.reporting.paper.maths import broken_up, visible_length

# All are tuned. The characters across the page, in a table's column, and in a word that never breaks.
_LINE, _COLUMN, _WORD = 100, 42, 20
# Formulas no longer than this share a line.
_SHORT_FORMULA = 34
_NUMBER = re.compile(r"[-−+–∞\d.,e]*")


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    text: str
    warning: bool = False


@dataclass(frozen=True)
class Maths:
    """Each line is pieces of LaTeX, between which it may break. They are `apart` if each is a formula."""

    lines: list[list[str]]
    apart: bool


@dataclass(frozen=True)
class Table:
    """The first row is the header. `widths` are shares of the page's, and `numeric` columns are set right."""

    rows: list[list[str]]
    widths: list[float]
    numeric: list[bool]


@dataclass(frozen=True)
class Curve:
    """On the unit square. With `fill`, it is a shape."""

    points: list[list[float]]
    colour: str
    name: str = ""
    dashed: bool = False
    fill: bool = False


@dataclass(frozen=True)
class Plot:
    """`height` is in centimetres."""

    caption: str
    x_title: str
    y_title: str
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    curves: list[Curve]
    height: float = 5.5


Block: TypeAlias = Heading | Paragraph | Maths | Table | Plot


@dataclass(frozen=True)
class Document:
    title: str
    byline: str
    kind: str
    footer: str
    language: str
    blocks: list[Block] = field(default_factory=list)


def breakable(text: object) -> str:
    """On one line, and with places to break in a word that could run into the margin."""
    return re.sub(rf"(\S{{{_WORD}}})(?=\S)", "\\1\N{ZERO WIDTH SPACE}", " ".join(str(text).split()))


def maths(formulas: Iterable[object], *, stacked: bool = False) -> Maths:
    lines = [line for formula in formulas for line in broken_up(str(formula))]
    whole = [" ".join(line) for line in lines]
    if not stacked and len(lines) > 1 and all(visible_length(line) <= _SHORT_FORMULA for line in whole):
        return Maths([whole], apart=True)
    return Maths(lines, apart=False)


def table(header: Sequence[object], rows: Iterable[Sequence[object]]) -> Table:
    """Without its empty columns."""
    cells = (map(breakable, row) for row in (header, *rows))
    columns = [column for column in zip(*cells, strict=True) if any(column[1:])]
    lengths = [min(max(map(len, column)), _COLUMN) + 4 for column in columns]
    widths = [1000 * length // max(sum(lengths), _LINE) / 1000 for length in lengths]
    numeric = [all(map(_NUMBER.fullmatch, column[1:])) for column in columns]
    return Table(list(map(list, zip(*columns, strict=True))), widths, numeric)
