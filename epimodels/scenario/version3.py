"""The reader of version 3 of the saved format, which adds vaccine roll-outs.

Files in this form must open for ever: never tighten it.
"""

from dataclasses import replace

from pydantic import Field

from epimodels.scenario import version1, version2
from epimodels.scenario.fit_record import FitRecord
from epimodels.scenario.plan import Scenario
from epimodels.scenario.version1 import Entry, Name
from epimodels.scenario.workspace import Work
from epimodels.vaccination import Community, Rollout, Vaccine

ByAge = float | tuple[float, ...]


class _Community(Entry):
    disease: Name
    population: float
    country: Name = "IDN"
    covered: ByAge = 0.0
    immune: ByAge = 0.0
    admitted: ByAge | None = None
    fatality: ByAge | None = None


class _Vaccine(Entry):
    effectiveness: float
    against_admission: float | None = None
    against_death: float | None = None
    doses: int = 1
    interval: float = 28
    delay: float = 14
    first_dose: float = 0.0


class _Rollout(Entry):
    community: _Community
    vaccine: _Vaccine
    doses_a_day: float
    start: float = 0.0
    supply: float | None = None
    uptake: ByAge = 1.0
    order: list[Name | list[Name]] = Field([], max_length=20)

    def read(self) -> Rollout:
        parts = {
            "community": Community(**dict(self.community)),
            "vaccine": Vaccine(**self.vaccine.model_dump(exclude_none=True)),
        }
        return Rollout(**self.entries(parts))


class _Scenario(version1.SavedScenario):
    rollout: _Rollout | None = None

    def read(self) -> Scenario:
        return replace(super().read(), rollout=self.rollout.read() if self.rollout else None)


class _Fit(version2.SavedFit):
    community: _Community | None = None

    def read(self) -> FitRecord:
        return replace(
            super().read(), community=Community(**dict(self.community)) if self.community else None
        )


class _Plan(version2.SavedPlan):
    scenarios: list[_Scenario] = Field([])  # type: ignore[assignment]
    fit: _Fit | None = None


class _Document(version2.Document):
    plan: _Plan | None = None


def read(text: str) -> Work:
    return _Document.model_validate_json(text).read()
