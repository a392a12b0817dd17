"""Improving a schedule until Pontryagin's condition holds.

A damped sweep comes first. Where it would creep or oscillate, L-BFGS-B takes over, with the
gradient that the costates give. Knots are added wherever the condition still fails.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np
from scipy.optimize import Bounds, minimize

from epimodels.control.forward_backward import RTOL, Sweep
from epimodels.control.problem import Problem
from epimodels.model import Array
from epimodels.progress import Progress, report
from epimodels.simulation.solver import SolverError

# All are tuned. Gaps, as shares of the cost: enough to rank local minima, the target, the most that counts
# as converged, and a gap so small that a single stalled round ends the search.
ROUGH_GAP, TARGET_GAP, TOLERANCE = 1e-3, 1e-6, 1e-4
_SMALL_GAP = TOLERANCE / 10
# The solver's tolerance while starts are compared, and for the winner. Costs within so many of it are equal.
_ROUGH_RTOL, _FINE_RTOL, _COST_TOLERANCES = 1e-6, 1e-8, 10
MAX_SECONDS = 30.0
MAX_ROUNDS, _MAX_STALLS = 14, 3
# A change below the target gap over this is negligible.
_NEGLIGIBLE = 10
# Where effort is under 1% of the cost, the target gap shrinks with it, down to this share of itself.
_LEAST_TARGET_SHARE = 0.01

# Knots: the most intervals at first, the most knots ever, and the most halvings of one interval.
_FIRST_INTERVALS, MAX_KNOTS, _MAX_HALVINGS = 32, 1500, 40
# A refinement halves the intervals that hold this share of the gap, up to this many.
_REFINED_SHARE, _MOST_REFINED = 0.95, 60
# The last interval may be quartered this often, so that the control can end at rest.
_MAX_QUARTERINGS = 6

# The shares of a damped sweep's step, in the order tried.
_DAMPINGS = (1.0, 0.3, 0.05)
# Where H is not convex, a part of the way may cost more than either end. The whole step is then also tried
# at only these shares of the knots that would move.
_SWITCHED_SHARES = (0.3, 0.1, 0.03)
# A cost with no curvature is given one by which the whole range is worth this share of the cost.
_LEAST_CURVATURE = 1e-9
_LBFGS_OPTIONS = {"maxfun": 120, "maxcor": 30, "ftol": 1e-11, "gtol": 0, "maxls": 12}
# A descent stops when its next step promises less than these shares of the target gap, or of the gap left.
_DESCENT_TARGET_SHARE, _DESCENT_GAP_SHARE = 1 / 4, 1 / 8

# The constant controls from which the starts are chosen, as shares of the way to the strongest.
_START_LEVELS = (0, 0.03, 0.25, 0.5, 0.75, 1)
# The starts together get these shares of the time limit and of the progress shown.
_STARTS_TIME, _STARTS_PROGRESS = 0.5, 0.6
# After one round, a start that costs this share more than a known minimum is dropped. Others get more rounds.
_HOPELESS_EXCESS, _ROUGH_ROUNDS = 0.5, 2
# Two schedules share a basin if their squared difference is within this share of the better's square.
_SAME_BASIN = 0.03

# Says whether to go on from a schedule.
_KeepGoing = Callable[[Sweep], bool]


class _StopDescent(Exception):
    pass


def constant_sweep(problem: Problem, values: Array, rtol: float = RTOL) -> Sweep:
    """Controls that never change. Knots a power of two apart stay on whole days when they are halved."""
    step = 2.0 ** np.ceil(np.log2(problem.days / _FIRST_INTERVALS))
    knots = np.append(np.arange(0.0, problem.days, step), problem.days)
    return Sweep(problem, knots, np.repeat(values, len(knots), axis=1), rtol)


def refine_for_states(sweep: Sweep) -> Sweep:
    """The same schedule, with enough knots to follow its states and its cost."""
    for _halving in range(_MAX_HALVINGS):
        coarse = sweep.unresolved() | sweep.rough()
        if not coarse.any() or len(sweep.knots) + coarse.sum() > MAX_KNOTS:
            break
        sweep = sweep.split(coarse)
    return sweep


def _no_dearer(trial: Sweep, than: Sweep) -> bool:
    return trial.cost <= than.cost + _COST_TOLERANCES * than.rtol * than.size


def _damped_sweep(sweep: Sweep) -> Sweep:
    """One step of the classical forward–backward sweep, shortened until the cost does not rise."""
    optimum, saving = sweep.pointwise_optimum()
    change = optimum - sweep.values
    if not (np.isfinite(change).all() and saving.any()):
        return sweep
    switched = () if sweep.convex else np.quantile(saving[saving > 0], 1 - np.array(_SWITCHED_SHARES))
    for damping in (*_DAMPINGS, *(saving >= least for least in switched)):
        with suppress(SolverError):
            trial = sweep.with_values(sweep.values + damping * change)
            if _no_dearer(trial, sweep):
                return trial
    return sweep


def _needs_knots(sweep: Sweep, promised: float) -> bool:
    """Where these knots can close little of the gap, more knots are worth more than more steps."""
    return sweep.convex and promised <= _DESCENT_GAP_SHARE * sweep.gap


def _descend(start: Sweep, target: float, keep_going: _KeepGoing) -> Sweep:
    """The best values for these knots."""
    problem, best = start.problem, start
    low, high = problem.low, problem.high
    reach, own = np.where(low < high, high - low, 1.0), start.effort_curvature()
    # Where the cost has no curvature, a step may cross the whole range.
    least = _LEAST_CURVATURE * start.size / problem.days * start.project_to_knots(np.ones_like(start.dt))
    stiffness = np.where(own > 0, own, np.maximum(np.abs(start.gradient) / reach, least / reach**2))
    own = np.where(own > 0, own, least / reach**2)
    # In these units each value has a curvature near 1, however sharply the outbreak responds to it.
    scale = np.sqrt((stiffness + start.burden_curvature()) / start.size)
    origin = ((start.values - low) * scale).ravel()

    def objective(z: Array) -> tuple[float, Array]:
        nonlocal best
        values = low + z.reshape(scale.shape) / scale
        sweep = start if np.array_equal(z, origin) else start.with_values(values)
        if _no_dearer(sweep, best):
            best = sweep
        # This is the cost itself, unless some of it is fixed or negative.
        level = sweep.cost + (start.size - start.cost)
        if not (level > 0 and np.isfinite(sweep.gradient).all() and keep_going(best)):
            raise _StopDescent
        # What a projected gradient step would save, as a share of the cost.
        step = np.clip(sweep.values - sweep.gradient / own, low, high) - sweep.values
        promised = float(-np.sum(step * (sweep.gradient + own * step / 2)) / level)
        if sweep is best and (promised <= target or _needs_knots(sweep, promised)):
            raise _StopDescent
        # The logarithm tames costs that range over many powers of ten.
        return float(np.log(level / start.size)), (sweep.gradient / (scale * level)).ravel()

    with suppress(_StopDescent, SolverError):
        bounds = Bounds(0, ((high - low) * scale).ravel())
        minimize(objective, origin, jac=True, method="L-BFGS-B", bounds=bounds, options=_LBFGS_OPTIONS)
    return best


def _refine_for_gap(sweep: Sweep) -> Sweep:
    """With a knot in each of the intervals that hold most of the gap."""
    order = np.argsort(-sweep.gaps)
    needed = np.searchsorted(np.cumsum(sweep.gaps[order]), _REFINED_SHARE * sweep.gaps.sum()) + 1
    return sweep.split(order[: min(needed, _MOST_REFINED)]) if len(sweep.knots) < MAX_KNOTS else sweep


def _tightened(target: float, sweep: Sweep) -> float:
    """Where effort is a sliver of the cost, only a smaller gap pins the schedule down."""
    if not sweep.size > 0:
        return target
    effort_percent = 100 * abs(sweep.effort) / sweep.size
    return target * float(np.clip(effort_percent, _LEAST_TARGET_SHARE, 1))


def _improve(sweep: Sweep, target: float, rounds: int, keep_going: _KeepGoing) -> Sweep:
    """Each round improves the values and then adds knots, until the gap meets the target or stalls."""
    stalls = 0
    for _round in range(rounds):
        cost_before, goal = sweep.cost, _tightened(target, sweep)
        if sweep.gap <= goal or not keep_going(sweep):
            break
        with suppress(SolverError):
            # Near the end the descent's own first step does as well, unless H can have several local minima.
            if sweep.gap > ROUGH_GAP or not sweep.convex:
                sweep = _damped_sweep(sweep)
            descended = _descend(sweep, _DESCENT_TARGET_SHARE * goal, keep_going) if sweep.size > 0 else sweep
            sweep = refine_for_states(descended)
            if sweep.gap > goal and keep_going(sweep):
                sweep = _refine_for_gap(sweep)
        stalled = sweep.cost > cost_before - sweep.size * target / _NEGLIGIBLE
        stalls = stalls + 1 if stalled else 0
        if stalls >= (1 if sweep.gap <= _SMALL_GAP else _MAX_STALLS):
            break
    return sweep


def _with_exact_end(sweep: Sweep) -> Sweep:
    """The costates end at zero, so the controls end where L is least. A straight piece only comes near."""
    last, knots = sweep.pointwise_optimum()[0][:, -1:], sweep.knots
    if (sweep.values[:, -1:] == last).all():
        return sweep
    with suppress(SolverError):
        for _quartering in range(_MAX_QUARTERINGS):
            trial = Sweep(sweep.problem, knots, np.hstack([sweep.at(knots[:-1]), last]), sweep.rtol)
            if trial.gap <= sweep.gap + TARGET_GAP / _NEGLIGIBLE and not trial.unresolved().any():
                return trial
            knots = np.union1d(knots, knots[-1] - (knots[-1] - knots[-2]) / 4)
    return sweep


def _in_known_basin(sweep: Sweep, minima: Sequence[Sweep]) -> bool:
    """Whether the schedule is near a cheaper local minimum, and so would only find that again."""
    problem = sweep.problem
    reach = np.where(problem.low < problem.high, problem.high - problem.low, 1.0)
    for minimum in minima:
        distance, extent = (
            np.sum(((minimum.u - other) / reach) ** 2 @ minimum.dt)
            for other in (sweep.at(minimum.times[1:]), problem.weakest)
        )
        if sweep.cost >= minimum.cost and distance <= _SAME_BASIN * extent:
            return True
    return False


def _starts(problem: Problem, known: Sequence[Sweep]) -> list[Sweep]:
    """The cheapest constant controls, the strongest and the weakest, each once, and the `known` schedules."""
    levels = [problem.weakest + share * (problem.strongest - problem.weakest) for share in _START_LEVELS]
    sweeps = [constant_sweep(problem, level, _ROUGH_RTOL) for level in levels]
    given = [Sweep(problem, sweep.knots, sweep.values, _ROUGH_RTOL) for sweep in known]
    return list(dict.fromkeys([min(sweeps, key=lambda sweep: sweep.cost), sweeps[-1], sweeps[0], *given]))


def search(problem: Problem, progress: Progress, known: Sequence[Sweep] = ()) -> Sweep:
    """The cheapest schedule found. The cost can have several local minima, so there are several starts."""
    if not problem.has_choice:
        return refine_for_states(constant_sweep(problem, problem.weakest))
    began, done = time.thread_time(), 0.0
    # The searches for each control alone share one time limit.
    limit = MAX_SECONDS / (1 + len(problem.held))

    def until(share: float, minima: Sequence[Sweep] = ()) -> _KeepGoing:
        def keep_going(sweep: Sweep) -> bool:
            used = (time.thread_time() - began) / limit
            report(progress, done + (1 - done) * used)
            return used < share and not _in_known_basin(sweep, minima)

        return keep_going

    minima: list[Sweep] = []
    starts = _starts(problem, known)
    for number, start in enumerate(starts, 1):
        keep_going = until(_STARTS_TIME * number / len(starts), minima)
        found = _improve(refine_for_states(start), ROUGH_GAP, 1, keep_going)
        if all(found.cost < minimum.cost + _HOPELESS_EXCESS * minimum.size for minimum in minima):
            found = _improve(found, ROUGH_GAP, _ROUGH_ROUNDS, keep_going)
            if not _in_known_basin(found, minima):
                minima.append(found)
        done = _STARTS_PROGRESS * number / len(starts)
    winner = min(minima, key=lambda sweep: sweep.split().cost) if len(minima) > 1 else minima[0]
    precise = refine_for_states(Sweep(problem, winner.knots, winner.values, _FINE_RTOL))
    return _with_exact_end(_improve(precise, TARGET_GAP, MAX_ROUNDS, until(1)))
