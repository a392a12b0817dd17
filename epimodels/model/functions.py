"""The functions that a rate may use.

SymPy's own versions rewrite their arguments, which can take for ever on `exp(9e9 * log(9 * x))`.
These only know their derivatives, and `simplified` applies a few rules that cannot grow a formula.
"""

# mypy: allow-subclassing-any
import math
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np
import sympy

# Nested powers multiply exponents and digits, and big-number arithmetic cannot be interrupted. Tuned.
_LARGEST_EXPONENT, _LARGEST_BITS = 400, 2_000
# A power of plain numbers is worked out if it ends within this many decimals: √4, but not √2.
_SHORT_DECIMALS = 6


class exp(sympy.Function):
    def fdiff(self, argindex: int = 1) -> Any:
        return self


class log(sympy.Function):
    def fdiff(self, argindex: int = 1) -> Any:
        return 1 / self.args[0]


class sin(sympy.Function):
    def fdiff(self, argindex: int = 1) -> Any:
        return cos(self.args[0])


class cos(sympy.Function):
    def fdiff(self, argindex: int = 1) -> Any:
        return -sin(self.args[0])


class pi(sympy.Function):
    """π times its argument. As a function of 1, π is no symbol, and no number for SymPy to work with."""

    def _sympystr(self, printer: Any) -> str:
        return "pi"


PI = pi(1)


class step(sympy.Function):
    """1 where the argument is at least 0, and otherwise 0."""

    def fdiff(self, argindex: int = 1) -> Any:
        return sympy.S.Zero


class Choice(sympy.Function):
    """The first argument where `margin` is at least 0, and otherwise the second."""

    def fdiff(self, argindex: int = 1) -> Any:
        first = step(self.margin)
        return first if argindex == 1 else 1 - first


class minimum(Choice):
    @property
    def margin(self) -> Any:
        return _reduced(self.args[1] - self.args[0])


class maximum(Choice):
    @property
    def margin(self) -> Any:
        return _reduced(self.args[0] - self.args[1])


def _reduced(difference: Any) -> Any:
    """With each common factor such as I replaced by its sign, where 0 counts as positive.

    min(a I, b I) is a tie at I = 0, where R0 is taken, but b − a still says which slope applies.
    """
    terms = [sympy.Mul.make_args(term) for term in sympy.Add.make_args(difference)]
    shared = set(terms[0]).intersection(*terms)
    common = {f for f in shared if not f.is_Number and never_negative(f, f.free_symbols)}
    rest = sympy.Add(*(sympy.Mul(*(f for f in term if f not in common)) for term in terms))
    return sympy.Mul(rest, *(2 * step(f) - 1 for f in common))


def never_negative(node: Any, nonnegative: Collection[Any]) -> bool:
    """Whether that is plain from its form, given these symbols that never are."""
    if node in nonnegative or isinstance(node, exp | power | pi):
        return True
    if node.is_Pow:
        return never_negative(node.base, nonnegative)
    if node.is_Add or node.is_Mul or isinstance(node, Choice | Mixing | share):
        return all(never_negative(arg, nonnegative) for arg in node.args)
    return bool(node.is_Number and node.is_nonnegative)


class power(sympy.Function):
    """A power that need not be whole. A base that rounding took below zero counts as zero."""

    def fdiff(self, argindex: int = 1) -> Any:
        base, exponent = self.args
        return exponent * power(base, exponent - 1) if argindex == 1 else self * log(base)


class Mixing(sympy.Function):
    """A sum over all groups. In a single group, it is its argument."""

    def fdiff(self, argindex: int = 1) -> Any:
        return sympy.S.One


class contact(Mixing):
    """Each group is weighted by the contacts with it."""


class total(Mixing):
    """Each group counts once."""


class share(sympy.Function):
    """A group's share of the population. As a function of 1, it is no symbol, and 1 in a single group."""


SHARE = share(1)
_IN_ONE_GROUP = dict.fromkeys(("contact", "total", "share"), lambda x: x)
_ON_BOTH = _IN_ONE_GROUP | {"pi": lambda x: math.pi * x}

