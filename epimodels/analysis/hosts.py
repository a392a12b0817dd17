"""Who the compartments stand for where no role says: people, the dead, vectors, germs or cells."""

from functools import lru_cache
from itertools import compress

import numpy as np

from epimodels.model import Array
from epimodels.model.declaration import Declaration
from epimodels.model.system import System


@lru_cache(maxsize=64)
def host_groups(system: System) -> tuple[Array, ...]:
    """The living of each infected species, even if its susceptible are left out, as in β(1 − I)I."""
    entered = (system.stoichiometry[:, infections(system)] > 0).any(axis=1)
    labels = np.unique(system.species[system.susceptible | entered])
    return tuple((system.species == label) & system.living for label in labels) or (system.living,)


def moves(system: System) -> Array:
    """Whether a flow leads from the row's compartment to the column's."""
    return np.asarray((system.stoichiometry < 0) @ (system.stoichiometry > 0).T)


def names_in(system: System, flows: Array) -> set[str]:
    """The compartments and parameters in the rates of these flows."""
    return set().union(*compress(_names_by_flow(system), flows))


@lru_cache(maxsize=64)
def _names_by_flow(system: System) -> tuple[frozenset[str], ...]:
    return tuple(frozenset(symbol.name for symbol in rate.free_symbols) for rate in system.rate_expressions)


def compartments_in(system: System, flows: Array) -> Array:
    return np.isin([x.name for x in system.x], list(names_in(system, flows)))


def infections(system: System) -> Array:
    """Whether each flow is one of infection."""
    return np.isin(range(len(system.rate_expressions)), system.infection_flows)


def entries(system: System, members: Array) -> Array:
    """Whether each flow adds to the total of these compartments."""
    return np.asarray(system.stoichiometry[members].sum(axis=0) > 0)


def exits(system: System, members: Array) -> Array:
    """Whether each flow leads from one of these compartments to none of the living."""
    arrives = (system.stoichiometry[system.living] > 0).any(axis=0)
    return np.asarray((system.stoichiometry[members] < 0).any(axis=0) & ~arrives)


@lru_cache(maxsize=64)
def germs(system: System) -> Array:
    """The compartments that infected hosts feed without moving there, and that infect: water, or virus."""
    hosts = np.any(host_groups(system), axis=0)
    infecting = compartments_in(system, infections(system))
    found = np.zeros_like(hosts)
    for label in np.unique(system.species[infecting & system.living & ~hosts]):
        members = system.species == label
        if (compartments_in(system, entries(system, members)) & hosts & system.infected).any():
            found |= members
    return np.asarray(found)


@lru_cache(maxsize=64)
def may_be_cells(declaration: Declaration) -> bool:
    """Within one host, a free virus infects cells, and none becomes immune. Human limits do not apply."""
    system = declaration.system
    immune = (
        moves(system)[system.infected].any(axis=0) & system.living & ~system.infected & ~system.susceptible
    )
    roles = {q.role for q in declaration.quantities.values()} | {flow.role for flow in declaration.flows}
    return bool(germs(system).any() and not immune.any() and not roles & {"recovery", "recovered"})
