"""The derivation of R0, the Jacobian and the characteristic polynomial, as LaTeX."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

import sympy

from epimodels.analysis.algebra import readable, shortest
from epimodels.analysis.demography import Bound
from epimodels.analysis.reproduction import next_generation, r0
from epimodels.analysis.symbolic_r0 import (
    Derivation,
    at_any_state,
    definitions,
    derive,
    evaluate,
    state_holds,
    valid_formulas,
)
from epimodels.language import Message, current_language, format_number, message
from epimodels.model import Array, Model, limits
from epimodels.model.declaration import Declaration
from epimodels.model.expression import Expr, count_terms
from epimodels.model.functions import Choice
from epimodels.model.notation import to_latex

_WIDEST = 8
_MATRIX_TERMS = 600


@dataclass(frozen=True)
class Step:
    """`symbols` is None where they would be slow to find or too long to read. `where` defines new ones."""

    title: Message
    text: Message
    symbols: str | None
    numbers: str | None
    where: Sequence[str] = ()

    @property
    def formulas(self) -> list[str]:
        return [formula for formula in (self.symbols, *self.where, self.numbers) if formula]


def number_text(value: float | Decimal, digits: int = 4) -> str:
    """Also beyond the range of a float, where the coefficients of a large model can lie."""
    if isinstance(value, Decimal) and value and abs(power := value.adjusted()) > 300:
        return f"{format_number(float(value.scaleb(-power)), digits)}e{power}".replace("-", "−")
    return format_number(float(value), digits)


def number_latex(value: float | Decimal, digits: int = 4) -> str:
    text = number_text(value, digits).replace("−", "-").replace(",", "{,}").replace("∞", r"\infty")
    return re.sub(r"e(-?\d+)", r" \\times 10^{\1}", text)


def _matrix(rows: Iterable[Iterable[str]]) -> str:
    return r"\begin{pmatrix} " + r" \\[2pt] ".join(" & ".join(row) for row in rows) + r" \end{pmatrix}"


def _in_numbers(name: str, matrix: Array | None) -> str | None:
    return None if matrix is None else f"{name} = {_matrix(map(number_latex, row) for row in matrix)}"


def _in_symbols(name: str, matrix: Expr | None, names: Mapping[Expr, str]) -> str | None:
    if matrix is None or matrix.cols > _WIDEST or not all(map(readable, matrix)):
        return None
    if sum(map(count_terms, matrix)) > _MATRIX_TERMS:
        return None
    return f"{name} = {_matrix((to_latex(entry, names) for entry in row) for row in matrix.tolist())}"


def _lines(lines: Iterable[str]) -> str:
    return r"\begin{aligned} " + r" \\[4pt] ".join(lines) + r" \end{aligned}"


def _substituted(model: Model, derivation: Derivation, formula: Expr) -> str:
    """The formula with each symbol's value in its place."""
    symbols = list(formula.free_symbols)
    values = [number_latex(value, 6) for value in evaluate(model, derivation, symbols)]
    values = [f"({text})" if "-" in text or "times" in text else text for text in values]
    marked = to_latex(formula, {symbol: f"⟦{index}⟧" for index, symbol in enumerate(symbols)})
    marked = re.sub(r"(?<=[⟧)}\d]) (?=\{?(?:⟦|\\left\())", r" \\cdot ", marked)
    return re.sub(r"⟦(\d+)⟧", lambda match: values[int(match[1])], marked)


def _state_step(model: Model, derivation: Derivation | None, state: Array) -> Step:
    system, names = model.system, model.declaration.latex_names
    free = [(x, value) for x, value, ill in zip(system.x, state, system.infected, strict=True) if not ill]
    numbers = _lines(f"{{{names[x]}}}^{{*}} &= {number_latex(value, 6)}" for x, value in free)
    symbols: str | None = None
    where: list[str] = []
    known = derivation.state if derivation else None
    if (
        derivation
        and known is not None
        and all(map(readable, known.values()))
        and state_holds(model, known, derivation.totals)
    ):
        stars = derivation.latex_names
        lines = [f"{stars[x]} &= {to_latex(known[x], stars)}" for x in system.x if x in known]
        symbols = "" if all(value.is_Number for value in known.values()) else _lines(lines)
        where = definitions(model.declaration, derivation, list(known.values()))
    text = message(
        "This is where the population settles with nobody infected. A star marks a value at this state."
    )
    if any(rate.has(Choice) for rate in system.rate_expressions):
        text = message(
            "This is where the population settles with nobody infected. A star marks a value at this state. "
            "Each min or max is replaced by the argument that applies here, so other values can give other "
            "formulas."
        )
    return Step(message("The disease-free state"), text, symbols, numbers if free else None, where)


