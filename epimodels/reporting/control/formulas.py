"""The Hamiltonian, the costate equations and the optimality condition, derived from a declaration.

A flow moves people from one compartment to another, so it enters H as (λ target − λ source) · rate.
Keeping that form, and the model's named expressions, keeps the formulas short.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeAlias

import sympy

from epimodels.analysis.symbolic_r0 import at_any_state
from epimodels.control.problem import Problem
from epimodels.language import format_number
from epimodels.model import limits
from epimodels.model.declaration import Declaration
from epimodels.model.expression import Expr, count_terms
from epimodels.model.functions import step
from epimodels.model.notation import to_latex
from epimodels.model.population import starting_total
from epimodels.model.system import differentiate
from epimodels.model.terms import is_negative

# {(source, target): factor} stands for Σ (λ target − λ source) · factor. Outside the model, λ is 0.
FlowSum: TypeAlias = Mapping[tuple[str | None, str | None], Expr]

_TERMS_A_LINE = 3
_FACTORABLE_TERMS = 60
_LONGEST = 30_000


@dataclass(frozen=True)
class Formulas:
    """LaTeX. `explicit` says that the condition could be solved for the control."""

    cost: str
    hamiltonian: str
    costates: str
    condition: str
    explicit: bool
    symbols: Mapping[str, str]


@lru_cache(maxsize=64)
def conserved_totals(declaration: Declaration) -> tuple[str, ...]:
    """Named sums that no flow changes. Holding them constant, as textbooks do, gives the same control."""
    system, names = declaration.system, []
    for name, value in declaration.lets.items():
        if value.is_Add and set(value.args) <= set(system.x):
            members = [float(x in value.args) for x in system.x]
            names += [] if (members @ system.stoichiometry).any() else [name]
    return tuple(names)


def flow_sum(declaration: Declaration, by: str | None = None) -> FlowSum:
    """The part of H that comes from the flows, or its derivative by a compartment or a parameter."""
    chain: dict[Expr, Expr] = {sympy.Symbol(by): sympy.S.One} if by else {}

    def slope(expression: Expr) -> Expr:
        return sympy.Add(*(differentiate(expression, symbol) * inner for symbol, inner in chain.items()))

    conserved = conserved_totals(declaration)
    for name, value in declaration.lets.items():
        if name not in conserved and (inner := slope(value)) != 0:
            chain[sympy.Symbol(name)] = inner
    factors: dict[tuple[str | None, str | None], Expr] = {}
    for flow in declaration.flows:
        ends = flow.source, flow.target
        factors[ends] = factors.get(ends, 0) + (slope(flow.written) if by else flow.written)
    factors = dict(zip(factors, at_any_state(declaration, sympy.Matrix([*factors.values()])), strict=True))
    return {ends: _factored(factor) for ends, factor in factors.items() if factor != 0}


def _factored(expression: Expr) -> Expr:
    """Common factors are taken out, but a step's condition keeps its two sides."""
    if count_terms(expression) >= _FACTORABLE_TERMS:
        return expression
    masks = {node: sympy.Dummy() for node in expression.atoms(step)}
    return sympy.factor_terms(expression.xreplace(masks)).xreplace({v: k for k, v in masks.items()})


def _unused(declaration: Declaration, *choices: str) -> str:
    """A letter that the model has not taken, with or without a subscript."""
    taken = {name.partition("_")[0] for name in declaration.latex_names.values()}
    return next((choice for choice in choices if choice not in taken), rf"\hat{{{choices[0]}}}")


def _lines(start: str, terms: Sequence[str]) -> str:
    rows = [" ".join(terms[k : k + _TERMS_A_LINE]) for k in range(0, len(terms), _TERMS_A_LINE)]
    return f"{start} &= " + (r" \\ &\quad ".join(rows).removeprefix("+ ") or "0")


def _aligned(lines: Sequence[str]) -> str:
    return r"\begin{aligned}" + r" \\[4pt] ".join(lines) + r"\end{aligned}"


