"""Which parameters set the pace of which flows, found from how the rates scale."""

from collections.abc import Collection
from functools import lru_cache

import numpy as np

from epimodels.model.codegen import Array, Compiled
from epimodels.model.model import Model


def probe_point(model: Model) -> tuple[Array, Array]:
    """A state and parameters, as columns. Uneven and non-zero, so that no term vanishes by chance."""
    state = np.linspace(0.5, 1.5, len(model.start))[:, None] * model.start.mean()
    values = np.array([model.values[p.name] or p.range[1] / 3 for p in model.declaration.parameters])[:, None]
    return state, values


def scaling_degrees(model: Model, rates: Compiled | None = None) -> tuple[Array, Array]:
    """The power of the whole state in each flow, (flows,), and of each parameter, (flows, parameters).

    Births have degree 0 in the state, βSI/N has 1 and βSI has 2. Halving an input shows its power.
    `rates` are those of the flows, unless others are given.
    """
    state, values = probe_point(model)
    rates = rates or model.system.rates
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
    degrees = np.nan_to_num(scaling_degrees(model)[1])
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


@lru_cache(maxsize=32)
def transmission_parameters(model: Model) -> tuple[str, ...]:
    """What a fit estimates first, and what "fewer contacts" scales."""
    flows = model.system.infection_flows
    return rate_constants(model, flows, "transmission") if flows else ()
