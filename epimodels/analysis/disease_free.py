"""Where the population settles when nobody is infected, for many sets of values at once."""

from contextlib import suppress
from functools import lru_cache

import numpy as np

from epimodels.analysis.tolerances import LINEARITY_RTOL, RATE_ROUNDING
from epimodels.export import read_only
from epimodels.model import Array, Model
from epimodels.model.population import reduced_members, subpopulations
from epimodels.model.system import System

# Implicit Euler steps. The damping, 1/step as a share of the Jacobian's largest entry, falls from the first
# value to the least by a factor each step. Tuned.
_MAX_STEPS = 40
_FIRST_DAMPING, _DAMPING_FACTOR, _LEAST_DAMPING = 0.37, 100.0, 1e-13
# Cautious steps lengthen more slowly, and take no compartment below this share of itself. Tuned.
_CAUTIOUS_STEPS, _CAUTIOUS_FACTOR, _LEAST_KEPT = 200, 3.0, 0.1
# A group that breeds, yet came out empty, is tried again with these multiples of everyone added. Tuned.
_RESTOCKED = (0.0, 1.0, 1e3, 1e6)
# The net flow, as a share of the gross flow, at which a compartment and a group's total are at rest. Tuned.
_COMPARTMENT_RESIDUAL, _GROUP_RESIDUAL = 1e-14, 1e-4
# Multiples of the starting total: a compartment has drained, rounds to 0, is truly negative, diverges. Tuned.
_DRAINED, _ROUNDS_TO_ZERO, _NEGATIVE, _DIVERGED = 1e-16, 1e-15, -1e-12, 1e12


def member_jacobians(rows: Array, gradients: Array) -> Array:
    """(rows, flows) times (flows, columns, members), as (members, rows, columns)."""
    product = rows @ gradients.reshape(len(gradients), -1)
    return product.reshape(len(rows), *gradients.shape[1:]).transpose(2, 0, 1)


def solve_each(matrices: Array, right: Array) -> Array:
    """As `np.linalg.solve`, but a singular member gives NaN and spares the others."""
    with suppress(np.linalg.LinAlgError):
        return np.asarray(np.linalg.solve(matrices, right))
    singular = (np.linalg.slogdet(matrices)[0] == 0)[:, None, None]
    return np.where(
        singular, np.nan, np.linalg.solve(np.where(singular, np.eye(right.shape[1]), matrices), right)
    )


def flow_sizes(rates: Array, gradients: Array, x: Array) -> Array:
    """What each rate's rounding is a share of. At capacity rS(1 − S/K) is 0, but its terms are not."""
    terms = np.abs(gradients * x)
    return np.asarray(np.abs(rates) + np.where(np.isfinite(terms), terms, 0.0).sum(axis=1))


def group_stoichiometry(system: System, among: Array) -> Array:
    """For each group, the flows that enter (+1) or leave (−1) its part of `among`.

    Fast moves inside a group can dwarf its births and deaths, so that each compartment seems to be at
    rest while the total is not. These rows see only the slow flows.
    """
    members = (system.pools == np.unique(system.pools)[:, None]) & among
    return np.asarray(members @ system.stoichiometry)


def uninfected_start(system: System, start: Array) -> Array:
    """Everyone back in the compartments that infection leaves, in their starting proportions.

    Each species and group is treated alone, so that mosquitoes never become people, nor the young old.
    """
    state = np.where(system.infected[:, None], 0.0, start)
    # What births fill settles by itself, and emptying it could leave a total of 0 to divide by.
    born = (system.stoichiometry[:, system.stoichiometry.sum(axis=0) > 0] > 0).any(axis=1)
    state[reduced_members(system) & ~born] = 0.0
    for members in subpopulations(system):
        susceptible = system.susceptible & members
        if susceptible.any():
            weights = np.where(start[susceptible].sum(axis=0) > 0, start[susceptible], 1.0)
            state[members] = 0.0
            state[susceptible] = weights / weights.sum(axis=0) * start[members].sum(axis=0)
    return state


