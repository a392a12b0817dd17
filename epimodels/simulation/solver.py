"""Integration with LSODA, which switches between stiff and non-stiff methods by itself."""

import math
import time
import warnings
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from epimodels.language import InputError, message
from epimodels.model import Array, Model, limits
from epimodels.model.system import Tallies
from epimodels.simulation.timeline import Segment, Timeline, Transfers

RTOL = 1e-8
# A fixed first step makes the steps, and so day 100, independent of the times asked for.
_FIRST_STEP = 1e-6
# LSODA refuses to start on a span this close to rounding error, in days.
INSTANT = 1e-9

# A failure becomes a SolverError; catch_warnings would not be safe among visitors' threads.
warnings.filterwarnings("ignore", category=ODEintWarning, module=__name__)
# The rest are tuned. The absolute tolerance, as a share of all that there is at the start.
_ATOL = 1e-14
# A seeded infection's is so much smaller that only relative control is left. None falls below the least.
_SEEDED_FACTOR, _LEAST_ATOL = 1e-200, 1e-280
# A value this large has blown up. That and the time are checked once in so many evaluations.
_BLOWN_UP, _CHECK_EVERY = 1e100, 256
# A value below zero by more than this share of the largest is no rounding error.
_NEGATIVE = 1e-7
# The fewest steps where rates use time: in a period, or else in the horizon of the model's preset.
_STEPS_A_PERIOD, _STEPS_A_HORIZON = 50, 500


class SolverError(InputError):
    """The equations cannot be followed with these values."""


def _blows_up(model: Model, time: float) -> SolverError:
    return SolverError(
        message(
            "The run breaks down near {when}: a value grows without limit or a rate divides by zero. "
            "Check the rates, or choose less extreme values.",
            when=model.time_unit.moment(time),
        )
    )


def _tolerances(model: Model, start: Array, tallies: int) -> Array:
    """Absolute tolerances, in the shape of the state with its tallies."""
    floor = np.broadcast_to(_ATOL * start.sum(axis=0), (len(start) + tallies, *start.shape[1:])).copy()
    # Infection can sink far below one person and return. Only relative control times that wave.
    # A compartment that starts empty cannot have it, and follows those that do.
    seeded = (start.T * model.system.infected).T > 0
    floor[: len(start)][seeded] *= _SEEDED_FACTOR
    return np.asarray(np.maximum(floor, _LEAST_ATOL))


def _integrate(
    model: Model,
    slope: Callable[[Array, float], Any],
    state: Array,
    times: Array,
    seconds: float,
    **options: Any,
) -> Array:
    calls, deadline, reached = count(1), time.thread_time() + seconds, float(times[0])

    def watched(y: Array, t: float) -> Any:
        nonlocal reached
        reached, call = t, next(calls)
        if call % _CHECK_EVERY == 0:
            if not np.abs(y).max() < _BLOWN_UP:
                raise _blows_up(model, t)
            if call > limits.MAX_SOLVER_CALLS or time.thread_time() > deadline:
                raise SolverError(
                    message(
                        "The run was stopped near {when}, because it needs too many steps. "
                        "Shorten the horizon, or lower the fastest rates.",
                        when=model.time_unit.moment(t),
                    )
                )
        return slope(y, t)

    try:
        with np.errstate(all="ignore"):
            states, report = odeint(
                watched,
                state,
                times,
                h0=_FIRST_STEP,
                mxstep=limits.MAX_SOLVER_CALLS,
                full_output=True,
                **options,
            )
    except InputError:
        raise
    except (ArithmeticError, ValueError):
        raise _blows_up(model, reached) from None
    if times[-1] > times[0] and not (
        report["message"].startswith("Integration successful") and states.max() < _BLOWN_UP
    ):
        raise _blows_up(model, reached)
    return np.asarray(states)


def _without_negatives(model: Model, states: Array, times: Array) -> Array:
    """Clear the solver's rounding below zero. A real negative is the model's fault, and is refused."""
    people = states[:, : len(model.declaration.compartments)]
    if people.min() < 0:
        below = people < -_NEGATIVE * np.abs(people).max(axis=(0, 1))
        if below.any():
            when, which = np.argwhere(below)[0][:2]
            raise SolverError(
                message(
                    "{name} falls below zero by {when}. Make every flow out of {name} proportional to it, "
                    "and keep every rate positive.",
                    name=model.compartment_names[which],
                    when=model.time_unit.moment(float(times[when])),
                )
            )
        np.maximum(people, 0.0, out=people)
    return states


def longest_step(model: Model) -> float:
    """0 for no limit. A state at rest invites steps so long that they would miss a season or a campaign."""
    if model.system.clock is None:
        return 0.0
    period = model.period or 0.0
    return period / _STEPS_A_PERIOD if period > 0 else model.days / _STEPS_A_HORIZON


def _segment(parameters: Array | Segment, times: Array) -> Segment:
    return parameters if isinstance(parameters, Segment) else Segment(times[0], times[-1], parameters)


def solve(
    model: Model,
    times: Array | Sequence[float],
    *,
    start: Array | None = None,
    parameters: Array | Segment | None = None,
    tallies: Tallies = (),
    rtol: float = RTOL,
) -> Array:
    """One run from `times[0]`: (times, compartments + tallies). Tallies count from zero."""
    times = np.asarray(times, dtype=float)
    start = model.start if start is None else start
    segment = _segment(model.parameters if parameters is None else parameters, times)
    try:
        slope = segment.slope(model.system, tallies)
    except (ArithmeticError, ValueError):
        raise _blows_up(model, times[0]) from None
    state = np.concatenate([start, np.zeros(len(tallies))])
    atol = _tolerances(model, start, len(tallies))
    seconds = limits.MAX_SOLVER_SECONDS
    options = {"rtol": rtol, "atol": atol, "tcrit": segment.corners, "hmax": longest_step(model)}
    states = _integrate(model, slope, state, times, seconds, **options)
    return _without_negatives(model, states, times)


