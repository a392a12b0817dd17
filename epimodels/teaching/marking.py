"""A task's answer, worked out by the engine, and a student's answer against it."""

import math
from typing import Literal

import numpy as np
from scipy.optimize import brentq

from epimodels.analysis import analyse
from epimodels.analysis.reproduction import r0
from epimodels.control import optimal_control
from epimodels.language import InputError, format_number, format_percent, message, parse_number
from epimodels.model import Model
from epimodels.simulation import epidemic_peak, simulate
from epimodels.simulation.trajectory import run_at
from epimodels.teaching.lesson import Task, local

Mark = Literal["right", "low", "high"]


def solve_task(task: Task, model: Model, days: int) -> float:
    model = model.with_values(task.values)
    answer = _search(task, task.find, model, days) if task.find else _measure(task, model, days)
    if not math.isfinite(answer):
        raise InputError(message("This task has no answer at its values. Mend it in the lesson file."))
    return answer


def _search(task: Task, name: str, model: Model, days: int) -> float:
    """The least value on the slider at which the measure meets its target."""

    def gap(value: float) -> float:
        return _measure(task, model.with_values({name: value}), days) - task.equals

    grid = (np.geomspace if model.quantity(name).log else np.linspace)(*model.span(name), 9)
    gaps = np.array([gap(value) for value in grid])
    crossings = np.flatnonzero(gaps[:-1] * gaps[1:] <= 0)
    return float(brentq(gap, *grid[crossings[0] :][:2], rtol=1e-7)) if len(crossings) else math.nan


def _measure(task: Task, model: Model, days: int) -> float:
    match task.measure:
        case "r0":
            return r0(model)
        case "r_effective":
            return analyse(model).r_effective
        case "peak":
            return epidemic_peak(simulate(model, days)).value
        case "peak_day":
            return epidemic_peak(simulate(model, days)).day
        case "infections":
            return float(simulate(model, days).infections[-1])
        case "level":
            return _level(task, model, days)
        case "eigenvalue":
            free = [e for e in analyse(model).equilibria if e.kind == "disease-free"]
            return float(np.max(np.real(free[0].eigenvalues))) if free else math.nan
    if (problem := task.control) is None:
        return math.nan
    best = optimal_control(
        model,
        problem.parameter,
        bound=problem.bound,
        weights=problem.weights,
        effort=problem.effort,
        days=days,
    )
    return best.cost if best.converged else math.nan


def _level(task: Task, model: Model, days: int) -> float:
    if task.at == "equilibrium":
        stable = [e for e in analyse(model).equilibria if e.verdict == "stable"]
        members = model.declaration.members(task.of)
        return sum(stable[0].state.get(name, math.nan) for name in members) if len(stable) == 1 else math.nan
    day = epidemic_peak(simulate(model, days)).day if task.at == "peak" else task.at
    return float(run_at(model, np.array([0.0, day]))[task.of][-1])


def mark_answer(task: Task, answer: float, typed: str) -> Mark:
    """Where a percentage is asked for, 40, 40% and 0.4 are the same answer."""
    try:
        number = parse_number(typed.strip().removesuffix("%"))
    except ValueError:
        raise InputError(message("Type the answer as a number, such as {example}.", example=2.5)) from None
    given = number / 100 if "%" in typed or (task.percent and abs(number) > 1) else number
    if any(
        abs(value - answer) <= task.tolerance * abs(answer)
        for value in (given, number / 100 if task.percent else given)
    ):
        return "right"
    return "low" if given < answer else "high"


def answer_text(task: Task, answer: float) -> str:
    return format_percent(answer) if task.percent else format_number(answer)


def worked_answer(task: Task, answer: float) -> str:
    return local(task.worked).replace("{answer}", answer_text(task, answer))
