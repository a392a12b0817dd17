"""R0 and the effective reproduction number, by the next-generation matrix."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress

import numpy as np
import sympy
from scipy.sparse.csgraph import connected_components

from epimodels.analysis import floquet
from epimodels.analysis.disease_free import (
    disease_free_state,
    member_jacobians,
    own_disease_free_state,
    relax_to_steady_state,
    solve_each,
    steady_proportions,
    uninfected_start,
)
from epimodels.analysis.periodic import disease_free_cycle, has_seasonal_demography, time_dependence_many
from epimodels.analysis.tolerances import RATE_ROUNDING
from epimodels.export import read_only
from epimodels.model import Array, Model
from epimodels.model.system import System
from epimodels.simulation import Run

# Closer to 1 than this, R0 counts as exactly 1. Tuned.
MARGIN = 1e-9
# Where nobody ever recovers V is singular. A nudge to its diagonal makes R0 huge instead, an overflow is
# capped so that eigenvalues can be found, and a huge R0, or number of relapses, counts as infinite. Tuned.
_NUDGE_RTOL, _NUDGE_ATOL = 1e-15, 1e-40
_OVERFLOW, _INFINITE_R0 = 1e100, 1e13
# Above this condition number, an inverse in double precision has about one digit left.
_SINGULAR_CONDITION = 1e15
# Gradients held at a time: 8 MB of doubles.
_BATCH_ENTRIES = 1_000_000
# This share of everyone is added to each compartment, so that the effective R exists with no cases. Tuned.
_TRACE = 1e-13
# A case that lasts more periods than this meets only the average, and its growth in one is lost in rounding.
_MOST_PERIODS = 1e7
# The steps in a period that are tried, and the change in R0 at which there are enough. Tuned.
_STEPS, _STEPS_RTOL = (16, 32, 64, 128, 256), 1e-6
# Then these, with a looser tolerance, as long as steps × flows × compartments stay within the last. Tuned.
_MANY_STEPS, _MANY_STEPS_RTOL, _MOST_ENTRIES = (512, 1024, 2048, 4096, 8192), 1e-5, 2**21


@lru_cache(maxsize=64)
def split_stoichiometry(system: System) -> tuple[Array, Array]:
    """For the infected compartments: arrivals by new infection, and net departures by everything else."""
    rows = system.stoichiometry[system.infected]
    arrivals = np.maximum(rows, 0.0) * np.isin(np.arange(rows.shape[1]), system.infection_flows)
    return read_only(arrivals), read_only(arrivals - rows)


def _radius(F: Array, V: Array, entries: Array) -> Array:
    """The spectral radius of each member's F V⁻¹. F has only the rows `entries`, where cases arrive.

    NaN where infection grows with no new cases: V is then no M-matrix, and the radius means nothing.
    """
    identity = np.eye(V.shape[-1])
    V = V + (_NUDGE_RTOL * np.abs(V) + _NUDGE_ATOL) * identity
    arrivals = np.column_stack([identity[:, entries], np.ones(len(identity))])
    stays = solve_each(V, np.broadcast_to(arrivals, (len(V), *arrivals.shape)))
    exits = np.diagonal(V, axis1=1, axis2=2)[:, :, None]
    stays = np.where(np.abs(stays * exits) > _INFINITE_R0, _OVERFLOW, stays)
    generation = np.nan_to_num(F @ stays[:, :, :-1], nan=_OVERFLOW, posinf=_OVERFLOW)
    eigenvalues = generation[:, 0] if entries.size == 1 else np.linalg.eigvals(generation)
    largest = np.abs(eigenvalues).max(axis=1)
    # With no positive entry off its diagonal, V is an M-matrix just if every stay is positive.
    grows = (stays[:, :, -1] < 0).any(axis=1) & (V * (1 - identity) <= 0).all(axis=(1, 2))
    return np.where(largest > _INFINITE_R0, np.inf, np.where(grows, np.nan, largest))


def _spectral_radius(system: System, gradients: Array) -> Array:
    """From each flow's gradient in the infected compartments: (flows, infected, members)."""
    arrivals, departures = split_stoichiometry(system)
    entries = np.flatnonzero(arrivals.any(axis=1))
    valid = np.isfinite(gradients).all(axis=(0, 1))
    if not entries.size:
        return np.full(valid.shape, np.nan)
    gradients = np.where(valid, gradients, 0.0)
    F, V = (member_jacobians(rows, gradients) for rows in (arrivals[entries], departures))
    return np.where(valid, _radius(F, V, entries), np.nan)


