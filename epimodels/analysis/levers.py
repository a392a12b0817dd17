"""Which parameters may be recommended. More deaths or fewer births also end a disease, but are no advice.

A parameter is left out wherever the model does not show that it is harmless.
"""

from collections.abc import Iterator
from functools import lru_cache
from itertools import compress

import numpy as np
import sympy

from epimodels.analysis import hosts
from epimodels.analysis.demography import exit_probability, exit_rates, vectors
from epimodels.analysis.summary import analyse
from epimodels.language import InputError
from epimodels.model import Array, Model
from epimodels.model.declaration import Declaration
from epimodels.model.functions import cos, sin
from epimodels.model.naming import named_as_death, named_as_population, named_as_recovered
from epimodels.model.population import divisors, unlisted_infections
from epimodels.model.rate_constants import probe_point, scaling_degrees, transmission_parameters
from epimodels.model.roles import DEATHS
from epimodels.model.schema import read_model_file

_MEASURES = ("transmission", "vaccination", "coverage", "protection", "campaign")
_HARMLESS = (*_MEASURES, "recovery", "waning")
# A change may add this much to the share of cases who die, as a longer stay in isolation does. Tuned.
_FATALITY_TOLERANCE = 0.01
# Births that change by less than this share are only divided differently, as by vaccination at birth.
_SAME_BIRTHS_RTOL = 1e-9


@lru_cache(maxsize=128)
def advisable_levers(model: Model) -> tuple[str, ...]:
    """The file's own levers, in order. If it lists none, or one that is no advice, all others follow."""
    declaration, ruled_out = model.declaration, _ruled_out(model)
    listed = _listed(declaration)
    for name, threshold in analyse(model).thresholds.items():
        if threshold is not None and name not in ruled_out and costs_lives(model, name, threshold):
            ruled_out.add(name)
    if listed and not ruled_out & set(listed):
        return listed
    marked = [name for name in declaration.levers if listed or model.quantity(name).role in _MEASURES]
    infecting = hosts.names_in(model.system, hosts.infections(model.system))
    rest = sorted(analyse(model).thresholds, key=lambda name: name not in infecting)
    ordered = dict.fromkeys([*marked, *transmission_parameters(model), *rest])
    return tuple(name for name in ordered if name not in ruled_out)


def costs_lives(model: Model, name: str, value: float) -> bool:
    """Whether more cases would die with the lever at this value, as when they reach a fatal stage sooner."""
    if model.quantity(name).role in _HARMLESS or _only_scales_infection(model, name):
        return False
    try:
        changed = model.with_values({name: value})
    except InputError:
        return True
    people = _people(model)
    return bool((_fatalities(changed, people) > _fatalities(model, people) + _FATALITY_TOLERANCE).any())


def _only_scales_infection(model: Model, name: str) -> bool:
    powers = np.nan_to_num(scaling_degrees(model)[1][:, model.parameter_names.index(name)])
    return bool(powers.any() and ((powers == 0) | ((powers == 1) & hosts.infections(model.system))).all())


def _fatalities(model: Model, people: Array) -> Array:
    """The shares of cases that may die of the disease, and of anything while they are infected."""
    system, leaving = model.system, exit_rates(model, model.start)
    ill = leaving.disease + leaving.lost
    if not model.declaration.flows_with("recovery"):
        ill = ill + leaving.unlisted * system.infected
    rates = (ill, ill + leaving.natural * system.infected)
    return np.array([exit_probability(system, leaving, people, rate * people)[0] for rate in rates])


@lru_cache(maxsize=64)
def _listed(declaration: Declaration) -> tuple[str, ...]:
    """Empty if the declaration's levers are only a guess."""
    return declaration.levers if read_model_file(declaration.source).levers else ()


@lru_cache(maxsize=8)
def _people(model: Model) -> Array:
    """Every compartment, except those that are surely vectors or germs."""
    system = model.system
    germs = hosts.germs(system)
    # If the hosts' exits set the pace of its entries, it may hold people after all, such as patients.
    feeding = hosts.names_in(system, hosts.entries(system, germs)) & set(model.parameter_names)
    if feeding & hosts.names_in(system, hosts.exits(system, ~germs)):
        germs = np.zeros_like(germs)
    if len(hosts.host_groups(system)) < 2:
        return np.asarray(~germs)
    return np.asarray(~germs & ~vectors(model, exit_rates(model, model.start)))


