"""What a vaccination rate means in doses and in coverage."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import sympy

from epimodels.scenario.plan import Plan, Scenario
from epimodels.simulation.interventions import break_days, parameters_on, solve_with

# The steps over which coverage is summed, and the share that keeps a pool from being empty. Tuned.
_STEPS, _TRACE = 400, 1e-12


def coverage(rate: float, days: float) -> float:
    """The share reached when `rate` of those still waiting are vaccinated each day."""
    return -math.expm1(-rate * days)


@dataclass(frozen=True)
class DoseCount:
    """One vaccination rate up to a day: the busiest day's doses, all doses, and the share reached."""

    parameter: str
    daily: float
    doses: float
    coverage: float


def dose_counts(plan: Plan, scenario: Scenario | None, days: int) -> list[DoseCount]:
    model, interventions = plan.model, scenario.interventions if scenario else ()
    declaration = model.declaration
    flows = {
        parameter.name: tuple(
            index
            for index in declaration.flows_with("vaccination")
            if declaration.flows[index].rate.has(*map(sympy.Symbol, declaration.members(parameter.name)))
        )
        for parameter in declaration.template.parameters
        if parameter.role == "vaccination"
    }
    flows = {name: indices for name, indices in flows.items() if indices}
    if not flows:
        return []
    doses = solve_with(model, interventions, np.arange(days + 1.0), tallies=tuple(flows.values()))
    return [
        DoseCount(name, float(np.diff(given).max()), float(given[-1]), _reach(plan, scenario, indices, days))
        for (name, indices), given in zip(flows.items(), plan.scale * doses[:, -len(flows) :].T, strict=True)
    ]


def _reach(plan: Plan, scenario: Scenario | None, flows: tuple[int, ...], days: int) -> float:
    """From the daily chance that someone waiting is vaccinated, whatever form the flow has."""
    model, interventions = plan.model, scenario.interventions if scenario else ()
    spans = pairwise(break_days(interventions, 0.0, days))
    edges = np.unique(np.concatenate([np.linspace(a, b, 2 + int(_STEPS * (b - a) / days)) for a, b in spans]))
    middles = (edges[:-1] + edges[1:]) / 2
    states = solve_with(model, interventions, np.append(0.0, middles))[1:].T
    states = states + _TRACE * states.sum(axis=0)
    given = model.system.rates(states, parameters_on(model, interventions, middles))[list(flows)].sum(axis=0)
    sources = [model.declaration.flows[index].source or "" for index in flows]
    waiting = states[np.isin(model.compartment_names, sources)].sum(axis=0)
    return coverage(float((given / waiting) @ np.diff(edges)), 1) if waiting.all() else math.nan
