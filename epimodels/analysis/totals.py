"""Warnings for a population whose size is not what the model takes it for."""

import math
from collections.abc import Iterator
from itertools import compress

import numpy as np

from epimodels.analysis.demography import ExitRates, vectors
from epimodels.analysis.disease_free import breeding_groups
from epimodels.analysis.equilibria import Equilibrium
from epimodels.analysis.hosts import entries, germs, host_groups, may_be_cells
from epimodels.analysis.reproduction import effective_r, r0_many
from epimodels.language import Finding, Severity, message
from epimodels.model import Array, Model
from epimodels.model.model import valid_presets
from epimodels.model.naming import named_as_population
from epimodels.model.population import divisors, populations, same_size, unlisted_infections

# The limits are tuned, and listed in the manual's table of warnings.
# How far shares may sum from 1, at the start and in the long run; and the factor for a count of people.
_START_TOTAL_ERROR, _LONG_RUN_TOTAL_ERROR = 0.005, 0.02
_POPULATION_DRIFT = 2
# A reduced system lists at least one in so many of its people. Endemic measles leaves 1 in 18 susceptible.
_MOST_UNLISTED = 50
# Two totals, or two values of R0, that agree this well are the same.
_SAME_RTOL = 1e-6


def total_warnings(
    model: Model, r0: float, free: Array | None, stable: Equilibrium | None, leaving: ExitRates
) -> Iterator[Finding]:
    """`free` is the disease-free state, and `stable` the one at which the model settles."""
    system = model.system
    yield from _absent_groups(model, [free, stable.point if stable else None])
    if unlisted_infections(system) or (system.infection_flows and not system.susceptible.any()):
        # The susceptible are whoever is not listed, so there is no total to check.
        return
    yield from _population_parameter(model, r0, free, leaving)
    if model.declaration.units == "people":
        yield from _population_drift(model, r0, free, leaving)
    elif not may_be_cells(model.declaration):
        yield from _shares(model, r0, free, stable, leaving.reduced)


def _absent_groups(model: Model, states: list[Array | None]) -> Iterator[Finding]:
    """Mosquitoes or predators that only breed never appear if there are none at the start."""
    system = model.system
    for breeding in breeding_groups(system):
        members = np.isin(system.pools, system.pools[breeding])
        rates = system.rates(model.start.mean() * ~members, model.parameters)
        stays_empty = not model.start[members].any() and not (rates[entries(system, members)] > 0).any()
        if stays_empty and any(state is not None and state[members].any() for state in states):
            text = message(
                "With {names} at 0, that group never appears in the run. R₀ and the verdict are for the "
                "model with it present: give it a starting value above 0, or remove it.",
                names=[c.short for c in compress(model.declaration.compartments, members)],
            )
            yield Finding("absent-group", text, Severity.SERIOUS)


def _wrong_total(model: Model, state: Array, tolerance: float, reduced: Array) -> float | None:
    """Shares may sum to 1 over everyone, or within each population, as hosts and vectors do.

    In a reduced system they may sum to less.
    """
    system = model.system
    groups = [np.isin(system.species, system.species[members]) for members in populations(system)]

    def total(members: Array) -> float:
        return max(float(state[members].sum()), 1.0 if reduced[members].any() else -math.inf)

    def error(total: float) -> float:
        return abs(total - 1)

    nearest = min(total(np.any(groups, axis=0)), max(map(total, groups), key=error), key=error)
    return nearest if error(nearest) > tolerance else None


def _r0_at(model: Model, state: Array) -> float:
    return float(effective_r(model.system, state[:, None], model.parameters[:, None])[0])


def _shares(
    model: Model, r0: float, free: Array | None, stable: Equilibrium | None, reduced: Array
) -> Iterator[Finding]:
    if (start := _wrong_total(model, model.start, _START_TOTAL_ERROR, reduced)) is not None:
        text = message(
            "The starting shares sum to {total}, not 1, so the run stands for {share:%} of the population.",
            total=start,
            share=start,
        )
        yield Finding("start-total", text)

    def drifts(state: Array) -> float | None:
        total = _wrong_total(model, state, _LONG_RUN_TOTAL_ERROR, reduced)
        return None if total is None or math.isclose(total, start or 1.0, rel_tol=_SAME_RTOL) else total

    if free is not None and (total := drifts(free)) is not None:
        scaled = _r0_at(model, free / (total or 1))
        proportional = r0 > 0 and math.isclose(scaled * total, r0, rel_tol=_SAME_RTOL)
        if proportional and len(populations(model.system)) == 1:
            text = message(
                "Births and deaths take the shares to a total of {total:.4g}, not 1. "
                "R₀ carries that factor: at a total of 1 it would be {scaled}, not {r0}.",
                total=total,
                scaled=scaled,
                r0=r0,
            )
            yield Finding("long-run-total", text, Severity.SERIOUS)
            return
    settled = free if stable is None else stable.point
    if settled is not None and (total := drifts(settled)) is not None:
        text = message(
            "In the long run the shares sum to {total}, not 1, so they are no longer shares of the living "
            "population.",
            total=total,
        )
        yield Finding("long-run-total", text)


