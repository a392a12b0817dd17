"""The Hamiltonian, the costate equations and the optimality conditions, derived from a declaration.

A flow moves people from one compartment to another, so it enters H as (λ target − λ source) · rate.
Keeping that form, and the model's named expressions, keeps the formulas short.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np
import sympy

from epimodels.analysis.symbolic_r0 import at_any_state
from epimodels.control.cost import time_symbol
from epimodels.control.hamiltonian import Points
from epimodels.control.problem import Problem, controllable
from epimodels.language import format_number
from epimodels.model import limits
from epimodels.model.declaration import Declaration
from epimodels.model.expression import Expr, count_terms
from epimodels.model.functions import simplified, step
from epimodels.model.notation import to_latex
from epimodels.model.system import differentiate
from epimodels.model.terms import is_negative

# {(source, target): factor} stands for Σ (λ target − λ source) · factor. Outside the model, λ is 0.
FlowSum: TypeAlias = Mapping[tuple[str | None, str | None], Expr]
# How a control follows from H: solved and clipped, by the sign of a switching function, or by a search.
Kind: TypeAlias = Literal["solved", "switching", "searched"]

_TERMS_A_LINE, _ENDS_A_LINE = 3, 5
_FACTORABLE_TERMS = 60
_LONGEST = 30_000
# The sign of the cost's curvature is tested at so many states and times.
_PROBES = 20


@dataclass(frozen=True)
class Formulas:
    """LaTeX. Each control has one of the `conditions`, with its kind. `symbols` are those of our own."""

    cost: str
    hamiltonian: str
    costates: str
    conditions: tuple[tuple[Kind, str], ...]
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


def _derivative(declaration: Declaration, by: str) -> Callable[[Expr], Expr]:
    """By a compartment or a parameter, through the named expressions."""
    chain: dict[Expr, Expr] = {sympy.Symbol(by): sympy.S.One}

    def slope(expression: Expr) -> Expr:
        return sympy.Add(*(differentiate(expression, symbol) * inner for symbol, inner in chain.items()))

    conserved = conserved_totals(declaration)
    for name, value in declaration.lets.items():
        if name not in conserved and (inner := slope(value)) != 0:
            chain[sympy.Symbol(name)] = inner
    return slope


def flow_sum(declaration: Declaration, by: str | None = None) -> FlowSum:
    """The part of H that comes from the flows, or its derivative by a compartment or a parameter."""
    slope = _derivative(declaration, by) if by else None
    factors: dict[tuple[str | None, str | None], Expr] = {}
    for flow in declaration.flows:
        ends = flow.source, flow.target
        factors[ends] = factors.get(ends, 0) + (slope(flow.written) if slope else flow.written)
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


class _Writer:
    """Formulas in the model's symbols, and in ours for the costates and the cost's own constants."""

    def __init__(self, declaration: Declaration, cost: Expr, controls: tuple[str, ...]) -> None:
        self.declaration, self.cost = declaration, cost
        names = {symbol.name: latex for symbol, latex in declaration.latex_names.items()}
        weight, effort = _unused(declaration, "q", "w", "a"), _unused(declaration, "r", "c", "k")
        own = {f"weight {x.name}": f"{weight}_{{{names[x.name]}}}" for x in declaration.system.x}
        own["starting total"] = "N_0" if "N_{0}" not in names.values() else r"\hat{N}_0"
        for name in controls:
            u = f"{{{names[name]}}}"
            own[f"effort {name}"] = f"{effort}_{u}" if len(controls) > 1 else effort
            own |= {f"rest {name}": rf"{{{u}^{{\circ}}}}"}
            own |= {f"low {name}": rf"{u}^{{\min}}", f"high {name}": rf"{u}^{{\max}}"}
        time = time_symbol(declaration)
        self.symbols = own | {time.name: "t" if time.name == "t" else r"\tau"} | names
        self.costate = _unused(declaration, r"\lambda", r"\psi", r"\xi")
        self._last = [*declaration.system.x, *map(sympy.Symbol, controls)]

    def latex(self, expression: Expr, last: Sequence[Expr] | None = None) -> str:
        symbols = {sympy.Symbol(name): latex for name, latex in self.symbols.items()}
        # Printed apart, a numerator keeps its order of factors over a number too.
        above, below = (to_latex(part, symbols, last or self._last) for part in sympy.fraction(expression))
        return above if below == "1" else rf"\frac{{{above}}}{{{below}}}"

    def factor(self, expression: Expr, last: Sequence[Expr] | None = None) -> str:
        text = self.latex(expression, last)
        return rf"\left({text}\right)" if expression.is_Add else text

    def price(self, name: str | None) -> str:
        return f"{self.costate}_{{{self.symbols[name]}}}" if name else ""

    def summands(self, expression: Expr) -> list[str]:
        """Each with its sign, and those that hold a control last."""
        controls = self._last[len(self.declaration.system.x) :]
        terms = sorted(expression.as_ordered_terms(), key=lambda term: [term.has(u) for u in controls[::-1]])
        return [f"- {self.factor(-t)}" if is_negative(t) else f"+ {self.factor(t)}" for t in terms if t != 0]

    def flows(self, by: str | None, sign: int = 1) -> list[str]:
        written = []
        for (source, target), factor in flow_sum(self.declaration, by).items():
            negative = is_negative(factor)
            size = -factor if negative else factor
            plus = (sign > 0) != negative
            if source and target:
                gain, loss = (target, source) if plus else (source, target)
                prices, plus = f"({self.price(gain)} - {self.price(loss)})", True
            else:
                prices, plus = self.price(source or target), plus == bool(target)
            text = "" if size == 1 else self.factor(size, self.declaration.system.x)
            written.append(rf"{'+' if plus else '-'} {text}\,{prices}")
        return written

    def cost_slope(self, *by: str) -> Expr:
        slope = self.cost
        for name in by:
            slope = _derivative(self.declaration, name)(slope)
        return at_any_state(self.declaration, slope)

    def costates(self) -> str:
        names = [compartment.name for compartment in self.declaration.compartments]
        lines = [
            _lines(f"{{{self.price(x)}}}'", self.summands(-self.cost_slope(x)) + self.flows(x, -1))
            for x in names
        ]
        ends = [f"{self.price(name)}(t_f)" for name in names]
        for first, *others in (ends[k : k + _ENDS_A_LINE] for k in range(0, len(ends), _ENDS_A_LINE)):
            lines.append(f"{first} &= {' = '.join([*others, '0'])}")
        return _aligned(lines)

    def condition(self, name: str, convex: bool) -> tuple[Kind, str]:
        """`convex` says that L curves upwards in this control."""
        control, u = sympy.Symbol(name), f"{{{self.symbols[name]}}}"
        low, high = self.symbols[f"low {name}"], self.symbols[f"high {name}"]
        slope, curvature = self.cost_slope(name), self.cost_slope(name, name)
        partial, terms = (
            rf"\frac{{\partial \mathcal{{H}}}}{{\partial {u}}}",
            self.summands(slope) + self.flows(name),
        )
        rates = [differentiate(rate, control) for rate in self.declaration.system.equations]
        smooth = not any(part.has(control) for part in (*rates, curvature, *slope.atoms(step)))
        if smooth and curvature == 0:
            switch = _unused(self.declaration, r"\Phi", "Z") + f"_{u}"
            cases = rf"{high} & {switch} < 0 \\ {low} & {switch} > 0"
            answer = rf"{u}^{{*}} &= \begin{{cases}} {cases} \end{{cases}}"
            return "switching", _aligned([_lines(f"{switch} = {partial}", terms), answer])
        if not (smooth and convex):
            answer = rf"{u}^{{*}} &= \operatorname*{{arg\,min}}_{{{low} \le {u} \le {high}}} \mathcal{{H}}"
            return "searched", _aligned([_lines(partial, terms), answer])
        free = self.summands(_factored(-simplified(slope, {control: sympy.S.Zero}) / curvature))
        if pull := self.flows(name, -1):
            free.append(rf"+ \frac{{1}}{{{self.latex(curvature)}}} \left[{_joined(pull)}\right]")
        answer = rf"{u}^{{*}} &= \min\left({high},\ \max\left({low},\ {_joined(free)}\right)\right)"
        return "solved", _aligned([_lines(partial, terms), answer])


def _joined(terms: Sequence[str]) -> str:
    return " ".join(terms).removeprefix("+ ") or "0"


@lru_cache(maxsize=64)
def _formulas(
    declaration: Declaration, cost: Expr, controls: tuple[str, ...], convex: tuple[bool, ...]
) -> Formulas | None:
    def derive() -> Formulas:
        writer = _Writer(declaration, cost, controls)
        integral = r"J &= \int_0^{t_f} \mathcal{L}\,dt"
        return Formulas(
            cost=_aligned([integral, _lines(r"\mathcal{L}", writer.summands(cost))]),
            hamiltonian=_aligned([_lines(r"\mathcal{H}", [r"+ \mathcal{L}", *writer.flows(None)])]),
            costates=writer.costates(),
            conditions=tuple(map(writer.condition, controls, convex)),
            symbols=writer.symbols,
        )

    found = limits.within_effort(derive)
    return found if found and len(found.costates) + len(found.hamiltonian) <= _LONGEST else None


def control_formulas(problem: Problem) -> Formulas | None:
    """None where they are too long to read, as they are with groups."""
    model = problem.model
    if model.declaration.groups:
        return None
    states = np.random.default_rng(0).dirichlet(np.ones(len(model.start)), _PROBES).T * model.start.sum()
    curvature = Points(problem, np.linspace(0, problem.days, _PROBES), states).cost_curvature(problem.low)
    convex = (np.einsum("pcc->cp", curvature) > 0).all(axis=1)
    return _formulas(model.declaration, problem.running_cost.written, problem.names, tuple(convex.tolist()))


def values_latex(problem: Problem, formulas: Formulas) -> list[str]:
    """What each symbol of the cost stands for in this problem."""
    cost = problem.running_cost
    named = {symbol.name: value for symbol, value in cost.constants.items()}
    priced = [name for name in controllable(problem.model) if cost.written.has(sympy.Symbol(name))]
    named |= {name: problem.model.values[name] for name in priced if name not in problem.names}
    for name, ends in zip(problem.names, problem.ends, strict=True):
        named |= {f"low {name}": min(ends), f"high {name}": max(ends)}
    values = [*((formulas.symbols[name], value) for name, value in named.items()), ("t_f", problem.days)]
    return [rf"{symbol} = \text{{{format_number(value, 6)}}}" for symbol, value in values]
