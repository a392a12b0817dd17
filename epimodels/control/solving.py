"""From a problem to its result: the search, a check of what it found, and the constant strategies."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from epimodels.control.cost import FIXED
from epimodels.control.forward_backward import RTOL, Sweep, solve_states
from epimodels.control.optimiser import TOLERANCE, constant_sweep, refine_for_states, search
from epimodels.control.problem import Control, Problem
from epimodels.control.result import OptimalControl, Strategy
from epimodels.control.warnings import control_warnings
from epimodels.export import read_only
from epimodels.language import InputError, Message, message
from epimodels.model import Array, Model
from epimodels.model.population import cases_in
from epimodels.model.time_units import DAY
from epimodels.progress import Progress, part_of, report
from epimodels.simulation.peaks import Peak
from epimodels.simulation.solver import SolverError
from epimodels.simulation.trajectory import output_times

PerControl: TypeAlias = float | Sequence[float] | Mapping[str, float]

# Times at which the peak is sought, between the neighbours of the highest point known. Tuned.
_PEAK_TIMES = 201
# LSODA refuses two times that differ only by rounding, so one this near a knot is left out. Tuned.
_SAME_TIME_RTOL = 1e-9


class _Unset(int):
    """A default that can be told from the same number given."""


USUAL_HORIZON = _Unset(365)


def horizon(model: Model, days: int) -> int:
    if days is USUAL_HORIZON:
        return int(days) if model.time_unit == DAY else model.days
    return days


def optimal_control(
    model: Model,
    parameter: str | Sequence[str],
    *,
    bound: PerControl,
    cost: str | None = None,
    weights: Mapping[str, float] | None = None,
    effort: PerControl = 1.0,
    days: int = USUAL_HORIZON,
    rest: PerControl = 0.0,
    progress: Progress = None,
) -> OptimalControl:
    """The schedules of one or more parameters that minimise the integral of a running cost.

    Give `cost`, or else `weights`, which stand for ½ (Σ weight · share² + Σ effort · (u − rest)²).
    `bound`, `rest` and `effort` take one number for all controls, a list in order, or a mapping by name.

    Args:
        model: The model, with its starting state and its other parameters.
        parameter: The name of the parameter whose place a control u takes, or a list of names.
        bound: The strongest control, in the parameter's unit. It may lie on either side of `rest`.
        cost: The running cost, such as "I + 50*u1^2 + 200*u2^2", in the model's own units. It may use
            compartments, parameters, named expressions and the time, t.
        weights: By compartment, the price of its squared share of the starting population.
        effort: The price of the squared control, (u − rest)², with u in the parameter's unit.
        days: The horizon, in the model's time unit. Unless that is a day, the default is the model's own.
        rest: The value with no control, in the parameter's unit.
        progress: Called with the share of the work done, from 0 to 1.

    Example:
        >>> from epimodels import load_model, optimal_control
        >>> model = load_model("sir", preset="control")
        >>> result = optimal_control(model, "u", bound=0.65, weights={"I": 10_000})
        >>> result.converged, round(result.cost, 1), round(result.no_control.cost, 1)
        (True, 40.4, 2572.6)
    """
    controls, days = controls_from(parameter, bound, rest, effort), horizon(model, days)
    return solve_problem(Problem(model, controls, days, tuple((weights or {}).items()), cost), progress)


def compare_bounds(
    model: Model,
    parameter: str,
    *,
    bounds: Sequence[float],
    weights: Mapping[str, float],
    effort: float = 1.0,
    days: int = USUAL_HORIZON,
    rest: float = 0.0,
    progress: Progress = None,
) -> tuple[OptimalControl, ...]:
    """`optimal_control` of one parameter, for each bound."""
    controls, days = [Control(parameter, rest, bound, effort) for bound in bounds], horizon(model, days)
    return solve_each([Problem(model, (one,), days, tuple(weights.items())) for one in controls], progress)


def controls_from(
    parameter: str | Sequence[str], bound: PerControl, rest: PerControl, effort: PerControl
) -> tuple[Control, ...]:
    names = [parameter] if isinstance(parameter, str) else list(parameter)

    def each(option: str, given: PerControl) -> list[Any]:
        if isinstance(given, Mapping):
            if set(given) == set(names):
                return [given[name] for name in names]
        elif not isinstance(given, list | tuple | np.ndarray):
            return [given] * len(names)
        elif len(given) == len(names):
            return list(given)
        raise InputError(one_each(option, names))

    return tuple(map(Control, names, each("rest", rest), each("bound", bound), each("effort", effort)))


def one_each(option: str, names: Sequence[str]) -> Message:
    return message("Give one {option} for each control, in order: {names}.", option=option, names=names)


def solve_problem(problem: Problem, progress: Progress) -> OptimalControl:
    """Each control is solved alone first. Together they may start from there, and must do as well."""
    singles = problem.names if len(problem.names) > 1 else ()
    no_control, searches = _constant_strategy(problem, problem.weakest), len(singles) + 1
    alone: dict[str, OptimalControl] = {}
    found: list[Sweep] = []

    def solved(part: Problem, known: Sequence[Sweep], rivals: Mapping[str, OptimalControl]) -> OptimalControl:
        full_control = _constant_strategy(part, part.strongest)
        sweep = search(part, part_of(progress, len(found) / searches, (len(found) + 1) / searches), known)
        found.append(sweep)
        # The verdict comes from points that the search never saw.
        check = sweep.split(rtol=RTOL)
        best = _strategy(check, sweep.knots)
        least = min(no_control.cost, full_control.cost, *(rival.cost for rival in rivals.values()))
        beaten = best.cost > least + TOLERANCE * check.size
        steady = math.isclose(check.cost, sweep.cost, abs_tol=TOLERANCE * check.size)
        converged = check.gap <= TOLERANCE and steady and not beaten and not check.unresolved().any()
        result = OptimalControl(part, best, no_control, full_control, converged, check.gap, (), rivals)
        return replace(result, warnings=tuple(control_warnings(result)))

    for name in singles:
        alone[name] = solved(problem.alone(name), (), {})
    result = solved(problem, sorted(found, key=lambda sweep: sweep.cost)[:1], alone)
    report(progress, 1.0)
    return result


def solve_each(
    problems: Sequence[Problem],
    progress: Progress,
    solver: Callable[[Problem, Progress], OptimalControl] = solve_problem,
) -> tuple[OptimalControl, ...]:
    count = len(problems)
    return tuple(
        solver(problem, part_of(progress, k / count, (k + 1) / count)) for k, problem in enumerate(problems)
    )


def _constant_strategy(problem: Problem, values: Array) -> Strategy:
    try:
        sweep = refine_for_states(constant_sweep(problem, values))
        return _strategy(sweep.split(), sweep.knots)
    except SolverError as error:
        raise SolverError(
            message(
                "The control cannot be {values}, so narrow its range. {problem}",
                values=problem.settings(values),
                problem=error.text,
            )
        ) from None


def _joined(times: Array, more: Array) -> Array:
    after = np.clip(np.searchsorted(times, more), 1, len(times) - 1)
    apart = np.minimum(more - times[after - 1], times[after] - more)
    return np.union1d(times, more[apart > _SAME_TIME_RTOL * more])


def _strategy(sweep: Sweep, knots: Array) -> Strategy:
    problem, model = sweep.problem, sweep.problem.model
    infected = cases_in(model.system)
    times = _joined(knots, output_times(problem.days, model.time_unit))
    top = int(np.argmax(sweep.states[:, infected].sum(axis=1)))
    before, after = sweep.times[np.clip([top - 1, top + 1], 0, len(sweep.times) - 1)]
    dense = _joined(times, np.linspace(before, after, _PEAK_TIMES))
    solution = solve_states(problem, knots, sweep.at(knots), dense)
    states = read_only(solution[np.isin(dense, times), :-1])
    controls = dict(zip(problem.names, read_only(sweep.at(times)), strict=True))
    costs = zip(problem.running_cost.names, sweep.burdens.tolist(), strict=True)
    burden = {name: cost for name, cost in costs if name != FIXED or abs(cost) > RTOL * sweep.size}
    peak = Peak.of(dense, solution[:, :-1][:, infected].sum(axis=1))
    infections = float(solution[-1, -1])
    return Strategy(model, read_only(times), states, controls, burden, sweep.effort, peak, infections)
