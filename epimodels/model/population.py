"""Who counts as the population, how many they are, and the same model for another number of people."""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from itertools import compress

import numpy as np
import sympy

from epimodels.export import read_only
from epimodels.model.codegen import Array
from epimodels.model.declaration import Declaration
from epimodels.model.expression import Expr
from epimodels.model.model import Model
from epimodels.model.rate_constants import scaling_degrees
from epimodels.model.system import System
from epimodels.model.terms import signed_parts
from epimodels.model.transmission import generic_values

# For a model in shares, until someone gives the real number.
ASSUMED_POPULATION = 1_000_000.0
# A parameter this close to the population may be the population, typed as a constant. Tuned.
_SAME_SIZE = 0.05
# A trace of cases, and the factors that put a size on either side of itself.
_TRACE, _JUST_BESIDE = 1e-9, (0.999, 1.001)


@lru_cache(maxsize=64)
def populations(system: System) -> tuple[Array, ...]:
    """The living members of each species that can be infected. Germs in water are no population."""
    labels = np.unique(system.species[system.susceptible])
    return tuple(read_only((system.species == label) & system.living) for label in labels) or (system.living,)


@lru_cache(maxsize=64)
def subpopulations(system: System) -> tuple[Array, ...]:
    """The same, with each age or risk group apart."""
    groups = [system.group_of == group for group in np.unique(system.group_of)]
    return tuple(read_only(members & group) for members in populations(system) for group in groups)


@lru_cache(maxsize=64)
def reduced_members(system: System) -> Array:
    """The living of each species whose susceptible are left out of the equations, as in β(N − I − R)I."""
    entered = (system.stoichiometry[:, system.infection_flows] > 0).any(axis=1)
    unlisted = np.setdiff1d(system.species[entered], system.species[system.susceptible])
    return read_only(np.isin(system.species, unlisted) & system.living)


@lru_cache(maxsize=64)
def people_in(system: System) -> Array:
    """Whether each compartment is part of the population: not the dead, vectors, nor germs in water."""
    people = np.any(populations(system), axis=0)
    people = people & ~system.vectors if (people & ~system.vectors).any() else people
    changes = list(zip(system.rate_expressions, system.stoichiometry.T, strict=True))
    while True:
        # A move may be written as an exit and an entry at the same rate.
        exits = {rate for rate, change in changes if change.sum() < 0 and change[people].any()}
        entered = [change.argmax() for rate, change in changes if change.sum() > 0 and rate in exits]
        more = np.isin(system.species, system.species[entered]) & system.living & ~people
        if not more.any():
            return np.asarray(people)
        people = people | more


@lru_cache(maxsize=64)
def unlisted_infections(system: System) -> tuple[int, ...]:
    """The flows that infect whoever is in no compartment, as β(N − I − R)I does."""
    enters = system.stoichiometry.sum(axis=0) > 0
    group = system.species[system.stoichiometry.argmax(axis=0)]
    parts = [signed_parts(rate, system.x) for rate in system.rate_expressions]
    # Infected births under logistic growth have the same form, but there the healthy breed too.
    births = np.setdiff1d(np.flatnonzero(enters), system.infection_flows)
    breeding = {group[flow] for flow in births if len(parts[flow]) > 1 and parts[flow][0].has(*system.x)}
    return tuple(f for f in system.infection_flows if enters[f] and parts[f][1:] and group[f] not in breeding)


@lru_cache(maxsize=64)
def size_parameters(declaration: Declaration) -> tuple[str, ...]:
    """The N of each such flow: it stops when that many are infected."""
    system, found = declaration.system, []
    values = generic_values(declaration.compartments, declaration.parameters)[1]
    for flow in unlisted_infections(system):
        target = system.stoichiometry[:, flow] > 0
        # A column for each parameter. Others are infected in traces, since they may drive the flow.
        states = np.outer(target + _TRACE * system.infected, values)
        below, above = (system.rates(states * side, values[:, None])[flow] for side in _JUST_BESIDE)
        found += [p.name for p in compress(declaration.parameters, (below > 0) & (above < 0))]
    return tuple(dict.fromkeys(found))


def cases_in(system: System) -> Array:
    """Whether each compartment counts as infected at once. Germs carry infection, but are no cases."""
    cases = system.infected & people_in(system)
    return np.asarray(cases if cases.any() else system.infected)