def reference_state(system: System, start: Array, parameters: Array) -> Array:
    """The state at which R0 is taken: the disease-free one, or NaN.

    A population that grows or shrinks in proportion has no such state. If its proportions settle and
    only they matter to infection, R0 is still well defined.
    """
    state = disease_free_state(system, start, parameters)
    missing = np.flatnonzero(np.isnan(state).any(axis=0))
    if missing.size:
        state[:, missing] = steady_proportions(system, start[:, missing], parameters[:, missing])
    return state


def own_reference_state(model: Model) -> Array:
    """At the model's own values."""
    if not np.isnan(state := own_disease_free_state(model)).any():
        return state
    return steady_proportions(model.system, model.start[:, None], model.parameters[:, None])[:, 0]


def _r0_at(system: System, states: Array, parameters: Array) -> Array:
    with np.errstate(all="ignore"):
        gradients = system.gradients(states, parameters)[:, system.infected]
        return np.where(np.isnan(states).any(axis=0), np.nan, _spectral_radius(system, gradients))


def r0_many(model: Model, changes: Mapping[str, Array], *, side_only: bool = False) -> Array:
    """R0 for each member, where `changes` gives some values as equally long arrays. NaN where undefined.

    With `side_only`, a periodic model's is right only in which side of 1 it is, and is much quicker.
    """
    start, parameters = model.varied(changes)
    if model.system.clock is None:
        return _constant_r0(model, start, parameters)
    radii = np.full(start.shape[1], np.nan)
    periods = None if model.period is None else np.broadcast_to(model.periods(changes), radii.shape)
    dependence = time_dependence_many(model, parameters, periods)
    if (constant := dependence == "none").any():
        radii[constant] = _constant_r0(model, start[:, constant], parameters[:, constant])
    periodic = np.flatnonzero(dependence == "periodic")
    if periods is not None and periodic.size and (steps := steps_a_period(model)):
        for part in _batches(model.system, len(periodic), steps // 4):
            members = periodic[part]
            cycle = _cycle(model, start[:, members], parameters[:, members], periods[members], steps)
            radii[members] = cycle.r0(side_only)
    return radii


def _constant_r0(model: Model, start: Array, parameters: Array) -> Array:
    system, radii = model.system, np.empty(start.shape[1])
    # Most parameters act only on infection, and leave the disease-free state where the model has it.
    own, acting = own_disease_free_state(model), demographic_parameters(system)
    moved = (model.start != start.T).any(axis=1) | (model.parameters != parameters.T)[:, acting].any(axis=1)
    moved |= np.isnan(own).any()
    states = np.repeat(own[:, None], len(radii), axis=1)
    for part in _batches(system, len(radii)):
        if len(others := np.flatnonzero(moved[part]) + part.start):
            states[:, others] = reference_state(system, start[:, others], parameters[:, others])
        radii[part] = _r0_at(system, states[:, part], parameters[:, part])
    return radii


@lru_cache(maxsize=64)
def demographic_parameters(system: System) -> Array:
    """The parameters of the flows that go on while nobody is infected."""
    nobody = dict.fromkeys(compress(system.x, system.infected), sympy.S.Zero)
    running = (rate for rate in system.rate_expressions if rate.xreplace(nobody) != 0)
    used = set().union(*(rate.free_symbols for rate in running))
    return read_only(np.array([symbol in used for symbol in system.p], dtype=bool))


def _batches(system: System, members: int, weight: int = 1) -> list[slice]:
    size = max(1, _BATCH_ENTRIES // (weight * system.stoichiometry.size))
    return [slice(first, first + size) for first in range(0, members, size)]


@dataclass(frozen=True, eq=False)
class Cycle:
    """The disease-free `states`, (compartments, nodes, members), with F and V as `floquet` takes them."""

    states: Array
    F: Array
    V: Array

    @property
    def averaged_r0(self) -> Array:
        """What R0 would be if every rate stayed at its average."""
        F, V = self.F.mean(axis=1), self.V.mean(axis=1)
        # A swing of over 100% makes transmission negative for part of the period.
        valid = np.isfinite(F + V).all(axis=(1, 2)) & (-RATE_ROUNDING * F[:, None] <= self.F).all(
            axis=(1, 2, 3)
        )
        with np.errstate(all="ignore"):
            radii = _radius(np.nan_to_num(F), np.nan_to_num(V), np.arange(V.shape[-1]))
        return np.where(valid, radii, np.nan)

    def r0(self, side_only: bool = False) -> Array:
        radii = self.averaged_r0
        with np.errstate(all="ignore"):
            stays = solve_each(self.V.mean(axis=1), np.ones((*self.V.shape[::2], 1))).max(axis=(1, 2))
            if (usual := (radii > 0) & (radii < np.inf) & (stays < _MOST_PERIODS)).any():
                F, V = self.F[usual], self.V[usual]
                if side_only:
                    # Growth over a case's longest stay is about log R0.
                    radii[usual] = np.exp(np.tanh(floquet.growth(F - V) * stays[usual]))
                else:
                    radii[usual] = floquet.threshold(F, V, radii[usual])
        return radii


def _cycle(model: Model, start: Array, parameters: Array, periods: Array, steps: int) -> Cycle:
    system, nodes = model.system, floquet.nodes(steps)
    parameters = np.where(np.arange(len(parameters))[:, None] == system.clock, 0.0, parameters)
    # Most parameters act only on infection, so most members share their disease-free states.
    inputs = np.vstack([start, parameters[demographic_parameters(system)], periods])
    _inputs, first, which = np.unique(inputs, axis=1, return_index=True, return_inverse=True)
    if has_seasonal_demography(system):
        at = np.append(0.0, nodes)
        states = disease_free_cycle(model, start[:, first], parameters[:, first], periods[first], at)
    else:
        states = np.repeat(reference_state(system, start[:, first], parameters[:, first])[:, None], 2, axis=1)
    states = states[..., which]
    gradients = system.gradients(states[:, 1:], system.parameters_at(parameters, np.outer(nodes, periods)))
    gradients = np.where(np.isnan(states).any(axis=(0, 1)), np.nan, gradients[:, system.infected] * periods)
    with np.errstate(all="ignore"):
        F, V = (
            np.tensordot(rows, gradients, 1).transpose(3, 2, 0, 1) for rows in split_stoichiometry(system)
        )
    return Cycle(states, F, V)


@lru_cache(maxsize=16)
def _own_cycle(model: Model, steps: int) -> Cycle:
    return _cycle(model, model.start[:, None], model.parameters[:, None], np.array([model.period]), steps)


@lru_cache(maxsize=128)
def steps_a_period(model: Model) -> int | None:
    """The fewest that a doubling does not better, at the model's own values. None if it takes too many."""
    if not (model.period or 0) > 0:
        return _STEPS[0]
    more = [
        n for n in _MANY_STEPS if n == _MANY_STEPS[0] or n * model.system.stoichiometry.size <= _MOST_ENTRIES
    ]
    for steps in (*_STEPS, *more):
        coarse, fine = (float(_own_cycle(model, count).r0()[0]) for count in (steps, 2 * steps))
        if not abs(coarse - fine) > (_STEPS_RTOL if steps in _STEPS else _MANY_STEPS_RTOL) * fine:
            return steps
    return None


def own_cycle(model: Model) -> Cycle:
    """Of a periodic model, at its own values."""
    return _own_cycle(model, steps_a_period(model) or _STEPS[-1])


@dataclass(frozen=True, eq=False)
class NextGeneration:
    """F and V over the infected compartments, at `state`. All are NaN where R0 is undefined."""

    state: Array
    F: Array
    V: Array

    @property
    def matrix(self) -> Array | None:
        """F V⁻¹, or None if V has no inverse."""
        if not np.isfinite([self.F, self.V]).all() or np.linalg.cond(self.V) > _SINGULAR_CONDITION:
            return None
        return np.asarray(self.F @ np.linalg.inv(self.V))

    @property
    def self_sustaining(self) -> Array:
        """Whether each infected compartment is in a cycle that grows with no new infections."""
        V = np.nan_to_num(self.V)
        cycles = connected_components(V != 0, connection="strong")[1]
        blocks = (V[np.ix_(cycles == cycle, cycles == cycle)] for cycle in cycles)
        return np.array([np.linalg.eigvals(b).real.min() < -RATE_ROUNDING * np.abs(b).max() for b in blocks])

    def r0_without(self, exit_rates: Array) -> float:
        """R0 if the infected compartments lost these exits."""
        V = self.V - np.diag(exit_rates)
        return float(_radius(self.F[None], V[None], np.arange(len(V)))[0])


def next_generation(model: Model) -> NextGeneration:
    system, state = model.system, own_reference_state(model)
    gradients = system.gradients(state, model.parameters)[:, system.infected]
    arrivals, departures = split_stoichiometry(system)
    with np.errstate(all="ignore"):
        return NextGeneration(state, arrivals @ gradients, departures @ gradients)


@lru_cache(maxsize=128)
def r0(model: Model) -> float:
    """NaN where the model has no disease-free state or no infection flow, or infection needs no cases.

    Where rates repeat it is the Floquet threshold. Where they change and do not repeat, it is NaN.
    """
    if model.system.clock is not None:
        return float(r0_many(model, {})[0])
    return float(_r0_at(model.system, own_reference_state(model)[:, None], model.parameters[:, None])[0])


def r0_if_all_susceptible(model: Model) -> float | None:
    """R0 before anyone is vaccinated, where nobody is born or dies and so everyone ends up vaccinated."""
    system, p = model.system, model.parameters[:, None]
    if model.declaration.groups and model.declaration.groups.ageing.any():
        return None
    start = uninfected_start(system, model.start[:, None])
    with np.errstate(all="ignore"):
        moves = system.stoichiometry * (system.rates(start, p)[:, 0] > 0)
        # Those with a first dose drain too, but they come from the susceptible.
        first = system.susceptible & (moves < 0).any(axis=1) & ~(moves > 0).any(axis=1)
        if first.any():
            first &= ~(relax_to_steady_state(system, start, p)[:, 0] > 0)
    everyone = np.isin(system.pools, system.pools[first]) & system.living
    if not first.any() or moves[everyone].sum(axis=0).any() or moves[system.infected].any():
        return None
    state = own_reference_state(model)[:, None]
    state = np.where(np.isnan(state), start, state)
    for group in np.unique(system.pools[first]):
        members = everyone & (system.pools == group)
        shares = (start * first[:, None])[members]
        state[members] = shares / shares.sum() * start[members].sum()
    with np.errstate(all="ignore"):
        value = float(_spectral_radius(system, system.gradients(state, p)[:, system.infected])[0])
    return None if np.isnan(value) else value


def effective_r(system: System, states: Array, parameters: Array) -> Array:
    """Cases per case if the state stood still: (members,), from (compartments, members).

    Each flow is shared among the infected compartments that drive it. A plain derivative would also
    count a case's effect on the denominator N, and miss R0·S/N.
    """
    (members,) = np.broadcast_shapes(states.shape[1:], parameters.shape[1:])
    states, parameters = (np.broadcast_to(table, (len(table), members)) for table in (states, parameters))
    parts = _batches(system, members)
    return np.concatenate([[], *(_effective_r(system, states[:, p], parameters[:, p]) for p in parts)])


def _effective_r(system: System, states: Array, parameters: Array) -> Array:
    infected = system.infected
    states = states + _TRACE * states.sum(axis=0)
    with np.errstate(all="ignore"):
        # Gradients with nobody infected say who drives each flow. Where they cannot, those at the state do.
        uninfected = np.where(infected[:, None], 0.0, states)
        weights = system.gradients(uninfected, parameters)[:, infected]
        unusable = ~np.isfinite(weights).all(axis=1) | ~weights.any(axis=1)
        at_state = system.gradients(states, parameters)[:, infected]
        weights = np.where(np.expand_dims(unusable, 1), at_state, weights)
        # Scaled so that each flow's shares add up to its true rate.
        linearised_rates = np.einsum("fjm,jm->fm", weights, states[infected])
        scaling = np.where(linearised_rates != 0, system.rates(states, parameters) / linearised_rates, 0.0)
        return _spectral_radius(system, weights * scaling[:, None])


def r_effective(run: Run) -> Array:
    """The effective reproduction number at each of the run's times."""
    system = run.model.system
    return effective_r(system, run.states.T, system.parameters_at(run.model.parameters[:, None], run.times))
