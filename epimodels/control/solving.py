"""From a problem to its result: the search, a check of what it found, and the constant strategies."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from epimodels.control.forward_backward import RTOL, Sweep, solve_states
from epimodels.control.optimiser import TOLERANCE, constant_sweep, refine_for_states, search
from epimodels.control.problem import Problem
from epimodels.control.result import OptimalControl, Strategy
from epimodels.control.warnings import control_warnings
from epimodels.export import read_only
from epimodels.language import message
from epimodels.model import Array, Model
from epimodels.model.population import cases_in
from epimodels.progress import Progress, part_of, report
from epimodels.simulation.peaks import Peak
from epimodels.simulation.solver import SolverError

# Times at which the peak is sought, between the neighbours of the highest point known. Tuned.
_PEAK_TIMES = 201
# LSODA refuses two times that differ only by rounding, so one this near a knot is left out. Tuned.
_SAME_TIME_RTOL = 1e-9


def optimal_control(
    model: Model,
    parameter: str,
    *,
    bound: float,
    weights: Mapping[str, float],
    effort: float = 1.0,
    days: int = 365,
    rest: float = 0.0,
    progress: Progress = None,
) -> OptimalControl:
    """The schedule u(t) of one parameter that minimises ½ ∫ (Σ weight · share² + effort · (u − rest)²) dt.

    Args:
        model: The model, with its starting state and its other parameters.
        parameter: The name of the parameter whose place u takes.
        bound: The strongest control, in the parameter's unit. It may lie on either side of `rest`.
        weights: By compartment, the cost a day of its squared share of the starting population.
        effort: The cost a day of the squared control, (u − rest)², with u in the parameter's unit.
        days: The horizon, in days.
        rest: The value with no control, which costs nothing, in the parameter's unit.
        progress: Called with the share of the work done, from 0 to 1.

    Example:
        >>> from epimodels import load_model, optimal_control
        >>> model = load_model("sir", preset="control")
        >>> result = optimal_control(model, "u", bound=0.65, weights={"I": 10_000})
        >>> result.converged, round(result.cost, 1), round(result.no_control.cost, 1)
        (True, 40.4, 2572.6)
    """
    problem = Problem(model, parameter, rest, bound, tuple(weights.items()), effort, days)
    return solve_each([problem], progress)[0]


def compare_bounds(
    model: Model,
    parameter: str,
    *,
    bounds: Sequence[float],
    weights: Mapping[str, float],
    effort: float = 1.0,
    days: int = 365,
    rest: float = 0.0,
    progress: Progress = None,
) -> tuple[OptimalControl, ...]:
    """`optimal_control` for each bound."""
    problems = [
        Problem(model, parameter, rest, bound, tuple(weights.items()), effort, days) for bound in bounds
    ]
    return solve_each(problems, progress)


def solve_problem(problem: Problem, progress: Progress) -> OptimalControl:
    no_control, full_control = (_constant_strategy(problem, value) for value in problem.ends)
    found = search(problem, progress)
    # The verdict comes from points that the search never saw.
    check = found.split(rtol=RTOL)
    best = _strategy(check, found.knots)
    beaten = best.cost > min(no_control.cost, full_control.cost) * (1 + TOLERANCE)
    converged = check.gap <= TOLERANCE and not beaten and not check.unresolved().any()
    warnings = tuple(control_warnings(problem, best, full_control, converged))
    report(progress, 1.0)
    return OptimalControl(problem, best, no_control, full_control, converged, check.gap, warnings)


def solve_each(
    problems: Sequence[Problem],
    progress: Progress,
    solver: Callable[[Problem, Progress], OptimalControl] = solve_problem,
) -> tuple[OptimalControl, ...]:
    count = len(problems)
    return tuple(
        solver(problem, part_of(progress, k / count, (k + 1) / count)) for k, problem in enumerate(problems)
    )


def _constant_strategy(problem: Problem, value: float) -> Strategy:
    try:
        sweep = refine_for_states(constant_sweep(problem, value))
        return _strategy(sweep.split(), sweep.knots)
    except SolverError as error:
        raise SolverError(
            message(
                "The control cannot be {name} = {value}, so narrow its range. {problem}",
                name=problem.parameter,
                value=value,
                problem=error.text,
            )
        ) from None


def _strategy(sweep: Sweep, knots: Array) -> Strategy:
    problem, model = sweep.problem, sweep.problem.model
    infected = cases_in(model.system)
    times = np.union1d(np.arange(problem.days + 1.0), knots)
    top = int(np.argmax(sweep.states[:, infected].sum(axis=1)))
    before, after = sweep.times[np.clip([top - 1, top + 1], 0, len(sweep.times) - 1)]
    near_peak = np.linspace(before, after, _PEAK_TIMES)
    off_knots = np.abs(near_peak[:, None] - knots).min(axis=1) > _SAME_TIME_RTOL * near_peak
    dense = np.union1d(times, near_peak[off_knots])
    solution = solve_states(problem, knots, np.interp(knots, sweep.knots, sweep.values), dense)
    states = solution[np.isin(dense, times), :-1]
    control = np.interp(times, sweep.knots, sweep.values)
    for array in (times, control, states):
        read_only(array)
    costs = zip(problem.weights, sweep.burdens.tolist(), strict=True)
    burden = {name: cost for (name, weight), cost in costs if weight}
    peak = Peak.of(dense, solution[:, :-1][:, infected].sum(axis=1))
    infections = float(solution[-1, -1])
    return Strategy(model, times, states, problem.parameter, control, burden, sweep.effort, peak, infections)
