"""One schedule followed forwards for its states and cost, and backwards for its costates.

A schedule is straight between its knots. LSODA finds the states. The costate equations are linear,
so every interval's Radau IIA step is solved at once, as arrays; the rule is stable on stiff models.
"""

from bisect import bisect_right
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from epimodels.control.hamiltonian import Points, is_convex
from epimodels.control.problem import Problem
from epimodels.language import message
from epimodels.model import Array
from epimodels.simulation.solver import SolverError, solve
from epimodels.simulation.timeline import Path, Segment

# The three-stage Radau IIA rule. Its tableau a follows from collocation at the nodes, and its weights b are
# the last row. The costates take the adjoint tableau, bⱼ aⱼᵢ / bᵢ.
_NODES = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])
_STAGES = len(_NODES)
_POWERS = np.arange(1, _STAGES + 1)
_TABLEAU = (_NODES[:, None] ** _POWERS / _POWERS) @ np.linalg.inv(_NODES[:, None] ** (_POWERS - 1))
_WEIGHTS = _TABLEAU[-1]
_ADJOINT = _TABLEAU.T * _WEIGHTS / _WEIGHTS[:, None]
# Carries a parabola through the nodes back to the interval's beginning.
_TO_BEGINNING = np.linalg.inv(_NODES[:, None] ** (_POWERS - 1))[0]

# The rest are tuned.
RTOL = 1e-9
# The rule may miss an interval's change by this share of the state, or this many solver tolerances if more.
_DEFECT_RTOL, _DEFECT_TOLERANCES = 2e-5, 100
# Added to a state's size in that test: shares of its own peak and of the largest compartment's.
# The infected together get only a share of their start, because a trace of them can return as a wave.
_OWN_FLOOR, _COMMON_FLOOR, _INFECTED_FLOOR = 1e-3, 1e-9, 1e-12
# Over an interval, the running cost may stray from a parabola by this share of the whole cost.
_ROUGHNESS_RTOL = 1e-4
# Taken as a square, a linear term curves without limit near 0. It counts as at least this share of the mean.
_LEAST_TERM = 1e-6


def stage_times(knots: Array) -> Array:
    """The first knot, then three points in each interval, of which the last is its end."""
    inner = knots[:-1, None] + np.diff(knots)[:, None] * _NODES
    inner[:, -1] = knots[1:]
    return np.append(knots[0], inner)


def interpolate(times: Array, knots: Array, values: Array) -> Array:
    """(controls, times), from (controls, knots)."""
    return np.array([np.interp(times, knots, row) for row in values])


def solve_states(problem: Problem, knots: Array, values: Array, times: Array, rtol: float = RTOL) -> Array:
    """(times, compartments and total infections). `times` must include the knots."""
    model = problem.model
    rises, begins = np.diff(values) / np.diff(knots), knots[:-1].tolist()

    def path(levels: list[float], inclines: list[float]) -> Path:
        def control(time: float) -> Any:
            # Several times quicker than np.interp, for one time at a time.
            k = bisect_right(begins, time) - 1
            return levels[k] + inclines[k] * (time - begins[k])

        return control

    # Stopping at each corner keeps a long step from passing over a short measure.
    corners = np.append(knots[1:-1][np.diff(rises).any(axis=0)], knots[-1])
    rows = map(model.parameter_names.index, problem.names)
    paths = dict(zip(rows, map(path, values.tolist(), rises.tolist()), strict=True))
    segment = Segment(knots[0], knots[-1], model.parameters, paths, corners)
    return solve(model, times, parameters=segment, tallies=(model.system.case_flows,), rtol=rtol)


class _Costates(NamedTuple):
    """`propagators[k]` is ∂(costates at knot k)/∂(costates at knot k + 1)."""

    at_stages: Array
    at_knots: Array
    propagators: Array


