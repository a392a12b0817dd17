"""The next-generation matrix and R0 in symbols, where that is quick and readable."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

from epimodels.analysis.reproduction import r0, reference_state, split_stoichiometry
from epimodels.model import Model, limits
from epimodels.model.codegen import compile_expressions
from epimodels.model.declaration import Declaration
from epimodels.model.expression import Expr, count_terms
from epimodels.model.functions import maximum
from epimodels.model.notation import to_latex

_READABLE_TERMS = 160


@dataclass(frozen=True, eq=False)
class Derivation:
    """F and V, over the infected compartments, are in terms of the disease-free state.

    `state` gives that state in parameters, where it has a closed form. A compartment's symbol that is
    left anywhere means its disease-free value, and `latex_names` stars it. None marks a step that
    would be too slow or too long.
    """

    F: Expr
    V: Expr
    latex_names: Mapping[Expr, str]
    state: Mapping[Expr, Expr] | None = None
    generation: Expr | None = None
    r0: Expr | None = None


@lru_cache(maxsize=32)
def derive(declaration: Declaration) -> Derivation | None:
    system = declaration.system
    gradients = system.gradient_expressions
    steps: list[Derivation] = []

    def work() -> None:
        nobody = {x: sympy.S.Zero for x, infected in zip(system.x, system.infected, strict=True) if infected}
        linear = gradients[:, np.flatnonzero(system.infected).tolist()].xreplace(nobody)
        F, V = (sympy.Matrix(part.astype(int)) * linear for part in split_stoichiometry(system))
        starred = {x: f"{{{declaration.latex_names[x]}}}^{{*}}" for x in system.x}
        steps.append(Derivation(F, V, {**declaration.latex_names, **starred}))
        state = _disease_free_state(declaration, nobody)
        steps.append(replace(steps[-1], state={x: _tidy(value, declaration) for x, value in state.items()}))
        generation = (_exact(F) * _inverse(_exact(V))).applyfunc(sympy.factor)
        if all(count_terms(entry) <= _READABLE_TERMS for entry in generation):
            steps.append(replace(steps[-1], generation=generation.applyfunc(lambda e: _tidy(e, declaration))))
        formula = _radius(generation.xreplace(state).applyfunc(sympy.factor), declaration)
        if (
            formula is not None
            and count_terms(formula) <= _READABLE_TERMS
            and not formula.has(sympy.nan, sympy.zoo)
        ):
            steps.append(replace(steps[-1], r0=formula))

    try:
        limits.within_effort(work)
    except (
        ArithmeticError,
        sympy.polys.polyerrors.BasePolynomialError,
        sympy.polys.matrices.exceptions.DMError,
    ):
        pass  # A singular V, or rates that are not rational: the steps so far still stand.
    return steps[-1] if steps else None


def _exact(matrix: Expr) -> Expr:
    return matrix.xreplace(
        {number: sympy.Rational(str(float(number))) for number in matrix.atoms(sympy.Float)}
    )


def _inverse(matrix: Expr) -> Expr:
    return DomainMatrix.from_Matrix(matrix).to_field().to_sparse().inv().to_Matrix()


def _disease_free_state(declaration: Declaration, nobody: Mapping[Expr, Expr]) -> dict[Expr, Expr]:
    """Solved where the infection-free flows are linear; otherwise nothing is substituted."""
    system = declaration.system
    free = np.flatnonzero(~system.infected & ~system.counters)
    # The susceptible come last, so that they are the ones left free on a continuum.
    unknowns = [system.x[i] for i in sorted(free, key=lambda i: bool(system.susceptible[i]))]
    equations = _exact(sympy.Matrix([system.equations[i].xreplace(nobody) for i in free]))
    try:
        solutions = sympy.linsolve(list(equations), unknowns) if unknowns else None
    except ValueError:
        return {}
    if not solutions:
        return {}
    state = {x: value for x, value in zip(unknowns, next(iter(solutions)), strict=True) if value != x}
    # What no infection-free flow fills, such as the recovered of a closed model, stays empty.
    for i in free[~system.susceptible[free]]:
        if system.x[i] not in state and system.equations[i].xreplace(nobody) == 0:
            state[system.x[i]] = sympy.S.Zero
    return state


def _radius(generation: Expr, declaration: Declaration) -> Expr | None:
    entries = [i for i in range(generation.rows) if any(entry != 0 for entry in generation.row(i))]
    block = generation.extract(entries, entries)
    if not entries:
        return None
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
    return (a + d + sympy.sqrt((a - d) ** 2 + 4 * b * c)) / 2


def _tidy(expression: Expr, declaration: Declaration) -> Expr:
    """Factored, with each factor positive: (1 − u)·β, not −(u − 1)·β."""
    middle = {sympy.Symbol(name): sympy.Float(sum(q.range) / 2) for name, q in declaration.quantities.items()}
    sign, factors = 1, []
    for factor in sympy.Mul.make_args(sympy.factor(expression)):
        base, exponent = factor.as_base_exp()
        value = base.xreplace(middle) if base.is_Add and exponent.is_Integer else sympy.S.One
        if value.is_Number and value < 0:
            sign, base = sign * (-1) ** int(exponent % 2), -base
        factors.append(base**exponent)
    return sympy.Mul(sign, *factors)


def r0_formula(model: Model) -> str | None:
    """LaTeX for R0. None if there is no readable formula, or it fails at these values, as it can at μ = 0."""
    derivation = derive(model.declaration)
    if derivation is None or derivation.r0 is None:
        return None
    system = model.system
    state = reference_state(system, model.start[:, None], model.parameters[:, None])[:, 0]
    value = compile_expressions([derivation.r0], system.x, system.p)(state, model.parameters)[0]
    return (
        to_latex(derivation.r0, derivation.latex_names)
        if math.isclose(value, r0(model), rel_tol=1e-7)
        else None
    )
