"""Each printed figure against what the study's own equations give."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np

from epimodels.analysis.equilibria import find_equilibria
from epimodels.analysis.reproduction import next_generation, r0
from epimodels.analysis.sensitivity import nudged_r0, sensitivity_indices, thresholds
from epimodels.model import Model
from epimodels.model.population import starting_total
from epimodels.simulation import epidemic_peak, simulate
from epimodels.simulation.trajectory import run_at
from epimodels.studies.catalog import Measure, Study, StudyFigure

Status = Literal["reproduced", "cut off", "different", "not checkable", "pending"]


@dataclass(frozen=True)
class Check:
    figure: StudyFigure
    recomputed: float | None

    @property
    def status(self) -> Status:
        if self.figure.measure is None:
            return "not checkable"
        if self.recomputed is None:
            return "pending"
        if self.figure.matches(self.recomputed):
            return "reproduced"
        return "cut off" if self.figure.truncates(self.recomputed) else "different"


def check_study(study: Study, procedure: Mapping[str, float] | None = None) -> tuple[Check, ...]:
    """`procedure` holds the results of the slow fits and controls. Without it, their figures are pending."""

    def recomputed(figure: StudyFigure) -> float | None:
        if figure.measure is None or figure.measure == "procedure":
            return (procedure or {}).get(figure.key)
        return _measured(study.model(figure.preset, figure.values), figure.measure, figure.of)

    return tuple(Check(figure, recomputed(figure)) for figure in study.figures)


# The data file bounds this cache.
@cache
def _measured(model: Model, measure: Measure, of: tuple[str, ...]) -> float:
    match measure:
        case "r0":
            return r0(model)
        case "r0-up" | "r0-down":
            return nudged_r0(model)[of[0]][measure == "r0-down"]
        case "index":
            return sensitivity_indices(model)[of[0]]
        case "threshold":
            return thresholds(model, of)[of[0]] or np.nan
        case "state":
            return _stable_state(model)[of[0]]
        case "upper-eigenvalue" | "lower-eigenvalue":
            found, block = next_generation(model), [model.declaration.infected.index(name) for name in of]
            values = np.linalg.eigvals((found.F - found.V)[np.ix_(block, block)]).real
            return float(values.max() if measure == "upper-eigenvalue" else values.min())
        case "overtaking-day":
            run = run_at(model, np.linspace(0, model.days, 20 * model.days + 1))
            lead = run[of[0]] - run[of[1]]
            first = int(np.argmax(lead > 0))
            return float(np.interp(0, lead[first - 1 : first + 1], run.times[first - 1 : first + 1]))
    peak = epidemic_peak(simulate(model, model.days))
    return {"peak": peak.value, "peak-share": peak.value / starting_total(model), "peak-day": peak.day}[
        measure
    ]


@cache
def _stable_state(model: Model) -> Mapping[str, float]:
    return next(
        equilibrium.state for equilibrium in find_equilibria(model) if equilibrium.verdict == "stable"
    )
