"""R0 and the effective reproduction number, by the next-generation matrix."""

from collections.abc import Mapping

import numpy as np

from epimodels.analysis.disease_free import disease_free_state, seed_state, settle
from epimodels.model import Array, Model
from epimodels.model.system import System
from epimodels.simulation import Run

# Closer to 1 than this, R0 counts as exactly 1.
MARGIN = 1e-9


def split_stoichiometry(system: System) -> tuple[Array, Array]:
    """For the infected compartments: arrivals by new infection, and net departures by everything else."""
    rows = system.stoichiometry[system.infected]
    arrivals = np.maximum(rows, 0.0) * np.isin(np.arange(rows.shape[1]), system.infection_flows)
    return arrivals, arrivals - rows


def _spectral_radius(system: System, gradients: Array) -> Array:
    """Of F V⁻¹, from each flow's gradient in the infected compartments: (flows, infected, members)."""
    arrivals, departures = split_stoichiometry(system)
    entries = np.flatnonzero(arrivals.any(axis=1))
    valid = np.isfinite(gradients).all(axis=(0, 1))
    if not entries.size:
        return np.full(valid.shape, np.nan)
    gradients = np.where(valid, gradients, 0.0)
    new = np.einsum("if,fjm->mij", arrivals[entries], gradients)
    moves = np.einsum("if,fjm->mij", departures, gradients)
    # Where nobody ever recovers V is singular. The nudge turns that into a huge, then infinite, result.
    identity = np.eye(len(arrivals))
    moves += (1e-15 * np.abs(moves) + 1e-40) * identity
    generation = new @ np.linalg.solve(
        moves, np.broadcast_to(identity[:, entries], (len(moves), *identity[:, entries].shape))
    )
    generation = np.nan_to_num(generation, nan=1e100, posinf=1e100)
    radius = np.abs(generation[:, 0, 0] if entries.size == 1 else np.linalg.eigvals(generation)).reshape(
        len(moves), -1
    )
    largest = radius.max(axis=1)
    return np.where(valid, np.where(largest > 1e13, np.inf, largest), np.nan)


def _at_state(system: System, state: Array, parameters: Array) -> Array:
    return _spectral_radius(system, system.gradients(state, parameters)[:, system.infected])


def reference_state(system: System, start: Array, parameters: Array) -> Array:
    """The state at which R0 is taken: the disease-free one, or NaN.

    A population that grows or shrinks in proportion has no such state. If its make-up settles and
    only the make-up matters to infection, R0 is still well defined.
    """
    state = disease_free_state(system, start, parameters)
    missing = np.flatnonzero(np.isnan(state).any(axis=0))
    if missing.size:
        p = parameters[:, missing]
        with np.errstate(all="ignore"):
            steady = settle(system, seed_state(system, start[:, missing]), p, fixed_total=True)
            rates = system.rates(steady, p)
            same = np.isclose(system.gradients(2 * steady, p), system.gradients(steady, p), rtol=1e-9, atol=0)
            proportional = np.isclose(system.rates(2 * steady, p), 2 * rates, rtol=1e-9, atol=0).all(axis=0)
        state[:, missing] = np.where(proportional & same.all(axis=(0, 1)), steady, np.nan)
    return state


def r0_many(model: Model, changes: Mapping[str, Array]) -> Array:
    """R0 for each member, where `changes` gives some values as equally long arrays. NaN where undefined."""
    start, parameters = model.varied(changes)
    state = reference_state(model.system, start, parameters)
    with np.errstate(all="ignore"):
        return np.where(np.isnan(state).any(axis=0), np.nan, _at_state(model.system, state, parameters))


def r0(model: Model) -> float:
    """NaN where the model has no disease-free state or no infection flow."""
    return float(r0_many(model, {})[0])


def effective_r(system: System, states: Array, parameters: Array) -> Array:
    """Cases per case if the state stood still: (members,), from (compartments, members).

    Each flow is shared among the infected compartments that drive it. A plain derivative would also
    count a case's effect on the denominator N, and miss R0·S/N.
    """
    infected = system.infected
    present = states + 1e-13 * states.sum(axis=0)
    with np.errstate(all="ignore"):
        weights = system.gradients(np.where(infected[:, None], 0.0, present), parameters)[:, infected]
        unusable = ~np.isfinite(weights).all(axis=1) | ~weights.any(axis=1)
        weights = np.where(unusable[:, None], system.gradients(present, parameters)[:, infected], weights)
        linear = np.einsum("fjm,jm->fm", weights, present[infected])
        scaling = np.where(linear != 0, system.rates(present, parameters) / linear, 0.0)
        return _spectral_radius(system, weights * scaling[:, None])


def r_effective(run: Run) -> Array:
    """The effective reproduction number at each of the run's times."""
    return effective_r(run.model.system, run.states.T, run.model.parameters[:, None])
