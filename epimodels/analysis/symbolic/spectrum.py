"""The characteristic polynomial at the disease-free state, factored, with the Routh–Hurwitz conditions."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy

from epimodels.analysis.algebra import exact, factored, free_letters, readable, shorthand
from epimodels.analysis.summary import analyse
from epimodels.analysis.symbolic.common import (
    DISAGREES,
    R0,
    TOO_LONG,
    LeftOut,
    Line,
    derivation_of,
    in_r0,
    known_values,
    line,
    number,
    once,
)
from epimodels.analysis.symbolic_r0 import Derivation, nobody_infected
from epimodels.language import message
from epimodels.model import Model
from epimodels.model.declaration import Declaration
from epimodels.model.expression import Expr
from epimodels.model.functions import simplified
from epimodels.model.system import differentiate

# Above this degree, the conditions are too long to read.
_HIGHEST_DEGREE = 6
_RTOL = 1e-6


@dataclass(frozen=True)
class Root:
    """The polynomial has the factor (λ + `constant`) this many `times`."""

    constant: Expr
    eigenvalue: Expr
    value: float
    times: int


@dataclass(frozen=True)
class Remainder:
    """λⁿ + a₁λⁿ⁻¹ + … + aₙ. Its roots all have negative real parts just if each condition is above 0."""

    coefficients: tuple[Line, ...]
    conditions: tuple[tuple[Expr, float], ...]
    times: int


@dataclass(frozen=True)
class Spectrum:
    roots: tuple[Root, ...]
    remainders: tuple[Remainder, ...]


def spectrum(model: Model) -> Spectrum:
    derivation, declaration = derivation_of(model), model.declaration
    free = next((e for e in analyse(model).equilibria if e.kind == "disease-free"), None)
    if free is None:
        raise LeftOut(message("There is no disease-free equilibrium at these values."))
    known, product = known_values(model, derivation), np.ones(1)
    letters = iter(free_letters(declaration, "abcdefghjlnprsuz", indexed=True))
    roots, remainders = [], []
    for coefficients, eigenvalue, times in _factors(declaration, derivation):
        values = [number(coefficient, known) for coefficient in coefficients]
        for _time in range(times):
            product = np.convolve(product, [1, *values])
        if eigenvalue is not None:
            roots.append(Root(coefficients[0], eigenvalue, -values[0], times))
            continue
        letter = next(letters, "z")
        symbols = [sympy.Dummy(f"{letter}_{{{order}}}") for order in range(1, len(values) + 1)]
        numbers = dict(zip(symbols, map(sympy.Float, values), strict=True))
        conditions = tuple(
            (condition, number(condition, numbers)) for condition in hurwitz_conditions(symbols)
        )
        lines = tuple(line(*pair, known) for pair in zip(symbols, coefficients, strict=True))
        remainders.append(Remainder(lines, conditions, times))
    sizes = np.abs(free.eigenvalues)
    tolerance = _RTOL * np.poly(-sizes - _RTOL * sizes.max())
    if not (np.abs(product - np.poly(free.eigenvalues)) <= tolerance).all():
        raise LeftOut(DISAGREES)
    return Spectrum(tuple(roots), tuple(remainders))


def hurwitz_conditions(coefficients: Sequence[Expr]) -> list[Expr]:
    """In Liénard and Chipart's form: every coefficient, and every other Hurwitz determinant."""
    degree, padded = len(coefficients), dict(enumerate([1, *coefficients]))
    hurwitz = sympy.Matrix(degree, degree, lambda i, j: padded.get(2 * j - i + 1, 0))
    orders = reversed(range(degree - 1, 1, -2))
    return [*coefficients, *(hurwitz[:order, :order].det("laplace").expand() for order in orders)]


@once
def _factors(declaration: Declaration, derivation: Derivation) -> list[tuple[list[Expr], Expr | None, int]]:
    """Each factor's coefficients after the leading 1, its root if it is linear, and its multiplicity."""
    system, short, variable = declaration.system, shorthand(declaration), sympy.Dummy()
    # Abbreviations would hide the factor λ + μ that a population's total gives.
    rows = zip(short.equations, system.equations, system.infected, strict=True)
    equations = [abbreviated if infected else plain for abbreviated, plain, infected in rows]
    jacobian = sympy.Matrix([[differentiate(equation, x) for x in system.x] for equation in equations])
    state = {**(derivation.state or {}), **nobody_infected(system)}
    jacobian = exact(simplified(jacobian, state, derivation.signs)).applyfunc(factored)
    found: Counter[tuple[Expr, ...]] = Counter()
    for block in jacobian.strongly_connected_components():
        if len(block) > _HIGHEST_DEGREE:
            raise LeftOut(TOO_LONG)
        determinant = (variable * sympy.eye(len(block)) - jacobian.extract(block, block)).det("laplace")
        for factor in sympy.Mul.make_args(factored(determinant)):
            base, times = factor.as_base_exp()
            if base.has(variable):
                leading, *rest = sympy.Poly(base, variable).all_coeffs()
                found[tuple(in_r0(declaration, derivation, c / leading) for c in rest)] += int(times)
    if not all(readable(factor[0]) for factor in found if len(factor) == 1):
        raise LeftOut(TOO_LONG)
    return [
        (list(factor), _negated(factor[0]) if len(factor) == 1 else None, times)
        for factor, times in found.items()
    ]


def _negated(product: Expr) -> Expr:
    """k (R0 − 1) for k (1 − R0)."""
    differences = [f for f in sympy.Mul.make_args(product) if f.is_Add and f.has(R0)]
    return product / differences[0] * -differences[0] if differences else -product
