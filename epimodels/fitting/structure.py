"""What a fit needs to know of a model, read from its flows."""

from collections.abc import Collection

import numpy as np

from epimodels.analysis.demography import populations
from epimodels.analysis.reproduction import split_stoichiometry
from epimodels.language import InputError, message
from epimodels.model import Array, Model, built_in_model

DEFAULT_MODEL, DEFAULT_VALUES = "sir", {"gamma": 1 / 7}


def people_in(model: Model) -> Array:
    """The compartments that make up the population: not the dead, nor germs in water."""
    return np.asarray(np.any(populations(model.system), axis=0))


def default_model() -> Model:
    """SIR with a week's infectious period, for when nothing is known but the counts."""
    return built_in_model(DEFAULT_MODEL).with_values(DEFAULT_VALUES)


def _degrees(model: Model) -> tuple[Array, Array]:
    """The power of the whole state in each flow, (flows,), and of each parameter, (flows, parameters)."""
    state = np.linspace(0.5, 1.5, len(model.start))[:, None] * model.start.mean()
    values = np.array([model.values[p.name] or p.range[1] / 3 for p in model.declaration.parameters])[:, None]
    rates = model.system.rates
    with np.errstate(all="ignore"):
        base = rates(state, values)
        of_state = -np.log2(rates(state / 2, values) / base)[:, 0]
        of_parameters = -np.log2(rates(state, values * (1 - np.eye(len(values)) / 2)) / base)
    return np.round(of_state, 6), np.round(of_parameters, 6)


def rate_constants(model: Model, flows: Collection[int], role: str) -> tuple[str, ...]:
    """The parameters that set the pace of these flows: by their role, or as a factor of these flows alone."""
    parameters = model.declaration.parameters
    used = {symbol.name for flow in flows for symbol in model.declaration.flows[flow].rate.free_symbols}
    if declared := tuple(p.name for p in parameters if p.role == role and p.name in used):
        return declared
    degrees = np.nan_to_num(_degrees(model)[1])
    own = ~np.delete(degrees, list(flows), axis=0).any(axis=0)
    # A factor common to all the flows comes first, and a rate before a share.
    order = sorted(
        np.flatnonzero(own), key=lambda i: (-(degrees[list(flows), i] == 1).sum(), -parameters[i].bounds[1])
    )
    found = (next((parameters[i].name for i in order if degrees[flow, i] == 1), None) for flow in flows)
    if factors := tuple(dict.fromkeys(name for name in found if name)):
        return factors
    # With imported cases, say, no parameter scales the whole flow. Take the one that scales most of it.
    shares = degrees[list(flows)].sum(axis=0) * own
    return (parameters[int(shares.argmax())].name,) if shares.max(initial=0) > 0 else ()


def transmission_names(model: Model) -> tuple[str, ...]:
    return rate_constants(model, model.system.infection_flows, "transmission")


def seed_name(model: Model) -> str:
    """The infected compartment that stands for the outbreak's size on the first day."""
    infected = model.declaration.infected
    if not infected:
        raise InputError(message("The model has no infected compartment, so it cannot be fitted to cases."))
    return next((name for name in infected if model.values[name] > 0), infected[0])


def outcome_flows(model: Model, outcome: str) -> tuple[int, ...]:
    """The flows that are "recoveries" or "deaths" from the disease."""
    declaration = model.declaration
    if declared := declaration.flows_with("recovery" if outcome == "recoveries" else "disease-death"):
        return declared
    living = {
        c.name: c.role != "dead" for c in declaration.compartments if c.name not in declaration.infected
    }
    return tuple(
        index
        for index, flow in enumerate(declaration.flows)
        if flow.source in declaration.infected and living.get(flow.target or "") == (outcome == "recoveries")
    )


def days_infected(model: Model, state: Array, parameters: Array) -> float:
    """The mean time that a new case spends in the infected compartments."""
    system = model.system
    arrivals, departures = split_stoichiometry(system)
    moves = departures @ system.gradients(state, parameters)[:, system.infected]
    entries = arrivals @ system.rates(state, parameters)
    if not (np.isfinite(moves).all() and entries.sum() > 0):
        return np.nan
    return float((np.linalg.pinv(moves) @ entries).sum() / entries.sum())


def resized(model: Model, population: float) -> Model:
    """The same epidemic among `population` people. A model in shares needs no change.

    Births a day grow with the population, and rates per pair of people shrink.
    """
    factor = population / model.start[people_in(model)].sum()
    if model.declaration.units == "shares" or abs(factor - 1) < 1e-12:
        return model
    values = {name: model.values[name] * factor for name in model.compartment_names}
    parameters = model.declaration.parameters
    of_state, of_parameters = _degrees(model)
    unaffected = ~np.nan_to_num(of_parameters[of_state == 1]).any(axis=0)
    for degree, row in zip(of_state, of_parameters, strict=True):
        # A parameter that divides a rate per pair, and equals the population, is the population.
        for size in (parameters[i].name for i in np.flatnonzero((row == -1) & unaffected) if degree == 2):
            if np.isclose(model.values[size] * factor, population, rtol=0.05):
                values[size] = model.values[size] * factor
    for degree, row in zip(of_state, of_parameters, strict=True):
        factors = [
            parameters[i] for i in np.flatnonzero((row == 1) & unaffected) if parameters[i].bounds[1] > 1
        ]
        if (
            degree in (0, 2)
            and factors
            and not any(parameters[i].name in values for i in np.flatnonzero(row))
        ):
            values[factors[0].name] = model.values[factors[0].name] * factor ** (1 - degree)
    return model.with_values(values)
