"""What a reader should know before relying on a schedule."""

from collections.abc import Iterator

import numpy as np
import sympy

from epimodels.control.hamiltonian import Points, box_grid, is_convex
from epimodels.control.problem import Problem, reversed_flows
from epimodels.control.result import OptimalControl, Strategy
from epimodels.language import Finding, Severity, message
from epimodels.model import Array
from epimodels.model.population import people_in

# All are tuned. A control is unused if it never moves by more than this share of its range.
_UNUSED = 1e-12
# Infection has died out once it is this many times below one person.
_EXTINCT_RATIO = 100
# A control has eased if it was once this many times its final strength. A smaller rise is solver error.
_EASED_RATIO, _RISE_RTOL = 2, 1e-6
# A linear control is singular if it keeps this share of its range from both ends, for this share of time.
_INSIDE, _SINGULAR_SHARE = 0.02, 0.02
# The cost's shape is examined at about this many times and values. A bend below this share is rounding.
_EXAMINED, _ROUNDING = 50, 1e-12


def control_warnings(result: OptimalControl) -> Iterator[Finding]:
    yield from _about_the_search(result)
    for row, name in enumerate(result.problem.names):
        if name not in result.problem.held:
            yield from _about_a_control(result, row)
    yield from _about_the_outbreak(result)


def points_along(problem: Problem, strategy: Strategy) -> Points:
    every = 1 + len(strategy.times) // _EXAMINED
    return Points(problem, strategy.times[::every], strategy.states[::every].T)


def _cost_is_convex(points: Points) -> bool:
    low, high = points.problem.low, points.problem.high
    if points.derivatives.quadratic.all():
        return is_convex(points.cost_curvature(low))
    # Curvature misses the corner of min(u, 0.2), which differences along each range show.
    for axis in np.eye(len(low))[..., None]:
        line = np.linspace(low, low + axis * (high - low), _EXAMINED)
        costs = np.array([points.rows(values)[len(points.x) :].sum(axis=0) for values in line])
        if (np.diff(costs, 2, axis=0) < -_ROUNDING * np.abs(costs).max()).any():
            return False
    return all(is_convex(points.cost_curvature(values)) for values in box_grid(low, high))


def _about_the_search(result: OptimalControl) -> Iterator[Finding]:
    problem, points = result.problem, points_along(result.problem, result.best)
    if not result.converged:
        text = message(
            "The search did not converge, so this schedule is only the best found and may not be optimal. "
            "Raise the weight of effort, narrow the range or shorten the horizon."
        )
        yield Finding("not-converged", text, Severity.CRITICAL)
    quadratic = points.derivatives.quadratic
    convex = _cost_is_convex(points)
    if not convex:
        text = message(
            "The cost is not convex in the controls, so several schedules may meet the optimality condition. "
            "This is the cheapest one found. It is not confirmed that none is cheaper."
        )
        yield Finding("cost-not-convex", text)
    if not result.converged and not (convex and quadratic.all()):
        curved = ~quadratic | (np.einsum("pcc->cp", points.cost_curvature(problem.low)) < 0).any(axis=1)
        text = message(
            "{name} enters non-linearly. If short strong bursts do more good than a steady level, "
            "ever faster switching keeps lowering the cost and no schedule is optimal.",
            name=problem.names[curved.argmax()],
        )
        yield Finding("may-not-exist", text)
    if failed := [name for name, alone in result.alone.items() if not alone.converged]:
        text = message(
            "The search with only {names:or} did not converge, so the comparison of strategies may be wrong.",
            names=failed,
        )
        yield Finding("comparison-not-converged", text)


def _is_singular(result: OptimalControl, row: int, strength: Array) -> bool:
    problem, points = result.problem, points_along(result.problem, result.best)
    linear = points.derivatives.quadratic[row] and not points.cost_curvature(problem.low)[:, row, row].any()
    inside = np.abs(strength - 0.5) < 0.5 - _INSIDE
    duration = np.diff(result.times) @ (inside[1:] & inside[:-1])
    return bool(linear and duration > _SINGULAR_SHARE * problem.days)


def _strengths(result: OptimalControl) -> Array:
    """Each control's share of the way from its weakest to its strongest."""
    weakest, reach = result.problem.weakest, result.problem.strongest - result.problem.weakest
    return np.asarray((np.array([*result.controls.values()]) - weakest) / np.where(reach, reach, 1.0))


