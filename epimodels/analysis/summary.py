"""Everything that follows from a model's values before any run is asked for."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import compress
from threading import Lock
from typing import Any

import numpy as np
from cachetools import LRUCache, cached

from epimodels.analysis.course import Course, checked
from epimodels.analysis.equilibria import Equilibrium, search_equilibria
from epimodels.analysis.periodic import TimeDependence, time_dependence
from epimodels.analysis.plausibility import plausibility_warnings, rate_warnings
from epimodels.analysis.reproduction import (
    NextGeneration,
    effective_r,
    next_generation,
    own_cycle,
    r0,
    r0_if_all_susceptible,
)
from epimodels.analysis.seasonal import seasonal_course
from epimodels.analysis.sensitivity import sensitivity_indices, thresholds
from epimodels.analysis.time_budget import bounded
from epimodels.export import Frame, Record, frame, record
from epimodels.language import Finding, Severity, message
from epimodels.model import Array, Model
from epimodels.model.validation import structure_warnings

# A large model's seconds for the indices, for every threshold, and failing that for the levers' alone. Tuned.
_INDEX_SECONDS, _THRESHOLD_SECONDS, _LEVER_SECONDS = 1.0, 1.5, 0.5
# With more compartments than this, only the levers get a threshold. Tuned.
_MANY_COMPARTMENTS = 64


@dataclass(frozen=True, eq=False)
class Analysis:
    """`r0` is NaN where it is undefined, and a warning then says why. `r_effective` is day 0's.

    `course` is what the disease does in the long run, as far as R0, the eigenvalues and runs agree. A closed
    population's outbreak ends in `final_state`, after new infections of `final_size` times the population.
    Where everyone ends up vaccinated, `r0_susceptible` is R0 before anyone is. In a large model, the
    `unsearched` parameters may have a threshold that was not looked for.

    Where the `time_dependence` of the rates is "periodic", `r0` is the Floquet threshold, and `r0_average`
    is what the averaged rates would give. There are then no equilibria, nor where it is "aperiodic".
    """

    r0: float
    r_effective: float
    equilibria: tuple[Equilibrium, ...]
    sensitivity: Mapping[str, float]
    thresholds: Mapping[str, float | None]
    warnings: tuple[Finding, ...]
    course: Course = "unsettled"
    final_size: float | None = None
    final_state: Mapping[str, float] | None = None
    r0_susceptible: float | None = None
    unsearched: frozenset[str] = frozenset()
    time_dependence: TimeDependence = "none"
    r0_average: float | None = None

    def to_dict(self) -> Record:
        """What `epimodels analyse --json` prints."""
        return record(
            r0=self.r0,
            r_effective=self.r_effective,
            r0_susceptible=self.r0_susceptible,
            r0_average=self.r0_average,
            time_dependence=self.time_dependence,
            course=self.course,
            final_size=self.final_size,
            final_state=self.final_state,
            equilibria=[
                {"kind": e.kind, "state": e.state, "eigenvalues": e.eigenvalues, "verdict": e.verdict}
                for e in self.equilibria
            ],
            sensitivity=self.sensitivity,
            thresholds=self.thresholds,
            unsearched=sorted(self.unsearched),
            warnings=self.warnings,
        )

    def to_frame(self) -> Frame:
        """A row for each `parameter`, with its `sensitivity` and its `threshold`, NaN if it has none."""
        columns = {
            "parameter": list(self.sensitivity),
            "sensitivity": list(self.sensitivity.values()),
            "threshold": np.array([self.thresholds[name] for name in self.sensitivity], dtype=float),
        }
        return frame(columns, index="parameter")


ANALYSES: LRUCache[Hashable, Analysis] = LRUCache(maxsize=128)
ANALYSES_LOCK = Lock()


@cached(ANALYSES, lock=ANALYSES_LOCK)
def analyse(model: Model) -> Analysis:
    """R0, equilibria, sensitivity, thresholds and warnings. Takes a few seconds at most, for any model.

    Args:
        model: The model with the values to analyse. Equilibria are in its own units, people or shares,
            eigenvalues are per day or per its own time unit, and each threshold is in its parameter's unit.

    Example:
        >>> from epimodels import analyse, load_model
        >>> analysis = analyse(load_model("seir", values={"beta": 0.5, "gamma": 0.2}))
        >>> round(analysis.r0, 3), round(analysis.thresholds["beta"], 3)
        (2.5, 0.2)
    """
    today = float(effective_r(model.system, model.start[:, None], model.parameters[:, None])[0])
    basic_r = r0(model)
    if model.declaration.ages_without_births:
        return _without_long_run(model, today)
    if time_dependence(model) != "none":
        return _with_time(model, basic_r, today)
    equilibria, complete = search_equilibria(model)
    reference = next_generation(model)
    result = checked(model, basic_r, equilibria, _is_first(model, reference.state, equilibria))
    equilibria, run, susceptible_r = result.equilibria, result.run, r0_if_all_susceptible(model)
    all_vaccinated = susceptible_r is not None and run.final_size is not None
    if susceptible_r is not None and math.isclose(susceptible_r, basic_r):
        susceptible_r = None
    by_parameter, finished = _by_parameter(model)
    # Nothing is deduced from an R0 that the checks dispute.
    trusted_r = math.nan if result.doubts else basic_r
    warnings = (
        *structure_warnings(model.declaration),
        *result.doubts,
        *(() if all_vaccinated else _r0_warnings(model, basic_r, reference, equilibria)),
        *_endemic_warnings(basic_r, result.course),
        *_unfinished(complete, finished),
        *plausibility_warnings(model, trusted_r, today, equilibria),
    )
    # With no cases yet, how many are infected before all are vaccinated depends on how many arrive.
    final_size = None if all_vaccinated and not model.start[model.system.infected].any() else run.final_size
    final_state = dict(zip(model.compartment_names, run.state.tolist(), strict=True))
    return Analysis(
        r0=basic_r,
        r_effective=today,
        equilibria=equilibria,
        warnings=warnings,
        course=result.course,
        final_size=final_size,
        final_state=None if final_size is None else final_state,
        r0_susceptible=susceptible_r,
        **by_parameter,
    )


def _by_parameter(model: Model) -> tuple[dict[str, Any], bool]:
    """An analysis's fields for each parameter, and whether there was time for them all."""
    names = _ordinary_parameters(model)
    indices = bounded(model, lambda: sensitivity_indices(model), _INDEX_SECONDS)
    crossings = bounded(model, lambda: thresholds(model, _worth_searching(model)), _THRESHOLD_SECONDS)
    if crossings is None:
        crossings = bounded(model, lambda: thresholds(model, _shared_levers(model)), _LEVER_SECONDS) or {}
    fields = {
        "sensitivity": {name: (indices or {}).get(name, math.nan) for name in names},
        "thresholds": dict.fromkeys(names) | crossings,
        "unsearched": frozenset(names) - crossings.keys(),
    }
    return fields, indices is not None and len(crossings) == len(_worth_searching(model))


