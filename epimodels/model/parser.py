"""From the text of a model file to its declaration."""

import copyreg
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeVar

import sympy

from epimodels.language import InputError, Message, message, unknown_name
from epimodels.model import limits
from epimodels.model.declaration import Declaration, worked_out
from epimodels.model.elements import Flow, Preset, Requirement
from epimodels.model.equations import as_flows, equation_entries
from epimodels.model.expression import Expr, count_terms, parse_expression
from epimodels.model.functions import SHARE
from epimodels.model.group_reader import read_groups
from epimodels.model.grouped_declaration import check_mixing, with_groups
from epimodels.model.naming import lever_rank
from epimodels.model.net_rates import ordinary_flows
from epimodels.model.quantities import SHARE_ROLES, compartment, parameter
from epimodels.model.roles import inherited_role
from epimodels.model.schema import (
    FlowEntry,
    ModelFile,
    at,
    read_model_file,
)
from epimodels.model.time_units import TIME_UNITS
from epimodels.model.timing import contact_findings, unit_findings, with_days, with_time
from epimodels.model.transmission import Structure, carrier_findings, carriers, checked_marks, flow_name
from epimodels.model.values import known_names, with_numbers

T = TypeVar("T")

_LEVER_ROLES = ("vaccination", *SHARE_ROLES, "transmission")
# Where a file does not say, starting values that sum to no more than this are shares. Tuned.
_MOST_SHARES = 1.5


@lru_cache(maxsize=64)
def read_declaration(text: str, by_day: bool = False) -> Declaration:
    """`by_day` gives the same model with a day as its unit of time."""
    typed = read_model_file(text)
    _check_names([*typed.compartments, *typed.parameters, *typed.let])
    file, starts = _in_time(lambda: with_numbers(typed))
    groups = read_groups(file, by_day)
    declaration = replace(_in_time(lambda: _declare(text, file)), starts=starts)
    # Rates too intricate to be split in time stay as they were typed.
    flows = limits.within_effort(lambda: _ordinary(declaration))
    one = _checked(replace(declaration, flows=flows or declaration.flows), file)
    one = as_flows(one) if file.equations else one
    one = replace(one, corrections=(*one.corrections, *unit_findings(one), *contact_findings(one, groups)))
    one = with_days(one) if by_day else one
    check_mixing(one, groups)
    return with_groups(one, groups, file) if groups else one


# Generated functions do not pickle; the text that they come from does.
def _pickled(declaration: Declaration) -> tuple[Any, ...]:
    converted = declaration.time_unit != declaration.declared_unit
    return read_declaration, (declaration.source, True) if converted else (declaration.source,)


copyreg.pickle(Declaration, _pickled)


def _in_time(work: Callable[[], T]) -> T:
    if (result := limits.within_effort(work)) is None:
        raise _too_large()
    return result


def _too_large() -> InputError:
    return InputError(
        message(
            "The model's formulas are too large together: the limit is {limit} terms. "
            "Simplify the longest ones.",
            limit=limits.MAX_MODEL_TERMS,
        )
    )


def _declare(text: str, file: ModelFile) -> Declaration:
    _check_names([flow.name for flow in file.flows if flow.name])
    _check_known("infected", file.infected, file.compartments)
    _check_known("levers", file.levers, file.parameters)
    for name, preset in file.presets.items():
        for key in preset.values.keys() & file.let.keys():
            with at(f"presets › {name}"):
                raise InputError(worked_out(key))
        _check_known(f"presets › {name}", preset.values, [*file.compartments, *file.parameters])

    written = ({"share": SHARE} if file.groups else {}) | known_names(file)
    expanded, lets = dict(written), {}
    for name, formula in file.let.items():
        with at(f"let › {name}"):
            lets[name] = parse_expression(str(formula), written)
            expanded[name] = parse_expression(str(formula), expanded)
        written[name] = sympy.Symbol(name)

    flows = []
    entries: list[tuple[Message | str, FlowEntry]] = [(flow_name(i, f), f) for i, f in enumerate(file.flows)]
    for position, (place, entry) in enumerate(entries or list(equation_entries(file).items())):
        with at(place):
            flows.append(_flow(position, entry, file, written, expanded))
    if sum(count_terms(flow.rate) for flow in flows) > limits.MAX_MODEL_TERMS:
        raise _too_large()

    total = sum(entry.number for entry in file.compartments.values())
    units = file.units or ("shares" if total <= _MOST_SHARES else "people")
    unit = TIME_UNITS[file.time_unit]
    horizon = file.days or unit.horizon
    presets = {
        name: Preset(
            entry.label or name,
            entry.days or horizon,
            {key: value for key, value in entry.values.items() if isinstance(value, float)},
        )
        for name, entry in file.presets.items()
    }
    declaration = Declaration(
        source=text,
        name=file.name,
        description=file.description,
        credit=file.credit,
        units=units,
        population=file.population,
        compartments=tuple(
            compartment(name, entry, units, total) for name, entry in file.compartments.items()
        ),
        parameters=tuple(parameter(name, entry) for name, entry in file.parameters.items()),
        infected=tuple(name for name in file.compartments if name in file.infected),
        levers=tuple(dict.fromkeys(file.levers)) or _likely_levers(file),
        lets=lets,
        flows=tuple(flows),
        typed_flows=tuple(flows),
        requirements=tuple(_requirement(line, expanded) for line in file.requires),
        presets=presets or {"default": Preset(message("As declared").template, horizon, {})},
        time_unit=unit,
        declared_unit=unit,
    )
    return with_time(declaration, file, expanded)