@lru_cache(maxsize=64)
def _surely_alive(declaration: Declaration) -> Array:
    """Those known by role or name, or who die as the susceptible do, or who can move on to any of them."""
    system, compartments = declaration.system, declaration.compartments
    dying = hosts.names_in(system, hosts.exits(system, system.susceptible)) & {p.name for p in system.p}
    alive = system.susceptible | [
        bool(c.role or named_as_recovered(c) or dying & hosts.names_in(system, hosts.exits(system, one)))
        for c, one in zip(compartments, np.eye(len(compartments), dtype=bool), strict=True)
    ]
    alive &= system.living
    for _step in compartments:
        alive |= hosts.moves(system) @ alive & system.living
    return np.asarray(alive)


def _ruled_out(model: Model) -> set[str]:
    system, declaration, people = model.system, model.declaration, _people(model)
    of_people = np.asarray(system.stoichiometry[people].any(axis=0))
    of_others = hosts.names_in(system, ~of_people)
    moving_people = hosts.names_in(system, of_people & ~hosts.infections(system))
    doubtful = {*_deaths(declaration, of_people), *_births(model, people), *_sizes(declaration)}
    # Nobody can change the length or the timing of the seasons.
    waves = (wave for rate in system.rate_expressions for wave in rate.atoms(sin, cos))
    doubtful |= {symbol.name for wave in waves for symbol in wave.free_symbols}
    for parameter in declaration.parameters:
        name = parameter.name
        if parameter.role in ("birth", *DEATHS) and (name in moving_people or name not in of_others):
            doubtful.add(name)
        if named_as_population(parameter) or (named_as_death(parameter) and name in moving_people):
            doubtful.add(name)
    return {p.name for p in declaration.parameters if p.name in doubtful and p.role not in _HARMLESS}


def _deaths(declaration: Declaration, of_people: Array) -> Iterator[str]:
    """The names in every flow by which people may die."""
    system = declaration.system
    alive = set(compress(declaration.quantities, _surely_alive(declaration)))
    # A virus that is used up leaves at the rate of infection.
    infections = {flow.rate for flow in declaration.flows if flow.infection}
    for flow in compress(declaration.flows, of_people):
        names = {symbol.name for symbol in flow.rate.free_symbols} - {flow.source}
        # A flow such as (γ + μ)I takes its role from γ alone.
        explained = flow.role in _HARMLESS and len(names) == 1
        leaves = flow.source and flow.target not in alive and flow.rate not in infections
        if flow.role in DEATHS or (leaves and not explained):
            yield from names
    # A death may be written as a move to the susceptible, which the ill and the healthy make alike.
    back = (system.stoichiometry[system.susceptible] > 0).any(axis=0) & of_people
    ill, healthy = ((system.stoichiometry[m] < 0).any(axis=0) for m in (system.infected, ~system.infected))
    yield from hosts.names_in(system, back & ill) & hosts.names_in(system, back & healthy)


def _births(model: Model, people: Array) -> Iterator[str]:
    """The parameters that change how many people enter."""
    system = model.system
    # Where the susceptible are left out, an entry by infection is no birth.
    listed = np.isin(system.species, system.species[system.susceptible])
    # Nor is an entry to a running total of cases.
    entering = hosts.entries(system, people & np.any(hosts.host_groups(system), axis=0))
    births = entering & (~hosts.infections(system) | hosts.entries(system, listed))
    births[list(unlisted_infections(system))] = False
    state, values = probe_point(model)
    # The last column changes nothing.
    with np.errstate(all="ignore"):
        totals = system.rates(state, values * (1 - np.eye(len(values), len(values) + 1) / 2))[births].sum(0)
    same = np.isclose(totals[:-1], totals[-1], rtol=_SAME_BIRTHS_RTOL, atol=0)
    uses = [
        {symbol.name for symbol in rate.free_symbols} for rate in compress(system.rate_expressions, births)
    ]
    for name, unchanged in zip(model.parameter_names, same, strict=True):
        count = sum(name in names for names in uses)
        if count == 1 or (count and not unchanged):
            yield name


@lru_cache(maxsize=64)
def _sizes(declaration: Declaration) -> frozenset[str]:
    """The parameters that are amounts, as N is in βSI/N and in β(N − I)I."""
    system = declaration.system
    compartments = {*system.x, *(-x for x in system.x)}
    sums = (total for rate in system.rate_expressions for total in rate.atoms(sympy.Add))
    added = {
        symbol.name
        for total in sums
        if compartments & set(total.args)
        for term in total.args
        if not term.has(*system.x)
        for symbol in term.free_symbols
    }
    return frozenset({*added, *divisors(system, system.infection_flows)})