class Sweep:
    """The schedule with these `values`, (controls, knots), and its states, cost, costates and optimality gap.

    `u` holds a column for each stage point, and `dt` holds each point's quadrature weight.
    `effort` is what the controls add to the running cost, and `burdens` are what is left of each term.
    `size` stands for the cost where a scale is needed, since a typed one may be negative or mostly fixed.
    """

    def __init__(self, problem: Problem, knots: Array, values: Array, rtol: float = RTOL) -> None:
        self.problem, self.knots, self.rtol = problem, knots, rtol
        self.values: Array = np.clip(values, problem.low, problem.high)
        self.steps: Array = np.diff(knots)
        self.times = stage_times(knots)
        self.states = solve_states(problem, knots, self.values, self.times, rtol)[:, :-1]
        self.points = Points(problem, self.times[1:], self.states[1:].T)
        self.u = interpolate(self.times[1:], knots, self.values)
        self.dt: Array = (self.steps[:, None] * _WEIGHTS).ravel()
        self._n = self.states.shape[1]
        self._rates, self._terms = np.split(self.points.rows(self.u), [self._n])
        self._at_rest = self.points.rows(np.array([[c.rest] for c in problem.controls]))[self._n :]
        self._check_finite(self._terms + self._at_rest)
        # A term that the controls lower, such as (1 − u) β S I, is a burden and no effort.
        efforts = np.where(self._at_rest == 0, self._terms, np.maximum(self._terms - self._at_rest, 0))
        burdens = self._terms - efforts
        self.burdens: Array = burdens @ self.dt
        self.effort = float(efforts.sum(axis=0) @ self.dt)
        self.cost = float(self.burdens.sum()) + self.effort
        # The first term holds no compartment.
        illness = min(np.abs(part.sum(axis=0)) @ self.dt for part in (burdens, burdens[1:]))
        self.size = float(illness) + abs(self.effort)

    def _check_finite(self, terms: Array) -> None:
        for point in np.flatnonzero(~np.isfinite(terms).all(axis=0))[:1]:
            raise SolverError(
                message(
                    "The cost has no value near {moment}: it divides by zero, takes the logarithm of zero or "
                    "less, or grows without limit. Check its formula.",
                    moment=self.problem.model.time_unit.moment(float(self.times[point])),
                )
            )

    def at(self, times: Array) -> Array:
        return interpolate(times, self.knots, self.values)

    def with_values(self, values: Array) -> "Sweep":
        return Sweep(self.problem, self.knots, values, self.rtol)

    def split(self, intervals: Array | slice = slice(None), rtol: float | None = None) -> "Sweep":
        """The same schedule, with a knot in the middle of these intervals."""
        knots = np.union1d(self.knots, (self.knots[:-1] + self.steps / 2)[intervals])
        return Sweep(self.problem, knots, self.at(knots), rtol or self.rtol)

    def unresolved(self) -> Array:
        """The intervals in which the states change too fast for the Radau rule to follow."""
        infected = self.problem.model.system.infected
        # The last row is the infected together.
        slopes, states = (
            np.vstack([rows, rows[infected].sum(axis=0)]) for rows in (self._rates, self.states.T)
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

    def rough(self) -> Array:
        """The same for the cost, which may have a corner, as max(I − 100, 0) has, or change with time."""
        first = Points(self.problem, self.times[:1], self.states[:1].T).rows(self.values[:, :1])[self._n :]
        running = self._terms.sum(axis=0).reshape(-1, _STAGES)
        strays = np.abs(running @ _TO_BEGINNING - np.append(first.sum(), running[:-1, -1]))
        allowed = _ROUGHNESS_RTOL * max(self.size, abs(self.cost))
        return np.asarray(np.isfinite(strays) & (strays * self.steps > allowed))

    @cached_property
    def _by_state(self) -> Array:
        return self.points.by_state(self.u)

    @cached_property
    def _costates(self) -> _Costates:
        """Solves −λ′ = Jᵀ λ + ∂L/∂x backwards from λ = 0, where J is ∂f/∂x.

        An affine map of λ is held as an (n, n + 1) matrix that acts on (λ, 1).
        """
        n, intervals, h = self._n, len(self.steps), self.steps[:, None, None]
        transposed = self._by_state[:, :n].transpose(2, 0, 1).reshape(intervals, _STAGES, n, n)
        forcing = self._by_state[:, n:].sum(axis=1).T.reshape(intervals, _STAGES, n)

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

    def _prices(self, costates: Array) -> Array:
        return np.vstack([costates, np.ones((len(self._terms), costates.shape[1]))])

    def project_to_knots(self, density: Array) -> Array:
        """The integral of a density against each knot's hat function, along the last axis."""
        pieces = (density * self.dt).reshape(*density.shape[:-1], -1, _STAGES)
        integrals = np.zeros((*density.shape[:-1], len(self.knots)))
        integrals[..., :-1] = pieces @ (1 - _NODES)
        integrals[..., 1:] += pieces @ _NODES
        return integrals

    @cached_property
    def gradient(self) -> Array:
        """∂cost/∂value, for each control at each knot."""
        return self.project_to_knots(self.points.slope(self._prices(self._costates.at_stages), self.u))

    def effort_curvature(self) -> Array:
        """∂²L/∂u², gathered at each knot. It is 0 where the cost is linear or concave."""
        return self.project_to_knots(np.maximum(np.einsum("pcc->cp", self.points.cost_curvature(self.u)), 0))

    def burden_curvature(self) -> Array:
        """The Gauss–Newton estimate of ∂²(cost of illness)/∂value², with each term taken as a square."""
        n, propagators = self._n, self._costates.propagators
        state_changes = self.project_to_knots(self.points.by_control(self.u)[:, :n])
        # Of the cost still to come, in the states.
        hessian, curvature = np.zeros((n, n)), np.zeros_like(self.values)
        with np.errstate(all="ignore"):
            levels = np.abs(self._terms) + _LEAST_TERM * self.size / self.problem.days
            roots = (self._by_state[:, n:] / np.sqrt(2 * levels))[..., 1::_STAGES]
            roots[~np.isfinite(roots)] = 0.0
            prices = np.einsum("itk,jtk,k->kij", roots, roots, self.steps)
            for k in reversed(range(len(self.steps))):
                hessian = propagators[k] @ (hessian + prices[k]) @ propagators[k].T
                curvature[:, k] = (state_changes[..., k] @ hessian * state_changes[..., k]).sum(axis=1)
        return np.nan_to_num(np.maximum(curvature, 0.0), posinf=0)

    @cached_property
    def convex(self) -> bool:
        """Whether H is surely convex in the controls, so that its slope leads to its only minimum."""
        points, prices = self.points, self._prices(self._costates.at_stages)
        return bool(points.derivatives.quadratic.all()) and is_convex(points.curvature(prices, self.u))

    def pointwise_optimum(self) -> tuple[Array, Array]:
        """The values at the knots that the optimality condition asks for, and how far each would lower H."""
        at_knots = Points(self.problem, self.knots, self.states[::_STAGES].T)
        return at_knots.minimise(self._prices(self._costates.at_knots), self.values)

    @cached_property
    def gaps(self) -> Array:
        """∫ (H − min H) dt over each interval. Pontryagin's condition holds where this is zero."""
        saving = self.points.minimise(self._prices(self._costates.at_stages), self.u)[1]
        saving = np.where(np.isfinite(self._costates.at_stages).all(axis=0), saving, np.inf)
        return np.asarray((saving * self.dt).reshape(-1, _STAGES).sum(axis=1))

    @property
    def gap(self) -> float:
        """The gaps together, as a share of the cost."""
        total = float(self.gaps.sum())
        return total / self.size if self.size > 0 else float(total > 0)
