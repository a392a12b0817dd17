"""Which compartments carry infection and which flows are new infections, checked against the rates."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from epimodels.language import Finding, Message, message
from epimodels.model.codegen import Array
from epimodels.model.elements import Flow, Quantity
from epimodels.model.schema import FlowEntry
from epimodels.model.system import System

_HEALTHY_ROLES = ("susceptible", "vaccinated")
# Rates that use time are looked at so often in a period, or else in the horizon. Tuned.
_LOOKS = 24


def flow_name(position: int, flow: Flow | FlowEntry) -> Message:
    ends = {"source": flow.source or "·", "target": flow.target or "·"}
    if flow.name:
        return message("Flow “{name}” ({source} → {target})", name=flow.name, **ends)
    return message("Flow {number} ({source} → {target})", number=position + 1, **ends)


def generic_values(compartments: Sequence[Quantity], parameters: Sequence[Quantity]) -> tuple[Array, Array]:
    """A state and parameters that are uneven and above 0, so that no term vanishes or cancels by chance."""
    total = sum(compartment.default for compartment in compartments) or 1.0
    values = np.array([parameter.default or parameter.range[1] / 3 for parameter in parameters])
    state = np.linspace(0.5, 1.3, len(compartments)) * total / len(compartments)
    return state, values * np.linspace(0.93, 0.97, len(values))


class Structure:
    """Answers which flows run when only some compartments hold anyone."""

    def __init__(
        self, compartments: Sequence[Quantity], parameters: Sequence[Quantity], flows: Sequence[Flow]
    ) -> None:
        self.compartments, self.flows = compartments, flows
        self.names = [compartment.name for compartment in compartments]
        self._system = System(compartments, parameters, flows, ())
        self._state, self._generic = generic_values(compartments, parameters)
        self.declared = np.array([parameter.default for parameter in parameters])
        # A season may switch a flow off, as max(0, cos t) does.
        clock = self._system.clock
        self._times = [0.0] if clock is None else np.linspace(0, parameters[clock].range[1], _LOOKS).tolist()

    def running(self, present: Collection[str], parameters: Array | None = None) -> set[Flow]:
        state = self._state * np.isin(self.names, list(present))
        parameters = self._generic if parameters is None else parameters
        rates = [self._system.rates(state, self._system.parameters_at(parameters, t)) for t in self._times]
        return {self.flows[row] for row in np.flatnonzero((np.abs(rates) > 0).any(axis=0)).tolist()}

    def group(self, name: str | None) -> set[str]:
        groups = dict(zip(self.names, self._system.species, strict=True))
        return {other for other, group in groups.items() if group == groups.get(name or "")}

    def reads(self, flow: Flow) -> set[str]:
        return {symbol.name for symbol in flow.rate.free_symbols} & set(self.names)


def _healthy(structure: Structure, listed: set[str]) -> set[str]:
    """What holds people with no infection at all: each group's main susceptible, and where they go."""
    starts = {compartment.name: compartment.default for compartment in structure.compartments}
    exposed = {f.source for f in structure.flows if f.source and f.target and structure.reads(f) - {f.source}}
    at_risk = [name for name in structure.names if name in exposed - listed]
    healthy = {c.name for c in structure.compartments if c.role in _HEALTHY_ROLES} - listed
    for name in at_risk:
        healthy.add(
            max((other for other in at_risk if other in structure.group(name)), key=starts.__getitem__)
        )
    while True:
        reached = {flow.target for flow in structure.running(healthy, structure.declared) if flow.target}
        if not (more := reached - listed - healthy):
            return healthy
        healthy |= more


