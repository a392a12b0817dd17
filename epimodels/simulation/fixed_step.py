"""Many runs at once on a fixed grid of days.

Fixed Runge–Kutta steps make the result smooth in the parameters, which finite differences need, and let
one absurd member fail alone. A model too stiff for them goes to the general solver.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from epimodels.model import Array, Model
from epimodels.model.system import Tallies
from epimodels.simulation.solver import SolverError, solve_many
from epimodels.simulation.timeline import Segment, Slope, Timeline

# Steps a day, in the order tried. STIFF stands for the general solver.
STIFF = 0
STEPS = (1, 2, 4, 8, 16, STIFF)

# A member has broken down once a value is this far below zero, as a share of its start, or this large.
_BELOW_ZERO, _HUGE = 1e-6, 1e30
# The classical Runge–Kutta rule: where in a step each slope is taken, and its weight.
_NODES, _WEIGHTS = (0.0, 0.5, 0.5, 1.0), np.array([1, 2, 2, 1])
# Up to so many members are quicker one by one on Python's floats than together on NumPy's arrays. Tuned.
_FEW_MEMBERS = 10
# A finite difference moves a value by this share of itself. A state counts as at least this share of the
# total, so that an empty compartment moves too. Tuned.
_DIFFERENCE = 1e-6


def solve_fixed_step(model: Model, start: Array, timeline: Timeline, tallies: Tallies, steps: int) -> Array:
    """(days + 1, compartments + tallies, members). A tally is the flow during the day that ends there.

    The segments must begin and end on whole days. A member that breaks down becomes NaN.
    """
    size, first = len(start), int(timeline[0].begin)
    out = np.zeros((int(timeline[-1].end) - first + 1, size + len(tallies), start.shape[1]))
    out[0, :size] = start
    with np.errstate(all="ignore"):
        for segment in timeline:
            days = out[int(segment.begin) - first : int(segment.end) - first + 1]
            if steps == STIFF:
                _stiff_days(model, days, segment, tallies)
            elif start.shape[1] <= _FEW_MEMBERS and not segment.moving(model.system):
                _float_days(model, days, segment, tallies, steps)
            else:
                _explicit_days(segment.slope(model.system, tallies), segment.begin, days, size, steps)
        floor = -_BELOW_ZERO * start.sum(axis=0)
        out[:, :, ~((out.min(axis=(0, 1)) >= floor) & (out.max(axis=(0, 1)) < _HUGE))] = np.nan
    return out


def solve_stencils(
    model: Model, start: Array, timeline: Timeline, tallies: Tallies, steps: int, width: int
) -> Array:
    """As `solve_fixed_step`, where each `width` members are a centre and its finite differences.

    Only the centres are run from end to end. Their states at the segments' edges let all segments be
    differentiated at once, and the chain rule joins these, as in multiple shooting.
    """
    size, count = len(start), start.shape[1] // width
    if steps == STIFF or count > _FEW_MEMBERS or any(segment.moving(model.system) for segment in timeline):
        return solve_fixed_step(model, start, timeline, tallies, steps)
    centres = np.arange(count) * width
    parameters = np.array([segment.parameters for segment in timeline])
    central = [
        Segment(s.begin, s.end, own) for s, own in zip(timeline, parameters[:, :, centres], strict=True)
    ]
    run = solve_fixed_step(model, start[:, centres], central, tallies, steps)
    edges = np.array([timeline[0].begin, *(s.end for s in timeline)], dtype=int) - int(timeline[0].begin)
    out = np.empty((*run.shape[:2], start.shape[1]))
    out[0, :size], out[0, size:] = start, 0.0
    with np.errstate(all="ignore"):
        for index, centre in enumerate(centres):
            members, own = slice(centre, centre + width), parameters[:, :, centre]
            changes = parameters[:, :, members] - own[:, :, None]
            reach = np.abs(np.nan_to_num(changes)).max(axis=(0, 2))
            changes, states = changes[:, reach > 0], run[edges[:-1], :size, index]
            slopes = _sensitivities(model, states, own, reach, np.diff(edges).max(), tallies, steps)
            shift = start[:, members] - start[:, [centre]]
            for k, (begin, end) in enumerate(pairwise(edges.tolist())):
                shifts = slopes[k, : end - begin] @ np.concatenate([shift, changes[k]])
                days, shift = slice(begin + 1, end + 1), shifts[-1, :size]
                np.add(run[days, :, index, None], shifts, out=out[days, :, members])
    # A slope that is not finite must not spoil its centre.
    out[:, :, centres] = run
    return out


def _sensitivities(
    model: Model, states: Array, parameters: Array, reach: Array, days: int, tallies: Tallies, steps: int
) -> Array:
    """(segments, days, compartments + tallies, inputs), from each segment's first state and its parameters.

    The inputs are the compartments, then the parameters that the stencil moves, by at most their `reach`.
    """
    size, varied = states.shape[1], np.flatnonzero(reach)
    moves = _DIFFERENCE * np.hstack(
        [
            np.abs(states) + _DIFFERENCE * states.sum(axis=1, keepdims=True),
            np.where(parameters == 0, reach / _DIFFERENCE, np.abs(parameters))[:, varied],
        ]
    )
    rows = np.concatenate([np.arange(size), size + varied])
    trials = np.repeat(np.hstack([states, parameters]).T[:, :, None], len(rows) + 1, axis=2)
    trials[rows, :, np.arange(len(rows)) + 1] += moves.T
    members = trials.reshape(len(trials), -1)
    out = np.zeros((days + 1, size + len(tallies), members.shape[1]))
    out[0, :size] = members[:size]
    _explicit_days(Segment(0, days, members[size:]).slope(model.system, tallies), 0, out, size, steps)
    runs = out[1:].reshape(days, -1, *trials.shape[1:])
    return np.ascontiguousarray(((runs[..., 1:] - runs[..., :1]) / moves).transpose(2, 0, 1, 3))


@lru_cache(maxsize=32)
def _float_stepper(size: int, rows: int) -> Callable[..., list[float]]:
    """The rule written out for each of the `rows`, since a loop over them would take most of the time."""

    def each(term: str, first: int = 0, last: int = rows) -> str:
        return "[" + ", ".join(term.replace("#", str(row)) for row in range(first, last)) + "]"

    source = f"""
