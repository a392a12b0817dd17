"""The reader of version 1 of the saved format. Files in this form must open for ever: never tighten it."""

import math
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from epimodels.cases import CaseSeries
from epimodels.intervals import Estimate
from epimodels.language import InputError, Severity, message
from epimodels.model import Model, built_in_model, parse_model
from epimodels.scenario.fit_record import FitRecord, Forecast, History, Remark, TrackRecord
from epimodels.scenario.plan import Cover, Plan, Scenario
from epimodels.scenario.workspace import Work
from epimodels.simulation.interventions import Change, Schedule

Name = Annotated[str, Field(max_length=120)]
Line = Annotated[str, Field(max_length=300)]
Count = Annotated[float, Field(ge=0, le=1e15)]
Share = Annotated[float, Field(ge=0, le=1)]
Day = Annotated[int, Field(ge=-1_000_000_000, le=1_000_000_000)]
PastDay = Annotated[int, Field(ge=-100_000, le=366)]
Time = Day | date
# This version saved no severity. These are the codes that were worse than a caution.
_SEVERITIES = {
    "not-converged": Severity.CRITICAL,
    "poor-fit": Severity.CRITICAL,
    "not-identifiable": Severity.SERIOUS,
}


class Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)

    def entries(self, converted: dict[str, Any]) -> dict[str, Any]:
        return dict(self) | converted


class _Model(Entry):
    id: Name | None = None
    source: str | None = None
    preset: Name | None = None
    values: dict[Name, float] = {}

    def read(self) -> Model:
        if (self.id is None) == (self.source is None):
            raise InputError(message("A model needs either an “id” or a “source”, not both."))
        model = built_in_model(self.id) if self.id is not None else parse_model(self.source or "")
        # With every value saved, a preset that has since been renamed does no harm.
        complete = self.values.keys() >= model.values.keys()
        if self.preset is not None and (self.preset in model.declaration.presets or not complete):
            model = model.with_preset(self.preset)
        return model.with_values(self.values)


class _Change(Entry):
    action: Literal["set", "scale"]
    parameter: Name
    value: float
    start: float = 0.0
    ramp: float = 0.0
    end: float | None = None

    def read(self) -> Change:
        return Change(**dict(self))


class _Schedule(Entry):
    action: Literal["schedule"]
    parameter: Name
    times: tuple[float, ...]
    values: tuple[float, ...]

    def read(self) -> Schedule:
        return Schedule(self.parameter, self.times, self.values)


class SavedScenario(Entry):
    name: Name
    interventions: list[Annotated[_Change | _Schedule, Field(discriminator="action")]] = []

    def read(self) -> Scenario:
        return Scenario(self.name, tuple(intervention.read() for intervention in self.interventions))


class SavedRemark(Entry):
    code: Name
    texts: dict[Name, Annotated[str, Field(max_length=2_000)]]

    def read(self) -> Remark:
        return Remark(self.code, self.texts, _SEVERITIES.get(self.code, Severity.CAUTION))


class SavedEstimate(Entry):
    """With no `upper`, the data set no upper limit."""

    value: float
    lower: float
    upper: float = math.inf

    def read(self) -> Estimate:
        if not self.lower <= self.value <= self.upper:
            raise InputError(
                message("An estimate lies outside its own range. Fit again, and save the result.")
            )
        return Estimate(**dict(self))


class _Forecast(Entry):
    days: int = Field(ge=1, le=36_500)
    total: SavedEstimate


class SavedTrackRecord(Entry):
    forecasts: int = Field(ge=1, le=1_000_000)
    days: int = Field(ge=1, le=36_500)
    relative_error: float = Field(ge=0)
    coverage: Share


class _History(Entry):
    starts: tuple[PastDay, ...] = Field(max_length=40_000)
    ends: tuple[PastDay, ...]
    counts: tuple[Count, ...]
    fitted: tuple[Count, ...]
    region: Line = ""


