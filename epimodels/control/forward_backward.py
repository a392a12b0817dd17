"""One schedule followed forwards for its states and cost, and backwards for its costates.

A schedule is straight between its knots. LSODA finds the states. The costate equations are linear,
so every interval's Radau IIA step is solved at once, as arrays; the rule is stable on stiff models.
"""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import sympy

from epimodels.control.problem import Problem
from epimodels.language import InputError, message
from epimodels.model import Array, limits
from epimodels.model.codegen import Compiled
from epimodels.model.declaration import Declaration
from epimodels.model.system import differentiate
from epimodels.simulation.solver import solve
from epimodels.simulation.timeline import Segment

# The three-stage Radau IIA rule. Its tableau a follows from collocation at the nodes, and its weights b are
# the last row. The costates take the adjoint tableau, bⱼ aⱼᵢ / bᵢ.
_NODES = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])
_STAGES = len(_NODES)
_POWERS = np.arange(1, _STAGES + 1)
_TABLEAU = (_NODES[:, None] ** _POWERS / _POWERS) @ np.linalg.inv(_NODES[:, None] ** (_POWERS - 1))
_WEIGHTS = _TABLEAU[-1]
_ADJOINT = _TABLEAU.T * _WEIGHTS / _WEIGHTS[:, None]

# The rest are tuned.
RTOL = 1e-9
_SYMBOLIC_SECONDS = 3 * limits.MAX_SYMBOLIC_SECONDS
# The rule may miss an interval's change by this share of the state, or this many solver tolerances if more.
_DEFECT_RTOL, _DEFECT_TOLERANCES = 2e-5, 100
# Added to a state's size in that test: shares of its own peak and of the largest compartment's.
# The infected together get only a share of their start, because a trace of them can return as a wave.
_OWN_FLOOR, _COMMON_FLOOR, _INFECTED_FLOOR = 1e-3, 1e-9, 1e-12
# The gradient is taken this share of the range inside its ends, where even √u has a slope.
_END_MARGIN = 1e-10
# A non-linear H is minimised on a grid over the whole range, then on ever finer ones around the best point.
_GRID_INTERVALS, _ZOOMS, _ZOOM_FACTOR = 32, 5, 5


@dataclass(frozen=True)
class Dynamics:
    """x′ = f(x, u), as functions of the compartments followed by the control.

    `slope` is f and then the rate of infection, `jacobian` is ∂f/∂x transposed, and `control_slope` is ∂f/∂u.
    """

    slope: Compiled
    jacobian: Compiled
    control_slope: Compiled
    linear: bool


@lru_cache(maxsize=32)
def dynamics(declaration: Declaration, parameter: str) -> Dynamics:
    system, control = declaration.system, sympy.Symbol(parameter)
    varying = (system.p.index(control),)

    def derive() -> Dynamics:
        jacobian = [differentiate(equation, x) for x in system.x for equation in system.equations]
        control_slope = [differentiate(equation, control) for equation in system.equations]
        return Dynamics(
            system.derivative((system.infection_flows,), varying),
            system.compile(jacobian, varying),
            system.compile(control_slope, varying),
            linear=not any(term.has(control) for term in control_slope),
        )

    derived = limits.within_effort(derive, _SYMBOLIC_SECONDS)
    if derived is None:
        raise InputError(message("The rates are too intricate to differentiate. Simplify the longest ones."))
    return derived


def stage_times(knots: Array) -> Array:
    """The first knot, then three points in each interval, of which the last is its end."""
    inner = knots[:-1, None] + np.diff(knots)[:, None] * _NODES
    inner[:, -1] = knots[1:]
    return np.append(knots[0], inner)


def solve_states(problem: Problem, knots: Array, values: Array, times: Array, rtol: float = RTOL) -> Array:
    """(times, compartments and total infections). `times` must include the knots."""
    model = problem.model
    rises = np.diff(values) / np.diff(knots)
    begins, levels, inclines = knots[:-1].tolist(), values.tolist(), rises.tolist()

    def control(day: float) -> Any:
        # Several times quicker than np.interp, for one day at a time.
        k = bisect_right(begins, day) - 1
        return levels[k] + inclines[k] * (day - begins[k])

    # Stopping at each corner keeps a long step from passing over a short measure.
    corners = np.append(knots[1:-1][np.diff(rises) != 0], knots[-1])
    row = model.parameter_names.index(problem.parameter)
    segment = Segment(knots[0], knots[-1], model.parameters, {row: control}, corners)
    return solve(model, times, parameters=segment, tallies=(model.system.infection_flows,), rtol=rtol)


class _Costates(NamedTuple):
    """`propagators[k]` is ∂(costates at knot k)/∂(costates at knot k + 1)."""

    at_stages: Array
    at_knots: Array
    propagators: Array


