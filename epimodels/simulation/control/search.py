"""Improving a schedule until Pontryagin's condition holds.

A damped sweep comes first. Where it would creep or oscillate, L-BFGS-B takes over, with the
gradient that the costates give. Knots are added wherever the condition still fails.
"""

import time
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy.optimize import Bounds, minimize

from epimodels.model import Array
from epimodels.simulation.control.problem import Problem
from epimodels.simulation.control.sweep import Sweep
from epimodels.simulation.solver import SolverError

# Gaps, as shares of the cost: enough to rank rival schedules, the aim, and the most that counts as converged.
ROUGH, AIM, TOLERANCE = 1e-3, 1e-6, 1e-4
MAX_SECONDS = 30.0
MAX_KNOTS = 1500
MAX_ROUNDS = 14
MAX_ITERATIONS = 120
_NOISE = 1e-8


class _Enough(Exception):
    pass


def steady(problem: Problem, value: float) -> Sweep:
    """A control that never changes. Knots a power of two apart stay on whole days when they are halved."""
    step = 2.0 ** np.ceil(np.log2(problem.days / 32))
    knots = np.append(np.arange(0.0, problem.days, step), problem.days)
    return Sweep(problem, knots, np.full(len(knots), value))


def resolved(sweep: Sweep) -> Sweep:
    for _halving in range(40):
        coarse = sweep.unresolved()
        if not coarse.any() or len(sweep.knots) + coarse.sum() > MAX_KNOTS:
            break
        sweep = sweep.split(coarse)
    return sweep


def _damped_sweep(sweep: Sweep) -> Sweep:
    change = sweep.proposal() - sweep.values
    if not (np.isfinite(change).all() and change.any()):
        return sweep
    for damping in (1.0, 0.3, 0.05):
        with suppress(SolverError):
            trial = Sweep(sweep.problem, sweep.knots, sweep.values + damping * change)
            if trial.cost <= sweep.cost * (1 + _NOISE):
                return trial
    return sweep


def _descend(start: Sweep, aim: float, tick: Callable[[], bool]) -> Sweep:
    """The best values for these knots."""
    problem, best = start.problem, start
    low, high = problem.low, problem.high
    # In these units the effort alone has unit curvature, so the first step is a plain sweep.
    curvature = problem.effort * start.to_knots(np.ones_like(start.u))
    scale = np.sqrt(curvature / start.cost)
    origin = (start.values - problem.rest) * scale

    def objective(z: Array) -> tuple[float, Array]:
        nonlocal best
        sweep = start if np.array_equal(z, origin) else Sweep(problem, start.knots, problem.rest + z / scale)
        if sweep.cost <= best.cost * (1 + _NOISE):
            best = sweep
        if not (sweep.cost > 0 and np.isfinite(sweep.gradient).all() and tick()):
            raise _Enough
        step = np.clip(sweep.values - sweep.gradient / curvature, low, high) - sweep.values
        if sweep is best and -step @ (sweep.gradient + curvature * step / 2) <= aim * sweep.cost:
            raise _Enough
        # The logarithm tames costs that range over many powers of ten.
        return float(np.log(sweep.cost / start.cost)), sweep.gradient / (scale * sweep.cost)

    with suppress(_Enough, SolverError):
        minimize(
            objective,
            origin,
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds((low - problem.rest) * scale, (high - problem.rest) * scale),
            options={"maxfun": MAX_ITERATIONS, "maxcor": 30, "ftol": 1e-11, "gtol": 0, "maxls": 12},
        )
    return best


def _improve(sweep: Sweep, aim: float, rounds: int, tick: Callable[[], bool]) -> Sweep:
    stalled = 0
    for _round in range(rounds):
        before = sweep
        # Where effort is a sliver of the cost, only a smaller gap pins the schedule down.
        goal = aim * float(np.clip(100 * sweep.effort / sweep.cost, 0.01, 1)) if sweep.cost > 0 else aim
        if sweep.gap <= goal or not tick():
            break
        with suppress(SolverError):
            sweep = _damped_sweep(sweep)
            sweep = resolved(_descend(sweep, goal / 4, tick) if sweep.cost > 0 else sweep)
            if sweep.gap > goal and len(sweep.knots) < MAX_KNOTS:
                order = np.argsort(-sweep.gaps)
                needed = np.searchsorted(np.cumsum(sweep.gaps[order]), 0.95 * sweep.gaps.sum()) + 1
                sweep = sweep.split(order[: min(needed, 60)])
        stalled = stalled + 1 if sweep.cost > before.cost * (1 - aim / 10) else 0
        if stalled >= (1 if sweep.gap <= TOLERANCE / 10 else 3):
            break
    return sweep


def _ending_at_rest(sweep: Sweep) -> Sweep:
    """The costates end at zero, so the control ends at rest. A straight last piece only comes near it."""
    rest, knots = sweep.problem.ends[0], sweep.knots
    if sweep.values[-1] == rest:
        return sweep
    with suppress(SolverError):
        for _quartering in range(6):
            values = np.append(np.interp(knots[:-1], sweep.knots, sweep.values), rest)
            trial = Sweep(sweep.problem, knots, values)
            if trial.gap <= sweep.gap + AIM / 10:
                return trial
            knots = np.union1d(knots, knots[-1] - (knots[-1] - knots[-2]) / 4)
    return sweep


def search(problem: Problem, progress: Callable[[float], None]) -> Sweep:
    """The cheapest schedule found. The cost can have several valleys, so there are several starts."""
    began, stage = time.thread_time(), 0.0

    def ticker(seconds: float) -> Callable[[], bool]:
        def tick() -> bool:
            used = time.thread_time() - began
            progress(stage + (1 - stage) * used / MAX_SECONDS)
            return used < seconds

        return tick

    weakest, strongest = problem.ends
    if weakest == strongest:
        return resolved(steady(problem, weakest))
    levels = [
        steady(problem, weakest + share * (strongest - weakest)) for share in (0, 0.03, 0.25, 0.5, 0.75, 1)
    ]
    starts = dict.fromkeys([min(levels, key=lambda sweep: sweep.cost), levels[-1], levels[0]])
    rivals = []
    for number, start in enumerate(starts, 1):
        rivals.append(_improve(resolved(start), ROUGH, 3, ticker(number * MAX_SECONDS / 6)))
        stage = 0.2 * number
    winner = min(rivals, key=lambda sweep: sweep.split().cost)
    return _ending_at_rest(_improve(winner, AIM, MAX_ROUNDS, ticker(MAX_SECONDS)))
