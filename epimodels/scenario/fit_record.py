"""What scenarios and briefs keep of a fit, in plain numbers that can be saved."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from epimodels.cases.series import Time
from epimodels.forecasting.assessment import Assessment, TrackRecord as TrackRecord
from epimodels.intervals import Estimate
from epimodels.language import (
    LANGUAGES,
    Finding,
    InputError,
    Message,
    Severity,
    current_language,
    message,
    unknown_name,
    using_language,
)
from epimodels.model import Model
from epimodels.model.model import check_value
from epimodels.vaccination import Community

FEWEST_DRAWS = 20


@dataclass(frozen=True)
class Remark:
    """A finding already put into words, by language, so that it outlives changes to the program's wording."""

    code: str
    texts: Mapping[str, str] = field(hash=False)
    severity: Severity = Severity.CAUTION

    @classmethod
    def of(cls, code: str, text: Message | str, severity: Severity = Severity.CAUTION) -> "Remark":
        texts = {}
        for language in LANGUAGES:
            with using_language(language):
                texts[language] = str(text)
        return cls(code, texts, severity)

    @property
    def finding(self) -> Finding:
        return Finding(self.code, Message("{words}", {"words": self}), self.severity)

    def __str__(self) -> str:
        return self.texts.get(current_language()) or next(iter(self.texts.values()), "")


@dataclass(frozen=True)
class Forecast:
    """Cases reported in the next `days` days, by a fitted model's own forecast."""

    days: int
    total: Estimate


@dataclass(frozen=True)
class History:
    """The uploaded counts. `starts` and `ends` are days from the plan's day 0."""

    starts: tuple[int, ...]
    ends: tuple[int, ...]
    counts: tuple[float, ...]
    fitted: tuple[float, ...]
    region: str = ""

    def __post_init__(self) -> None:
        if len({len(column) for column in (self.starts, self.ends, self.counts, self.fitted)}) > 1:
            raise InputError(message("The case data's columns differ in length. Save the file again."))


@dataclass(frozen=True)
class FitRecord:
    """`draws` are plausible starting values and parameters on the plan's day 0.

    The data counted `reporting` times the `flows` (by position) if `kind` is "new", and times the
    `compartments` if it is "active". There were `points` of them, from `first` to `last`, in `source`.
    That name and the `place` stay when the data are left out.
    With an `outlook` there are no draws, and the `assumptions` and `warnings` are the outlook's.
    `community` is then whom a roll-out would vaccinate, if the population is known.
    """

    kind: Literal["new", "active"]
    first: Time
    last: Time
    points: int
    draws: Mapping[str, tuple[float, ...]] = field(hash=False)
    flows: tuple[int, ...] = ()
    compartments: tuple[str, ...] = ()
    reporting: float = 1.0
    reporting_draws: tuple[float, ...] = ()
    estimates: Mapping[str, Estimate] = field(default_factory=dict, hash=False)
    r0: Estimate | None = None
    r_now: Estimate | None = None
    forecast: Forecast | None = None
    assumptions: tuple[Remark, ...] = ()
    warnings: tuple[Remark, ...] = ()
    track_record: TrackRecord | None = None
    history: History | None = None
    outlook: Assessment | None = None
    source: Remark | None = None
    place: str | None = None
    community: Community | None = None

    def without_data(self) -> "FitRecord":
        return replace(self, history=None, outlook=self.outlook and replace(self.outlook, recent=None))

    def check(self, model: Model, start: Time) -> None:
        lengths = {len(column) for column in (*self.draws.values(), self.reporting_draws) if column}
        if len(lengths) > 1 or not all(self.draws.values()) or (self.reporting_draws and not self.draws):
            raise InputError(message("The fit's draws differ in length. Fit again, and save the result."))
        if self.draws and min(lengths) < FEWEST_DRAWS:
            raise InputError(message("The fit has too few draws. Fit again, and save the result."))
        if len({isinstance(time, int) for time in (self.first, self.last, start)}) > 1:
            raise InputError(message("The fit mixes dates and day numbers. Fit again, and save the result."))
        if self.outlook and (self.outlook.future.start != start or self.kind != "new"):
            raise InputError(
                message("An outlook starts where its data end. Leave the plan's start as it was.")
            )
        for name, column in self.draws.items():
            for value in (min(column), max(column)):
                check_value(model.quantity(name), value)
        for name in self.compartments:
            if name not in model.compartment_names:
                raise InputError(unknown_name(name, model.compartment_names))
        observed = self.flows if self.kind == "new" else self.compartments
        if not observed or not all(0 <= flow < len(model.declaration.typed_flows) for flow in self.flows):
            raise InputError(
                message("The fit does not say what its data counted. Fit again, and save the result.")
            )