def _about_a_control(result: OptimalControl, row: int) -> Iterator[Finding]:
    problem, model = result.problem, result.problem.model
    control, (weakest, strongest) = problem.controls[row], problem.ends[row]
    name, strength = control.name, _strengths(result)[row]
    if (weakest, strongest) != (control.rest, control.bound):
        text = message(
            "{name} is kept from {low:.6g} to {high:.6g}, because this model requires {requirements}.",
            name=name,
            low=min(weakest, strongest),
            high=max(weakest, strongest),
            requirements=[requirement.text for requirement in model.declaration.requirements],
        )
        yield Finding("range-narrowed", text)
    if result.converged and weakest != strongest and strength.max() <= _UNUSED:
        text = message(
            "Moving {name} from {first} towards {last} does not lower the cost. "
            "If the parameter should go the "
            "other way, rest it at its present value and put the bound on the other side.",
            name=name,
            first=weakest,
            last=strongest,
        )
        yield Finding("control-unused", text)
    if not problem.running_cost.written.has(sympy.Symbol(name)):
        text = message("The cost does not hold {name}, so that control is free to use.", name=name)
        yield Finding("control-free", text)
    if _is_singular(result, row, strength):
        text = message(
            "The cost is linear in {name}, yet for a while it stays between its bounds: a singular arc. "
            "The optimality condition does not fix its values there, so read only their average.",
            name=name,
        )
        yield Finding("singular-arc", text)
    if model.values[name] != control.rest:
        text = message(
            "“No control” here means {name} = {rest:.6g}, not the model's own value, {value:.6g}.",
            name=name,
            rest=control.rest,
            value=model.values[name],
        )
        yield Finding("rest-differs", text)


def _reversing(problem: Problem, held: Strategy) -> Array | None:
    """Values at which a flow runs backwards. One factor alone may do it where two together would not."""
    model, system = problem.model, problem.model.system

    def rates(values: Array) -> Array:
        parameters = model.varied(dict(zip(problem.names, values, strict=True)))[1]
        return system.rates(held.states.T, system.parameters_at(parameters, held.times))

    chosen = np.vstack([np.eye(len(problem.names)), np.ones(len(problem.names))])[..., None]
    usual, trials = rates(problem.weakest), np.where(chosen, problem.strongest, problem.weakest)
    return next((values for values in trials if reversed_flows(usual, rates(values)).any()), None)


def _about_the_outbreak(result: OptimalControl) -> Iterator[Finding]:
    problem, model, best = result.problem, result.problem.model, result.best
    declaration, unit = model.declaration, model.time_unit
    susceptible = set(np.array(model.compartment_names)[model.system.susceptible & people_in(model.system)])
    charged = [name for name, cost in best.burden.items() if cost > 0]
    if healthy := [name for name in charged if susceptible & set(declaration.members(name))]:
        text = message(
            "A weight on {names} charges for healthy people, so infecting them counts as a saving.",
            names=healthy,
        )
        yield Finding("weight-on-healthy", text)
    if (values := _reversing(problem, result.full_control)) is not None:
        text = message(
            "A flow runs backwards at {values}, so the result may make no sense. Narrow the range.",
            values=problem.settings(values),
        )
        yield Finding("negative-flow", text)
    person = 1.0 if declaration.units == "people" else 1 / (declaration.population or np.inf)
    begun = np.maximum.accumulate(best.infected >= person)
    faded = np.maximum.accumulate(begun & (best.infected < person / _EXTINCT_RATIO))
    if (best.infected[faded] > person).any():
        text = message(
            "Infection falls far below one person by {moment}, and later returns. "
            "A real outbreak would have ended there, unless new cases were brought in.",
            moment=best.moment(best.times[faded.argmax()]),
        )
        yield Finding("returns-from-nothing", text)
    strengths = _strengths(result)
    eased = (strengths.max(axis=1) > _EASED_RATIO * strengths[:, -1]).any()
    if eased and best.infected[-1] > best.infected[-2] * (1 + _RISE_RTOL):
        text = message(
            "Infections are rising when the plan ends, after {span}. "
            "Nothing later is counted, so the control is relaxed near the end. "
            "Choose a horizon well beyond the time that matters to you.",
            span=unit.span(problem.days),
        )
        yield Finding("rising-at-end", text, Severity.NOTE)
