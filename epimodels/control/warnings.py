"""What a reader should know before relying on a schedule."""

from collections.abc import Iterator

import numpy as np

from epimodels.control.forward_backward import dynamics
from epimodels.control.problem import Problem, reversed_flows
from epimodels.control.result import Strategy
from epimodels.language import Finding, Severity, message

# All are tuned. A control is unused if it never moves by more than this share of its range.
_UNUSED = 1e-12
# Infection has died out once it is this many times below one person.
_EXTINCT_RATIO = 100
# A control has eased if it was once this many times its final strength. A smaller rise is solver error.
_EASED_RATIO, _RISE_RTOL = 2, 1e-6


def _runs_backwards(problem: Problem, held: Strategy) -> bool:
    model = problem.model
    weakest, strongest = (
        model.system.rates(held.states.T, model.varied({problem.parameter: np.array([value])})[1])
        for value in problem.ends
    )
    return bool(reversed_flows(weakest, strongest).any())


def control_warnings(problem: Problem, best: Strategy, full: Strategy, converged: bool) -> Iterator[Finding]:
    model, name = problem.model, problem.parameter
    if not converged:
        text = message(
            "The search did not converge, so this schedule is only the best found and may not be optimal. "
            "Raise the weight of effort, narrow the range or shorten the horizon."
        )
        yield Finding("not-converged", text, Severity.CRITICAL)
    if not converged and not dynamics(model.declaration, name).linear:
        text = message(
            "{name} enters non-linearly. If short strong bursts do more good than a steady level, "
            "ever faster switching keeps lowering the cost and no schedule is optimal.",
            name=name,
        )
        yield Finding("may-not-exist", text)
    if problem.ends != (problem.rest, problem.bound):
        text = message(
            "{name} is kept from {low:.6g} to {high:.6g}, because this model requires {requirements}.",
            name=name,
            low=problem.low,
            high=problem.high,
            requirements=[requirement.text for requirement in model.declaration.requirements],
        )
        yield Finding("range-narrowed", text)
    weakest, strongest = problem.ends
    furthest = np.abs(best.control - weakest).max()
    if converged and weakest != strongest and furthest <= _UNUSED * abs(strongest - weakest):
        text = message(
            "Moving {name} from {first} towards {last} does not lower the cost. "
            "If the parameter should go the "
            "other way, rest it at its present value and put the bound on the other side.",
            name=name,
            first=weakest,
            last=strongest,
        )
        yield Finding("control-unused", text)
    susceptible = problem.charged @ model.system.susceptible
    healthy = [
        name for (name, weight), count in zip(problem.weights, susceptible, strict=True) if weight and count
    ]
    if healthy:
        text = message(
            "A weight on {names} charges for healthy people, so infecting them counts as a saving.",
            names=healthy,
        )
        yield Finding("weight-on-healthy", text)
    if model.values[name] != problem.rest:
        text = message(
            "“No control” here means {name} = {rest:.6g}, not the model's own value, {value:.6g}.",
            name=name,
            rest=problem.rest,
            value=model.values[name],
        )
        yield Finding("rest-differs", text)
    if _runs_backwards(problem, full):
        text = message(
            "A flow runs backwards at {name} = {value:.6g}, so the result may make no sense. "
            "Narrow the range.",
            name=name,
            value=strongest,
        )
        yield Finding("negative-flow", text)
    person = 1.0 if model.declaration.units == "people" else 1 / (model.declaration.population or np.inf)
    begun = np.maximum.accumulate(best.infected >= person)
    faded = np.maximum.accumulate(begun & (best.infected < person / _EXTINCT_RATIO))
    if (best.infected[faded] > person).any():
        text = message(
            "Infection falls far below one person by day {day:.0f}, and later returns. "
            "A real outbreak would have ended there, unless new cases were brought in.",
            day=best.times[faded.argmax()],
        )
        yield Finding("returns-from-nothing", text)
    eased = furthest > _EASED_RATIO * abs(best.control[-1] - weakest)
    if eased and best.infected[-1] > best.infected[-2] * (1 + _RISE_RTOL):
        text = message(
            "Infections are rising when the plan ends on day {day}. "
            "Nothing after that day is counted, so the control is relaxed near the end. "
            "Choose a horizon well beyond the days that matter to you.",
            day=problem.days,
        )
        yield Finding("rising-at-end", text, Severity.NOTE)
