"""The search for every state at rest: the endemic ones, and any further disease-free ones.

Newton's method runs from many starts at once on log(inflow / outflow) in the logarithms of the
compartments. That form is nearly linear across many decades, cannot go negative, and does not have
the disease-free state as a root. It needs to know which compartments hold people, the *support*, so it
is repeated for each support that could be at rest.
"""

import time
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations

import numpy as np
from scipy.sparse.csgraph import connected_components

from epimodels.analysis.disease_free import breeding_groups, group_stoichiometry
from epimodels.analysis.tolerances import SAME_STATE_RTOL, TINY
from epimodels.export import read_only
from epimodels.model import Array, Model

# All are tuned. A logarithm is the natural one, of a compartment's share of a typical population.
_SECONDS = 1.5
# Rates are sampled at this many states a compartment, each this share of an even split of everyone.
_SAMPLES_EACH, _SAMPLE_SHARES = 3, (0.1, 1)
# A total is conserved if its singular value is below the first, and empty if it is below the second.
_CONSERVED, _EMPTY_TOTAL = 1e-14, 1e-9
# The starts: random logarithms in the first range, with the infected shifted evenly over the second.
_STARTS = 32
# With groups there can be more unknowns than this, and each start costs their cube.
_MANY_UNKNOWNS, _FEW_STARTS = 64, 8
_START_LOGS, _INFECTED_SHIFTS = (-4, 0), (-14, 1)
# Logistic growth allows states with few people. It gets so many times the starts, each pool shifted so.
_MORE_STARTS, _GROUP_SHIFTS = 5, (-5, 1)
# Newton's method: the residual of a root, the ridge of each step, and its longest change in a logarithm.
_MAX_ITERATIONS = 60
_ROOT_RESIDUAL, _RIDGE, _MAX_LOG_STEP = 1e-13, 1e-11, 2.5
# A start is given up after so many iterations that fail to cut its residual to this share of its best,
# or when the logarithms say that infection has died out or a compartment has diverged.
_PATIENCE, _PROGRESS = 8, 0.99
_EXTINCT_LOG, _DIVERGED_LOG = -36, 90
# A root's least singular value must exceed the first, and the second over its distance to a known root.
_SINGULAR, _RESIDUAL_NOISE = 1e-10, 1e-12


def _inflow_outflow(rows: Array, rates: Array) -> tuple[Array, Array]:
    """Inflow and outflow for each row of a stoichiometry. A negative rate is a flow the other way."""
    enters, leaves = np.maximum(rows, 0), np.maximum(-rows, 0)
    forward, backward = np.maximum(rates, 0), np.maximum(-rates, 0)
    return enters @ forward + leaves @ backward, leaves @ forward + enters @ backward


def _sample_states(model: Model, count: int) -> Array:
    size = len(model.start)
    even_split = float(model.start.sum()) / size
    return np.random.default_rng(0).uniform(*_SAMPLE_SHARES, (size, count)) * even_split


def conserved_totals(model: Model) -> Array:
    """Rows w for which w·x never changes, counters aside.

    Found from sampled slopes, because births that equal deaths conserve a total which the flow
    diagram does not show.
    """
    system, kept = model.system, ~model.system.counters
    samples = _sample_states(model, _SAMPLES_EACH * (len(kept) + 1))
    rates = system.rates(samples, model.parameters[:, None])
    rates = rates[:, np.isfinite(rates).all(axis=0)]
    gross = np.linalg.norm(np.abs(system.stoichiometry[kept]) @ np.abs(rates)) or 1.0
    slopes = system.stoichiometry[kept] @ rates / gross
    vectors, singular_values = np.linalg.svd(slopes)[:2]
    rank = np.count_nonzero(singular_values > _CONSERVED)
    basis = vectors[:, rank:].T
    totals = np.zeros((len(basis), len(kept)))
    totals[:, kept] = basis
    return totals


def _subsets(items: Array) -> Iterator[tuple[int, ...]]:
    """None of the items, then all but one, then the other choices."""
    sizes = dict.fromkeys([0, max(len(items) - 1, 0), *range(len(items) + 1)])
    return (chosen for size in sizes for chosen in combinations(items.tolist(), size))


