"""The reader of version 1 of the saved format. Files in this form must open for ever: never tighten it."""

import math
from datetime import date
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from epimodels.language import InputError, message
from epimodels.model import Model, built_in_model, parse_model
from epimodels.scenario.fit_record import FitRecord, History, Remark, TrackRecord
from epimodels.scenario.plan import Cover, Plan, Scenario
from epimodels.scenario.work import Work
from epimodels.simulation.interventions import Change, Schedule

if TYPE_CHECKING:
    from epimodels.cases import CaseSeries

Name = Annotated[str, Field(max_length=120)]
Line = Annotated[str, Field(max_length=300)]
Count = Annotated[float, Field(ge=0, le=1e15)]
Share = Annotated[float, Field(ge=0, le=1)]
Day = Annotated[int, Field(ge=-1_000_000_000, le=1_000_000_000)]
PastDay = Annotated[int, Field(ge=-100_000, le=1)]
Time = Day | date


class _Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False, defer_build=True)


class _Model(_Entry):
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


class _View(_Entry):
    """Choices of display. A reader ignores those that it does not know."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, bool | int | float | Name | None | list[Name]]
    days: int | None = Field(None, ge=1, le=36_500)
    population: float | None = Field(None, gt=0, le=1e15)


class _Explore(_Entry):
    model: _Model
    view: _View | None = None


class _Change(_Entry):
    action: Literal["set", "scale"]
    parameter: Name
    value: float
    start: float = 0.0
    ramp: float = 0.0
    end: float | None = None

    def read(self) -> Change:
        return Change(**dict(self))


class _Schedule(_Entry):
    action: Literal["schedule"]
    parameter: Name
    times: tuple[float, ...]
    values: tuple[float, ...]

    def read(self) -> Schedule:
        return Schedule(self.parameter, self.times, self.values)


class _Scenario(_Entry):
    name: Name
    interventions: list[Annotated[_Change | _Schedule, Field(discriminator="action")]] = []


class _Remark(_Entry):
    code: Name
    texts: dict[Name, Annotated[str, Field(max_length=2_000)]]


class _TrackRecord(_Entry):
    forecasts: int = Field(ge=1, le=1_000_000)
    days: int = Field(ge=1, le=36_500)
    relative_error: float = Field(ge=0)
    coverage: Share


class _History(_Entry):
    starts: tuple[PastDay, ...] = Field(max_length=40_000)
    ends: tuple[PastDay, ...]
    counts: tuple[Count, ...]
    fitted: tuple[Count, ...]
    region: Line = ""


class _Fit(_Entry):
    kind: Literal["new", "active"]
    first: Time
    last: Time
    points: int = Field(ge=1, le=1_000_000_000)
    draws: dict[Name, Annotated[tuple[float, ...], Field(max_length=1_000)]] = {}
    flows: tuple[int, ...] = Field((), max_length=200)
    compartments: tuple[Name, ...] = ()
    reporting: Share = 1.0
    reporting_draws: tuple[Share, ...] = ()
    estimated: tuple[Name, ...] = Field((), max_length=200)
    varying: bool = False
    warnings: list[_Remark] = Field([], max_length=50)
    track_record: _TrackRecord | None = None
    history: _History | None = None

    def read(self) -> FitRecord:
        return FitRecord(
            **dict(self)
            | {
                "warnings": tuple(Remark(remark.code, remark.texts) for remark in self.warnings),
                "track_record": self.track_record and TrackRecord(**dict(self.track_record)),
                "history": self.history and History(**dict(self.history)),
            }
        )


class _Cover(_Entry):
    title: Line = ""
    place: Line = ""
    date: Line = ""
    author: Line = ""


class _Plan(_Entry):
    model: _Model
    days: int = 180
    start: Time = 0
    population: float | None = None
    capacity: float | None = None
    capacity_of: Literal["infected", "hospital", "reported"] | None = None
    ranges: dict[Name, tuple[float, float]] = {}
    scenarios: list[_Scenario] = []
    cover: _Cover | None = None
    fit: _Fit | None = None

    def read(self) -> Plan:
        scenarios = (Scenario(s.name, tuple(i.read() for i in s.interventions)) for s in self.scenarios)
        return Plan(
            **dict(self)
            | {
                "model": self.model.read(),
                "scenarios": tuple(scenarios),
                "cover": Cover(**dict(self.cover or {})),
                "fit": self.fit and self.fit.read(),
            }
        )


class _Series(_Entry):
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
    recoveries: "_Series | None" = None
    deaths: "_Series | None" = None

    def read(self) -> "CaseSeries":
        from epimodels.cases import CaseSeries

        checked = CaseSeries.from_values(self.values, times=self.times)
        return CaseSeries(
            **dict(self)
            | {
                "times": checked.times,
                "values": tuple(math.nan if value is None else value for value in self.values),
                "recoveries": self.recoveries and self.recoveries.read(),
                "deaths": self.deaths and self.deaths.read(),
            }
        )


class _Document(_Entry):
    format: str
    version: int
    page: Name | None = None
    explore: _Explore | None = None
    custom: _Model | None = None
    plan: _Plan | None = None
    series: _Series | None = None


def read(text: str) -> Work:
    document = _Document.model_validate_json(text)
    explore = document.explore
    return Work(
        document.plan.read() if document.plan else None,
        model=explore.model.read() if explore else None,
        view=explore.view.model_dump(exclude_unset=True) if explore and explore.view else {},
        custom=document.custom.read() if document.custom else None,
        page=document.page,
        series=document.series.read() if document.series else None,
    )
