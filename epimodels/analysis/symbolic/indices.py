"""The sensitivity indices of R0, in symbols."""

import math

import sympy

from epimodels.analysis.algebra import shorthand
from epimodels.analysis.summary import analyse
from epimodels.analysis.symbolic.common import (
    DISAGREES,
    LeftOut,
    Line,
    derivation_of,
    known_values,
    line,
    once,
)
from epimodels.analysis.symbolic_r0 import Derivation, valid_formulas
from epimodels.language import message
from epimodels.model import Model
from epimodels.model.declaration import Declaration
from epimodels.model.expression import Expr, count_terms
from epimodels.model.functions import power
from epimodels.model.system import differentiate

# The numerical indices are finite differences.
_TOLERANCE = 1e-5
# A longer sum of fractions is not put over one denominator, which is slow and seldom shorter. Tuned.
_COMBINED_TERMS = 70


def indices(model: Model) -> tuple[Line, ...]:
    """(∂R0/∂p)·(p/R0) for each parameter p that R0 depends on."""
    derivation, expected = derivation_of(model), analyse(model).sensitivity
    formula = derivation.r0
    if formula is None or formula.has(*model.system.x) or formula not in valid_formulas(model, derivation):
        raise LeftOut(message("R₀ has no short formula in the parameters alone, so its indices have none."))
    known = known_values(model, derivation)
    lines = [line(p, index, known) for p, index in _indices(model.declaration, derivation).items()]
    for found in lines:
        if not math.isclose(
            found.values[0], expected[found.symbol.name], rel_tol=_TOLERANCE, abs_tol=_TOLERANCE
        ):
            raise LeftOut(DISAGREES)
    return tuple(found for found in lines if found.formula != 0)


def _as_power(factor: Expr) -> tuple[Expr, Expr]:
    base, order = factor.as_base_exp()
    return (
        (base.args[0], order * base.args[1])
        if isinstance(base, power) and base.args[1].is_Number
        else (base, order)
    )


@once
def _indices(declaration: Declaration, derivation: Derivation) -> dict[Expr, Expr]:
    short = shorthand(declaration)
    powers = list(map(_as_power, sympy.Mul.make_args(short.abbreviated(derivation.r0))))

    def slope(formula: Expr, p: Expr) -> Expr:
        through = (differentiate(formula, k) * differentiate(total, p) for k, total in short.exits.items())
        return sympy.Add(differentiate(formula, p), *through)

    def index(p: Expr) -> Expr:
        """The index of a product is the sum of its factors' indices."""
        terms = sympy.Add(*(short.tidy(order * p * slope(base, p)) / base for base, order in powers))
        combined = short.tidy(terms) if count_terms(terms) <= _COMBINED_TERMS else terms
        return min(combined, terms, key=count_terms)

    return {p: index(p) for p in declaration.system.p}
