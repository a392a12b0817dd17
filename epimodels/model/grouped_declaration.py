"""From one group's declaration to that of the whole model."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import compress

import numpy as np

from epimodels.export import Array
from epimodels.language import Finding, InputError, Severity, message
from epimodels.model import limits
from epimodels.model.declaration import Declaration
from epimodels.model.elements import Quantity
from epimodels.model.expression import Expr
from epimodels.model.functions import Mixing, contact
from epimodels.model.grouped_system import GroupedSystem
from epimodels.model.groups import Groups, contact_warnings
from epimodels.model.population import people_in
from epimodels.model.quantities import compartment, parameter
from epimodels.model.schema import ModelFile, Values
from epimodels.model.stratification import repeated_formulas


def _formulas(one: Declaration) -> list[Expr]:
    sides = (side for requirement in one.requirements for side in (requirement.larger, requirement.smaller))
    return [*(flow.rate for flow in one.flows), *sides]


def check_mixing(one: Declaration, groups: Groups | None) -> None:
    formulas = _formulas(one)
    if groups is None and any(formula.has(Mixing) for formula in formulas):
        raise InputError(message("contact(…) and total(…) add over groups. Add [groups], or remove them."))
    if groups and groups.contacts is None and any(formula.has(contact) for formula in formulas):
        raise InputError(message("contact(…) needs a matrix. Give [groups] its “contacts”, or a “country”."))


def _check_size(one: Declaration, groups: Groups) -> None:
    count = len(groups)
    # A sum over groups is written out once for each, and so is a sum within it.
    terms = count * sum(_terms(formula, count) for formula in _formulas(one))
    for size, most, what in (
        (count * len(one.compartments), limits.MAX_ALL_COMPARTMENTS, message("compartments")),
        (
            len(one.parameters) + (count - 1) * len(groups.listed),
            limits.MAX_ALL_PARAMETERS,
            message("parameters"),
        ),
        (count * len(one.flows), limits.MAX_ALL_FLOWS, message("flows")),
        (terms, limits.MAX_ALL_TERMS, message("terms in its formulas")),
    ):
        if size > most:
            raise InputError(
                message(
                    "With {count} groups the model has {size} {what}, and the limit is {most}. "
                    "Merge some groups, or simplify the model.",
                    count=count,
                    size=size,
                    what=what,
                    most=most,
                )
            )


def _terms(formula: Expr, groups: int) -> int:
    inner = sum(_terms(arg, groups) for arg in formula.args)
    return 1 + inner * (groups if isinstance(formula, Mixing) else 1)


def _each(value: Values, groups: Groups, *, split: bool) -> list[float]:
    """One number is `split` by the groups' shares, as a starting value is, or else holds for each."""
    each = np.array(value) if isinstance(value, list) else float(value) * (groups.shares if split else 1.0)
    return list(np.broadcast_to(each, len(groups)).tolist())


def _compartments(one: Declaration, groups: Groups, file: ModelFile) -> tuple[Quantity, ...]:
    values = {name: _each(entry.value, groups, split=True) for name, entry in file.compartments.items()}
    sizes = np.sum(list(values.values()), axis=0).tolist()
    if sum(sizes) > 0 and min(sizes) <= 0:
        raise InputError(
            message(
                "Nobody starts in the group “{name}”. Give it people, or remove it.",
                name=groups.names[int(np.argmin(sizes))],
            )
        )
    return tuple(
        replace(compartment(name, entry, one.units, size), name=member, default=value, group=group)
        for name, entry in file.compartments.items()
        for member, value, group, size in zip(
            groups.members(name), values[name], groups.names, sizes, strict=True
        )
    )


def _parameters(one: Declaration, groups: Groups, file: ModelFile) -> Iterator[Quantity]:
    for shared in one.parameters:
        if shared.name not in groups.listed:
            yield shared
            continue
        entry = file.parameters[shared.name]
        values = _each(entry.value, groups, split=False)
        for member, value, group in zip(groups.members(shared.name), values, groups.names, strict=True):
            own = parameter(shared.name, entry.model_copy(update={"value": value})) if value else shared
            yield replace(own, name=member, default=value, group=group)


def _preset_values(given: Mapping[str, Values], groups: Groups, file: ModelFile) -> dict[str, float]:
    values: dict[str, float] = {}
    for name, value in given.items():
        if name in file.compartments or name in groups.listed:
            each = _each(value, groups, split=name in file.compartments)
            values |= zip(groups.members(name), each, strict=True)
        elif isinstance(value, float):
            values[name] = value
    return values


def _warnings(one: Declaration, groups: Groups, people: Array) -> Iterator[Finding]:
    rates = [flow.rate for flow in one.flows]
    if any(rate.has(contact) for rate in rates):
        yield from contact_warnings(groups, people)
    elif len(groups) > 1 and not any(rate.has(Mixing) for rate in rates):
        text = message(
            "No formula uses contact(…), so each group infects only its own members. To let them meet, "
            "write the infection as in q * S * contact(I / N)."
        )
        yield Finding("groups-apart", text, Severity.SERIOUS)


def with_groups(one: Declaration, groups: Groups, file: ModelFile) -> Declaration:
    _check_size(one, groups)
    compartments, parameters = _compartments(one, groups, file), tuple(_parameters(one, groups, file))
    people = people_in(one.system)
    ageing = [c.name for c in compress(one.compartments, people & groups.ageing.any())]
    system = GroupedSystem(one.system, compartments, parameters, ageing, groups)
    repeated = (*file.compartments, *groups.listed)
    requirements = (
        replace(requirement, larger=larger, smaller=smaller)
        for requirement in one.requirements
        for larger, smaller in zip(
            *repeated_formulas((requirement.larger, requirement.smaller), repeated, groups), strict=True
        )
    )
    sizes = np.reshape([c.default for c in compartments], (-1, len(groups)))[people].sum(axis=0)
    presets = {
        name: replace(one.presets[name], values=_preset_values(entry.values, groups, file))
        for name, entry in file.presets.items()
    }
    return replace(
        one,
        compartments=compartments,
        parameters=parameters,
        infected=tuple(system.declared_infected),
        levers=tuple(p.name for lever in one.levers for p in parameters if p.stem == lever),
        lets={},
        flows=tuple(system.flows),
        requirements=tuple(dict.fromkeys(requirements)),
        presets=presets or one.presets,
        corrections=(*one.corrections, *_warnings(one, groups, sizes if sizes.all() else groups.shares)),
        groups=groups,
        grouped=system,
        one_group=one,
    )
