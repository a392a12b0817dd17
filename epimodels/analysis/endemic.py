"""The search for every state in which infection stays at a constant level.

Newton's method runs from many starts at once on log(inflow / outflow) in the logarithms of the
compartments. That form is nearly linear across many decades, cannot go negative, and does not have
the disease-free state as a root.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.sparse.csgraph import connected_components

from epimodels.model import Array, Model
from epimodels.model.system import System

_STARTS = 32
_ROUNDS = 60


def _balance(system: System, rates: Array) -> tuple[Array, Array]:
    """Inflow and outflow of each compartment. A negative rate is a flow the other way."""
    enters, leaves = np.maximum(system.stoichiometry, 0), np.maximum(-system.stoichiometry, 0)
    forward, backward = np.maximum(rates, 0), np.maximum(-rates, 0)
    return enters @ forward + leaves @ backward, leaves @ forward + enters @ backward


def _sample_states(model: Model, count: int) -> Array:
    size = len(model.start)
    return np.random.default_rng(0).uniform(0.1, 1, (size, count)) * model.start.sum() / size


def conserved_totals(model: Model) -> Array:
    """Rows w for which w·x never changes, counters aside.

    Found from sampled slopes, because births that equal deaths conserve a total which the flow
    diagram does not show.
    """
    system, kept = model.system, ~model.system.counters
    rates = system.rates(_sample_states(model, 3 * len(kept) + 3), model.parameters[:, None])
    rates = rates[:, np.isfinite(rates).all(axis=0)]
    gross = np.linalg.norm(np.abs(system.stoichiometry[kept]) @ np.abs(rates)) or 1.0
    slopes = system.stoichiometry[kept] @ rates / gross
    vectors, sizes = np.linalg.svd(slopes)[:2]
    basis = vectors[:, np.count_nonzero(sizes > 1e-14) :].T
    totals = np.zeros((len(basis), len(kept)))
    totals[:, kept] = basis
    return totals


def _supports(model: Model) -> Iterator[Array]:
    """Which compartments hold people, for each choice of the strains that circulate."""
    system, p = model.system, model.parameters[:, None]
    sample = _sample_states(model, 1)
    infected = np.flatnonzero(system.infected)
    invasion = system.jacobian(np.where(system.infected[:, None], 0.0, sample), p)[
        np.ix_(infected, infected)
    ][..., 0]
    labels = connected_components(np.nan_to_num(invasion) != 0, connection="strong")[1]
    entries = (system.stoichiometry[infected][:, system.infection_flows] > 0).any(axis=1)
    strains = list(np.unique(labels[entries]))
    sizes = range(len(strains)) if len(strains) <= 4 else (0, len(strains) - 1)
    for absent in (chosen for size in sizes or [0] for chosen in combinations(strains, size)):
        support = ~system.counters
        support[infected[np.isin(labels, absent)]] = False
        while True:
            inflow, outflow = _balance(system, system.rates(sample * support[:, None], p)[:, 0])
            unfed = support & (inflow == 0) & ((outflow > 0) | ((model.start == 0) & ~system.infected))
            if not unfed.any():
                break
            support = support & ~unfed
        if (support & system.infected).any() and not (support & (inflow > 0) & (outflow == 0)).any():
            yield support


def _newton(model: Model, support: Array, totals: Array, scale: float) -> list[Array]:
    system, p, size = model.system, model.parameters[:, None], int(support.sum())
    stoichiometry, target = system.stoichiometry[support], totals @ model.start
    random = np.random.default_rng(0)
    logs = np.log(scale) + random.uniform(-4, 0, (size, _STARTS))
    logs[system.infected[support]] += np.linspace(-14, 1, _STARTS)
    roots: list[Array] = []
    for _round in range(_ROUNDS):
        x = np.zeros((len(support), logs.shape[1]))
        x[support] = np.exp(logs)
        rates = system.rates(x, p)
        inflow, outflow = (side[support] + 1e-300 for side in _balance(system, rates))
        signed = stoichiometry.T[:, :, None] * np.sign(rates)[:, None]
        weights = stoichiometry.T[:, :, None] / np.where(signed > 0, inflow, outflow)
        slopes = weights.T @ (system.gradients(x, p)[:, support] * x[support]).transpose(2, 0, 1)
        residual = np.concatenate([np.log(inflow / outflow), (totals @ x - target[:, None]) / scale]).T
        matrix = np.concatenate([slopes, totals[:, support] * x[support].T[:, None] / scale], axis=1)
        alive = np.isfinite(matrix).all(axis=(1, 2)) & np.isfinite(residual).all(axis=1)
        logs, x, residual, matrix = logs[:, alive], x[:, alive], residual[alive], matrix[alive]

        done = np.abs(residual).max(axis=1, initial=0) < 1e-13
        for member in np.flatnonzero(done):
            known = any(np.allclose(x[:, member], root, rtol=1e-5, atol=0) for root in roots)
            # At R0 = 1 the residual also vanishes as infection does, but there the matrix is singular.
            if not known and np.linalg.svd(matrix[member], compute_uv=False)[-1] > 1e-9:
                roots.append(x[:, member])
        logs, residual, matrix = logs[:, ~done], residual[~done], matrix[~done]
        if not logs.size:
            break
        ridge = np.broadcast_to(1e-11 * np.eye(size), (len(matrix), size, size))
        q, r = np.linalg.qr(np.concatenate([matrix, ridge], axis=1))
        step = np.linalg.solve(r, q[:, : matrix.shape[1]].transpose(0, 2, 1) @ residual[:, :, None])[
            :, :, 0
        ].T
        logs = logs - step / np.maximum(1, np.abs(step).max(axis=0) / 2.5)
        level = logs - np.log(scale)
        logs = logs[:, (level[system.infected[support]].max(axis=0) > -36) & (np.abs(level).max(axis=0) < 90)]
        if not logs.size:
            break
    return roots


def endemic_states(model: Model, scale: float) -> list[Array]:
    """Candidates, least infected first, with counters at 0. `scale` is a typical population."""
    with np.errstate(all="ignore"):
        totals = conserved_totals(model)
        states = [root for support in _supports(model) for root in _newton(model, support, totals, scale)]
    return sorted(states, key=lambda state: state[model.system.infected].sum())