def carriers(structure: Structure, listed: Collection[str]) -> set[str]:
    """The listed compartments, and any that infection fills and that can start it again on their own."""
    found, fed = set(listed), set(listed)
    healthy = _healthy(structure, found)
    while (
        more := {f.target for f in structure.flows if f.target and structure.reads(f) & fed} - fed - healthy
    ):
        fed |= more
    rest = set(structure.names) - fed
    anyway = structure.running(rest)
    started = {name: structure.running(rest | {name}) - anyway for name in fed - found}
    # Infection from outside the model takes people from a compartment that does not carry it.
    imports = any(flow.infection and flow.source for flow in anyway)

    def seeds(name: str, flow: Flow) -> bool:
        imported = imports and flow.infection and flow.source == name
        return flow.target in found and flow.source not in found and not imported

    while more := {name for name in fed - found if any(seeds(name, flow) for flow in started[name])}:
        found |= more
    return found


def carrier_findings(added: Sequence[str]) -> Iterator[Finding]:
    if added:
        text = message(
            "Infection also lives on in {names}, which can start new cases. The results count {names} as "
            "infected: list it so, to confirm that.",
            names=added,
        )
        yield Finding("unlisted-carrier", text)


def _new_infections(structure: Structure, infected: set[str], any_marked: bool) -> list[Flow]:
    """The flows that bring the uninfected in by contact. Shedding and onset only pass infection on."""
    uninfected = set(structure.names) - infected
    driven = structure.running(structure.names) - structure.running(uninfected)
    needs_hosts = set().union(*(driven - structure.running({*structure.names} - {n}) for n in uninfected))
    arrivals = [
        f for f in structure.flows if f in driven and f.target in infected and f.source not in infected
    ]

    def infects(flow: Flow) -> bool:
        reads = structure.reads(flow)
        if flow.source or flow in needs_hosts:
            return True
        # Susceptible who are left out of the equations show as 1 − y. Or else these are infected births.
        by_others = flow not in structure.running(uninfected | {flow.target or ""})
        return flow.target in reads and (by_others or bool(structure.group(flow.target) & uninfected))

    return [flow for flow in arrivals if infects(flow)] or ([] if any_marked else arrivals)


def checked_marks(
    structure: Structure, infected: set[str], typed: Sequence[Flow]
) -> tuple[list[Flow], list[Finding]]:
    """The flows with their infection marks put right, and a finding for each mark that was in doubt."""
    uninfected = set(structure.names) - infected
    onsets = [
        flow
        for flow in structure.flows
        if flow.infection
        and flow.source in infected
        and flow in structure.running(uninfected | {flow.source or ""})
    ]
    marked = [flow for flow in structure.flows if flow.infection and flow not in onsets]
    unmarked = [flow for flow in _new_infections(structure, infected, bool(marked)) if not flow.infection]

    def is_second_species(flow: Flow) -> bool:
        """Some leave vectors unmarked on purpose, so that only people count as cases."""
        group = structure.group(flow.target)
        own_spread = flow in structure.running(uninfected | group)
        return bool(marked) and not own_spread and not any(other.target in group for other in marked)

    def name(flow: Flow) -> Message:
        position = flow.origins[0][0]
        return flow_name(position, typed[position])

    findings = []
    for flow in onsets:
        if not any(other.origins[0] == flow.origins[0] for other in marked):
            text = message(
                "{flow} is marked as infection, but it moves people who are infected already. The results "
                "do not count it as new infections: remove its mark.",
                flow=name(flow),
            )
            findings.append(Finding("infection-mark", text))
    for flow in unmarked:
        if is_second_species(flow):
            text = message(
                "{flow} looks like infection, but is not marked. R₀ therefore counts a whole cycle through "
                "{name} as one generation. Mark the flow to count each step, as is usual.",
                flow=name(flow),
                name=flow.target,
            )
        else:
            text = message(
                "{flow} infects people, but is not marked as infection. The results count it as new "
                "infections: mark it, to confirm that.",
                flow=name(flow),
            )
        findings.append(Finding("infection-mark", text))
    infections = {*marked, *(flow for flow in unmarked if not is_second_species(flow))}
    flows = [replace(flow, infection=flow in infections) for flow in structure.flows]
    return flows, list({str(finding.text): finding for finding in findings}.values())