def r0_steps(model: Model) -> tuple[Step, ...]:
    """For a model whose R0 is defined."""
    return _r0_steps(model, current_language())


@lru_cache(maxsize=32)
def _r0_steps(model: Model, language: str) -> tuple[Step, ...]:
    derivation, found = derive(model), next_generation(model)
    names = derivation.latex_names if derivation else {}
    infected = [model.declaration.latex_names[sympy.Symbol(name)] for name in model.declaration.infected]
    formulas = valid_formulas(model, derivation) if derivation else []
    working = [_substituted(model, derivation, formulas[-1])] if derivation and formulas else []
    generation = _in_symbols("F V^{-1}", derivation and derivation.generation, names)

    def where(shown: Iterable[Expr]) -> list[str]:
        return definitions(model.declaration, derivation, list(shown)) if derivation else []

    return (
        Step(
            message("The infected compartments"),
            message("These hold the infection. Their order is that of the rows and columns below."),
            rf"x = \left({', '.join(infected)}\right)",
            None,
        ),
        _state_step(model, derivation, found.state),
        Step(
            message("New infections, F"),
            message("Row i, column j is the rate at which one person in j causes new infections in i."),
            _in_symbols("F", derivation and derivation.F, names),
            _in_numbers("F", found.F),
        ),
        Step(
            message("Progress, recovery and death, V"),
            message("The diagonal is the rate of leaving each compartment. The rest are moves between them."),
            _in_symbols("V", derivation and derivation.V, names),
            _in_numbers("V", found.V),
        ),
        Step(
            message("The next-generation matrix, F V⁻¹"),
            message("Row i, column j is the number of infections in i caused by one case that starts in j."),
            generation,
            _in_numbers("F V^{-1}", found.matrix),
            where(derivation.generation or ()) if derivation and generation else (),
        ),
        Step(
            message("R₀"),
            message("R₀ is the largest eigenvalue of F V⁻¹ in size: its spectral radius."),
            "R_0 = " + " = ".join(to_latex(formula, names) for formula in formulas) if formulas else None,
            " = ".join(dict.fromkeys(["R_0", *working, number_latex(r0(model), 7)])),
            where(formulas),
        ),
    )


def steps_source(steps: Sequence[Step]) -> str:
    """To paste into a document that uses amsmath."""
    blocks = ([f"% {step.title}", *(rf"\[ {line} \]" for line in step.formulas)] for step in steps)
    return "\n\n".join("\n".join(block) for block in blocks)


@lru_cache(maxsize=32)
def jacobian_symbols(declaration: Declaration) -> str | None:
    system = declaration.system
    if len(system.x) > _WIDEST or declaration.groups:
        return None

    def work() -> str | None:
        jacobian = sympy.Matrix(system.stoichiometry.astype(int)) * system.gradient_expressions
        return _in_symbols(
            "J", at_any_state(declaration, jacobian).applyfunc(shortest), declaration.latex_names
        )

    return limits.within_effort(work, 1.0)


def polynomial_latex(coefficients: Sequence[Decimal], zeros: int = 0) -> str:
    """det(λI − J), given without its factor λ^zeros."""

    def power(order: int) -> str:
        return "" if order == 0 else r"\lambda" if order == 1 else rf"\lambda^{{{order}}}"

    degree = len(coefficients) - 1
    terms = [power(degree) or "1"] + [
        rf"{'-' if value < 0 else '+'} {number_latex(abs(value))}\,{power(degree - index)}"
        for index, value in enumerate(coefficients[1:], 1)
        if value
    ]
    if zeros:
        terms[0] = rf"{power(zeros)}\,({terms[0]}"
        terms[-1] += ")"
    rows = [" ".join(terms[first : first + 4]) for first in range(0, len(terms), 4)]
    return _lines([rf"\det(\lambda I - J) = {{}}& {rows[0]}", *(f"& {row}" for row in rows[1:])])


def bound_latex(bound: Bound) -> str:
    terms = [number_latex(bound.births)] if bound.births or not bound.rate else []
    if bound.rate:
        terms.append(rf"{'-' if bound.rate > 0 else '+'} {number_latex(abs(bound.rate))}\,N")
    relation = "=" if bound.exact else r"\le"
    return f"N' {relation} {' '.join(terms).removeprefix('+')}"