def _viable_support(model: Model, support: Array, sample: Array) -> Array | None:
    """The support without the compartments that would drain; None if it cannot be at rest."""
    system = model.system.gross
    never_filled = (model.start == 0) & ~system.infected
    while True:
        rates = system.rates(sample * support, model.parameters)
        inflow, outflow = _inflow_outflow(system.stoichiometry, rates)
        empty = support & (inflow == 0) & ((outflow > 0) | never_filled)
        if not empty.any():
            filling = ~system.counters & (inflow > 0) & (~support | (outflow == 0))
            return None if filling.any() else support
        support = support & ~empty


@lru_cache(maxsize=64)
def _cycles(links: bytes, size: int) -> Array:
    """Labels for a square table of who feeds whom. It seldom changes with the values."""
    table = np.frombuffer(links, bool).reshape(size, size)
    return read_only(connected_components(table, connection="strong")[1])


def _supports(model: Model) -> Iterator[Array | None]:
    """One for each choice of the strains that circulate and the groups that live. None if not viable."""
    system, p = model.system, model.parameters
    sample = _sample_states(model, 2)[:, 0]

    # A strain is a set of infected compartments that all feed each other, and that new infections enter.
    infected = np.flatnonzero(system.infected)
    invasion = np.nan_to_num(system.jacobian(sample * ~system.infected, p)[np.ix_(infected, infected)])
    labels = _cycles((invasion != 0).tobytes(), len(infected))
    entries = (system.stoichiometry[infected][:, system.infection_flows] > 0).any(axis=1)
    strains = [np.isin(np.arange(len(sample)), infected[labels == label]) for label in set(labels[entries])]
    # What breeds can also be absent: logistic hosts, a predator, an immune response.
    groups = [np.isin(system.pools, system.pools[members]) for members in breeding_groups(system)]
    optional = np.array([*strains, *groups], dtype=bool).reshape(-1, len(sample))

    for absent in _subsets(np.arange(len(optional))):
        viable = _viable_support(model, ~system.counters & ~optional[list(absent)].any(axis=0), sample)
        # Linear births and deaths have one state at rest, which is known.
        known = viable is None or (system.has_linear_demography and not (viable & system.infected).any())
        yield None if known else viable
    if groups:
        yield _viable_support(model, np.zeros_like(system.infected), sample)


def _linearised(model: Model, support: Array, rows: Array, totals: Array, x: Array) -> tuple[Array, Array]:
    """Residuals (starts, equations), and their Jacobian in the logarithms (starts, equations, unknowns).

    The equations are log(inflow / outflow) for each of the `rows`, then the change in each conserved total.
    """
    system, p = model.system.gross, model.parameters[:, None]
    rates = system.rates(x, p)
    inflow, outflow = (side + TINY for side in _inflow_outflow(rows, rates))
    residual = np.concatenate([np.log(inflow / outflow), totals @ (x - model.start[:, None])]).T

    # The chain rule: ∂log(inflow / outflow)/∂rate times ∂rate/∂log x.
    entering = rows * np.sign(rates).T[:, None] > 0
    balance_by_rate = rows / np.where(entering, inflow.T[:, :, None], outflow.T[:, :, None])
    rate_by_log = (system.gradients(x, p)[:, support] * x[support]).transpose(2, 0, 1)
    balance_by_log = balance_by_rate @ np.ascontiguousarray(rate_by_log)
    total_by_log = totals[:, support] * x[support].T[:, None]
    return residual, np.concatenate([balance_by_log, total_by_log], axis=1)


def _gauss_newton_step(jacobian: Array, residual: Array) -> Array:
    """Least squares, since conserved totals add equations. A small ridge keeps it solvable."""
    starts, equations, unknowns = jacobian.shape
    # The QR factor of [[Jacobian, residual], [ridge, 0]] holds both sides of the triangular system.
    augmented = np.zeros((starts, equations + unknowns, unknowns + 1))
    augmented[:, :equations, :-1] = jacobian
    augmented[:, :equations, -1] = residual
    augmented[:, equations:, :-1] = _RIDGE * np.eye(unknowns)
    triangle = np.asarray(np.linalg.qr(augmented, mode="r"))[:, :unknowns]
    step = np.linalg.solve(triangle[:, :, :-1], triangle[:, :, -1:])[:, :, 0].T
    return np.asarray(step / np.maximum(1, np.abs(step).max(axis=0) / _MAX_LOG_STEP))


