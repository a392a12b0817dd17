"""A rate as a sum of signed terms."""

from collections.abc import Callable, Collection, Iterator
from itertools import islice

import sympy

from epimodels.model.expression import Expr

# A rate that opens into more terms than this is left whole. Tuned.
_MOST_TERMS = 100


def is_negative(term: Expr) -> bool:
    """As it is written."""
    return bool(term.as_coeff_Mul()[0] < 0)


def upright(term: Expr) -> Expr:
    """(u − 1)I is −(1 − u)I, which shows its sign."""
    factors = sympy.Mul.make_args(term)
    turned = [f for f in factors if f.is_Add and f.as_coeff_Add()[0] < 0 and len(factors) > 1]
    return sympy.Mul((-1) ** len(turned), *(-f if f in turned else f for f in factors)) if turned else term


def numerator_of(term: Expr) -> set[Expr]:
    """The factors above the line, without their powers."""
    factors = (factor.as_base_exp() for factor in sympy.Mul.make_args(term) if not factor.is_Number)
    return {base for base, power in factors if power.is_positive}


def terms_of(rate: Expr, opens: Callable[[Expr, Expr], bool]) -> list[Expr]:
    """`opens(bracket, rest)` says whether to multiply a bracket out."""

    def opened(expression: Expr) -> Iterator[Expr]:
        for term in sympy.Add.make_args(expression):
            factors = sympy.Mul.make_args(term)
            for index in (i for i, factor in enumerate(factors) if factor.is_Add):
                rest = sympy.Mul(*factors[:index], *factors[index + 1 :])
                if opens(factors[index], rest):
                    for part in factors[index].args:
                        yield from opened(rest * part)
                    break
            else:
                yield term

    terms = list(islice(opened(rate), _MOST_TERMS + 1))
    return list(sympy.Add.make_args(sympy.Add(*terms))) if len(terms) <= _MOST_TERMS else [rate]


def cancelled(terms: list[Expr]) -> list[Expr]:
    """Without a common denominator: μ/(1 + aI) and μaI/(1 + aI) are μ."""
    for term in terms:
        for total, power in (factor.as_base_exp() for factor in sympy.Mul.make_args(term)):
            if total.is_Add and power.is_negative:
                rest = term / total.args[0]
                if (parts := {rest * part for part in total.args}) <= set(terms):
                    whole = sympy.Mul(*sympy.Mul.make_args(rest), total)
                    return cancelled([*(other for other in terms if other not in parts), whole])
    return terms


def signed_parts(rate: Expr, x: Collection[Expr]) -> list[Expr]:
    """Its positive terms and its negative ones, or the rate alone if its terms have one sign."""

    def opens(bracket: Expr, rest: Expr) -> bool:
        negative = [is_negative(term) for term in bracket.args]
        return all(negative) or (any(negative) and bracket.has(*x))

    terms = terms_of(rate, opens)
    parts = [sympy.Add(*(term for term in terms if is_negative(term) == side)) for side in (False, True)]
    return [rate] if 0 in parts else parts


def all_terms(rate: Expr) -> set[Expr]:
    """With every bracket multiplied out."""
    return set(terms_of(rate, lambda bracket, rest: True))
