"""The sensitivity of R0 to each parameter: normalised indices, and the values at which it is 1."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq

from epimodels.analysis.reproduction import MARGIN, r0_many
from epimodels.export import read_only
from epimodels.model import Array, Model
from epimodels.simulation.ensemble import allowed

# A backward difference of fourth order: stepping down keeps a share at or below 1.
_STEP = 1e-3
_STENCIL = np.array([25, -48, 36, -16, 3]) / 12
# The rest are tuned. A smaller index is only the difference's rounding.
_ZERO_INDEX = 1e-8
# Thresholds are bracketed on a grid, with more points at these shares of its first interval: R0 may be
# undefined at the very end of a range, as at a death rate of 0, and change fast beside it.
_SCAN_POINTS = 25
_BESIDE_LOW_END = np.array([1e-8, 1e-6, 1e-4, 1e-3, 1e-2, 1e-1])
# Each round tries these shares of a bracket: offsets from a guess, and an even grid.
_MAX_ROUNDS = 12
_OFFSETS = np.outer([-1, 1], 10.0 ** -np.arange(1, 9)).ravel()
_EVEN_SHARES = np.linspace(0, 1, 9)
# The excess at which the search stops, and the most that is a root and not a jump.
_TARGET_EXCESS, _ROOT_EXCESS = 1e-12, 1e-8


def _one_at_a_time(model: Model, which: Array, values: Array) -> dict[str, Array]:
    """Parameter number `which` set to `values`, member by member."""
    return {
        name: np.where(which == index, values, model.values[name]).ravel()
        for index, name in enumerate(model.parameter_names)
    }


def _r0_with(model: Model, which: Array, values: Array) -> Array:
    return r0_many(model, _one_at_a_time(model, which, values)).reshape(values.shape)


def sensitivity_indices(model: Model) -> dict[str, float]:
    """(∂R0/∂p)·(p/R0) for each parameter; NaN where R0 is 0, infinite or undefined."""
    if not model.parameter_names:
        return {}
    parameters = model.parameters[:, None]
    stepped = parameters * (1 - _STEP * np.arange(len(_STENCIL)))
    table = _r0_with(model, np.arange(len(parameters))[:, None], stepped)
    with np.errstate(all="ignore"):
        indices = (table - table[:, :1]) @ _STENCIL / (_STEP * table[:, 0])
    indices = np.where(np.isfinite(indices), np.where(np.abs(indices) < _ZERO_INDEX, 0.0, indices), np.nan)
    return dict(zip(model.parameter_names, indices.tolist(), strict=True))


def nudged_r0(model: Model, share: float = 0.05) -> dict[str, tuple[float, float]]:
    """R0 with each parameter raised, and lowered, by this share. NaN where the model forbids the value."""
    if not model.parameter_names:
        return {}
    which = np.arange(len(model.parameters))[:, None]
    values = model.parameters[:, None] * [1 + share, 1 - share]
    table = np.where(_allowed(model, which, values), _r0_with(model, which, values), np.nan)
    return {name: (up, down) for name, (up, down) in zip(model.parameter_names, table.tolist(), strict=True)}


def _allowed(model: Model, which: Array, values: Array) -> Array:
    return allowed(model, _one_at_a_time(model, which, values)).reshape(values.shape)


def _excess(model: Model, which: Array, values: Array) -> Array:
    """Has the sign of R0 − 1, and stays finite where R0 does not."""
    table = r0_many(model, _one_at_a_time(model, which[:, None], values), side_only=True)
    return np.asarray(1 - 2 / (1 + table.reshape(values.shape)))


@lru_cache(maxsize=512)
def _across(low: float, high: float, log: bool) -> Array:
    even = (np.geomspace if log else np.linspace)(low, high, _SCAN_POINTS)
    return read_only(np.concatenate([even, low + (even[1] - low) * _BESIDE_LOW_END]))


def _scan(model: Model, name: str) -> Array:
    return np.sort(np.append(_across(*model.span(name), model.quantity(name).log), model.values[name]))


def _around(steps: Array, length: int) -> Array:
    """The columns of each bracket's two ends, then of a neighbour."""
    return np.column_stack([steps, steps + 1, np.where(steps + 2 < length, steps + 2, steps - 1)])


