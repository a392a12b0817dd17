"""Everything that follows from a model's values without running it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from epimodels.analysis.equilibria import Equilibrium, search_equilibria
from epimodels.analysis.plausibility import plausibility_warnings
from epimodels.analysis.reproduction import effective_r, r0
from epimodels.analysis.sensitivity import sensitivity_indices, thresholds
from epimodels.language import Finding, message
from epimodels.model import Model
from epimodels.model.checks import structure_warnings


@dataclass(frozen=True, eq=False)
class Analysis:
    """`r0` is NaN where it is undefined, and a warning then says why. `r_effective` is day 0's."""

    r0: float
    r_effective: float
    equilibria: tuple[Equilibrium, ...]
    sensitivity: Mapping[str, float]
    thresholds: Mapping[str, float | None]
    warnings: tuple[Finding, ...]


@lru_cache(maxsize=128)
def analyse(model: Model) -> Analysis:
    basic = r0(model)
    today = float(effective_r(model.system, model.start[:, None], model.parameters[:, None])[0])
    equilibria, complete = search_equilibria(model)
    warnings = (
        *structure_warnings(model.declaration),
        *_r0_warnings(model, basic, equilibria),
        *plausibility_warnings(model, basic, today, equilibria),
    )
    if not complete:
        text = message(
            "The model is too large to search for every equilibrium, so some may be missing. "
            "Use fewer strains or separate groups."
        )
        warnings += (Finding("search-incomplete", text),)
    return Analysis(basic, today, equilibria, sensitivity_indices(model), thresholds(model), warnings)


def _r0_warnings(model: Model, basic: float, equilibria: tuple[Equilibrium, ...]) -> list[Finding]:
    if math.isinf(basic):
        text = message(
            "R₀ is infinite, because a case stays infectious for ever. Give recovery or death a rate above 0."
        )
        return [Finding("r0-infinite", text)]
    if math.isnan(basic) and model.system.infection_flows:
        text = message(
            "R₀ is undefined, because the model has no disease-free steady state: the population grows without "
            "limit, or infection arrives from outside. If there are births, the natural death rate must be above 0."
        )
        return [Finding("r0-undefined", text)]
    if basic >= 0 and not any(equilibrium.kind == "disease-free" for equilibrium in equilibria):
        text = message(
            "Births and deaths do not balance, so the population has no steady size. R₀ is taken at its settled make-up."
        )
        return [Finding("no-steady-population", text)]
    return []