def _ordinary(declaration: Declaration) -> tuple[Flow, ...]:
    """With net rates split, and their parts written with the named expressions again."""
    expanded: dict[Expr, Expr] = {}
    for name, formula in declaration.lets.items():
        expanded[sympy.Symbol(name)] = formula.xreplace(expanded)
    named = {formula: symbol for symbol, formula in expanded.items() if formula.args}
    names = [compartment.name for compartment in declaration.compartments]
    return tuple(
        flow if flow in declaration.flows else replace(flow, written=flow.rate.xreplace(named))
        for flow in ordinary_flows(declaration.flows, names, declaration.infected)
    )


def _checked(declaration: Declaration, file: ModelFile) -> Declaration:
    """With the carriers and the infections that its rates show, and then each flow's role."""
    structure = Structure(declaration.compartments, declaration.parameters, declaration.flows)
    infected = carriers(structure, declaration.infected)
    for position, flow in enumerate(declaration.typed_flows):
        if flow.infection and flow.target not in infected:
            with at(flow_name(position, flow)):
                raise InputError(
                    message(
                        "An infection flow must lead to an infected compartment: {infected:or}. "
                        "Change its “to”, or list that compartment as infected.",
                        infected=file.infected,
                    )
                )
    flows, findings = checked_marks(structure, infected, declaration.typed_flows)
    names = tuple(name for name in file.compartments if name in infected)
    roles = {name: entry.role for name, entry in file.parameters.items()}
    return replace(
        declaration,
        infected=names,
        flows=tuple(replace(flow, role=flow.role or inherited_role(flow, roles)) for flow in flows),
        corrections=(*carrier_findings([name for name in names if name not in file.infected]), *findings),
    )


def _check_names(names: list[str]) -> None:
    for name in names:
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", name):
            raise InputError(
                message(
                    "“{name}” cannot be a name. Start with a letter from A to Z, then use up to 39 letters, "
                    "digits or _.",
                    name=name[:60],
                )
            )
        if names.count(name) > 1:
            raise InputError(message("“{name}” is declared twice. Rename one of them.", name=name))


def _check_known(place: str, names: Iterable[str | None], known: Iterable[str]) -> None:
    for name in names:
        if name is not None and name not in known:
            with at(place):
                raise InputError(unknown_name(name, known))


def _flow(
    position: int,
    entry: FlowEntry,
    file: ModelFile,
    written: Mapping[str, Expr],
    expanded: Mapping[str, Expr],
) -> Flow:
    _check_known("from", [entry.source], file.compartments)
    _check_known("to", [entry.target], file.compartments)
    if entry.source == entry.target:
        raise InputError(message("A flow needs a “from”, a “to” or both, and they must differ."))
    rate, shown = (parse_expression(str(entry.rate), names) for names in (expanded, written))
    origins = ((position, 1),)
    return Flow(
        entry.source, entry.target, rate, shown, entry.infection, entry.label, entry.role, origins, entry.name
    )


def _likely_levers(file: ModelFile) -> tuple[str, ...]:
    by_role = [name for role in _LEVER_ROLES for name, entry in file.parameters.items() if entry.role == role]
    return tuple(by_role or sorted(file.parameters, key=lever_rank))[:4]


def _requirement(line: str, names: Mapping[str, Expr]) -> Requirement:
    parts = re.split(r"(>=|<=|>|<)", line)
    with at(f"requires › {line[:80]}"):
        if len(parts) != 3:
            raise InputError(message("Write one comparison, such as “delta >= delta1 + delta2”."))
        left, right = parse_expression(parts[0], names), parse_expression(parts[2], names)
    larger, smaller = (left, right) if parts[1].startswith(">") else (right, left)
    return Requirement(line, larger, smaller, strict=len(parts[1]) == 1)