def _guess(points: Array, excess: Array) -> Array:
    """The root's share of each bracket, if the excess is (a + bx)/(c + dx), as it is for most parameters."""
    (x0, x1, x2), (f0, f1, f2) = points.T, excess.T
    third, cross_ratio = (x2 - x0) / (x1 - x0), f0 * (f1 - f2) / (f2 * (f1 - f0))
    share = cross_ratio * third / (cross_ratio - 1 + third)
    return np.asarray(np.where((share > 0) & (share < 1), share, f0 / (f0 - f1))[:, None])


def _roots(model: Model, which: Array, points: Array, excess: Array) -> Array:
    """The root in each bracket, or NaN where the sign changes by a jump. The columns are as in `_around`.

    Many values of R0 cost little more than one, so each round tries a cluster around a guess.
    """
    rows = np.arange(len(which))[:, None]
    for _round in range(_MAX_ROUNDS):
        if (np.abs(excess[:, :2]).min(axis=1) < _TARGET_EXCESS).all():
            break
        guess = _guess(points, excess)
        shares = np.column_stack([guess, guess + _OFFSETS, np.tile(_EVEN_SHARES, (len(which), 1))])
        tried = points[:, :1] + np.sort(np.clip(shares, 0, 1)) * np.diff(points[:, :2])
        table = _excess(model, which, tried)
        table[:, [0, -1]] = excess[:, :2]
        kept = _around((table[:, 1:] * excess[:, :1] <= 0).argmax(axis=1), table.shape[1])
        points, excess = tried[rows, kept], table[rows, kept]
    nearest = np.abs(excess[:, :2]).argmin(axis=1)[:, None]
    return np.where(np.abs(excess[rows, nearest]) < _ROOT_EXCESS, points[rows, nearest], np.nan)[:, 0]


def joint_factor(model: Model, names: Sequence[str]) -> float | None:
    """The factor nearest 1 by which these parameters together bring R0 to 1, within their ranges."""
    values = {name: model.values[name] for name in names if model.values[name] > 0}
    if not values:
        return None

    def excess(factors: Array) -> Array:
        changes = {name: value * factors for name, value in values.items()}
        return np.where(allowed(model, changes), r0_many(model, changes) - 1, np.nan)

    for end in (0.0, min(model.span(name)[1] / value for name, value in values.items())):
        factors = np.linspace(1, end, _SCAN_POINTS)
        table = excess(factors)
        for step in np.flatnonzero(table[:-1] * table[1:] <= 0)[:1]:
            return float(brentq(lambda factor: excess(np.array([factor]))[0], *factors[step : step + 2]))
    return None


def thresholds(model: Model, names: Sequence[str] | None = None) -> dict[str, float | None]:
    """Each parameter's nearest value at which R0 = 1; None if its range has none that the model allows."""
    names = model.parameter_names if names is None else names
    found: dict[str, float | None] = dict.fromkeys(names)
    if not names:
        return found
    which = np.array([model.parameter_names.index(name) for name in names])
    grid = np.array([_scan(model, name) for name in names])
    table = _excess(model, which, grid)
    exact = np.abs(table) <= MARGIN / 2
    # A parameter that leaves R0 at 1 throughout has no threshold.
    exact &= ~exact.all(axis=1, keepdims=True)
    changes_sign = table[:, :-1] * table[:, 1:] < 0
    rows, steps = np.nonzero(changes_sign & ~exact[:, :-1] & ~exact[:, 1:])
    brackets = rows[:, None], _around(steps, grid.shape[1])
    with np.errstate(all="ignore"):
        roots = np.concatenate([grid[exact], _roots(model, which[rows], grid[brackets], table[brackets])])
    owners = np.concatenate([which[np.nonzero(exact)[0]], which[rows]])
    kept = _allowed(model, owners, roots)
    owners, roots = owners[kept], roots[kept]
    # Furthest first, so that each parameter is left with its nearest root.
    for index in np.argsort(-np.abs(roots - model.parameters[owners])):
        found[model.parameter_names[int(owners[index])]] = float(roots[index])
    return found
