"""How R0 answers to each parameter: normalised indices, and the values at which it is 1."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize.elementwise import find_root

from epimodels.analysis.reproduction import MARGIN, r0_many
from epimodels.model import Array, Model

# A backward difference of fourth order: stepping down keeps a share at or below 1.
_STEP = 1e-3
_STENCIL = np.array([25, -48, 36, -16, 3]) / 12


def _r0_with(model: Model, which: Array, values: Array) -> Array:
    """R0 with parameter number `which` set to `values`, member by member."""
    which, values = np.broadcast_arrays(which, values)
    changes = {
        name: np.where(which == index, values, model.values[name]).ravel()
        for index, name in enumerate(model.parameter_names)
    }
    return r0_many(model, changes).reshape(values.shape)


def sensitivity_indices(model: Model) -> dict[str, float]:
    """(∂R0/∂p)·(p/R0) for each parameter; NaN where R0 is 0, infinite or undefined."""
    if not model.parameter_names:
        return {}
    parameters = model.parameters[:, None]
    table = _r0_with(model, np.arange(len(parameters))[:, None], parameters * (1 - _STEP * np.arange(5)))
    with np.errstate(all="ignore"):
        indices = (table - table[:, :1]) @ _STENCIL / (_STEP * table[:, 0])
    indices = np.where(np.isfinite(indices), np.where(np.abs(indices) < 1e-8, 0.0, indices), np.nan)
    return dict(zip(model.parameter_names, indices.tolist(), strict=True))


def _scan(model: Model, name: str) -> Array:
    low, high = model.span(name)
    even = (np.geomspace if model.quantity(name).log else np.linspace)(low, high, 25)
    # R0 may be undefined at the very end of a range, as at a death rate of 0.
    return np.sort(np.append(even, [low + (even[1] - low) * 1e-6, model.values[name]]))


def thresholds(model: Model, names: Sequence[str] | None = None) -> dict[str, float | None]:
    """Each parameter's value at which R0 = 1, the nearest if there are several; None if its range has none."""
    names = model.parameter_names if names is None else names
    found: dict[str, float | None] = dict.fromkeys(names)
    if not names:
        return found
    which = np.array([model.parameter_names.index(name) for name in names])
    grid = np.array([_scan(model, name) for name in names])

    def excess(values: Array, index: Array) -> Array:
        """Has the sign of R0 − 1, and stays finite where R0 does not."""
        return 1 - 2 / (1 + _r0_with(model, index, values))

    table = excess(grid, which[:, None])
    exact = np.abs(table) <= MARGIN / 2
    exact &= ~exact.all(axis=1, keepdims=True)
    roots = list(zip(np.nonzero(exact)[0], grid[exact], strict=True))
    rows, steps = np.nonzero((table[:, :-1] * table[:, 1:] < 0) & ~exact[:, :-1] & ~exact[:, 1:])
    if rows.size:
        bracket = grid[rows, steps], grid[rows, steps + 1]
        result = find_root(excess, bracket, args=(which[rows],), tolerances={"fatol": 1e-13}, maxiter=60)
        crossed = np.abs(result.f_x) < 1e-8  # a jump changes sign too
        roots += zip(rows[crossed], result.x[crossed], strict=True)
    for row, root in sorted(roots, key=lambda pair: -abs(pair[1] - model.values[names[pair[0]]])):
        found[names[row]] = float(root)
    return found