def follow(
    model: Model,
    start: Array,
    times: Array,
    steps: int,
    rtol: float,
    atol: Array,
    arrivals: Array | None = None,
) -> Array:
    """As `solve` with a tally of infections, but it stops where it fails, and gives the rows that it reached.

    It fails at a span of `times` that needs more than `steps`, so the result is the same on any machine.
    `arrivals` enter each compartment a day.
    """
    state, system = np.append(start, 0.0), model.system
    arriving = [] if arrivals is None else [(i, float(arrivals[i])) for i in np.flatnonzero(arrivals)]
    try:
        evaluate = system.derivative((system.case_flows,)).on_floats(model.parameters.tolist())
    except (ArithmeticError, ValueError):
        return state[None]

    def slope(y: Array, t: float) -> list[float]:
        try:
            slopes = evaluate(y.tolist())
        except (ArithmeticError, ValueError):
            return [math.nan] * len(state)
        for index, rate in arriving:
            slopes[index] += rate
        return slopes

    def jacobian(y: Array, t: float) -> Array:
        gradients = np.nan_to_num(system.gradients(y[:-1], model.parameters))
        infections = gradients[list(system.case_flows)].sum(axis=0)
        return np.pad(np.vstack([system.stoichiometry @ gradients, infections]), ((0, 0), (0, 1)))

    # Differences take an evaluation for each compartment, and groups make those many.
    exact = jacobian if model.declaration.groups else None
    with np.errstate(all="ignore"):
        tolerances = np.append(atol, rtol * start.sum() or atol.max())
        states, report = odeint(
            slope, state, times, Dfun=exact, rtol=rtol, atol=tolerances, mxstep=steps, full_output=True
        )
        people = states[1:, :-1]
        sound = (people >= -max(_NEGATIVE, rtol) * model.start.sum()) & (people < _BLOWN_UP)
    reached = np.logical_and.accumulate((report["tcur"] >= times[1:]) & sound.all(axis=1))
    return np.asarray(np.maximum(states[: 1 + reached.sum()], 0.0))


def solve_many(
    model: Model,
    times: Array | Sequence[float],
    start: Array,
    parameters: Array | Segment,
    *,
    tallies: Tallies = (),
    rtol: float = RTOL,
    pace: Array | None = None,
) -> Array:
    """Many runs as one system: (times, compartments + tallies, members), from (compartments, members).

    LSODA controls the largest error, not the mean, so each member is as accurate as a single run.
    With a member's compartments side by side the Jacobian is banded, so stiff members cost little.
    `pace` gives each member its own clock: the days that pass in one unit of `times`.
    """
    times = np.asarray(times, dtype=float)
    members, width = start.shape[1], len(start) + len(tallies)
    segment = _segment(parameters, times)
    with np.errstate(all="ignore"):
        rows = segment.slope(model.system, tallies)
    out = np.empty((members, width))

    def slope(y: Array, t: float) -> Array:
        now = t if pace is None else t * pace
        for index, column in enumerate(rows(np.ascontiguousarray(y.reshape(members, width).T), now)):
            out[:, index] = column
        return (out if pace is None else out * pace[:, None]).ravel()

    state = np.concatenate([start, np.zeros((len(tallies), members))]).T.ravel()
    atol = _tolerances(model, start, len(tallies)).T.ravel()
    seconds = limits.MAX_SOLVER_SECONDS * (2 + members / 100)
    longest = longest_step(model) / (1.0 if pace is None else float(pace.max()) or 1.0)
    options = {"rtol": rtol, "atol": atol, "tcrit": segment.corners, "hmax": longest}
    states = _integrate(model, slope, state, times, seconds, ml=width - 1, mu=width - 1, **options)
    return _without_negatives(model, states.reshape(len(times), members, width).transpose(0, 2, 1), times)


def solve_timeline(
    model: Model,
    times: Array,
    start: Array,
    timeline: Timeline,
    *,
    tallies: Tallies = (),
    transfers: Transfers | None = None,
) -> Array:
    """As `solve`, or as `solve_many` where `start` has a column for each member.

    The solver restarts with every segment, so that it never steps over a short one.
    """
    size = len(start)
    out = np.zeros((len(times), size + len(tallies), *start.shape[1:]))
    out[0, :size], totals = start, out[0, size:].copy()
    for segment in timeline:
        for source, target, share in (transfers or {}).get(segment.begin, ()):
            start, moved = start.copy(), share * start[source]
            start[source] -= moved
            start[target] += moved
        inside = np.flatnonzero((times > segment.begin) & (times <= segment.end))
        stops = np.concatenate([[segment.begin], times[inside], [segment.end]])
        stops[stops < segment.begin + INSTANT] = segment.begin
        if start.ndim == 1:
            piece = solve(model, stops, start=start, parameters=segment, tallies=tallies)
        else:
            piece = solve_many(model, stops, start, segment, tallies=tallies)
        piece[:, size:] += totals
        out[inside] = piece[1:-1]
        start, totals = piece[-1, :size], piece[-1, size:]
    return out
