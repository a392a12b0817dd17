"""The reader of version 2 of the saved format, which adds the outlook and the severity of each warning.

Files in this form must open for ever: never tighten it.
"""

from dataclasses import replace
from typing import Annotated, Literal

from pydantic import Field

from epimodels.forecasting.assessment import Assessment, Recent, TrackRecord
from epimodels.forecasting.diseases import DISEASES
from epimodels.forecasting.future import KNOTS, Burden, Future
from epimodels.language import InputError, Severity, unknown_name
from epimodels.scenario import version1
from epimodels.scenario.fit_record import FitRecord, Remark
from epimodels.scenario.version1 import Count, Entry, Line, Name, PastDay, SavedEstimate, Share, Time
from epimodels.scenario.workspace import Work

_KNOTS = Field(min_length=len(KNOTS), max_length=len(KNOTS))
Days = Annotated[float, Field(ge=0, le=200)]
Scale = Annotated[float, Field(ge=0, le=10)]


class _Remark(version1.SavedRemark):
    severity: int = Field(int(Severity.CAUTION), ge=min(Severity), le=max(Severity))

    def read(self) -> Remark:
        return Remark(self.code, self.texts, Severity(self.severity))


class _Positive(SavedEstimate):
    lower: float = Field(gt=0)
    upper: float = Field(le=1e300)


class _Burden(Entry):
    kind: Literal["deaths", "beds"]
    share: _Positive
    days: Days
    pending: tuple[Count, ...] = Field(max_length=2_000)
    assumed: bool

    def read(self) -> Burden:
        return Burden(**self.entries({"share": self.share.read()}))


class _Future(Entry):
    start: Time
    spacing: int = Field(ge=1, le=30)
    rates: Annotated[tuple[Count, ...], _KNOTS]
    spreads: Annotated[tuple[Scale, ...], _KNOTS]
    growth: float = Field(ge=-1, le=1)
    generation_time: float = Field(gt=1, le=100)
    generation_sd: float = Field(gt=0, le=2_000)
    delay: Days
    susceptible: Count | None = None
    ceiling: Count | None = None
    reporting: _Positive | None = None
    deaths: _Burden | None = None
    beds: _Burden | None = None

    def read(self) -> Future:
        parts = {name: getattr(self, name) for name in ("reporting", "deaths", "beds")}
        return Future(**self.entries({name: part and part.read() for name, part in parts.items()}))


class _Recent(Entry):
    starts: tuple[PastDay, ...] = Field(max_length=40_000)
    ends: tuple[PastDay, ...]
    counts: tuple[Count, ...]
    set_aside: int = Field(0, ge=0)
    place: Line = ""


class _Outlook(Entry):
    future: _Future
    disease: Name
    trend: Literal["growing", "shrinking", "steady", "unclear"]
    r: _Positive
    chance_of_rise: Share
    enough_cases: bool = True
    vaccine: Share | None = None
    records: dict[Name, version1.SavedTrackRecord] = Field({}, max_length=20)
    calls: tuple[int, int] | None = None
    recent: _Recent | None = None

    def read(self) -> Assessment:
        if self.disease not in DISEASES:
            raise InputError(unknown_name(self.disease, DISEASES))
        converted = {
            "future": self.future.read(),
            "r": self.r.read(),
            "records": {name: TrackRecord(**dict(kept)) for name, kept in self.records.items()},
            "recent": self.recent and Recent(**dict(self.recent)),
        }
        return Assessment(**self.entries(converted))


class SavedFit(version1.SavedFit):
    assumptions: list[_Remark] = Field([], max_length=50)  # type: ignore[assignment]
    warnings: list[_Remark] = Field([], max_length=50)  # type: ignore[assignment]
    outlook: _Outlook | None = None
    source: _Remark | None = None
    place: Line | None = None

    def read(self) -> FitRecord:
        outlook = self.outlook.read() if self.outlook else None
        source = self.source.read() if self.source else None
        return replace(super().read(), outlook=outlook, source=source)


class SavedPlan(version1.SavedPlan):
    fit: SavedFit | None = None
    stress: bool = False


class _Series(version1.Series):
    source: Line = ""


class Document(version1.Document):
    series: _Series | None = None
    plan: SavedPlan | None = None


def read(text: str) -> Work:
    return Document.model_validate_json(text).read()
