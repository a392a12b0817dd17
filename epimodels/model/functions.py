"""The functions that a rate may use.

SymPy's own versions rewrite their arguments, which can take for ever on `exp(9e9 * log(9 * x))`.
These only know their derivatives.
"""

# mypy: allow-subclassing-any
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import sympy


class exp(sympy.Function):
    def fdiff(self, argindex: int = 1) -> Any:
        return self


class log(sympy.Function):
    def fdiff(self, argindex: int = 1) -> Any:
        return 1 / self.args[0]


class step(sympy.Function):
    """1 where the argument is at least 0, and otherwise 0."""

    def fdiff(self, argindex: int = 1) -> Any:
        return sympy.S.Zero


class minimum(sympy.Function):
    def fdiff(self, argindex: int = 1) -> Any:
        first = step(self.args[1] - self.args[0])
        return first if argindex == 1 else 1 - first


class maximum(sympy.Function):
    def fdiff(self, argindex: int = 1) -> Any:
        first = step(self.args[0] - self.args[1])
        return first if argindex == 1 else 1 - first


class power(sympy.Function):
    """A power that need not be whole. A base that rounding took below zero counts as zero."""

    def fdiff(self, argindex: int = 1) -> Any:
        base, exponent = self.args
        return exponent * power(base, exponent - 1) if argindex == 1 else self * log(base)


ON_FLOATS: dict[str, Callable[..., Any]] = {
    "exp": math.exp,
    "log": math.log,
    "step": lambda x: float(x >= 0),
    "minimum": min,
    "maximum": max,
    "power": lambda base, exponent: max(base, 0.0) ** exponent,
}

ON_ARRAYS: dict[str, Callable[..., Any]] = {
    "exp": np.exp,
    "log": np.log,
    "step": lambda x: np.heaviside(x, 1.0),
    "minimum": np.minimum,
    "maximum": np.maximum,
    "power": lambda base, exponent: np.maximum(base, 0.0) ** exponent,
}