def _population_drift(model: Model, r0: float, free: Array | None, leaving: ExitRates) -> Iterator[Finding]:
    if free is None:
        return
    system = model.system
    for members in populations(system):
        now, then = float(model.start[members].sum()), float(free[members].sum())
        # Those whom a reduced system leaves out may come back, and the healthy may join them.
        most = _MOST_UNLISTED if leaving.reduced[members].any() else _POPULATION_DRIFT
        least = 0 if leaving.unlisted[members & ~system.infected].any() else 1 / _POPULATION_DRIFT
        if now <= 0 or least <= then / now <= most:
            continue
        today = _r0_at(model, np.where(members, free * now / then, free)) if then > 0 else math.nan
        # With the population as a parameter, the compartments alone cannot be put at today's size.
        if 0 < today < math.inf and 0 < r0 < math.inf and not same_size(today, r0) and not _sizes(model):
            text = message(
                "Even without the disease, births and deaths take the population from {now} to {then}. "
                "R₀ describes that population: at today's size it would be {today}, not {r0}.",
                now=now,
                then=then,
                today=today,
                r0=r0,
            )
            yield Finding("long-run-total", text, Severity.SERIOUS)
        else:
            text = message(
                "Even without the disease, births and deaths take the population from {now} to {then}. "
                "R₀ and the equilibria describe that population, not today's.",
                now=now,
                then=then,
            )
            yield Finding("long-run-total", text)
        return


def _sizes(model: Model) -> dict[str, Array]:
    """The parameters that divide hosts in a rate of infection, as N does in βSI/N, each with those hosts."""
    system = model.system
    found = divisors(system, system.infection_flows)
    return {name: divided for name, divided in found.items() if not (divided & germs(system)).any()}


def _counted_by(model: Model, name: str, groups: list[Array], leaving: ExitRates) -> Array | None:
    """Whom the parameter counts: those whom it matches in a preset, or failing that, going by its name."""
    for preset in valid_presets(model):
        for members in groups:
            if same_size(preset.values[name], preset.start[members].sum()):
                return members
    system, sizes = model.system, _sizes(model)
    if not named_as_population(model.quantity(name)):
        return None
    if len(host_groups(system)) > 1 and model.declaration.units == "shares":
        # Shares of hosts and of vectors are linked by the ratio of their real numbers.
        return None
    divided = np.isin(system.species, system.species[sizes[name]]) & system.living
    others = (other for other in sizes if other != name and named_as_population(model.quantity(other)))
    if any((sizes[other] & divided).any() for other in others):
        # Each may count a part, such as an age group.
        return None
    people = divided & ~vectors(model, leaving)
    return people if sum((people & members).any() for members in host_groups(system)) == 1 else None


def _population_parameter(
    model: Model, r0: float, free: Array | None, leaving: ExitRates
) -> Iterator[Finding]:
    system, preset = model.system, model.with_preset(model.preset)
    for name, divided in _sizes(model).items():
        touched = [members for members in host_groups(system) if (members & divided).any()]
        groups = [*touched, np.any(host_groups(system), axis=0)]
        members, value = _counted_by(model, name, groups, leaving), model.values[name]
        if members is None or not all(system.susceptible[m].any() for m in touched if (m & members).any()):
            continue
        total = float(model.start[members].sum())
        # It may also count the dead, or everyone, or those whom births will bring.
        readings = [total, model.start[np.isin(system.species, system.species[members])].sum()]
        readings += [] if free is None else [free[members].sum()]
        if not same_size(preset.values[name], preset.start[members].sum()):
            readings.append(model.start[groups[-1]].sum())
        if total <= 0 or any(same_size(value, reading) for reading in readings):
            continue
        # A reduced system may start with people left out, but raising the parameter alone is not that.
        raised_alone = same_size(total, preset.start[members].sum()) and same_size(total, preset.values[name])
        if leaving.reduced[members].any() and total < value < _MOST_UNLISTED * total and not raised_alone:
            continue
        matched = float(r0_many(model, {name: np.array([total])})[0])
        if math.isfinite(matched + r0) and not math.isclose(matched, r0, rel_tol=_SAME_RTOL):
            text = message(
                "{name} is {value}, but the starting values add up to {total}. If {name} is the population, "
                "make them match: R₀ would then be {matched}, not {r0}.",
                name=model.quantity(name).short,
                value=value,
                total=total,
                matched=matched,
                r0=r0,
            )
            yield Finding("population-mismatch", text, Severity.SERIOUS)
