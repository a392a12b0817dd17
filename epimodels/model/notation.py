"""Symbols and formulas as people write them."""

# mypy: allow-subclassing-any
import re
from collections.abc import Mapping, Sequence
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE

from epimodels.model.expression import Expr
from epimodels.model.functions import PI, SHARE, Mixing, contact, cos, sin, step
from epimodels.model.terms import is_negative

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", strict=True))
_COMMANDS = {letter: f"\\{name}" for name, letter in _GREEK.items()} | {"ε": r"\varepsilon"}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
# Stands in a subscript for the group, which is i, or j within a sum over groups.
GROUP_INDEX, _INDICES, _TEXT_INDICES = "•", "ijklmn", "ᵢⱼₖₗₘₙ"
_UNSAFE = re.compile(r"[^A-Za-z0-9 .+<>()/-]")
_DIGITS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")


def _split(symbol: str) -> tuple[str, str]:
    """sigma1 is σ with the subscript 1. Only letters and digits are kept, so no markup gets through."""
    symbol = re.sub(r"[^A-Za-z0-9_α-ωΑ-Ω]", "", symbol.translate(_DIGITS)).strip("_") or "x"
    base, subscript = re.split(r"(?<=.)(?:_|(?=\d)|$)", symbol, maxsplit=1)
    return _GREEK.get(base, base), subscript.replace("_", ",")


def symbol_text(symbol: str) -> str:
    base, subscript = _split(symbol)
    return base + subscript.translate(_SUBSCRIPTS)


def symbol_latex(symbol: str, group: str = "") -> str:
    base, subscript = _split(symbol)
    if group:
        index = group if group == GROUP_INDEX else rf"\text{{{_UNSAFE.sub(' ', group)}}}"
        subscript = f"{subscript},{index}" if subscript else index
    base = _COMMANDS.get(base, base if len(base) == 1 else rf"\mathit{{{base}}}")
    return f"{base}_{{{subscript}}}" if subscript else base


def _ordered_terms(expression: Expr) -> list[Expr]:
    """1 − u reads better than −u + 1, and 1 + cos t than cos t + 1."""
    return sorted(expression.as_ordered_terms(), key=lambda term: (is_negative(term), term.has(sin, cos)))


def _ordered_factors(expression: Expr, last: Sequence[Expr]) -> list[Expr]:
    """Numbers, then parameters, then the symbols in `last` in their order: β S I."""

    def rank(factor: Expr) -> tuple[bool, bool, bool, int]:
        place = max((i for i, symbol in enumerate(last) if factor.has(symbol)), default=-1)
        return not factor.is_Number, factor != PI, factor.has(Mixing), place

    return sorted(expression.as_ordered_factors(), key=rank)


class _Below(sympy.Function):
    """1 − step, which reads better as one condition."""


