"""What can be said of a model whose rates change with time, which has no equilibria."""

import math
from collections.abc import Iterator

import numpy as np

from epimodels.analysis import floquet
from epimodels.analysis.course import NEAR_THRESHOLD, Course
from epimodels.analysis.periodic import could_repeat, time_dependence
from epimodels.analysis.reproduction import MARGIN, own_cycle, steps_a_period
from epimodels.language import Finding, Severity, message
from epimodels.model import Model
from epimodels.simulation.solver import SolverError, solve

# So small a share of everyone that no period of growth uses up the susceptible.
_TRACE = 1e-100


def log_multiplier(model: Model) -> float:
    """The logarithm of what one period multiplies a small outbreak by."""
    cycle = own_cycle(model)
    return float(floquet.growth(cycle.F - cycle.V)[0])


def _grows_in_a_run(model: Model) -> bool | None:
    """A second method: the whole equations, for one period, from a trace of the mode that should decide."""
    cycle, system = own_cycle(model), model.system
    multipliers, modes = np.linalg.eig(floquet.monodromy(cycle.F - cycle.V)[0][0])
    start = cycle.states[:, 0, 0].copy()
    start[system.infected] = _TRACE * model.start.sum() * np.abs(modes[:, np.abs(multipliers).argmax()])
    parameters, period = model.parameters, model.period or 0.0
    parameters[system.clock] = 0.0
    try:
        end = solve(model, [0.0, period], start=start, parameters=parameters)[-1]
    except SolverError:
        return None
    return bool(end[system.infected].sum() > start[system.infected].sum())


def seasonal_course(model: Model, r0: float) -> tuple[Course, tuple[Finding, ...]]:
    """What a small outbreak does over the seasons, as far as R0 and a run agree."""
    if math.isnan(r0):
        return "unsettled", tuple(_without_r0(model))
    if 0 < r0 < math.inf and abs(r0 - 1) > NEAR_THRESHOLD and _grows_in_a_run(model) != (r0 > 1):
        text = message(
            "R₀ is {r0:.4g}, but a small outbreak did not do what that says in a run over one period. "
            "Check which flows are marked as infection.",
            r0=r0,
        )
        return "unsettled", (Finding("unsettled", text, Severity.CRITICAL),)
    return ("spreads" if r0 > 1 + MARGIN else "dies-out" if r0 < 1 - MARGIN else "threshold"), ()


def _without_r0(model: Model) -> Iterator[Finding]:
    if time_dependence(model) == "periodic":
        if steps_a_period(model) is None:
            text = message(
                "The rates change too often or too sharply within the period for R₀ to be worked out. Give "
                "the shortest period after which they repeat."
            )
            yield Finding("r0-undefined", text, Severity.CRITICAL)
        elif model.system.infection_flows:
            text = message(
                "R₀ is undefined: without the disease the population settles into no cycle, infection "
                "arrives from outside or grows with no new cases, or transmission falls below zero. Go by "
                "the curves."
            )
            yield Finding("r0-undefined", text, Severity.CRITICAL)
        return
    if not could_repeat(model):
        text = message(
            "The rates change with time and do not repeat, so R₀ and the equilibria do not apply. Go by the "
            "curves and the effective R."
        )
    elif model.period is None:
        text = message(
            "The rates change with time and the model gives no period, so R₀ and the equilibria do not "
            "apply. If the rates repeat, give the model that period, to get its R₀."
        )
    else:
        text = message(
            "The rates do not repeat after the model's period of {period}, so R₀ and the equilibria do not "
            "apply. Correct the period, or the formulas.",
            period=model.time_unit.span(model.period),
        )
    yield Finding("time-varying", text, Severity.CRITICAL)
