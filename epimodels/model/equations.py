"""A file's `[equations]` as the flows that they imply."""

from dataclasses import replace

from epimodels.language import InputError, message, unknown_name
from epimodels.model.declaration import Declaration
from epimodels.model.schema import FlowEntry, ModelFile, at


def equation_entries(file: ModelFile) -> dict[str, FlowEntry]:
    """Each right-hand side as one inflow, by its place in the file."""
    with at("equations"):
        for name in file.equations.keys() - file.compartments.keys():
            raise InputError(unknown_name(name, file.compartments))
        if missing := [name for name in file.compartments if name not in file.equations]:
            raise InputError(message("There is no equation for {names}. Give each one.", names=missing))
    return {
        f"equations › {name}": FlowEntry.model_validate({"to": name, "rate": rate})
        for name, rate in file.equations.items()
    }


def as_flows(declaration: Declaration) -> Declaration:
    """Once split and marked, the flows are numbered as if they had been typed, and their marks stand."""
    flows = tuple(replace(flow, origins=((position, 1),)) for position, flow in enumerate(declaration.flows))
    corrections = tuple(found for found in declaration.corrections if found.code != "infection-mark")
    return replace(declaration, flows=flows, typed_flows=flows, corrections=corrections)