def relax_to_steady_state(
    system: System, start: Array, parameters: Array, *, fixed_total: bool = False, cautious: bool = False
) -> Array:
    """The state that the infection-free flows lead to: (compartments, members), NaN where there is none.

    This is pseudo-transient continuation: implicit Euler steps of growing length end as Newton's method,
    but keep conserved totals on the way. With `fixed_total`, the proportions of a growing or shrinking
    population settle instead. Long steps also come to rest on an unstable state; `cautious` ones do not.
    """
    free = np.flatnonzero(~system.infected & ~system.counters)
    stoichiometry, same_group = system.stoichiometry[free], system.pools[free] == system.pools[free, None]
    # A reduced system may list nobody who is uninfected.
    state, scale = start.copy(), np.where(start.any(axis=0), start.sum(axis=0), 1.0)
    pending = np.arange(start.shape[1])
    for step in range(_CAUTIOUS_STEPS if cautious else _MAX_STEPS):
        x, p = state[:, pending], parameters[:, pending]
        rates, gradients = system.rates(x, p), system.gradients(x, p)[:, free]
        sizes = np.abs(rates) if system.has_linear_demography else flow_sizes(rates, gradients, x[free])
        net, gross = stoichiometry @ rates, np.abs(stoichiometry) @ sizes
        if fixed_total:
            growth = net.sum(axis=0) / x[free].sum(axis=0)
            net = net - growth * x[free]

        balanced = np.abs(net) <= _COMPARTMENT_RESIDUAL * gross
        drained = np.maximum(np.abs(x[free]), np.abs(net)) <= _DRAINED * scale[pending]
        moving = ~(balanced | drained).all(axis=0)
        pending = pending[moving]
        if not pending.size:
            break

        jacobian = member_jacobians(stoichiometry, gradients)
        if fixed_total:
            jacobian -= _growth_jacobian(jacobian, x[free], growth)
        # Long steps would blow the rounding of a group at rest up into a change of its total.
        net = np.where(same_group @ ~balanced, net, 0.0)
        change = _implicit_euler_step(jacobian[moving], net[:, moving], step, cautious)
        if cautious:
            losses = np.where(drained | (x[free] <= 0), 0.0, -1 / x[free])[:, moving] * change
            change /= np.maximum(1.0, losses.max(axis=0) / (1 - _LEAST_KEPT))
        state[np.ix_(free, pending)] += change
        pending = pending[(np.abs(state[:, pending]) <= _DIVERGED**2 * scale[pending]).all(axis=0)]
    state[:, pending] = np.nan
    state[np.abs(state) <= _ROUNDS_TO_ZERO * scale] = 0.0
    valid = ((state >= _NEGATIVE * scale) & (state <= _DIVERGED * scale)).all(axis=0)
    return np.where(valid, np.maximum(state, 0.0), np.nan)


def _growth_jacobian(jacobian: Array, x: Array, growth: Array) -> Array:
    """Of growth · x, where growth is the total's relative rate of change and so depends on x."""
    shares = (x / x.sum(axis=0)).T[:, :, None]
    through_growth = shares * (jacobian.sum(axis=1) - growth[:, None])[:, None]
    return np.asarray(through_growth + growth[:, None, None] * np.eye(len(x)))


def _growth_rate(jacobian: Array) -> Array:
    """Each member's largest real part of an eigenvalue; 0 if that is only rounding, or cannot be found."""
    jacobian = np.where(np.isfinite(jacobian).all(axis=(1, 2), keepdims=True), jacobian, 0.0)
    largest = np.linalg.eigvals(jacobian).real.max(axis=1, initial=0.0)
    return np.where(largest > RATE_ROUNDING * np.abs(jacobian).max(axis=(1, 2), initial=0.0), largest, 0.0)


def _implicit_euler_step(jacobian: Array, net: Array, step: int, cautious: bool) -> Array:
    """The change that solves (damping − Jacobian) · change = net. NaN where the Jacobian is not finite."""
    fastest = np.abs(jacobian).max(axis=(1, 2), initial=0.0)
    shrinking = (_CAUTIOUS_FACTOR if cautious else _DAMPING_FACTOR) ** -step
    damping = np.where(fastest > 0, fastest, 1.0) * max(_FIRST_DAMPING * shrinking, _LEAST_DAMPING)
    if cautious:
        # A step longer than 1 / growth would run against the flow.
        damping = np.maximum(damping, 2 * _growth_rate(jacobian))
    usable, identity = np.isfinite(damping), np.eye(len(net))
    matrices = np.where(usable[:, None, None], damping[:, None, None] * identity - jacobian, identity)
    return np.where(usable, solve_each(matrices, net.T[:, :, None])[:, :, 0].T, np.nan)


def active_infected(model: Model) -> Array:
    """The infected compartments that any rate depends on. With relapse at 0, the recovered are not one."""
    system = model.system
    active = system.gradients(model.start.mean() * ~system.infected, model.parameters).any(axis=0)
    return system.infected & active if (system.infected & active).any() else system.infected