class SavedFit(Entry):
    kind: Literal["new", "active"]
    first: Time
    last: Time
    points: int = Field(ge=1, le=1_000_000_000)
    draws: dict[Name, Annotated[tuple[float, ...], Field(max_length=1_000)]] = {}
    flows: tuple[int, ...] = Field((), max_length=200)
    compartments: tuple[Name, ...] = ()
    reporting: Share = 1.0
    reporting_draws: tuple[Share, ...] = ()
    estimates: dict[Name, SavedEstimate] = Field({}, max_length=200)
    r0: SavedEstimate | None = None
    r_now: SavedEstimate | None = None
    forecast: _Forecast | None = None
    assumptions: list[SavedRemark] = Field([], max_length=50)
    warnings: list[SavedRemark] = Field([], max_length=50)
    track_record: SavedTrackRecord | None = None
    history: _History | None = None

    def read(self) -> FitRecord:
        return FitRecord(
            **self.entries(
                {
                    "estimates": {name: estimate.read() for name, estimate in self.estimates.items()},
                    "r0": self.r0 and self.r0.read(),
                    "r_now": self.r_now and self.r_now.read(),
                    "forecast": self.forecast and Forecast(self.forecast.days, self.forecast.total.read()),
                    "assumptions": tuple(remark.read() for remark in self.assumptions),
                    "warnings": tuple(remark.read() for remark in self.warnings),
                    "track_record": self.track_record and TrackRecord(**dict(self.track_record)),
                    "history": self.history and History(**dict(self.history)),
                }
            )
        )


class _Cover(Entry):
    title: Line = ""
    place: Line = ""
    date: Line = ""
    author: Line = ""


class SavedPlan(Entry):
    model: _Model
    days: int = 180
    start: Time = 0
    population: float | None = None
    capacity: float | None = None
    capacity_of: Literal["infected", "hospital", "reported"] | None = None
    ranges: dict[Name, tuple[float, float]] = {}
    scenarios: list[SavedScenario] = []
    cover: _Cover | None = None
    fit: SavedFit | None = None

    def read(self) -> Plan:
        return Plan(
            **self.entries(
                {
                    "model": self.model.read(),
                    "scenarios": tuple(scenario.read() for scenario in self.scenarios),
                    "cover": Cover(**dict(self.cover or {})),
                    "fit": self.fit and self.fit.read(),
                }
            )
        )


class Series(Entry):
    kind: Literal["new", "cumulative", "active"]
    times: list[Day] | list[date]
    values: list[Annotated[float, Field(ge=-1e15, le=1e15)] | None]
    spacing: int = Field(1, ge=1, le=1_000_000)
    column: Line | None = None
    region: Line | None = None
    population: Count | None = None
    dated_at_end: bool = False
    absent_is_zero: bool = False
    previous: tuple[Time, float] | None = None
    recoveries: "Series | None" = None
    deaths: "Series | None" = None

    def read(self) -> CaseSeries:
        checked = CaseSeries.from_values(self.values, times=self.times)
        return CaseSeries(
            **self.entries(
                {
                    "times": checked.times,
                    "values": tuple(math.nan if value is None else value for value in self.values),
                    "recoveries": self.recoveries and self.recoveries.read(),
                    "deaths": self.deaths and self.deaths.read(),
                }
            )
        )


class Document(Entry):
    format: str
    version: int
    page: Name | None = None
    explore: _Model | None = None
    choices: dict[Name, bool | int | float | Name | list[Name] | None] = Field({}, max_length=500)
    custom: _Model | None = None
    plan: SavedPlan | None = None
    series: Series | None = None

    def read(self) -> Work:
        return Work(
            self.plan.read() if self.plan else None,
            model=self.explore.read() if self.explore else None,
            choices=self.choices,
            custom=self.custom.read() if self.custom else None,
            page=self.page,
            series=self.series.read() if self.series else None,
        )


def read(text: str) -> Work:
    return Document.model_validate_json(text).read()