class Sweep:
    """The schedule with these `values` at the `knots`, and its states, cost, costates and optimality gap.

    `x` and `u` hold a column for each stage point, and `dt` holds each point's quadrature weight.
    """

    def __init__(self, problem: Problem, knots: Array, values: Array, rtol: float = RTOL) -> None:
        self.problem, self.knots, self.rtol = problem, knots, rtol
        self.values: Array = np.clip(values, problem.low, problem.high)
        self.dynamics = dynamics(problem.model.declaration, problem.parameter)
        self.steps: Array = np.diff(knots)
        self.times = stage_times(knots)
        self.states = solve_states(problem, knots, self.values, self.times, rtol)[:, :-1]
        self.x: Array = self.states[1:].T
        self.u: Array = np.interp(self.times[1:], knots, self.values)
        self.dt: Array = (self.steps[:, None] * _WEIGHTS).ravel()
        self.burdens: Array = problem.prices * ((problem.charged @ self.x) ** 2 @ self.dt) / 2
        self.effort = float(problem.effort * (self.u - problem.rest) ** 2 @ self.dt / 2)
        self.cost = float(self.burdens.sum()) + self.effort

    def with_values(self, values: Array) -> "Sweep":
        return Sweep(self.problem, self.knots, values, self.rtol)

    def split(self, intervals: Array | slice = slice(None), rtol: float | None = None) -> "Sweep":
        """The same schedule, with a knot in the middle of these intervals."""
        knots = np.union1d(self.knots, (self.knots[:-1] + self.steps / 2)[intervals])
        return Sweep(self.problem, knots, np.interp(knots, self.knots, self.values), rtol or self.rtol)

    def _at(self, function: Compiled, x: Array, u: Array) -> Array:
        return function(np.vstack([x, u]), self.problem.model.parameters[:, None])

    def _finite_at(self, derivative: Compiled, x: Array, u: Array) -> Array:
        # A root of an empty compartment has no finite slope, and nothing to move.
        return np.nan_to_num(self._at(derivative, x, u), posinf=0, neginf=0)

    def _slope(self, x: Array, u: Array) -> Array:
        return self._at(self.dynamics.slope, x, u)[:-1]

    def unresolved(self) -> Array:
        """The intervals in which the states change too fast for the Radau rule to follow."""
        infected = self.problem.model.system.infected
        # The last row is the infected together.
        slopes, states = (
            np.vstack([rows, rows[infected].sum(axis=0)])
            for rows in (self._slope(self.x, self.u), self.states.T)
        )
        floor = _OWN_FLOOR * states.max(axis=1) + _COMMON_FLOOR * self.states.max()
        if states[-1, 0] > 0:
            floor[-1] = _INFECTED_FLOOR * states[-1, 0]
        at_knots = states[:, ::_STAGES]
        integrated = (slopes * self.dt).reshape(len(states), -1, _STAGES).sum(axis=2)
        defect = np.abs(np.diff(at_knots) - integrated)
        size = np.maximum(at_knots[:, 1:], at_knots[:, :-1]) + floor[:, None]
        tolerance = max(_DEFECT_RTOL, _DEFECT_TOLERANCES * self.rtol)
        return np.asarray((defect > tolerance * size).any(axis=0))

    @cached_property
    def _costates(self) -> _Costates:
        """Solves −λ′ = Jᵀ λ + Q x backwards from λ = 0, where J is ∂f/∂x.

        An affine map of λ is held as an (n, n + 1) matrix that acts on (λ, 1).
        """
        n, intervals, h = len(self.x), len(self.steps), self.steps[:, None, None]
        transposed = self._finite_at(self.dynamics.jacobian, self.x, self.u)
        transposed = transposed.T.reshape(intervals, _STAGES, n, n)
        forcing = (self.x.T @ self.problem.price_matrix).reshape(intervals, _STAGES, n)

        # The stage equations give λ at each stage as an affine map of λ at the interval's end.
        unknowns = _STAGES * n
        coupling = _ADJOINT[:, None, :, None] * transposed.transpose(0, 2, 1, 3)[:, None]
        matrix = np.eye(unknowns) - h * coupling.reshape(intervals, unknowns, unknowns)
        right_side = np.empty((intervals, unknowns, n + 1))
        right_side[:, :, :n] = np.tile(np.eye(n), (_STAGES, 1))
        right_side[:, :, n] = (h * (_ADJOINT @ forcing)).reshape(intervals, -1)
        stage_maps = np.linalg.solve(matrix, right_side).reshape(intervals, _STAGES, n, n + 1)

        # The rule's weights then give λ at the interval's beginning in the same way.
        slope_maps = transposed @ stage_maps
        slope_maps[..., n] += forcing
        step_maps = np.eye(n, n + 1) + h * np.tensordot(slope_maps, _WEIGHTS, (1, 0))

        at_knots = np.zeros((intervals + 1, n + 1))
        at_knots[:, n] = 1.0
        with np.errstate(all="ignore"):
            for k in reversed(range(intervals)):
                at_knots[k, :n] = step_maps[k].dot(at_knots[k + 1])
            at_stages = (stage_maps @ at_knots[1:, None, :, None]).reshape(-1, n)
        return _Costates(at_stages.T, at_knots[:, :n].T, step_maps[:, :, :n])

    def project_to_knots(self, density: Array) -> Array:
        """The integral of a density against each knot's hat function."""
        pieces = (density * self.dt).reshape(-1, _STAGES)
        return np.asarray(np.append(pieces @ (1 - _NODES), 0.0) + np.append(0.0, pieces @ _NODES))

    @cached_property
    def gradient(self) -> Array:
        """∂cost/∂value at each knot."""
        problem = self.problem
        margin = _END_MARGIN * (problem.high - problem.low)
        inside = np.clip(self.u, problem.low + margin, problem.high - margin)
        switching = self._switching_function(self.x, self._costates.at_stages, inside)
        return self.project_to_knots(problem.effort * (self.u - problem.rest) + switching)

    def burden_curvature(self) -> Array:
        """The Gauss–Newton estimate of ∂²(cost of illness)/∂value² at each knot."""
        control_slope = self._finite_at(self.dynamics.control_slope, self.x, self.u)
        state_changes = np.array([self.project_to_knots(row) for row in control_slope]).T
        prices, propagators = self.problem.price_matrix, self._costates.propagators
        # Of the cost still to come, in the states.
        hessian, curvature = np.zeros_like(prices), np.zeros(len(self.knots))
        with np.errstate(all="ignore"):
            for k in reversed(range(len(self.steps))):
                hessian = propagators[k] @ (hessian + self.steps[k] * prices) @ propagators[k].T
                curvature[k] = state_changes[k] @ hessian @ state_changes[k]
        return np.nan_to_num(np.maximum(curvature, 0.0), posinf=0)

    def _switching_function(self, x: Array, costates: Array, u: Array) -> Array:
        """λ · ∂f/∂u at each point."""
        return np.asarray(np.einsum("ij,ij->j", costates, self._finite_at(self.dynamics.control_slope, x, u)))

    def _minimise_hamiltonian(self, x: Array, costates: Array, u: Array) -> tuple[Array, Array]:
        """The control with the least H at each point, and how much less that is than H at `u`."""
        problem = self.problem
        low, high, rest, effort = problem.low, problem.high, problem.rest, problem.effort
        if self.dynamics.linear:
            switching = self._switching_function(x, costates, u)
            best = np.clip(rest - switching / effort, low, high)
            return best, (u - best) * (switching + effort * ((u + best) / 2 - rest))

        # H may have several local minima, so the whole range is searched before any part of it.
        slope = self._slope(x, u)
        best, saving = u, np.zeros_like(u)
        trials = [np.full_like(u, value) for value in np.linspace(low, high, _GRID_INTERVALS + 1)]
        spacing = (high - low) / _GRID_INTERVALS
        for _grid in range(1 + _ZOOMS):
            for trial in np.clip(trials, low, high):
                through_states = np.einsum("ij,ij->j", costates, slope - self._slope(x, trial))
                gain = through_states + effort * (u - trial) * ((u + trial) / 2 - rest)
                best, saving = np.where(gain > saving, trial, best), np.fmax(gain, saving)
            trials = [best + offset for offset in np.linspace(-spacing, spacing, 2 * _ZOOM_FACTOR + 1)]
            spacing /= _ZOOM_FACTOR
        return best, saving

    def pointwise_optimum(self) -> Array:
        """The values at the knots that the optimality condition asks for."""
        return self._minimise_hamiltonian(self.states[::_STAGES].T, self._costates.at_knots, self.values)[0]

    @cached_property
    def gaps(self) -> Array:
        """∫ (H − min H) dt over each interval. Pontryagin's condition holds where this is zero."""
        saving = self._minimise_hamiltonian(self.x, self._costates.at_stages, self.u)[1]
        saving = np.where(np.isfinite(self._costates.at_stages).all(axis=0), saving, np.inf)
        return np.asarray((saving * self.dt).reshape(-1, _STAGES).sum(axis=1))

    @property
    def gap(self) -> float:
        """The gaps together, as a share of the cost."""
        return float(self.gaps.sum() / self.cost) if self.cost > 0 else 0.0