def _with_time(model: Model, basic_r: float, today: float) -> Analysis:
    course, doubts = seasonal_course(model, basic_r)
    analysis = replace(_without_long_run(model, today), course=course, time_dependence=time_dependence(model))
    warnings = (*analysis.warnings, *doubts, *rate_warnings(model))
    if math.isnan(basic_r):
        return replace(analysis, warnings=warnings)
    by_parameter, finished = _by_parameter(model)
    average = float(own_cycle(model).averaged_r0[0])
    warnings = (*warnings, *_unfinished(True, finished))
    return replace(analysis, r0=basic_r, r0_average=average, warnings=warnings, **by_parameter)


def _without_long_run(model: Model, today: float) -> Analysis:
    names, warnings = _ordinary_parameters(model), structure_warnings(model.declaration)
    unknown, none = dict.fromkeys(names, math.nan), dict.fromkeys(names)
    return Analysis(math.nan, today, (), unknown, none, warnings, unsearched=frozenset(names))


def _ordinary_parameters(model: Model) -> list[str]:
    return [parameter.name for parameter in model.declaration.parameters if parameter.role != "time"]


def _worth_searching(model: Model) -> list[str]:
    """With many groups each threshold takes a while, so only the levers that they share get one."""
    return _ordinary_parameters(model) if len(model.start) <= _MANY_COMPARTMENTS else _shared_levers(model)


def _shared_levers(model: Model) -> list[str]:
    return [name for name in model.declaration.levers if not model.quantity(name).group]


def _is_first(model: Model, state: Array, equilibria: tuple[Equilibrium, ...]) -> bool:
    moving = ~model.system.counters
    return bool(equilibria) and np.array_equal(equilibria[0].point[moving], state[moving])


def _unfinished(equilibria_done: bool, parameters_done: bool) -> Iterator[Finding]:
    if not equilibria_done:
        text = message(
            "The model is too large to search for every equilibrium, so some may be missing. "
            "Use fewer strains or separate groups."
        )
        yield Finding("search-incomplete", text)
    if not parameters_done:
        text = message(
            "There was no time to work out every sensitivity index and threshold, so a missing one may "
            "still exist. To find it, use the R₀ map on the Analysis page."
        )
        yield Finding("thresholds-incomplete", text)


def _endemic_warnings(basic_r: float, course: Course) -> Iterator[Finding]:
    if course == "bistable":
        text = message(
            "R₀ is {r0:.4g}, yet there is an endemic equilibrium. Bringing R₀ below 1 is not enough to end "
            "an established disease.",
            r0=basic_r,
        )
        yield Finding("backward-bifurcation", text)


def _r0_warnings(
    model: Model, basic_r: float, reference: NextGeneration, equilibria: tuple[Equilibrium, ...]
) -> Iterator[Finding]:
    if math.isinf(basic_r):
        text = message(
            "R₀ is infinite, because a first case stays infectious for ever. Give recovery or death a rate "
            "above 0 that does not depend on other cases."
        )
        yield Finding("r0-infinite", text)
    elif math.isnan(basic_r) and model.system.infection_flows:
        if reference.self_sustaining.any():
            text = message(
                "There is no R₀, because infection in {names} grows with no new cases. The next-generation "
                "method needs it to fade without them (V must be an M-matrix). To get an R₀, make its losses "
                "exceed its growth.",
                names=list(compress(model.declaration.infected, reference.self_sustaining)),
            )
        elif np.isfinite(reference.state).all():
            text = message(
                "R₀ is undefined, because a rate has no finite slope at the disease-free state. The "
                "population may be empty there: if there are deaths, the birth rate must be above 0."
            )
        elif any(
            equilibrium.kind == "disease-free" and equilibrium.point.any() for equilibrium in equilibria
        ):
            text = message(
                "R₀ is undefined, because the population does not settle even without the disease: "
                "no disease-free state is stable."
            )
        else:
            text = message(
                "R₀ is undefined, because the model has no disease-free steady state: the population grows "
                "without limit, a flow takes a compartment below zero, or infection arrives from outside. If "
                "there are births, the natural death rate must be above 0."
            )
        yield Finding("r0-undefined", text, Severity.CRITICAL)
    elif basic_r >= 0 and not any(equilibrium.kind == "disease-free" for equilibrium in equilibria):
        text = message(
            "Births and deaths do not balance, so the population has no steady size. "
            "R₀ is taken at its long-run proportions."
        )
        yield Finding("no-steady-population", text)
