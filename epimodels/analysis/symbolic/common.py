"""What the results in symbols share: their time limit, their form, and the reasons to leave one out."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache, wraps
from itertools import compress
from typing import Any, TypeVar

import numpy as np
import sympy

from epimodels.analysis.algebra import NO_CLOSED_FORM, exact, factored, readable, shorthand
from epimodels.analysis.reproduction import own_reference_state, r0
from epimodels.analysis.symbolic_r0 import Derivation, derive, nobody_infected, values_at
from epimodels.language import Message, message
from epimodels.model import Model, limits
from epimodels.model.declaration import Declaration
from epimodels.model.expression import Expr
from epimodels.model.functions import as_float
from epimodels.model.terms import is_negative

T = TypeVar("T")

R0 = sympy.Dummy("R_0")
# For each derivation. Tuned.
_SECONDS = 5.0

TOO_SLOW = message("This takes too long to work out in symbols, so it is left out.")
TOO_LONG = message("In symbols this is too long to read, so it is left out.")
NOT_SOLVED = message("No closed form was found, so this is left out.")
DISAGREES = message("The formula found does not match the numbers at these values, so it is left out.")


class LeftOut(Exception):
    def __init__(self, reason: Message) -> None:
        super().__init__(reason)
        self.reason = reason


@dataclass(frozen=True)
class Line:
    """symbol = formula = value. There is no formula if it is too long, and a value for each state."""

    symbol: Expr
    formula: Expr | None
    values: tuple[float, ...] = ()


def line(symbol: Expr, formula: Expr, known: Mapping[Expr, Expr]) -> Line:
    return Line(symbol, formula if readable(formula) else None, (number(formula, known),))


def once(derivation: Callable[..., T]) -> Callable[..., T]:
    """Bounded in time and cached, and so is a failure."""

    @lru_cache(maxsize=64)
    def outcome(*args: Hashable) -> T | Message:
        try:
            found = limits.within_effort(lambda: derivation(*args), _SECONDS)
        except LeftOut as failure:
            return failure.reason
        except NO_CLOSED_FORM:
            return NOT_SOLVED
        return TOO_SLOW if found is None else found

    @wraps(derivation)
    def result(*args: Any) -> T:
        if isinstance(found := outcome(*args), Message):
            raise LeftOut(found)
        return found

    return result


def derivation_of(model: Model) -> Derivation:
    if model.declaration.groups:
        raise LeftOut(message("With groups, the formulas would be too long, so only numbers are given."))
    if model.system.clock is not None:
        raise LeftOut(message("The rates are functions of time, so only numbers are given."))
    if (derivation := derive(model)) is None or derivation.state is None:
        raise LeftOut(TOO_SLOW)
    return derivation


def known_values(model: Model, derivation: Derivation) -> dict[Expr, Expr]:
    """Of the parameters, abbreviations and R0, and of the compartments at the disease-free state."""
    known = values_at(model, own_reference_state(model))
    named = {**derivation.exits, **derivation.totals, R0: sympy.Float(r0(model))}
    return known | {symbol: meaning.xreplace(known) for symbol, meaning in named.items()}


def number(formula: Expr, known: Mapping[Expr, Expr]) -> float:
    value = as_float(formula.xreplace(known))
    return value if math.isfinite(value) else math.nan


def in_r0(declaration: Declaration, derivation: Derivation, expression: Expr) -> Expr:
    """Tidied, with a factor that vanishes at R0 = 1 written as R0 − 1, or R0² − 1 if R0 is a square root."""
    short = shorthand(declaration)
    product = short.tidy(expression)
    if derivation.r0 is None:
        return product
    power = 2 if any(f.as_base_exp()[1] == sympy.S.Half for f in sympy.Mul.make_args(derivation.r0)) else 1
    # With a root inside a sum, R0 − 1 is no factor of a polynomial.
    if any(not p.exp.is_Integer for p in (derivation.r0**power).atoms(sympy.Pow)):
        return product
    above, below = sympy.fraction(sympy.together(short.spelled(derivation.r0**power)))
    for factor in sympy.Mul.make_args(product):
        if not (factor.is_Add and readable(factor)):
            continue
        numerator, denominator = sympy.fraction(sympy.together(short.spelled(factor)))
        if not numerator.free_symbols >= (above - below).free_symbols > set():
            continue
        dividend, divisor = sympy.sring([numerator, above - below], field=True)[1]
        quotient, remainder = dividend.div(divisor)
        if not remainder:
            # With one more factor, a minus sign stays in front and is not multiplied into a sum.
            excess = sympy.Dummy()
            cofactor = excess * quotient.as_expr() * short.abbreviated(below / denominator)
            rest = short.tidy(cofactor) * (product / factor)
            sign = -1 if is_negative(rest) else 1
            return (sign * rest).xreplace({excess: sign * (R0**power - 1)})
    return product


def steady_equations(declaration: Declaration, derivation: Derivation) -> dict[Expr, Expr]:
    """What is 0 at rest, by compartment. A total that infection does not change has its value put in.

    In a closed population one equation follows from the others, so the total takes its place.
    """
    system, moving = declaration.system, ~declaration.system.counters
    equations = dict(compress(zip(system.x, shorthand(declaration).equations, strict=True), moving))
    for pool in np.unique(system.pools):
        members = (system.pools == pool) & moving & system.living
        if members.sum() < 2 or not (members & system.susceptible).any():
            continue
        total, first = (
            sympy.Add(*compress(system.x, members)),
            system.x[(members & system.susceptible).argmax()],
        )
        change = exact(sympy.Add(*compress(system.equations, members)))
        change = change.xreplace({first: sympy.Dummy() - total + first}).expand()
        size = factored(total.xreplace({**(derivation.state or {}), **nobody_infected(system)}))
        if change.has(*system.x) or size.has(*system.x) or size == 0:
            continue
        equations = {x: equation.subs(total, size) for x, equation in equations.items()}
        if change == 0:
            equations[first] = size - total
    return equations


def drivers(declaration: Declaration) -> list[Expr]:
    """The infected compartments, beginning with those of the first population that infect."""
    system = declaration.system
    infection = sympy.Tuple(*(system.rate_expressions[flow] for flow in system.infection_flows))
    numerators = sympy.Tuple(*map(sympy.numer, infection))
    return sorted(compress(system.x, system.infected), key=lambda x: not numerators.has(x))