def _is_new_root(logs: Array, jacobian: Array, known: list[Array]) -> bool:
    """At R0 = 1 the residual also vanishes as infection does, but there the Jacobian is singular.

    Near there, one root is found again and again a little apart.
    """
    distance = min((np.abs(logs - np.log(root)).max() for root in known), default=1.0)
    if not distance > SAME_STATE_RTOL:
        return False
    least_singular_value = np.linalg.svd(jacobian, compute_uv=False)[-1]
    return bool(least_singular_value > max(_SINGULAR, _RESIDUAL_NOISE / distance))


def _newton(model: Model, support: Array, totals: Array, scale: float, deadline: float) -> list[Array]:
    """The roots with this support. Each start is a column of `logs`, until it converges or is given up."""
    system = model.system.gross
    if not support.any():
        return [] if np.abs(totals @ model.start).sum() > _EMPTY_TOTAL else [np.zeros(len(support))]
    rows = np.concatenate([system.stoichiometry[support], group_stoichiometry(system, support)])
    infected = system.infected[support]
    # What may be of any size but must not die out: the infected, or everyone if the support has none.
    tracked = infected if infected.any() else ~infected
    first = _STARTS if len(tracked) <= _MANY_UNKNOWNS else _FEW_STARTS
    random, starts = np.random.default_rng(0), first * (1 if system.has_linear_demography else _MORE_STARTS)
    logs = np.log(scale) + random.uniform(*_START_LOGS, (len(tracked), starts))
    logs[tracked] += np.resize(np.linspace(*_INFECTED_SHIFTS, first), starts)
    shifts = random.uniform(*_GROUP_SHIFTS, (len(support), starts - first))
    logs[:, first:] += shifts[system.pools[support]]

    least_error, stalls = np.full(starts, np.inf), np.zeros(starts)
    roots: list[Array] = []
    for _iteration in range(_MAX_ITERATIONS):
        x = np.zeros((len(support), logs.shape[1]))
        x[support] = np.exp(logs)
        residual, jacobian = _linearised(model, support, rows, totals, x)
        error = np.where(np.isfinite(jacobian).all(axis=(1, 2)), np.abs(residual).max(axis=1), np.nan)
        for start in np.flatnonzero(error < _ROOT_RESIDUAL):
            if _is_new_root(logs[:, start], jacobian[start], [root[support] for root in roots]):
                roots.append(x[:, start])

        stalls = np.where(error < _PROGRESS * least_error, 0, stalls + 1)
        least_error = np.fmin(least_error, error)
        log_shares = logs - np.log(scale)
        unconverged = np.isfinite(error) & (error >= _ROOT_RESIDUAL)
        surviving = log_shares[tracked].max(axis=0) > _EXTINCT_LOG
        in_range = np.abs(log_shares).max(axis=0) < _DIVERGED_LOG
        active = unconverged & surviving & in_range & (stalls < _PATIENCE)
        if not active.any() or time.thread_time() > deadline:
            break
        logs = logs[:, active] - _gauss_newton_step(jacobian[active], residual[active])
        least_error, stalls = least_error[active], stalls[active]
    return roots


def steady_states(model: Model, totals: Array, scale: float) -> tuple[list[Array], bool]:
    """Candidates, least infected first, with counters at 0; and whether the search was finished in time.

    `totals` are the conserved ones, and `scale` is a typical population.
    """
    states: list[Array] = []
    deadline, searched, complete = time.thread_time() + _SECONDS, set(), True
    for support in _supports(model):
        if support is not None and support.tobytes() not in searched:
            searched.add(support.tobytes())
            states += _newton(model, support, totals / model.start.sum(), scale, deadline)
        if time.thread_time() > deadline:
            complete = False
            break
    return sorted(states, key=lambda state: (state[model.system.infected].sum(), -state.sum())), complete