class _Printer(LatexPrinter):
    last: Sequence[Expr] = ()
    depth = 0

    def _as_ordered_terms(self, expr: Expr, order: Any = None) -> list[Expr]:
        # N = S + I + R, in the model's order.
        in_order = [symbol for symbol in self.last if symbol in expr.args]
        return in_order if len(in_order) == len(expr.args) else _ordered_terms(expr)

    def _print_Float(self, expr: Expr) -> str:
        return re.sub(r"\.0\b", "", super()._print_Float(expr))

    def _print_Mul(self, expr: Expr) -> str:
        above, below = sympy.fraction(expr)
        usual = not expr.has(*self.last) or expr.as_coeff_Mul()[0] != 1
        if usual and (PI not in expr.args or is_negative(expr)):
            return str(super()._print_Mul(expr))
        if below != 1:
            return rf"\frac{{{self._print(above)}}}{{{self._print(below)}}}"
        factors = _ordered_factors(expr, self.last)
        return " ".join(rf"\left({self._print(f)}\right)" if f.is_Add else self._print(f) for f in factors)

    def _print_Function(self, expr: Expr, exp: str | None = None) -> str:
        name, args = type(expr).__name__, [self._print(arg) for arg in expr.args]
        if isinstance(expr, step | _Below):
            text = self._indicator(expr)
        elif expr == PI:
            return rf"\pi^{{{exp}}}" if exp else r"\pi"
        elif expr == SHARE:
            text = f"w_{{{_INDICES[self.depth]}}}"
        elif isinstance(expr, Mixing):
            text = self._sum(expr)
        elif name == "power":
            root = expr.args[1] in (sympy.Float(0.5), sympy.S.Half)
            base = args[0] if expr.args[0].is_Symbol else rf"\left({args[0]}\right)"
            text = rf"\sqrt{{{args[0]}}}" if root else f"{{{base}}}^{{{args[1]}}}"
        else:
            name = {"minimum": "min", "maximum": "max", "log": "ln"}.get(name, name)
            text = rf"\operatorname{{{name}}}\left({', '.join(args)}\right)"
        return rf"\left({text}\right)^{{{exp}}}" if exp else text

    def _print_Symbol(self, expr: Expr, style: str = "plain") -> str:
        return str(super()._print_Symbol(expr, style)).replace(GROUP_INDEX, _INDICES[self.depth])

    def _sum(self, expr: Expr) -> str:
        outer, self.depth = self.depth, min(self.depth + 1, len(_INDICES) - 1)
        index, term = _INDICES[self.depth], self.parenthesize(expr.args[0], PRECEDENCE["Add"])
        self.depth = outer
        weight = f"C_{{{_INDICES[outer]}{index}}}" if isinstance(expr, contact) else ""
        return rf"\left(\sum_{index} {weight} {term}\right)"

    def _indicator(self, expr: Expr) -> str:
        """step(K − I) is the indicator function of I ≤ K."""
        terms = sympy.Add.make_args(expr.args[0])
        losses = sympy.Add(*(-term for term in terms if is_negative(term)))
        gains, holds = expr.args[0] + losses, isinstance(expr, step)
        if losses.is_Number:
            left, relation, right = gains, r"\ge" if holds else "<", losses
        else:
            left, relation, right = losses, r"\le" if holds else ">", gains
        return rf"\mathbf{{1}}_{{\{{{self._print(left)} {relation} {self._print(right)}\}}}}"

    _print_log = _print_Function


def to_latex(expression: Expr, symbols: Mapping[Expr, str], last: Sequence[Expr] = ()) -> str:
    printer = _Printer({"symbol_names": dict(symbols)})
    printer.last = last
    below = {
        sign * (1 - node): sign * _Below(*node.args) for node in expression.atoms(step) for sign in (1, -1)
    }
    return str(printer.doprint(expression.xreplace(below)))


def to_text(expression: Expr, symbols: Mapping[str, str], last: Sequence[Expr] = (), depth: int = 0) -> str:
    """A formula on one line: (1−u) β S I/N. It stands within `depth` sums over groups."""
    index = _TEXT_INDICES[depth]

    def text(node: Expr) -> str:
        return to_text(node, symbols, last, depth)

    def operand(node: Expr) -> str:
        return f"({text(node)})" if node.is_Add or node.is_Mul else text(node)

    if expression.is_Symbol:
        return symbols[expression.name].replace(GROUP_INDEX, index)
    if expression in (SHARE, PI):
        return "π" if expression == PI else f"w{index}"
    if isinstance(expression, Mixing):
        inner = min(depth + 1, len(_TEXT_INDICES) - 1)
        weight = f"C{index}{_TEXT_INDICES[inner]} " if isinstance(expression, contact) else ""
        term = to_text(expression.args[0], symbols, last, inner)
        return f"(Σ{_TEXT_INDICES[inner]} {weight}{f'({term})' if expression.args[0].is_Add else term})"
    if expression.is_Number:
        return f"{float(expression):g}"
    if expression.is_Add:
        return "+".join(map(text, _ordered_terms(expression))).replace("+−", "−")
    if is_negative(expression):
        return "−" + (operand if (-expression).is_Add else text)(-expression)
    above, below = sympy.fraction(expression)
    if below != 1:
        return f"{(operand if above.is_Add else text)(above)}/{operand(below)}"
    if expression.is_Mul:
        return " ".join(map(operand, _ordered_factors(expression, last)))
    name = type(expression).__name__
    if expression.is_Pow or name == "power":
        return "^".join(map(operand, expression.args))
    return f"{name.removesuffix('imum')}({', '.join(map(text, expression.args))})"
