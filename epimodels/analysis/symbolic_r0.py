"""The next-generation matrix and R0 in symbols, where that is quick and readable."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix
from sympy.polys.matrices.exceptions import DMError
from sympy.polys.polyerrors import BasePolynomialError

from epimodels.analysis.reproduction import own_reference_state, r0, split_stoichiometry
from epimodels.model import Array, Model, limits
from epimodels.model.codegen import Compiled
from epimodels.model.declaration import Declaration
from epimodels.model.expression import Expr, count_terms
from epimodels.model.functions import as_float, deciding_expressions, maximum, never_negative, simplified
from epimodels.model.notation import to_latex
from epimodels.model.population import populations
from epimodels.model.system import JUST_ABOVE_ZERO, System

# All are tuned. The longest formula shown, the longest expanded, and the terms that expanding must beat.
_READABLE_TERMS, _EXPANDABLE_TERMS, _TRIVIAL_SAVING = 160, 30, 2
_SECONDS = 2.0
# A formula holds if it agrees this well with the numerical R0.
_FORMULA_RTOL = 1e-7
# A singular V, or rates that are not rational functions.
_NO_CLOSED_FORM = (ArithmeticError, TypeError, ValueError, NotImplementedError, BasePolynomialError, DMError)


@dataclass(frozen=True, eq=False)
class Derivation:
    """F and V, over the infected compartments, are in terms of the disease-free state, as is `starred`.

    `state` gives that state in parameters, where it has a closed form, and `r0` has it put in. A
    compartment's symbol that is left anywhere means its disease-free value, and `latex_names` stars it.
    `totals` spells out each symbol that stands for a closed group's size. None marks a step that would
    be too slow or too long.
    """

    F: Expr
    V: Expr
    latex_names: Mapping[Expr, str]
    state: Mapping[Expr, Expr] | None = None
    totals: Mapping[Expr, Expr] = field(default_factory=dict)
    generation: Expr | None = None
    starred: Expr | None = None
    r0: Expr | None = None


def readable(expression: Expr) -> bool:
    return count_terms(expression) <= _READABLE_TERMS and not expression.has(sympy.nan, sympy.zoo)


def shortest(expression: Expr) -> Expr:
    """α for α r + α (1 − r). Where nothing cancels, the expression stays as it was written."""
    terms = count_terms(expression)
    expanded = expression.expand() if terms < _EXPANDABLE_TERMS else expression
    return expanded if count_terms(expanded) < terms - _TRIVIAL_SAVING else expression


def at_any_state(declaration: Declaration, expression: Expr) -> Expr:
    """Simplified as far as holds for all values. Only a parameter whose range allows it can be negative."""
    nonnegative = {sympy.Symbol(name) for name, q in declaration.quantities.items() if q.range[0] >= 0}
    for name, value in declaration.lets.items():
        if never_negative(value, nonnegative):
            nonnegative.add(sympy.Symbol(name))
    return simplified(expression, nonnegative=nonnegative)


def derive(model: Model) -> Derivation | None:
    """Each min and max takes the branch that the numerical R0 takes. Nothing else depends on the values."""
    if model.declaration.groups:
        return None
    expressions, compiled = _deciding(model.system)
    if not expressions:
        return _derive(model.declaration, ())
    signs = np.sign(compiled(own_reference_state(model) + JUST_ABOVE_ZERO, model.parameters))
    known = ((e, int(sign)) for e, sign in zip(expressions, signs, strict=True) if not np.isnan(sign))
    return _derive(model.declaration, tuple(known))


@lru_cache(maxsize=32)
def _deciding(system: System) -> tuple[list[Expr], Compiled]:
    expressions = deciding_expressions(system.rate_expressions)
    return expressions, system.compile(expressions)


@lru_cache(maxsize=32)
def _derive(declaration: Declaration, known_signs: tuple[tuple[Expr, int], ...]) -> Derivation | None:
    system, signs = declaration.system, dict(known_signs)
    gradients = system.gradient_expressions
    steps: list[Derivation] = []

    def record(**step: Any) -> None:
        steps.append(replace(steps[-1], **step))

    def work() -> None:
        nobody = {x: sympy.S.Zero for x, infected in zip(system.x, system.infected, strict=True) if infected}
        linear = simplified(gradients[:, np.flatnonzero(system.infected).tolist()], nobody, signs)
        F, V = (sympy.Matrix(part.astype(int)) * linear for part in split_stoichiometry(system))
        names = {
            **declaration.latex_names,
            **{x: f"{{{declaration.latex_names[x]}}}^{{*}}" for x in system.x},
        }
        steps.append(Derivation(F, V, names))
        record(V=V.applyfunc(shortest))

        uninfected = simplified(sympy.Matrix(system.equations), nobody, signs)
        state, totals = _in_totals(declaration, _disease_free_state(system, uninfected))
        names = names | {
            total: f"N^{{*}}_{{{k}}}" if totals.keys() - {total} else "N^{*}"
            for k, total in enumerate(totals, 1)
        }
        state = {x: _tidy(value, declaration) for x, value in state.items()}
        record(state=state, totals=totals, latex_names=names)

        generation = (_exact(F) * _inverse(_exact(V))).applyfunc(sympy.factor)
        if all(map(readable, generation)):
            record(generation=generation.applyfunc(lambda entry: _tidy(entry, declaration)))
        if (starred := _radius(generation, declaration)) is not None and readable(starred):
            record(starred=starred)
        formula = _radius(simplified(generation, state, signs).applyfunc(sympy.factor), declaration)
        if formula is not None and readable(formula):
            record(r0=formula)

    with suppress(*_NO_CLOSED_FORM):  # the steps so far still stand
        limits.within_effort(work, _SECONDS)
    return steps[-1] if steps else None


def _exact(matrix: Expr) -> Expr:
    return matrix.xreplace(
        {number: sympy.Rational(str(float(number))) for number in matrix.atoms(sympy.Float)}
    )


def _inverse(matrix: Expr) -> Expr:
    return DomainMatrix.from_Matrix(matrix).to_field().to_sparse().inv().to_Matrix()


def _disease_free_state(system: System, uninfected: Expr) -> dict[Expr, Expr]:
    """Solved where the infection-free flows are linear; otherwise nothing is substituted."""
    free = np.flatnonzero(~system.infected & ~system.counters)
    # The susceptible come last, so that they are the ones left free on a continuum.
    unknowns = [system.x[i] for i in sorted(free, key=lambda i: bool(system.susceptible[i]))]
    equations = _exact(sympy.Matrix([uninfected[i] for i in free]))
    try:
        solutions = sympy.linsolve(list(equations.expand()), unknowns) if unknowns else None
    except ValueError:
        return {}
    if not solutions:
        return {}
    state = {x: value for x, value in zip(unknowns, next(iter(solutions)), strict=True) if value != x}
    # What no infection-free flow fills, such as the recovered of a closed model, stays empty.
    for i in free[~system.susceptible[free]]:
        if system.x[i] not in state and uninfected[i] == 0:
            state[system.x[i]] = sympy.S.Zero
    return state


def _in_totals(
    declaration: Declaration, state: dict[Expr, Expr]
) -> tuple[dict[Expr, Expr], dict[Expr, Expr]]:
    """Where a closed group's states are all multiples of one of them, write them as shares of its size."""
    system, totals = declaration.system, {}
    for members in populations(system):
        symbols = [system.x[i] for i in np.flatnonzero(members & ~system.infected & ~system.counters)]
        left = [x for x in symbols if x not in state]
        if len(left) != 1:
            continue
        multiple = sympy.cancel(sympy.Add(*symbols).xreplace(state) / left[0])
        if multiple != 1 and not multiple.has(*system.x):
            totals[size := sympy.Dummy("N")] = sympy.Add(*symbols)
            share = {left[0]: size / multiple}
            state = share | {x: value.xreplace(share) for x, value in state.items()}
    return state, totals


