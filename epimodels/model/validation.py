"""Slips in a model's structure that leave it runnable but probably wrong."""

from functools import lru_cache

import numpy as np

from epimodels.language import Finding, Severity, message
from epimodels.model.declaration import Declaration
from epimodels.model.transmission import flow_name, generic_values


@lru_cache(maxsize=64)
def structure_warnings(declaration: Declaration) -> tuple[Finding, ...]:
    findings = list(declaration.corrections)
    if declaration.ages_without_births:
        text = message(
            "People age, but nobody is born, so the young groups empty and the long run means nothing. Go by "
            "today's effective R and the curves, or add births to the first group."
        )
        findings.append(Finding("ageing-without-births", text, Severity.CRITICAL))
    declaration = declaration.template
    system = declaration.system
    if not system.infection_flows:
        text = message(
            "No flow is marked as infection, so there is no R₀. Mark the flow by which people are infected."
        )
        findings.append(Finding("no-infection-flow", text, Severity.CRITICAL))

    # Column i is a state in which only compartment i is empty.
    state, parameters = generic_values(declaration.compartments, declaration.parameters)
    rates = system.rates((1 - np.eye(len(state))) * state[:, None], parameters[:, None])
    names = [compartment.name for compartment in declaration.compartments]
    for index, flow in enumerate(declaration.flows):
        if flow.source is not None and rates[index, names.index(flow.source)] > 0:
            text = message(
                "{flow} keeps draining {name} when it is empty, and can drive it below zero. "
                "Multiply the rate by {name}.",
                flow=flow_name(flow.origins[-1][0], flow),
                name=flow.source,
            )
            findings.append(Finding("drains-when-empty", text))
    return tuple(findings)
