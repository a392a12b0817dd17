"""Symbols and formulas as people write them."""

# mypy: allow-subclassing-any
import re
from collections.abc import Mapping
from typing import Any

from sympy.printing.latex import LatexPrinter

from epimodels.model.expression import Expr

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", strict=True))
_COMMANDS = {letter: f"\\{name}" for name, letter in _GREEK.items()} | {"ε": r"\varepsilon"}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_DIGITS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")


def _split(symbol: str) -> tuple[str, str]:
    """sigma1 is σ with the subscript 1. Anything but letters and digits is dropped, so no markup gets through."""
    symbol = re.sub(r"[^A-Za-z0-9_α-ωΑ-Ω]", "", symbol.translate(_DIGITS)).strip("_") or "x"
    base, subscript = re.split(r"(?<=.)(?:_|(?=\d)|$)", symbol, maxsplit=1)
    return _GREEK.get(base, base), subscript.replace("_", ",")


def symbol_text(symbol: str) -> str:
    base, subscript = _split(symbol)
    return base + subscript.translate(_SUBSCRIPTS)


def symbol_latex(symbol: str) -> str:
    base, subscript = _split(symbol)
    base = _COMMANDS.get(base, base if len(base) == 1 else rf"\mathit{{{base}}}")
    return f"{base}_{{{subscript}}}" if subscript else base


class _Printer(LatexPrinter):
    def _as_ordered_terms(self, expr: Expr, order: Any = None) -> list[Expr]:
        # 1 − u reads better than −u + 1.
        terms = super()._as_ordered_terms(expr, order)
        return sorted(terms, key=lambda term: bool(term.as_coeff_Mul()[0] < 0))

    def _print_Function(self, expr: Expr, exp: str | None = None) -> str:
        name, args = type(expr).__name__, [self._print(arg) for arg in expr.args]
        if name == "power":
            base = args[0] if expr.args[0].is_Symbol else rf"\left({args[0]}\right)"
            text = rf"\sqrt{{{args[0]}}}" if expr.args[1] == 0.5 else f"{{{base}}}^{{{args[1]}}}"
        else:
            name = {"minimum": "min", "maximum": "max", "log": "ln"}.get(name, name)
            text = rf"\operatorname{{{name}}}\left({', '.join(args)}\right)"
        return rf"\left({text}\right)^{{{exp}}}" if exp else text

    _print_log = _print_Function


def to_latex(expression: Expr, symbols: Mapping[Expr, str]) -> str:
    return str(_Printer({"symbol_names": dict(symbols)}).doprint(expression))