def starting_total(model: Model) -> float:
    """The population on day 0, in the model's own units. If everyone is yet to arrive, all that is there."""
    listed = float(model.start[people_in(model.system)].sum() or model.start.sum())
    if model.declaration.units == "shares":
        return max(listed, 1.0) if unlisted_infections(model.system) else listed
    return max(listed, sum(model.values[name] for name in size_parameters(model.declaration)))


def people_per_unit(model: Model, population: float | None = None) -> float:
    """What turns the model's numbers into people. `population` matters only for a model in shares."""
    if model.declaration.units == "people":
        return 1.0
    return float(population or model.declaration.population or ASSUMED_POPULATION)


def population_size(model: Model, population: float | None = None) -> float:
    """The people that the model stands for. `population` matters only for a model in shares."""
    return (
        starting_total(model) if model.declaration.units == "people" else people_per_unit(model, population)
    )


def same_size(size: float, other: float) -> bool:
    return bool(abs(size - other) <= _SAME_SIZE * other)


@lru_cache(maxsize=128)
def divisors(system: System, flows: tuple[int, ...]) -> Mapping[str, Array]:
    """The parameters that divide compartments in these flows, as N does in βSI/N, each with those."""

    def products(part: Expr) -> Iterator[Expr]:
        # Not within a denominator or a function, where K in I/K is a saturation constant.
        if part.is_Mul:
            yield part
        for inner in part.args if part.is_Mul or part.is_Add else ():
            yield from products(inner)

    found: dict[str, Array] = {}
    for product in (product for flow in flows for product in products(system.rate_expressions[flow])):
        for factor in product.args:
            if factor.is_Pow and factor.exp == -1 and factor.base in system.p:
                divided = np.array([product.has(x) for x in system.x])
                found[factor.base.name] = divided | found.get(factor.base.name, False)
    return {name: divided for name, divided in found.items() if divided.any()}


def _degrees_by_term(model: Model) -> tuple[Array, Array]:
    """Of each flow, and then of the terms of any that mixes degrees, as βSI/N + κSW does."""
    of_state, of_parameters = scaling_degrees(model)
    terms = []
    for rate in compress(model.system.rate_expressions, of_state % 1 > 0):
        sums = (part for part in sympy.Mul.make_args(rate) if part.is_Add and part.has(*model.system.x))
        if total := next(sums, None):
            terms += [rate / total * term for term in total.args]
    if not terms:
        return of_state, of_parameters
    term_degrees, term_powers = scaling_degrees(model, model.system.compile(terms))
    kept = np.isin(term_degrees, (1, 2))
    return np.append(of_state, term_degrees[kept]), np.vstack([of_parameters, term_powers[kept]])


def resized(model: Model, population: float) -> Model:
    """The same epidemic among `population` people. A model in shares needs no change.

    Births a day grow with the population, and rates per pair of people shrink.
    """
    factor = population / starting_total(model)
    if model.declaration.units == "shares" or abs(factor - 1) < 1e-12:
        return model
    amounts = (*model.compartment_names, *size_parameters(model.declaration))
    values = {name: model.values[name] * factor for name in amounts}
    parameters = model.declaration.parameters
    of_state, of_parameters = _degrees_by_term(model)
    # A parameter of a flow that already grows with the population must stay as it is.
    adjustable = ~np.nan_to_num(of_parameters[of_state == 1]).any(axis=0)

    # A parameter that divides a rate, and equals the population, is the population.
    dividing = divisors(model.system, tuple(range(len(model.declaration.flows))))
    for name in compress(model.parameter_names, adjustable):
        if name in dividing and same_size(model.values[name] * factor, population):
            values[name] = model.values[name] * factor

    for degree, powers in zip(of_state, of_parameters, strict=True):
        factors = [parameters[i] for i in np.flatnonzero((powers == 1) & adjustable)]
        rates = [parameter.name for parameter in factors if parameter.bounds[1] > 1]
        rescaled = any(parameters[i].name in values for i in np.flatnonzero(powers))
        if degree in (0, 2) and rates and not rescaled:
            values[rates[0]] = model.values[rates[0]] * factor ** (1 - degree)
    return model.with_values(values)
