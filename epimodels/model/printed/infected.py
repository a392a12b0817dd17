"""Which compartments a model's flows suggest are infected, and which are vectors."""

from collections.abc import Sequence
from itertools import compress

import sympy

from epimodels.model.balance import reached
from epimodels.model.declaration import Declaration
from epimodels.model.elements import Flow
from epimodels.model.expression import Expr
from epimodels.model.naming import named_as_recovered, names_the_dead
from epimodels.model.transmission import Structure


def _contacts(structure: Structure) -> dict[Flow, set[str]]:
    """The flows that may be infections, each with the compartments that drive it."""
    moves = [flow for flow in structure.flows if flow.source and flow.target]
    found = {
        flow: {n for n in structure.reads(flow) if flow in structure.running({flow.source or "", n})}
        for flow in moves
        if flow not in structure.running({flow.source or ""})
    }
    # Imported cases hide the contact in β(I + ε)S.
    found = found or {f: others for f in moves if (others := structure.reads(f) - {f.source})}
    if found:
        return found
    # The susceptible are left out, as in β(1 − I)I, or their loss is not the gain.
    entries = [f for f in structure.flows if not f.source and f not in structure.running(())]
    loops = {
        f: structure.reads(f)
        for f in entries
        if len(structure.reads(f) - {f.target}) > 1 or f.target in structure.reads(f)
    }
    susceptible = _first_susceptible(structure.names) if len(loops) > 1 else None
    everyone = set(structure.names)
    return {
        flow: {
            n
            for n in reads
            if flow in structure.running({n}) or flow not in structure.running(everyone - {n})
        }
        for flow, reads in loops.items()
        if flow.target != susceptible
    }


def _first_susceptible(names: Sequence[str]) -> str | None:
    return next((name for name in names if name[0] in "Ss"), None)


def _exit_rates(flows: Sequence[Flow], name: str) -> set[Expr]:
    return {flow.rate / sympy.Symbol(name) for flow in flows if flow.source == name and not flow.target}


def likely_infected(declaration: Declaration) -> list[str]:
    """Those between being infected and infecting others, and those who are still ill after that.

    It goes by the flows alone, and not by the compartments that the declaration lists.
    """
    compartments, flows = declaration.template.compartments, declaration.template.flows
    structure = Structure(compartments, declaration.template.parameters, flows)
    names, anyway, contacts = structure.names, structure.running(()), _contacts(structure)
    # Progress and shedding need nobody else.
    steps = [
        (name, flow.target)
        for name in names
        for flow in structure.running({name}) - anyway - contacts.keys()
        if flow.source in (None, name)
    ]
    targets = {flow.target or "" for flow in contacts}
    at_risk = [name for name in names if name not in targets and any(f.source == name for f in contacts)]
    pools = [[other for other in at_risk if other in structure.group(name)] for name in at_risk]
    main = {_first_susceptible(pool) or pool[0] for pool in pools}
    # Where the loss of the susceptible is not the gain of the infected, they only show in the gain.
    met = [name for name in names if name not in targets and any({name} < d for d in contacts.values())]
    main = main or {name for name in [_first_susceptible(met), names[0]] if name in met}
    healthy = reached(main, [(origin, end) for origin, end in steps if end not in targets])
    steps = [(origin, end) for origin, end in steps if origin not in healthy and end not in healthy]

    after = reached(targets, steps)
    found = after & reached(set().union(*contacts.values()) & after, [(end, origin) for origin, end in steps])
    # Those who take care on hearing the news are driven by it too, but drive nothing.
    infections = [drivers for flow, drivers in contacts.items() if flow.target in found]
    found = after & reached(set().union(*infections) & after, [(end, origin) for origin, end in steps])

    dead = {c.name for c in compartments if names_the_dead(c.name, c.role)}
    over = dead | {compartment.name for compartment in compartments if named_as_recovered(compartment)}
    natural = set().union(*(_exit_rates(flows, name) for name in healthy))
    for name in after - over:
        moves_on = any(f.source == name and f.target in after - dead and f not in contacts for f in flows)
        exits = _exit_rates(flows, name)
        if moves_on or (exits & natural and exits - natural):
            found.add(name)
    return [name for name in names if name in (found or targets)] or names[-1:]


def infected_species(declaration: Declaration) -> list[tuple[str, ...]]:
    """The compartments of each species that catches the infection."""
    system, names = declaration.system, [compartment.name for compartment in declaration.compartments]
    targets = (names.index(flow.target or "") for flow in declaration.flows if flow.infection)
    labels = dict.fromkeys(system.species[row] for row in sorted(targets))
    return [tuple(compress(names, system.species == label)) for label in labels]


def likely_vectors(declaration: Declaration) -> list[tuple[str, ...]]:
    """The species that catch it only from others, and never recover while those do, or else end in v."""
    species, flows, infected = infected_species(declaration), declaration.flows, set(declaration.infected)

    def recovers(members: Sequence[str]) -> bool:
        return any(f.source in infected & {*members} and f.target and f.target not in infected for f in flows)

    def is_vector(members: Sequence[str]) -> bool:
        sources = [
            {symbol.name for symbol in flow.rate.free_symbols} & infected
            for flow in flows
            if flow.infection and flow.target in members
        ]
        named = all(len(name) > 1 and name[-1] in "vV" for name in members)
        lifelong = not recovers(members) and any(map(recovers, species))
        return any(drivers - {*members} for drivers in sources) and (named or lifelong)

    found = list(filter(is_vector, species))
    return found if len(found) < len(species) else []