def _radius(generation: Expr, declaration: Declaration) -> Expr | None:
    entries = [i for i in range(generation.rows) if any(entry != 0 for entry in generation.row(i))]
    block = generation.extract(entries, entries)
    if not entries:
        return sympy.S.Zero
    if len(entries) == 1 or DomainMatrix.from_Matrix(block).to_field().rank() == 1:
        return _tidy(block.trace(), declaration)
    block = block.applyfunc(lambda entry: _tidy(entry, declaration))
    if len(entries) > 2:
        return None
    a, b, c, d = block
    if b == 0 or c == 0:
        return maximum(a, d)
    if a == 0 and d == 0:
        return sympy.sqrt(_tidy(b * c, declaration))
    return sympy.Mul(sympy.S.Half, a + d + sympy.sqrt((a - d) ** 2 + 4 * b * c), evaluate=False)


def _tidy(expression: Expr, declaration: Declaration) -> Expr:
    """Factored, with each factor positive: (1 − u)·β, not −(u − 1)·β."""
    middle = {sympy.Symbol(name): sympy.Float(sum(q.range) / 2) for name, q in declaration.quantities.items()}
    sign, factors = 1, []
    for factor in sympy.Mul.make_args(sympy.factor(expression)):
        base, exponent = factor.as_base_exp()
        if base.is_Add and exponent.is_Integer and as_float(base.xreplace(middle)) < 0:
            sign, base = sign * (-1) ** int(exponent % 2), -base
        factors.append(base**exponent)
    return sympy.Mul(sign, *factors)


def evaluate(model: Model, derivation: Derivation, expressions: Sequence[Expr]) -> Array:
    """At the model's values and its disease-free state."""
    return _compiled(model.system, derivation, tuple(expressions))(
        own_reference_state(model), model.parameters
    )


@lru_cache(maxsize=128)
def _compiled(system: System, derivation: Derivation, expressions: tuple[Expr, ...]) -> Compiled:
    return system.compile([expression.xreplace(derivation.totals) for expression in expressions])


@lru_cache(maxsize=128)
def _latex(derivation: Derivation, formula: Expr) -> str:
    return to_latex(formula, derivation.latex_names)


def valid_formulas(model: Model, derivation: Derivation) -> list[Expr]:
    """R0 with stars, then without: those that hold at these values. At μ = 0, say, one may not."""
    formulas = list(dict.fromkeys(f for f in (derivation.starred, derivation.r0) if f is not None))
    values = dict(zip(formulas, evaluate(model, derivation, formulas), strict=True))
    expected = r0(model)
    return [f for f in formulas if math.isclose(values[f], expected, rel_tol=_FORMULA_RTOL)]


def r0_formula(model: Model, known_r0: float | None = None) -> str | None:
    """LaTeX for R0, or None if no readable formula holds at these values.

    With `known_r0`, a formula in the parameters alone is checked without finding the disease-free state.
    """
    if (derivation := derive(model)) is None:
        return None
    plain = derivation.r0
    if known_r0 is not None and plain is not None and plain.free_symbols <= set(model.system.p):
        value = _compiled(model.system, derivation, (plain,))(model.start, model.parameters)[0]
        if math.isclose(value, known_r0, rel_tol=_FORMULA_RTOL):
            return _latex(derivation, plain)
    formulas = valid_formulas(model, derivation)
    return _latex(derivation, formulas[-1]) if formulas else None
