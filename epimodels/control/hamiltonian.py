"""H = L + λ · f, and the controls that make it least at each moment."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
import sympy
from scipy.sparse.csgraph import connected_components

from epimodels.control.cost import time_symbol
from epimodels.control.problem import Problem
from epimodels.language import InputError, message
from epimodels.model import Array, limits
from epimodels.model.codegen import Compiled, compile_expressions
from epimodels.model.declaration import Declaration
from epimodels.model.expression import Expr
from epimodels.model.functions import step
from epimodels.model.system import differentiate

# All are tuned.
_SYMBOLIC_SECONDS = 3 * limits.MAX_SYMBOLIC_SECONDS
# Slopes are taken this share of the range inside its ends, where even √u has one.
_END_MARGIN = 1e-10
# Unless H is quadratic, each control is tried on a grid over its whole range, then on ever finer ones.
_GRID_INTERVALS, _ZOOMS, _ZOOM_FACTOR = 32, 5, 5
# Controls that interact start from a joint grid of about this many points, and end with Newton's steps.
_JOINT_POINTS, _NEWTON_STEPS = 120, 3
# A curvature below zero by less than this share of the largest is rounding.
_CONVEX_RTOL = 1e-9


@dataclass(frozen=True)
class Derivatives:
    """Functions of the compartments, the controls and time. Their rows are f, and then the cost's terms.

    `by_state` is (compartments, rows), `by_control` is (controls, rows), and `by_controls` is the second
    derivative, (controls², rows). Controls that interact share a label in `blocks`. `quadratic` tells, for
    each control, that H is of the second degree at most in its block.
    """

    value: Compiled
    by_state: Compiled
    by_control: Compiled
    by_controls: Compiled
    blocks: Array
    quadratic: Array


def derivatives(problem: Problem) -> Derivatives:
    cost = problem.running_cost
    return _derivatives(problem.model.declaration, problem.names, cost.terms, tuple(cost.constants))


@lru_cache(maxsize=32)
def _derivatives(
    declaration: Declaration, names: tuple[str, ...], terms: tuple[Expr, ...], constants: tuple[Expr, ...]
) -> Derivatives:
    system, controls = declaration.system, [sympy.Symbol(name) for name in names]
    variables = [*system.x, *controls, time_symbol(declaration)]
    fixed = [sympy.Dummy() if symbol in variables else symbol for symbol in (*system.p, *constants)]

    def by(symbols: list[Expr], expressions: list[Expr]) -> list[Expr]:
        return [differentiate(expression, symbol) for symbol in symbols for expression in expressions]

    def is_affine(slopes: list[Expr]) -> bool:
        corners = [corner for slope in slopes for corner in slope.atoms(step)]
        return not any(part.has(*controls) for part in (*by(controls, slopes), *corners))

    def derive() -> Derivatives:
        rows = [*system.equations, *terms]
        slopes = [by([control], rows) for control in controls]
        coupled = [[any(slope.has(other) for slope in own) for other in controls] for own in slopes]
        blocks = connected_components(np.array(coupled), directed=False)[1]
        curved = blocks[[not is_affine(own) for own in slopes]]
        tables = rows, by(system.x, rows), by(controls, rows), by(controls, by(controls, rows))
        value, by_state, by_control, by_controls = (compile_expressions(t, variables, fixed) for t in tables)
        return Derivatives(value, by_state, by_control, by_controls, blocks, ~np.isin(blocks, curved))

    derived = limits.within_effort(derive, _SYMBOLIC_SECONDS)
    if derived is None:
        raise InputError(message("The rates are too intricate to differentiate. Simplify the longest ones."))
    return derived


class Points:
    """The states `x`, with a column for each of the `times`. Controls `u` and `prices` have such columns too.

    `prices` multiply the rows of `Derivatives` to give H: they are the costates, and then ones.
    """

    def __init__(self, problem: Problem, times: Array, x: Array) -> None:
        model, self.problem, self.x = problem.model, problem, x
        self.derivatives = derivatives(problem)
        self._clock = times + (0.0 if model.system.clock is None else model.parameters[model.system.clock])
        self._constants = np.append(model.parameters, [*problem.running_cost.constants.values()])[:, None]

    def _at(self, function: Compiled, u: Array) -> Array:
        u = np.broadcast_to(u, (len(u), len(self._clock)))
        return function(np.vstack([self.x, u, self._clock]), self._constants)

    def _slopes(self, function: Compiled, u: Array) -> Array:
        # A root of an empty compartment has no finite slope, and nothing to move.
        slopes = self._at(function, u)
        slopes[~np.isfinite(slopes)] = 0.0
        return slopes.reshape(-1, *self.derivatives.value.shape, len(self._clock))

    def _inside(self, u: Array) -> Array:
        if self.derivatives.quadratic.all():
            return u
        low, high = self.problem.low, self.problem.high
        return np.asarray(np.clip(u, low + _END_MARGIN * (high - low), high - _END_MARGIN * (high - low)))

    def rows(self, u: Array) -> Array:
        return self._at(self.derivatives.value, u)

    def by_state(self, u: Array) -> Array:
        return self._slopes(self.derivatives.by_state, u)

    def by_control(self, u: Array) -> Array:
        return self._slopes(self.derivatives.by_control, self._inside(u))

    def slope(self, prices: Array, u: Array) -> Array:
        """∂H/∂u: (controls, points)"""
        return np.asarray(np.einsum("crp,rp->cp", self.by_control(u), prices))

    def curvature(self, prices: Array, u: Array) -> Array:
        """∂²H/∂u²: (points, controls, controls)"""
        rows = self._slopes(self.derivatives.by_controls, self._inside(u))
        return np.asarray(np.einsum("crp,rp->pc", rows, prices)).reshape(-1, len(u), len(u))

    def cost_curvature(self, u: Array) -> Array:
        """The same for L alone."""
        only_cost = np.arange(*self.derivatives.value.shape) >= len(self.x)
        return self.curvature(only_cost[:, None], u)

    def minimise(self, prices: Array, u: Array) -> tuple[Array, Array]:
        """The controls with the least H at each point, and how much less that is than H at `u`."""
        blocks, free = self.derivatives.blocks, (self.problem.low < self.problem.high)[:, 0]
        prices, saving = np.nan_to_num(prices, posinf=0, neginf=0), np.zeros(u.shape[1])
        with np.errstate(all="ignore"):
            for label in set(blocks[free]):
                block = np.flatnonzero(free & (blocks == label))
                method = self._newton if self.derivatives.quadratic[block[0]] else self._search
                u, gain = method(prices, u, block)
                saving += gain
        return u, saving

    def _newton(self, prices: Array, u: Array, block: Array) -> tuple[Array, Array]:
        """The least of H's quadratic model, convex or not: it is stationary on some face of the box."""
        low, high, now = self.problem.low[block, 0], self.problem.high[block, 0], u[block].T
        slope, curvature = self.slope(prices, u)[block].T, self.curvature(prices, u)[:, block][:, :, block]

        def slope_at(values: Array) -> Array:
            return np.asarray(slope + np.einsum("pij,pj->pi", curvature, values - now))

        best, saving = now, np.zeros(len(now))
        for face in map(np.array, product((-1, 1, 0), repeat=len(block))):
            trial, loose = np.tile(np.where(face > 0, high, low), (len(now), 1)), face == 0
            if loose.any():
                matrix = curvature[:, loose][:, :, loose]
                # Where it is singular, an edge of this face does as well.
                matrix[~(np.linalg.det(matrix) > 0)] = np.eye(loose.sum())
                trial[:, loose] -= np.linalg.solve(matrix, slope_at(trial)[:, loose, None])[..., 0]
                trial = np.clip(trial, low, high)
            gain = np.einsum("pi,pi->p", now - trial, slope_at((now + trial) / 2))
            best, saving = np.where((gain > saving)[:, None], trial, best), np.fmax(gain, saving)
        return _with(u, block, best.T), saving

    def _search(self, prices: Array, u: Array, block: Array) -> tuple[Array, Array]:
        """H may have several local minima, so the whole range is searched before any part of it."""
        low, high, rows = self.problem.low, self.problem.high, self.rows(u)
        best, saving = u, np.zeros(u.shape[1])

        def keep_best(trials: Iterable[Array]) -> None:
            nonlocal best, saving
            for trial in trials:
                gain = np.einsum("rp,rp->p", prices, rows - self.rows(trial))
                best, saving = np.where(gain > saving, trial, best), np.fmax(gain, saving)

        if len(block) > 1:
            keep_best(_with(u, block, values) for values in box_grid(low[block], high[block]))
        for row in block:
            grid = np.linspace(low[row], high[row], _GRID_INTERVALS + 1)
            spacing = (high[row, 0] - low[row, 0]) / _GRID_INTERVALS
            for _grid in range(1 + _ZOOMS):
                keep_best([_with(best, row, values) for values in np.clip(grid, low[row], high[row])])
                grid = best[row] + np.linspace(-spacing, spacing, 2 * _ZOOM_FACTOR + 1)[:, None]
                spacing /= _ZOOM_FACTOR
        if len(block) > 1:
            keep_best(self._newton(prices, best, block)[0] for _step in range(_NEWTON_STEPS))
        return best, saving


def _with(u: Array, rows: Array, values: Array) -> Array:
    changed = u.copy()
    changed[rows] = values
    return changed


def box_grid(low: Array, high: Array) -> Iterator[Array]:
    """Columns of values from the column `low` to the column `high`, with every corner among them."""
    count = max(2, round(_JOINT_POINTS ** (1 / len(low))))
    return (np.array(values) for values in product(*np.linspace(low, high, count, axis=1)))


def is_convex(curvature: Array) -> bool:
    if not np.isfinite(curvature).all():
        return False
    eigenvalues = np.linalg.eigvalsh(curvature)
    return bool((eigenvalues[:, 0] >= -_CONVEX_RTOL * eigenvalues[:, -1]).all())
