"""The parts that a model is declared from."""

from collections.abc import Mapping
from dataclasses import dataclass

from epimodels.language import translate
from epimodels.model.expression import Expr
from epimodels.model.notation import symbol_text


@dataclass(frozen=True)
class Quantity:
    """A parameter, or a compartment's starting value. `range` is the slider's; `bounds` are enforced.

    One that belongs to a `group` has a name such as S[young].
    """

    name: str
    default: float
    label: str
    symbol: str
    unit: str
    range: tuple[float, float]
    bounds: tuple[float, float]
    log: bool
    role: str | None
    group: str = ""

    @property
    def stem(self) -> str:
        """The name without its group."""
        return self.name.partition("[")[0]

    @property
    def short(self) -> str:
        return symbol_text(self.symbol) + (f"[{self.group}]" if self.group else "")

    @property
    def title(self) -> str:
        """Label and symbol in the reader's language: "Recovery rate (γ)"."""
        return f"{translate(self.label)} ({self.short})" if self.label else self.short


@dataclass(frozen=True)
class Flow:
    """`rate` has named expressions written out; `written` keeps them, for display.

    `role` is the one that the file gives. To find the flows that count as deaths, ask `flows_with`.
    `origins` are the positions of the file's flows that it is a term of, each with its sign there.
    Ageing has none.
    """

    source: str | None
    target: str | None
    rate: Expr
    written: Expr
    infection: bool
    label: str
    role: str | None
    origins: tuple[tuple[int, int], ...]
    name: str = ""


@dataclass(frozen=True)
class Preset:
    label: str
    days: int
    values: Mapping[str, float]


@dataclass(frozen=True)
class Requirement:
    """The condition larger ≥ smaller, or larger > smaller if strict."""

    text: str
    larger: Expr
    smaller: Expr
    strict: bool