ON_FLOATS: dict[str, Callable[..., Any]] = _ON_BOTH | {
    "exp": math.exp,
    "log": math.log,
    "sin": math.sin,
    "cos": math.cos,
    "step": lambda x: float(x >= 0),
    "minimum": min,
    "maximum": max,
    "power": lambda base, exponent: max(base, 0.0) ** exponent,
}

ON_ARRAYS: dict[str, Callable[..., Any]] = _ON_BOTH | {
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "step": lambda x: np.heaviside(x, 1.0),
    "minimum": np.minimum,
    "maximum": np.maximum,
    "power": lambda base, exponent: np.maximum(base, 0.0) ** exponent,
}


def deciding_expressions(rates: Iterable[Any]) -> list[Any]:
    """Those whose signs settle each min, max and power of zero in these rates and their derivatives."""
    found = []
    for rate in rates:
        found += [choice.margin for choice in rate.atoms(Choice)]
        found += [node.args[1] - order for node in rate.atoms(power) for order in (0, 1)]
    return [expression for expression in dict.fromkeys(found) if not expression.is_Number]


def simplified(
    expression: Any,
    values: Mapping[Any, Any] | None = None,
    signs: Mapping[Any, int] | None = None,
    nonnegative: Collection[Any] = (),
) -> Any:
    """A formula or matrix with `values` put in, and without exp(0), min(0, 1) and the like.

    `signs` holds −1, 0 or 1 for any of the `deciding_expressions`, as they read before `values` go in.
    """

    def sign(node: Any) -> int | None:
        if signs and node in signs:
            return signs[node]
        value = visit(node)
        return int(sympy.sign(value)) if value.is_Rational or value.is_Float else None

    @cache
    def visit(node: Any) -> Any:
        if not node.args:
            return (values or {}).get(node, node)
        if isinstance(node, Choice) and (side := sign(node.margin)) is not None:
            return visit(node.args[0 if side >= 0 else 1])
        if isinstance(node, step) and never_negative(node.args[0], nonnegative):
            return sympy.S.One
        if isinstance(node, step) and (side := sign(node.args[0])) is not None:
            return sympy.Integer(int(side >= 0))
        args = tuple(map(visit, node.args))
        if isinstance(node, power) and _is(args[0], 0) and (side := sign(node.args[1])) is not None:
            return sympy.S.Zero**side
        new = _by_identity(node if args == node.args else node.func(*args))
        return node if _oversized(new) else new

    return expression.applyfunc(visit) if expression.is_Matrix else visit(expression)


def _is(node: Any, number: int) -> bool:
    """To SymPy, 1.0 is not 1."""
    return bool((node.is_Rational or node.is_Float) and float(node) == number)


def _by_identity(node: Any) -> Any:
    if isinstance(node, exp | cos | sin) and _is(node.args[0], 0):
        return sympy.S.Zero if isinstance(node, sin) else sympy.S.One
    if isinstance(node, log) and _is(node.args[0], 1):
        return sympy.S.Zero
    if isinstance(node, step) and len(inner := node.args[0].atoms(step)) == 1:
        # The step of a sign that `_reduced` left.
        (first,) = inner
        return {2 * first - 1: first, 1 - 2 * first: 1 - first}.get(node.args[0], node)
    if isinstance(node, power):
        base, exponent = node.args
        if _is(base, 1) or _is(exponent, 0):
            return sympy.S.One
        if _is(exponent, 1):
            return base
        if math.isfinite(value := as_float(node)) and value and round(value, _SHORT_DECIMALS) == value:
            return sympy.Rational(str(value))
    return node


def _oversized(node: Any) -> bool:
    return any(
        (part.is_Rational and max(abs(part.p), part.q).bit_length() > _LARGEST_BITS)
        or (part.is_Pow and abs(part.exp) > _LARGEST_EXPONENT)
        for part in sympy.Mul.make_args(node)
    )


def as_float(node: Any) -> float:
    """NaN if the formula holds a symbol or has no value."""
    if node.free_symbols:
        return math.nan
    operations = ON_FLOATS | {"Add": lambda *x: sum(x), "Mul": lambda *x: math.prod(x), "Pow": math.pow}
    try:
        return float(operations[type(node).__name__](*map(as_float, node.args)) if node.args else node)
    except (ArithmeticError, TypeError, ValueError):
        return math.nan
