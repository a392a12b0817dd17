"""The running cost L, as a formula: one that was typed, or the quadratic one that weights stand for."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import sympy

from epimodels.language import InputError, message
from epimodels.model import Model
from epimodels.model.declaration import Declaration
from epimodels.model.expression import Expr, parse_expression
from epimodels.model.functions import PI, Mixing
from epimodels.model.population import starting_total
from epimodels.model.printed.reading import read_value

# The name of the terms that hold no compartment.
FIXED = "fixed cost"


@dataclass(frozen=True)
class RunningCost:
    """L is `written` for a reader, and is the sum of the `terms`, in which named expressions are written out.

    Each term has one of the `names`, which lists the compartments in it. The `constants` are the symbols
    that the model does not declare. Their names hold a space, which no declared name does.
    """

    written: Expr
    terms: tuple[Expr, ...]
    names: tuple[str, ...]
    constants: Mapping[Expr, float]


def time_symbol(declaration: Declaration) -> Expr:
    """A cost may use time even if no rate does, as for discounting. A declared `t` wins."""
    taken = "t" in {*declaration.template.quantities, *declaration.template.lets}
    return sympy.Symbol("the time" if taken and declaration.system.clock is None else "t")


def quadratic_cost(
    model: Model, weights: Mapping[str, float], efforts: Mapping[str, float], rests: Mapping[str, float]
) -> RunningCost:
    """½ (Σ weight · share² + Σ effort · (control − rest)²)"""
    constants: dict[Expr, float] = {}

    def constant(name: str, value: float) -> Expr:
        constants[sympy.Symbol(name)] = value
        return sympy.Symbol(name)

    squares = [
        constant(f"weight {name}", weight) * sympy.Symbol(name) ** 2 / sympy.Symbol("starting total") ** 2
        for name, weight in weights.items()
        if weight
    ]
    for name, effort in efforts.items():
        price = constant(f"effort {name}", effort)
        rest = constant(f"rest {name}", rests[name]) if rests[name] else 0
        squares.append(price * (sympy.Symbol(name) - rest) ** 2)
    constant("starting total", starting_total(model))
    return _split(model.declaration, [square / 2 for square in squares], constants)


@lru_cache(maxsize=64)
def typed_cost(declaration: Declaration, text: str, controls: tuple[str, ...]) -> RunningCost:
    meanings, symbols = _meanings(declaration), [sympy.Symbol(name) for name in controls]
    names = {"pi": PI} | {symbol.name: symbol for symbol in (time_symbol(declaration), *meanings)}
    for name, formula in declaration.lets.items():
        # A named expression must not hide a control, or the optimality condition could not be solved for it.
        if name in names and meanings[names[name]].has(*symbols):
            names[name] = formula.xreplace({sympy.Symbol(other): now for other, now in names.items()})
    # A formula has no square brackets, so one group's I[young] is read under another name.
    for number, name in enumerate([name for name in names if "[" in name]):
        symbol = names.pop(name)
        text, found = re.subn(rf"\b{re.escape(name)}", f" _{number} ", text)
        names |= {f"_{number}": symbol} if found else {}
    try:
        text = _as_formula(text, names, time_symbol(declaration).name != "t")
        written = parse_expression(text, names)
        # Written out, it must keep within the limits too.
        parse_expression(text, {name: value.xreplace(meanings) for name, value in names.items()})
    except InputError as error:
        raise InputError(message("In the cost: {problem}", problem=error.text)) from None
    if declaration.groups and written.has(Mixing):
        raise InputError(
            message("A cost cannot use contact() or total(). A compartment stands for its total.")
        )
    cost = _split(declaration, list(_summands(written, [*_states(declaration), *symbols])), {}, written)
    if cost.names == (FIXED,):
        raise InputError(
            message(
                "The cost holds no compartment, so nothing is worth controlling. Add {names:or}.",
                names=declaration.template.infected,
            )
        )
    return cost


def _as_formula(text: str, names: Mapping[str, Expr], declares_t: bool) -> str:
    """A cost may also be typed as it is printed: 0,5u₁²(t)."""
    try:
        parse_expression(text, names)
    except InputError:
        if any(name.startswith("_") for name in names):
            raise
        return read_value(text, [name for name in names if name != "t" or declares_t])
    return text


@lru_cache(maxsize=64)
def _meanings(declaration: Declaration) -> dict[Expr, Expr]:
    """Each name that a cost may use, in the system's own symbols. With groups, I is the total of them all."""
    meanings = {
        sympy.Symbol(name): sympy.Add(*map(sympy.Symbol, declaration.members(name)))
        for name in (*(c.stem for c in declaration.compartments), *declaration.quantities)
    }
    if not declaration.groups:
        for name, formula in declaration.lets.items():
            meanings[sympy.Symbol(name)] = formula.xreplace(meanings)
    return meanings


def _states(declaration: Declaration) -> list[Expr]:
    compartments = set(declaration.system.x)
    return [
        symbol for symbol, meaning in _meanings(declaration).items() if meaning.free_symbols & compartments
    ]


def _summands(expression: Expr, varying: Sequence[Expr]) -> Iterator[Expr]:
    """A factor such as ½ or a discount is multiplied into the sum that follows it."""
    factor, rest = expression.as_independent(*varying, as_Add=False)
    if rest.is_Add:
        yield from (factor * summand for term in rest.args for summand in _summands(term, varying))
    else:
        yield expression


def _split(
    declaration: Declaration, summands: Sequence[Expr], constants: Mapping[Expr, float], written: Expr = None
) -> RunningCost:
    states, terms = _states(declaration), {FIXED: sympy.S.Zero}
    for summand in summands:
        name = ", ".join(state.name for state in states if summand.has(state)) or FIXED
        terms[name] = terms.get(name, 0) + summand.xreplace(_meanings(declaration))
    written = sympy.Add(*summands) if written is None else written
    return RunningCost(written, tuple(terms.values()), tuple(terms), constants)
