"""Keeping formulas short: abbreviations, factors that read as positive, and elimination."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import compress
from typing import Any

import sympy
from sympy.polys.matrices.exceptions import DMError
from sympy.polys.polyerrors import BasePolynomialError

from epimodels.model.declaration import Declaration
from epimodels.model.expression import Expr, count_terms
from epimodels.model.functions import as_float
from epimodels.model.system import differentiate
from epimodels.model.terms import is_negative

# All are tuned. The longest formula shown, the longest expanded, and the terms that expanding must beat.
_READABLE_TERMS, _EXPANDABLE_TERMS, _TRIVIAL_SAVING = 160, 30, 2
# The longest sum in which abbreviations are spelled out, to see whether they cancel.
_CANCELLING_TERMS = 50
# A singular matrix, or rates that are not rational functions.
NO_CLOSED_FORM = (ArithmeticError, TypeError, ValueError, NotImplementedError, BasePolynomialError, DMError)


def readable(expression: Expr) -> bool:
    """A sum may be longer than a fraction, since it can be broken over lines."""
    most = _READABLE_TERMS * (2 if expression.is_Add else 1)
    return count_terms(expression) <= most and not expression.has(sympy.nan, sympy.zoo)


def shortest(expression: Expr) -> Expr:
    """α for α r + α (1 − r). Where nothing cancels, the expression stays as it was written."""
    terms = count_terms(expression)
    expanded = expression.expand() if terms < _EXPANDABLE_TERMS else expression
    return expanded if count_terms(expanded) < terms - _TRIVIAL_SAVING else expression


def exact(expression: Expr) -> Expr:
    return expression.xreplace({n: sympy.Rational(str(float(n))) for n in expression.atoms(sympy.Float)})


def factored(expression: Expr) -> Expr:
    """As `sympy.factor`, which can take minutes with a dozen parameters."""
    factors = []
    for factor in sympy.Mul.make_args(sympy.together(expression)):
        base, exponent = factor.as_base_exp()
        if base.is_Add and exponent.is_Integer:
            ring, polynomial = sympy.sring(base, field=True)
            parts = _irreducible(polynomial) if ring.ngens and polynomial else []
            constant = polynomial.LC / math.prod(part.LC for part in parts)
            factors += [e**exponent for e in (ring.domain.to_sympy(constant), *(p.as_expr() for p in parts))]
        else:
            factors.append(factor)
    return sympy.Mul(*factors)


def _irreducible(polynomial: Any) -> list[Any]:
    """Its factors, up to a constant. Those of A x + B are what A and B share, and what is then left."""
    ring, factors = polynomial.ring, []
    for x, lowest in zip(ring.gens, polynomial.tail_degrees(), strict=True):
        factors += [x] * lowest
    polynomial = polynomial.exquo(math.prod(factors, start=ring.one))
    if polynomial.is_ground:
        return factors
    linear = [x for x, degree in zip(ring.gens, polynomial.degrees(), strict=True) if degree == 1]
    if linear:
        for factor in _irreducible(
            min((polynomial.coeff_wrt(x, k) for x in linear for k in (0, 1)), key=len)
        ):
            quotient, remainder = polynomial.div(factor)
            if not remainder:
                polynomial = quotient
                factors.append(factor)
        rest = [polynomial]
    else:
        rest = [factor for factor, times in polynomial.factor_list()[1] for _time in range(times)]
    return factors + [factor.monic().clear_denoms()[1] for factor in rest]


def free_letters(declaration: Declaration, letters: Iterable[str], *, indexed: bool = False) -> list[str]:
    """Those that the model has not taken, alone or with a numeric subscript. Then the same with a tilde."""
    names = declaration.latex_names.values()
    taken = {re.sub(r"_\{\d+\}$", "", n) for n in names if "_" in n} if indexed else set(names)
    letters = list(letters)
    return [letter for letter in letters if letter not in taken] + [rf"\tilde{{{x}}}" for x in letters]


def positive_factors(product: Expr, declaration: Declaration, meanings: Mapping[Expr, Expr]) -> Expr:
    """(1 − u)·β, not −(u − 1)·β. `meanings` spells out abbreviations. Any other new symbol is 1."""
    # Just inside the usual values, which may be at an end such as u = 1.
    usual = {sympy.Symbol(n): sympy.Float(0.99 * q.default + 1e-9) for n, q in declaration.quantities.items()}
    usual |= dict.fromkeys(product.xreplace(meanings).atoms(sympy.Dummy), sympy.S.One)
    sign, factors = 1, []
    for factor in sympy.Mul.make_args(product):
        base, exponent = factor.as_base_exp()
        if base.is_Add and exponent.is_Integer and as_float(base.xreplace(meanings).xreplace(usual)) < 0:
            sign, base = sign * (-1) ** int(exponent % 2), -base
        factors.append(base**exponent)
    return sympy.Mul(sign, *factors)


@dataclass(frozen=True, eq=False)
class Shorthand:
    """The `equations`, with one symbol for each sum of parameters, so that products stay small.

    `exits` are the total rates of leaving a compartment, k₁ = γ + μ, which a reader may be shown.
    `hidden` are the other sums, such as 1 − u, which are always written out again.
    """

    declaration: Declaration
    equations: Sequence[Expr]
    exits: Mapping[Expr, Expr]
    hidden: Mapping[Expr, Expr]

    def spelled(self, expression: Expr) -> Expr:
        return expression.xreplace({**self.exits, **self.hidden})

    def abbreviated(self, expression: Expr) -> Expr:
        return expression.xreplace(
            {sign * total: sign * k for k, total in self.exits.items() for sign in (1, -1)}
        )

    def tidy(self, expression: Expr, *, positive: bool = False) -> Expr:
        """Factored, with each sum at its shortest: μ for k₁ − γ. A `positive` one has no minus in front."""
        powers = (factor.as_base_exp() for factor in sympy.Mul.make_args(factored(expression)))
        product = sympy.Mul(*(self._plainest(base) ** exponent for base, exponent in powers))
        product = positive_factors(product.xreplace(self.hidden), self.declaration, self.exits)
        for total in product.args if product.is_Mul and is_negative(product) else ():
            # b − a, not −(a − b).
            turned = positive or 2 * sum(map(is_negative, total.args)) >= len(total.args)
            if total.is_Add and total not in self.hidden.values() and turned:
                return -(product / total) * -total
        return product

    def _plainest(self, total: Expr) -> Expr:
        if not total.is_Add or count_terms(total) > _CANCELLING_TERMS:
            return total
        expanded = self.spelled(total).expand()
        if len(expanded.args) > 2 * len(total.args) + 2:
            return total
        return min(self.abbreviated(factored(expanded)), total, key=awkwardness)


def awkwardness(expression: Expr) -> int:
    """Its length, doubled if a difference hides its sign."""
    signs = ({is_negative(term) for term in total.args} for total in expression.atoms(sympy.Add))
    return count_terms(expression) * max(map(len, signs), default=1)


@lru_cache(maxsize=32)
def shorthand(declaration: Declaration) -> Shorthand:
    system, letter = declaration.system, free_letters(declaration, "kqcm", indexed=True)[0]
    exits: dict[Expr, Expr] = {}
    hidden: dict[Expr, Expr] = {}

    def hide(node: Expr) -> Expr:
        if node.is_Add and not node.has(*system.x):
            return exits.get(exact(node)) or hidden.setdefault(exact(node), sympy.Dummy())
        return node.func(*map(hide, node.args)) if node.is_Add or node.is_Mul or node.is_Pow else node

    sides: dict[Expr, list[Expr]] = {}
    for row in sorted(range(len(system.x)), key=lambda row: not system.infected[row]):
        # Flows of one form are added up: p β S I and (1 − p) β S I make β S I.
        x, losses = system.x[row], defaultdict[Expr, Expr](int)
        for rate in compress(system.rate_expressions, system.stoichiometry[row] < 0):
            constant, form = rate.as_independent(*system.x, as_Add=False)
            losses[form] += constant
        constants = {form: exact(shortest(constant)) for form, constant in losses.items()}
        # β(1 − u) cancels against the gains, and β − βu does not.
        constants |= {form: sympy.factor_terms(c) for form, c in constants.items() if form != x}
        if x in constants and constants[x].is_Add:
            exits.setdefault(constants[x], sympy.Dummy(f"{letter}_{{{len(exits) + 1}}}"))
        sides[x] = [hide(-form) * hide(constant) for form, constant in constants.items()]
        sides[x] += map(hide, compress(system.rate_expressions, system.stoichiometry[row] > 0))
    equations = [sympy.Add(*sides[x]) for x in system.x]
    return Shorthand(declaration, equations, *({k: v for v, k in sums.items()} for sums in (exits, hidden)))


def eliminate(
    equations: Mapping[Expr, Expr], unknowns: Iterable[Expr], reduced: Callable[[Expr], Expr]
) -> tuple[dict[Expr, Expr], list[Expr]]:
    """Solve as by hand: the easiest equation that is linear in an unknown, its own if it can be; and so on.

    Gives each unknown in terms of those after it, and the equations left over. `reduced` turns each into
    a polynomial.
    """
    left, pending = {owner: reduced(equation) for owner, equation in equations.items()}, list(unknowns)
    steps: dict[Expr, Expr] = {}

    def effort(option: tuple[Expr, Expr, Expr]) -> tuple[int, ...]:
        owner, x, slope = option
        return slope.has(*pending), sum(map(left[owner].has, equations)), owner != x, count_terms(left[owner])

    while True:
        slopes = ((owner, x, differentiate(left[owner], x)) for owner in left for x in pending)
        if not (options := [(owner, x, slope) for owner, x, slope in slopes if slope and not slope.has(x)]):
            return steps, [equation for equation in left.values() if equation != 0]
        owner, x, slope = min(options, key=effort)
        steps[x] = factored(-left.pop(owner).xreplace({x: sympy.S.Zero}) / slope)
        pending.remove(x)
        left |= {owner: reduced(e.xreplace({x: steps[x]})) for owner, e in left.items() if e.has(x)}


def numerator(expression: Expr) -> Expr:
    return sympy.numer(factored(expression))


def back_substituted(steps: Mapping[Expr, Expr]) -> dict[Expr, Expr]:
    """The steps of an elimination, each without the unknowns that were solved after it."""
    solved: dict[Expr, Expr] = {}
    for x, value in reversed(list(steps.items())):
        solved[x] = factored(value.xreplace(solved))
    return solved
