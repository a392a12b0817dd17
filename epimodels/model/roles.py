"""What each flow counts as: deaths, recoveries, doses. Runs, fits and scenarios all go by this."""

from collections.abc import Collection, Mapping, Sequence
from typing import get_args

import sympy

from epimodels.model.elements import Flow, Quantity
from epimodels.model.expression import Expr
from epimodels.model.schema import FlowRole

_HEALTHY_ROLES = ("susceptible", "vaccinated", "recovered")
_ILL_ROLES = ("exposed", "infectious", "hospital")
DEATHS = ("natural-death", "disease-death")


def inherited_role(flow: Flow, parameter_roles: Mapping[str, str | None]) -> str | None:
    """A flow driven by a death rate is deaths, and so on."""
    if flow.infection:
        return None
    roles = {parameter_roles.get(symbol.name) for symbol in flow.rate.free_symbols} & set(get_args(FlowRole))
    if flow.source is None:
        return "birth" if roles & {"birth", "natural-death"} else None
    return roles.pop() if len(roles) == 1 else None


def flow_roles(
    compartments: Sequence[Quantity], flows: Sequence[Flow], infected: Collection[str]
) -> tuple[str | None, ...]:
    """Each flow's role, with what the file leaves unsaid read from the structure.

    A flow of the living into a dead compartment is a death. It is from the disease, unless it is marked as
    natural or its rate a person is one at which the healthy die or leave too. If no flow is marked as
    recovery, every move from an infected compartment to a living, uninfected one is.
    """
    dead = {c.name for c in compartments if c.role == "dead"}
    known_healthy = {c.name for c in compartments if c.role in _HEALTHY_ROLES}
    known_healthy |= {flow.source for flow in flows if flow.infection and flow.source}
    # A body that awaits burial has been counted already. A newborn who replaces someone has not.
    counted = dead | ({flow.target for flow in flows if flow.role in DEATHS and flow.target} - known_healthy)
    ill = {*infected, *(c.name for c in compartments if c.role in _ILL_ROLES)}
    # The ill may go on to a compartment that is not listed as infected, such as a hospital.
    while onward := {f.target for f in flows if f.source in ill and f.target} - ill - known_healthy:
        ill |= onward
    healthy = {c.name for c in compartments} - ill - counted
    background = {_per_person(f) for f in flows if f.source in healthy and f.target in (None, *dead)}

    def stated(flow: Flow) -> str | None:
        if flow.source in counted or flow.target not in dead or flow.role in DEATHS:
            return flow.role
        return "natural-death" if _per_person(flow) in background else "disease-death"

    def ends_illness(flow: Flow) -> bool:
        return flow.source in infected and flow.target not in (None, *infected, *counted)

    roles = [stated(flow) for flow in flows]
    if "recovery" in roles:
        return tuple(roles)
    return tuple(
        "recovery" if role is None and ends_illness(flow) else role
        for role, flow in zip(roles, flows, strict=True)
    )


def _per_person(flow: Flow) -> Expr:
    return flow.rate / sympy.Symbol(flow.source) if flow.source else flow.rate
