"""Expressions as fast Python and JavaScript. The source holds numbered variables and no typed text."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import sympy

from epimodels.export import Array as Array
from epimodels.model.expression import Expr
from epimodels.model.functions import ON_ARRAYS, ON_FLOATS
from epimodels.model.terms import is_negative

Bound: TypeAlias = Callable[[Any], list[Any]]


def as_scalars(table: Array) -> Array:
    """A table's one column, if that is all: NumPy is far quicker on scalars than on arrays of one."""
    return table[:, 0] if table.shape[1:] == (1,) else table


@dataclass(frozen=True, eq=False)
class Compiled:
    """A function of variables `x` and constants `p`.

    `on_floats(p)` and `on_arrays(p)` do the work that depends on `p` alone, and return a function
    of `x` that gives a flat list. Calling the object evaluates many points at once.
    """

    shape: tuple[int, ...]
    on_floats: Callable[[Any], Bound]
    on_arrays: Callable[[Any], Bound]
    javascript: str
    nonzero: tuple[int, ...]

    def __call__(self, x: Array, p: Array) -> Array:
        """`x` is (variables, ...) and `p` is (constants, ...); the result is (*shape, ...)."""
        points = x.shape[1:] if x.shape[1:] == p.shape[1:] else np.broadcast_shapes(x.shape[1:], p.shape[1:])
        out = np.zeros((math.prod(self.shape), *points))
        with np.errstate(all="ignore"):
            values = self.on_arrays(as_scalars(p))(as_scalars(x))
        for index in self.nonzero:
            out[index] = values[index]
        return out.reshape(self.shape + points)


class _Program:
    """Straight-line code in the syntax that both languages share, each subexpression once."""

    def __init__(self, variables: Sequence[Expr], constants: Sequence[Expr]) -> None:
        self.names = {symbol: f"x{i}" for i, symbol in enumerate(variables)}
        self.names |= {symbol: f"p{i}" for i, symbol in enumerate(constants)}
        self.varying = {self.names[symbol] for symbol in variables}
        self.temporaries: dict[str, str] = {}

    def emit(self, node: Expr) -> str:
        if node not in self.names:
            self.names[node] = self._emit(node)
        return self.names[node]

    def _store(self, code: str, operands: Sequence[str]) -> str:
        name = self.temporaries.setdefault(code, f"t{len(self.temporaries)}")
        if not self.varying.isdisjoint(operands):
            self.varying.add(name)
        return name

    def _emit(self, node: Expr) -> str:
        if node.is_Number:
            return f"({float(node)!r})"
        if node.is_Add:
            signs = ["-" if is_negative(term) else "+" for term in node.args]
            terms = [
                self.emit(-term if sign == "-" else term) for sign, term in zip(signs, node.args, strict=True)
            ]
            code = " ".join(f"{sign} {term}" for sign, term in sorted(zip(signs, terms, strict=True)))
            return self._store(code.removeprefix("+ "), terms)
        if node.is_Mul:
            factors = [self.emit(factor) for factor in node.args]
            fixed = [factor for factor in factors if factor not in self.varying]
            if 1 < len(fixed) < len(factors):
                factors = [self._store(" * ".join(fixed), fixed), *(f for f in factors if f in self.varying)]
            return self._store(" * ".join(factors), factors)
        if node.is_Pow and node.exp.is_Integer:
            base = self.emit(node.base)
            return self._store(f"1.0 / {base}" if node.exp == -1 else f"{base} ** ({int(node.exp)})", [base])
        function = "power" if node.is_Pow else type(node).__name__
        if function not in ON_FLOATS:
            raise TypeError(f"cannot compile {function}")
        operands = [self.emit(arg) for arg in node.args]
        return self._store(f"{function}({', '.join(operands)})", operands)

    def lines(self, *, varying: bool) -> list[str]:
        return [
            f"{name} = {code}" for code, name in self.temporaries.items() if (name in self.varying) == varying
        ]


def compile_expressions(expressions: Any, variables: Sequence[Expr], constants: Sequence[Expr]) -> Compiled:
    """Compile a list of SymPy expressions, or a matrix of them."""
    shape = expressions.shape if isinstance(expressions, sympy.MatrixBase) else (len(expressions),)
    program = _Program(variables, constants)
    outputs = ", ".join(program.emit(expression) for expression in expressions)
    x = ", ".join(f"x{i}" for i in range(len(variables)))
    p = ", ".join(f"p{i}" for i in range(len(constants)))
    once, always = program.lines(varying=False), program.lines(varying=True)
    python = "\n".join(
        [
            "def bind(p):",
            *(f" {line}" for line in [f"[{p}] = p", *once, "def evaluate(x):"]),
            *(f"  {line}" for line in [f"[{x}] = x[:{len(variables)}]", *always, f"return [{outputs}]"]),
            " return evaluate",
        ]
    )
    code = compile(python, "<model>", "exec")

    def load(library: dict[str, Callable[..., Any]]) -> Any:
        namespace: dict[str, Any] = {"__builtins__": {}, **library}
        exec(code, namespace)
        return namespace["bind"]

    # Destructuring would go through an iterator, which takes longer than the arithmetic.
    inputs = [f"x{i} = x[{i}]" for i in range(len(variables))]
    javascript = (
        f"const {', '.join([f'[{p}] = p', *once])}; "
        f"return (x) => {{ const {', '.join([*inputs, *always])}; return [{outputs}] }}"
    )
    nonzero = tuple(index for index, expression in enumerate(expressions) if expression != 0)
    return Compiled(shape, load(ON_FLOATS), load(ON_ARRAYS), javascript, nonzero)