def run(slope, start, days, steps):
    h, half, sixth, out = 1 / steps, 0.5 / steps, 1 / steps / 6, []
    {each("x#", last=size)} = start
    for day in range(days):
        {each("x#", first=size)} = {each("0.0", first=size)}
        for step in range(steps):
            {each("a#")} = slope({each("x#", last=size)})
            {each("b#")} = slope({each("x# + half * a#", last=size)})
            {each("c#")} = slope({each("x# + half * b#", last=size)})
            {each("d#")} = slope({each("x# + h * c#", last=size)})
            {each("x#")} = {each("x# + sixth * (a# + 2.0 * (b# + c#) + d#)")}
        out += {each("x#")}
    return out
"""
    namespace: dict[str, Any] = {"__builtins__": {"range": range}}
    exec(source, namespace)
    return namespace["run"]  # type: ignore[no-any-return]


def _float_days(model: Model, days: Array, segment: Segment, tallies: Tallies, steps: int) -> None:
    (length, rows, members), size = days[1:].shape, len(model.system.x)
    bind, stepper = model.system.derivative(tallies).on_floats, _float_stepper(size, rows)
    starts, table = days[0, :size].T.tolist(), segment.parameters.T
    if table.shape[:-1] != (members,):
        table = np.broadcast_to(table, (members, table.shape[-1]))
    for member, parameters in enumerate(table.tolist()):
        try:
            days[1:, :, member].flat[:] = stepper(bind(parameters), starts[member], length, steps)
        except (ArithmeticError, ValueError):
            # Floats raise where arrays give an infinity, from which a rate may yet come back.
            own = Segment(segment.begin, segment.end, np.array(parameters)[:, None])
            alone = days[:, :, [member]]
            alone[1:] = 0.0
            _explicit_days(own.slope(model.system, tallies), segment.begin, alone, size, steps)
            days[:, :, [member]] = alone


def _explicit_days(slope: Slope, begin: float, days: Array, size: int, steps: int) -> None:
    h = 1 / steps
    slopes = np.empty((len(_NODES), *days.shape[1:]))
    flat, weights = slopes.reshape(len(_NODES), -1), _WEIGHTS * h / 6
    for day in range(1, len(days)):
        state = days[day]
        state[:size] = days[day - 1, :size]
        for step in range(steps):
            now = begin + day - 1 + step * h
            for stage, node in enumerate(_NODES):
                point = state + node * h * slopes[stage - 1] if stage else state
                rows = slopes[stage]
                for index, row in enumerate(slope(point, now + node * h)):
                    rows[index] = row
            state += (weights @ flat).reshape(state.shape)


def _stiff_days(model: Model, days: Array, segment: Segment, tallies: Tallies) -> None:
    size, times = len(model.declaration.compartments), segment.begin + np.arange(len(days))
    alive = np.flatnonzero(np.isfinite(days[0]).all(axis=0) & np.isfinite(segment.parameters).all(axis=0))
    days[1:] = np.nan
    pending = [alive] if alive.size else []
    while pending:
        members = pending.pop()
        try:
            run = solve_many(model, times, days[0, :size][:, members], segment.of(members), tallies=tallies)
        except SolverError:
            # Halving finds the member at fault.
            pending += np.array_split(members, 2) if members.size > 1 else []
            continue
        run[1:, size:] = np.diff(run[:, size:], axis=0)
        days[1:, :, members] = run[1:]