def _derive(declaration: Declaration, parameter: str, weighted: tuple[str, ...], from_zero: bool) -> Formulas:
    names = {symbol.name: latex for symbol, latex in declaration.latex_names.items()}
    costate = _unused(declaration, r"\lambda", r"\psi", r"\xi")
    weight, effort = _unused(declaration, "q", "w", "a"), _unused(declaration, "r", "c", "k")
    total = "N_0" if "N_{0}" not in names.values() else r"\hat{N}_0"
    u = f"{{{names[parameter]}}}"
    rest, low, high = rf"{u}^{{\circ}}", rf"{u}_{{\min}}", rf"{u}_{{\max}}"
    moved = u if from_zero else rf"\left({u} - {rest}\right)"

    def price(name: str | None) -> str:
        return f"{costate}_{{{names[name]}}}" if name else ""

    def terms(factors: FlowSum, sign: int = 1) -> list[str]:
        written = []
        for (source, target), factor in factors.items():
            negative = is_negative(factor)
            size = -factor if negative else factor
            plus = (sign > 0) != negative
            if source and target:
                gain, loss = (target, source) if plus else (source, target)
                prices, plus = f"({price(gain)} - {price(loss)})", True
            else:
                prices, plus = price(source or target), plus == bool(target)
            text = to_latex(size, declaration.latex_names, last=declaration.system.x)
            text = rf"\left({text}\right)" if size.is_Add else "" if size == 1 else text
            written.append(rf"{'+' if plus else '-'} {text}\,{prices}")
        return written

    def charge(name: str) -> str:
        return f"{weight}_{{{names[name]}}}"

    squares = [rf"+ {charge(name)} \left(\frac{{{names[name]}}}{{{total}}}\right)^2" for name in weighted]
    costates = [
        _lines(
            f"{{{price(name)}}}'",
            [rf"- \frac{{{charge(name)}\,{names[name]}}}{{{total}^2}}"] * (name in weighted)
            + terms(flow_sum(declaration, name), -1),
        )
        for name in (compartment.name for compartment in declaration.compartments)
    ]
    control = sympy.Symbol(parameter)
    explicit = not any(differentiate(rate, control).has(control) for rate in declaration.system.equations)
    response = flow_sum(declaration, parameter)
    condition = [
        _lines(
            rf"\frac{{\partial \mathcal{{H}}}}{{\partial {u}}}", [rf"+ {effort}\,{moved}", *terms(response)]
        )
    ]
    if explicit:
        pull = " ".join(terms(response, -1)).removeprefix("+ ") or "0"
        free = ("" if from_zero else f"{rest} + ") + rf"\frac{{1}}{{{effort}}} \left[{pull}\right]"
        condition.append(rf"{u}^{{*}} &= \min\left({high},\ \max\left({low},\ {free}\right)\right)")
    else:
        condition.append(
            rf"{u}^{{*}} &= \operatorname*{{arg\,min}}_{{{low} \le {u} \le {high}}} \mathcal{{H}}"
        )
    running = rf"\frac{{1}}{{2}} \left[{' '.join(squares).removeprefix('+ ')} + {effort}\,{moved}^2\right]"
    return Formulas(
        cost=rf"J = \int_0^{{t_f}} \mathcal{{L}}\,dt, \qquad \mathcal{{L}} = {running}",
        hamiltonian=_aligned([_lines(r"\mathcal{H}", [r"+ \mathcal{L}", *terms(flow_sum(declaration))])]),
        costates=_aligned(costates),
        condition=_aligned(condition),
        explicit=explicit,
        symbols={"total": total, "effort": effort, "rest": rest, "low": low, "high": high, "days": "t_f"}
        | {f"weight {name}": charge(name) for name in weighted},
    )


@lru_cache(maxsize=64)
def _formulas(
    declaration: Declaration, parameter: str, weighted: tuple[str, ...], from_zero: bool
) -> Formulas | None:
    found = limits.within_effort(lambda: _derive(declaration, parameter, weighted, from_zero))
    return found if found and len(found.costates) + len(found.hamiltonian) <= _LONGEST else None


def control_formulas(problem: Problem) -> Formulas | None:
    """None where they are too long to read, as they are with groups."""
    if problem.model.declaration.groups:
        return None
    weighted = tuple(name for name, weight in problem.weights if weight)
    return _formulas(problem.model.declaration, problem.parameter, weighted, problem.rest == 0)


def values_latex(problem: Problem, formulas: Formulas) -> list[str]:
    """What each symbol of the cost stands for in this problem."""
    values = {f"weight {name}": weight for name, weight in problem.weights if weight}
    values |= {"effort": problem.effort, "total": starting_total(problem.model)}
    values |= {"rest": problem.rest} if problem.rest else {}
    values |= {"low": problem.low, "high": problem.high, "days": problem.days}
    return [rf"{formulas.symbols[key]} = \text{{{format_number(value, 6)}}}" for key, value in values.items()]
