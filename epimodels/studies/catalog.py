"""The studies' data file."""

import tomllib
from collections.abc import Mapping
from decimal import ROUND_DOWN, Decimal
from functools import cache
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict

from epimodels.model import Model, load_model

Measure = Literal[
    "r0", "r0-up", "r0-down", "index", "threshold", "state", "upper-eigenvalue", "lower-eigenvalue", "peak",
    "peak-share", "peak-day", "overtaking-day", "procedure",
]  # fmt: skip
ExhibitKind = Literal[
    "curves", "sweep", "map", "sensitivity", "stability", "portrait", "fit", "running", "families", "control"
]


class _Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class StudyFigure(_Entry):
    """`of` names the quantities that the measure is about. `key` names a result of the study's procedure."""

    label: str
    value: str | None = None
    origin: Literal["printed", "independent"] = "printed"
    measure: Measure | None = None
    key: str = ""
    of: tuple[str, ...] = ()
    preset: str | None = None
    values: Mapping[str, float] = {}
    within: float | None = None
    reason: str = ""

    @property
    def percent(self) -> bool:
        return (self.value or "").endswith("%")

    @property
    def digits(self) -> Decimal:
        """As it was written, without its per cent sign."""
        return Decimal((self.value or "NaN").removesuffix("%"))

    def matches(self, recomputed: float) -> bool:
        last_place = 10.0 ** int(self.digits.as_tuple().exponent)
        gap = abs(recomputed * (100 if self.percent else 1) - float(self.digits))
        return gap <= (self.within or 0.501 * last_place)

    def truncates(self, recomputed: float) -> bool:
        """Whether the study printed the first digits of this value without rounding: 0.503 for 0.5036."""
        places = int(self.digits.as_tuple().exponent)
        kept = Decimal(recomputed * (100 if self.percent else 1)).scaleb(-places).to_integral(ROUND_DOWN)
        return self.origin == "printed" and self.within is None and kept.scaleb(places) == self.digits


class Exhibit(_Entry):
    """One of the study's tables or charts."""

    title: str
    kind: ExhibitKind
    preset: str | None = None
    of: tuple[str, ...] = ()
    over: tuple[float, ...] = ()
    days: int | None = None


class Study(_Entry):
    """`cases` names the study's case file, if it printed its data, and `running_r0` is as printed."""

    id: str
    title: str
    question: str
    summary: str
    caveats: tuple[str, ...]
    figures: tuple[StudyFigure, ...]
    exhibits: tuple[Exhibit, ...]
    cases: str = ""
    running_r0: tuple[float, ...] = ()

    def model(self, preset: str | None = None, values: Mapping[str, float] | None = None) -> Model:
        return load_model(self.id, preset=preset, values=values)


@cache
def studies() -> Mapping[str, Study]:
    """By the id of the study's model."""
    entries = tomllib.loads(Path(__file__).with_name("studies.toml").read_text("utf-8"))
    return {id: Study(id=id, **entry) for id, entry in entries.items()}
