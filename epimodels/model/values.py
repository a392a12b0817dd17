"""Values that a file gives as formulas, such as mu = "1/70" and S = "N - 10".

A formula of numbers is just a number. A parameter that depends on others is a named expression, so that it
follows them in every result. A starting value keeps its formula, and follows it until it is set itself.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

import sympy

from epimodels.language import InputError, message
from epimodels.model.expression import Expr, parse_expression
from epimodels.model.functions import PI, as_float
from epimodels.model.schema import ModelFile, PresetEntry, at

TIME = sympy.Symbol("t")
_NAME = re.compile(r"(?<![\w.])[A-Za-z_]\w*")


def known_names(file: ModelFile) -> dict[str, Expr]:
    """What a formula may use before any named expression. A declared name wins over `t` and `pi`."""
    built_in = {"t": TIME, "pi": PI} if file.format > 1 else {}
    return {name: value for name, value in built_in.items() if name not in file.let} | {
        name: sympy.Symbol(name) for name in [*file.compartments, *file.parameters]
    }


def needed_first(needs: Mapping[str, Sequence[str]]) -> list[str]:
    """The names in an order in which each follows those that it needs."""
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        raise InputError(
            message(
                "The value of {name} depends on itself: {chain}. Give one of these a number.",
                name=error.args[1][0],
                chain=" → ".join(reversed(error.args[1])),
            )
        ) from None


def _expanded(file: ModelFile, formulas: Mapping[str, tuple[str, str]]) -> dict[str, Expr]:
    """Each formula, given with its place, in the names that have none. Those that it needs come first."""
    needs = {name: formulas.keys() & set(_NAME.findall(text)) for name, (_place, text) in formulas.items()}
    names = known_names(file)
    found: dict[str, Expr] = {}
    for name in needed_first({name: sorted(used) for name, used in needs.items()}):
        place, text = formulas[name]
        with at(place):
            found[name] = parse_expression(text, names | found)
    return found


def _formulas(file: ModelFile, section: str) -> dict[str, tuple[str, str]]:
    entries = getattr(file, section).items()
    return {name: (f"{section} › {name}", e.value) for name, e in entries if isinstance(e.value, str)}


def value_of(formula: Expr, values: Mapping[str, object]) -> float:
    for name in sorted(symbol.name for symbol in formula.free_symbols):
        if not isinstance(values.get(name), float):
            raise InputError(
                message("{name} has no single value at the start. Leave it out of this formula.", name=name)
            )
    number = as_float(formula.xreplace({s: sympy.Float(values[s.name]) for s in formula.free_symbols}))
    if not math.isfinite(number):
        raise InputError(message("The formula has no finite value. Check its numbers."))
    return number


def _with_numbers(file: ModelFile, section: str, numbers: Mapping[str, float]) -> ModelFile:
    entries = {
        name: entry.model_copy(update={"value": numbers.get(name, entry.value)})
        for name, entry in getattr(file, section).items()
    }
    return file.model_copy(update={section: entries})


def _parameters(file: ModelFile) -> ModelFile:
    typed, numbers, lets = _formulas(file, "parameters"), {}, {}
    for name, (place, text) in typed.items():
        with at(place):
            formula = parse_expression(text, known_names(file) | dict.fromkeys(file.let, TIME))
            if {*_NAME.findall(text)} & {*file.compartments, *file.let}:
                raise InputError(
                    message("A parameter may use numbers and other parameters. Move this formula to [let].")
                )
            if not formula.free_symbols:
                numbers[name] = value_of(formula, {})
    file = _with_numbers(file, "parameters", numbers)
    lets = {name: typed[name][1] for name in _expanded(file, _formulas(file, "parameters"))}
    parameters = {name: entry for name, entry in file.parameters.items() if name not in lets}
    levers = [name for name in file.levers if name not in lets]
    return file.model_copy(update={"parameters": parameters, "let": lets | file.let, "levers": levers})


def _preset(
    name: str, entry: PresetEntry, file: ModelFile, formulas: Mapping[str, tuple[str, str]]
) -> PresetEntry:
    """With the starting values that follow its own."""
    numbers = {key: value for key, value in entry.values.items() if not isinstance(value, str)}
    own = {k: (f"presets › {name} › {k}", v) for k, v in entry.values.items() if isinstance(v, str)}
    formulas = {key: formula for key, formula in {**formulas, **own}.items() if key not in numbers}
    values = _declared(file) | numbers
    found = dict(_values(_expanded(file, formulas), formulas, values, file))
    return entry.model_copy(update={"values": numbers | found})


def _declared(file: ModelFile) -> dict[str, object]:
    return {name: entry.value for name, entry in (*file.compartments.items(), *file.parameters.items())}


def _values(
    expanded: Mapping[str, Expr],
    formulas: Mapping[str, tuple[str, str]],
    values: Mapping[str, object],
    file: ModelFile,
) -> Iterator[tuple[str, float]]:
    for name, formula in expanded.items():
        if name not in file.let:
            with at(formulas[name][0]):
                yield name, value_of(formula, values)


def with_numbers(file: ModelFile) -> tuple[ModelFile, dict[str, Expr]]:
    """The file with every value worked out, and the formulas that its starting values follow."""
    file = _parameters(file)
    starts = _formulas(file, "compartments")
    if not starts and not any(isinstance(v, str) for p in file.presets.values() for v in p.values.values()):
        return file, {}
    formulas = starts | {name: (f"let › {name}", str(text)) for name, text in file.let.items()}
    expanded = _expanded(file, formulas)
    numbers = dict(_values(expanded, formulas, _declared(file), file))
    presets = {name: _preset(name, entry, file, formulas) for name, entry in file.presets.items()}
    file = _with_numbers(file, "compartments", numbers).model_copy(update={"presets": presets})
    return file, {name: expanded[name] for name in starts if expanded[name].free_symbols}