@lru_cache(maxsize=64)
def breeding_groups(system: System) -> list[Array]:
    """The uninfected members of each group that has births, if those depend on anything."""
    free = ~system.infected & ~system.counters
    births = (system.stoichiometry.sum(axis=0) > 0) & [
        rate.has(*system.x) for rate in system.rate_expressions
    ]
    born = (system.stoichiometry[:, births] > 0).any(axis=1) & free
    return [free & (system.pools == group) for group in np.unique(system.pools[born])]


def _if_stable(system: System, state: Array, parameters: Array) -> Array:
    free = ~system.infected & ~system.counters
    jacobian = member_jacobians(system.stoichiometry[free], system.gradients(state, parameters)[:, free])
    return np.where(_growth_rate(jacobian) > 0, np.nan, state)


def _stable_state(system: System, start: Array, parameters: Array) -> Array:
    """Of the several states that logistic growth or an Allee effect allow, the fullest that is stable."""
    groups = np.array(breeding_groups(system), dtype=float).reshape(-1, len(start))

    def stable_from(first: Array, p: Array, cautious: bool) -> Array:
        return _if_stable(system, relax_to_steady_state(system, first, p, cautious=cautious), p)

    def living_groups(states: Array) -> Array:
        return np.where(np.isnan(states).any(axis=0), -1, (groups @ states > 0).sum(axis=0))

    state = stable_from(start, parameters, cautious=False)
    if (again := np.flatnonzero(living_groups(state) < len(groups))).size:
        # Every restocking is tried in one batch, and the first of the fullest is kept.
        first, empty = start[:, again], groups.T @ ~(groups @ state[:, again] > 0)
        firsts = np.hstack([first + factor * first.sum(axis=0) * empty for factor in _RESTOCKED])
        found = stable_from(firsts, np.tile(parameters[:, again], len(_RESTOCKED)), cautious=True)
        found = np.hstack([state[:, again], found])
        best = living_groups(found).reshape(-1, len(again)).argmax(axis=0)
        state[:, again] = found[:, best * len(again) + np.arange(len(again))]
    return state


def disease_free_state(system: System, start: Array, parameters: Array) -> Array:
    """The one that is stable without disease: (compartments, members), NaN where there is none."""
    start = uninfected_start(system, start)
    into_infected = system.stoichiometry[system.infected]
    into_groups = group_stoichiometry(system, ~system.counters)
    with np.errstate(all="ignore"):
        settle = relax_to_steady_state if system.has_linear_demography else _stable_state
        state = settle(system, start, parameters)
        rates, first_rates = system.rates(state, parameters), system.rates(start, parameters)
        # Infection from outside rules the state out, even if it would first use up the susceptible.
        imported = (into_infected @ rates != 0) | (np.abs(into_infected @ first_rates) > 0)
        sizes = np.abs(rates)
        if not system.has_linear_demography:
            sizes = flow_sizes(rates, system.gradients(state, parameters), state)
        drifting = np.abs(into_groups @ rates) > _GROUP_RESIDUAL * (np.abs(into_groups) @ sizes)
        if system.has_linear_demography and breeding_groups(system):
            # Long implicit steps also come to rest on an empty group that births would fill.
            state = _if_stable(system, state, parameters)
    return np.where(imported.any(axis=0) | drifting.any(axis=0), np.nan, state)


@lru_cache(maxsize=128)
def own_disease_free_state(model: Model) -> Array:
    """At the model's own values. Shared, and so read-only."""
    return read_only(disease_free_state(model.system, model.start[:, None], model.parameters[:, None])[:, 0])


def steady_proportions(system: System, start: Array, parameters: Array) -> Array:
    """Of a population that grows or shrinks, at its starting size. NaN unless only proportions matter."""
    free = ~system.infected & ~system.counters
    with np.errstate(all="ignore"):
        x = relax_to_steady_state(system, uninfected_start(system, start), parameters, fixed_total=True)
        rates, gradients = system.rates(x, parameters), system.gradients(x, parameters)
        # Twice the people must give twice the rates and the same gradients.
        same_rates = np.isclose(system.rates(2 * x, parameters), 2 * rates, rtol=LINEARITY_RTOL, atol=0)
        same_slopes = np.isclose(system.gradients(2 * x, parameters), gradients, rtol=LINEARITY_RTOL, atol=0)
        # An empty group that would outgrow the rest does not stay empty.
        growth = (system.stoichiometry[free] @ rates).sum(axis=0) / x[free].sum(axis=0)
        fastest = _growth_rate(member_jacobians(system.stoichiometry[free], gradients[:, free]))
        outgrown = fastest > np.maximum(growth, 0.0) * (1 + _GROUP_RESIDUAL)
    return np.where(same_rates.all(axis=0) & same_slopes.all(axis=(0, 1)) & ~outgrown, x, np.nan)
