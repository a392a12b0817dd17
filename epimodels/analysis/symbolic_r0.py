"""The next-generation matrix and R0 in symbols, where that is quick and readable."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import compress
from typing import Any, TypeAlias

import numpy as np
import sympy
from sympy.polys.matrices import DomainMatrix

from epimodels.analysis.algebra import (
    NO_CLOSED_FORM,
    exact,
    factored,
    free_letters,
    positive_factors,
    readable,
    shortest,
    shorthand,
)
from epimodels.analysis.disease_free import breeding_groups
from epimodels.analysis.reproduction import own_reference_state, r0, split_stoichiometry
from epimodels.model import Array, Model, limits
from epimodels.model.codegen import Compiled
from epimodels.model.declaration import Declaration
from epimodels.model.expression import Expr, count_terms
from epimodels.model.functions import as_float, deciding_expressions, maximum, never_negative, simplified
from epimodels.model.notation import to_latex
from epimodels.model.population import populations
from epimodels.model.system import JUST_ABOVE_ZERO, System

Signs: TypeAlias = tuple[tuple[Expr, int], ...]

# All are tuned. The seconds for the disease-free state, and for the rest.
_STATE_SECONDS, _SECONDS = 1.5, 2.0
# Abbreviations are used where they save a formula more terms than this.
_WORTH_ABBREVIATING = 20
# A formula holds if it agrees this well with the numerical R0, and a state with the numerical one.
_FORMULA_RTOL, _STATE_RTOL = 1e-7, 1e-6


@dataclass(frozen=True, eq=False)
class Derivation:
    """F and V, over the infected compartments, are in terms of the disease-free state, as is `starred`.

    `state` gives that state in parameters, where it has a closed form, and `r0` has it put in. A
    compartment's symbol that is left anywhere means its disease-free value, and `latex_names` stars it.
    `totals` spells out each symbol that stands for a closed group's size, and `exits` each abbreviation.
    Such a size is constant only where each `balance`, births less deaths, is 0. `signs` settle each min and
    max. None marks a step that would be too slow or too long.
    """

    F: Expr
    V: Expr
    latex_names: Mapping[Expr, str]
    exits: Mapping[Expr, Expr]
    signs: Mapping[Expr, int]
    state: Mapping[Expr, Expr] | None = None
    totals: Mapping[Expr, Expr] = field(default_factory=dict)
    balance: Sequence[Expr] = ()
    generation: Expr | None = None
    starred: Expr | None = None
    r0: Expr | None = None


def at_any_state(declaration: Declaration, expression: Expr) -> Expr:
    """Simplified as far as holds for all values. Only a parameter whose range allows it can be negative."""
    nonnegative = {sympy.Symbol(name) for name, q in declaration.quantities.items() if q.range[0] >= 0}
    for name, value in declaration.lets.items():
        if never_negative(value, nonnegative):
            nonnegative.add(sympy.Symbol(name))
    return simplified(expression, nonnegative=nonnegative)


def derive(model: Model) -> Derivation | None:
    """The values choose the branch of each min and max, and among several disease-free states. No more."""
    declaration = model.declaration
    if declaration.groups or model.system.clock is not None:
        return None
    expressions, compiled = _deciding(model.system)
    signs: Signs = ()
    if expressions:
        found = np.sign(compiled(own_reference_state(model) + JUST_ABOVE_ZERO, model.parameters))
        signs = tuple(
            (e, int(sign)) for e, sign in zip(expressions, found, strict=True) if not np.isnan(sign)
        )
    states = _disease_free_states(declaration, signs)
    if len(states) > 1:
        states = [state for state in states if state_holds(model, state, {})]
    return _derive(declaration, signs, tuple(states[0].items()) if states else (), _sizes(model))


def _sizes(model: Model) -> tuple[Expr | None, ...]:
    """For each population, the parameter that its starting values add up to, as with S(0) = N − 10."""
    starts = [model.following.get(name, model.values[name]) for name in model.compartment_names]
    totals = (exact(sympy.Add(*compress(starts, members))) for members in populations(model.system))
    return tuple(total if total in model.system.p else None for total in totals)


def values_at(model: Model, state: Array) -> dict[Expr, Expr]:
    symbols, numbers = [*model.system.x, *model.system.p], [*state, *model.parameters]
    return dict(zip(symbols, map(sympy.Float, numbers), strict=True))


def state_holds(model: Model, state: Mapping[Expr, Expr], totals: Mapping[Expr, Expr]) -> bool:
    """Whether it is the numerical disease-free state. A formula such as Λ/μ says nothing at μ = 0."""
    known = values_at(model, reference := own_reference_state(model))
    errors = (as_float((value - x).xreplace(totals).xreplace(known)) for x, value in state.items())
    return all(abs(error) <= _STATE_RTOL * reference.sum() for error in errors)


def nobody_infected(system: System) -> dict[Expr, Expr]:
    return {x: sympy.S.Zero for x, infected in zip(system.x, system.infected, strict=True) if infected}


@lru_cache(maxsize=32)
def _deciding(system: System) -> tuple[list[Expr], Compiled]:
    expressions = deciding_expressions(system.rate_expressions)
    return expressions, system.compile(expressions)


@lru_cache(maxsize=32)
def _derive(
    declaration: Declaration,
    known_signs: Signs,
    solved: tuple[tuple[Expr, Expr], ...],
    sizes: tuple[Expr | None, ...],
) -> Derivation | None:
    system, signs = declaration.system, dict(known_signs)
    gradients = system.gradient_expressions
    steps: list[Derivation] = []

    def record(**step: Any) -> None:
        steps.append(replace(steps[-1], **step))

    def work() -> None:
        short, infected = shorthand(declaration), np.flatnonzero(system.infected).tolist()
        linear = simplified(gradients[:, infected], nobody_infected(system), signs)
        F, V = (sympy.Matrix(part.astype(int)) * linear for part in split_stoichiometry(system))
        names = {
            **declaration.latex_names,
            **{x: f"{{{declaration.latex_names[x]}}}^{{*}}" for x in system.x},
            **{k: k.name for k in short.exits},
        }
        steps.append(Derivation(F, V, names, short.exits, signs))
        record(V=(V := V.applyfunc(shortest)))

        state, totals, balance = _in_totals(declaration, dict(solved), signs, sizes)
        state = {x: _tidy(value, declaration) for x, value in state.items()}
        names |= {size: size.name for size in totals}
        record(state=state, totals=totals, balance=balance, latex_names=names)

        hidden = {total: symbol for symbol, total in short.hidden.items()}
        V = exact(V) + sympy.diag(*(short.abbreviated(rate) - rate for rate in exact(V).diagonal()))
        F, V = (matrix.xreplace(hidden) for matrix in (exact(F), V))
        generation = (F * _inverse(V)).applyfunc(factored)
        if all(map(readable, generation)):
            record(generation=generation.applyfunc(lambda entry: _as_shown(entry, declaration)))
        for step, matrix in (("starred", generation), ("r0", simplified(generation, state, signs))):
            if (formula := _radius(matrix.applyfunc(factored), declaration)) is not None and readable(
                formula
            ):
                record(**{step: formula})

    with suppress(*NO_CLOSED_FORM):  # the steps so far still stand
        limits.within_effort(work, _SECONDS)
    return steps[-1] if steps else None


def _inverse(matrix: Expr) -> Expr:
    return DomainMatrix.from_Matrix(matrix).to_field().to_sparse().inv().to_Matrix()


def _uninfected(system: System, signs: Mapping[Expr, int]) -> Expr:
    return exact(simplified(sympy.Matrix(system.equations), nobody_infected(system), signs))


@lru_cache(maxsize=32)
def _disease_free_states(declaration: Declaration, signs: Signs) -> list[dict[Expr, Expr]]:
    """Logistic growth has two, and an Allee effect three. What has no closed form is left out of each."""
    with suppress(*NO_CLOSED_FORM):
        return limits.within_effort(lambda: _solved(declaration.system, dict(signs)), _STATE_SECONDS) or []
    return []


def _solved(system: System, signs: Mapping[Expr, int]) -> list[dict[Expr, Expr]]:
    free, uninfected = np.flatnonzero(~system.infected & ~system.counters), _uninfected(system, signs)
    states = _roots(system, uninfected, free)
    # Births in proportion to a population leave it empty, unless they happen to balance its deaths.
    emptied = [i for i in free if system.susceptible[i] and states[0].get(system.x[i]) == 0]
    dropped = {system.pools[i]: i for i in reversed(emptied)}.values()
    if dropped and system.has_linear_demography and breeding_groups(system):
        uninfected = sympy.Matrix([0 if i in dropped else e for i, e in enumerate(uninfected)])
        states += _roots(system, uninfected, free)
    return states


def _roots(system: System, uninfected: Expr, free: Array) -> list[dict[Expr, Expr]]:
    # The susceptible come last, so that they are the ones left free on a continuum.
    unknowns = [system.x[i] for i in sorted(free, key=lambda i: bool(system.susceptible[i]))]
    equations = [uninfected[i].expand() for i in free]
    linear = [e for e in equations if not any(e.diff(x).has(*unknowns) for x in unknowns)]
    state = {}
    if linear:
        (solution,) = sympy.linsolve(linear, unknowns)
        state = {x: value for x, value in zip(unknowns, solution, strict=True) if value != x}
    # What no infection-free flow fills, such as the recovered of a closed model, stays empty.
    for i in free[~system.susceptible[free]]:
        if system.x[i] not in state and uninfected[i] == 0:
            state[system.x[i]] = sympy.S.Zero
    rest = sympy.Tuple(*(sympy.numer(factored(e.xreplace(state))) for e in equations if e not in linear))
    left = [x for x in unknowns if rest.has(x)]
    if not left or not all(e.is_polynomial(*left) for e in rest):
        return [state]
    roots = sympy.solve(rest, left, dict=True, check=False, simplify=False, cubics=False, quartics=False)
    states = [{x: value.xreplace(root) for x, value in state.items()} | root for root in roots]
    # The state with least left unsolved is preferred.
    return [*sorted(states, key=len, reverse=True), state]


def _in_totals(
    declaration: Declaration, state: dict[Expr, Expr], signs: Mapping[Expr, int], sizes: Sequence[Expr | None]
) -> tuple[dict[Expr, Expr], dict[Expr, Expr], list[Expr]]:
    """Where a closed group's states are all multiples of one of them, write them as shares of its size."""
    system, totals, balance = declaration.system, {}, []
    groups, uninfected = populations(system), _uninfected(system, signs)
    lets = {value: declaration.latex_names[sympy.Symbol(name)] for name, value in declaration.lets.items()}
    letter = free_letters(declaration, "NMP", indexed=len(groups) > 1)[0]
    for number, members in enumerate(groups, 1):
        rows = np.flatnonzero(members & ~system.infected & ~system.counters)
        left = [system.x[i] for i in rows if system.x[i] not in state]
        if len(left) != 1:
            continue
        growth = sympy.cancel(sympy.Add(*(uninfected[i] for i in rows)).xreplace(state) / left[0])
        multiple = sympy.cancel(sympy.Add(*(system.x[i] for i in rows)).xreplace(state) / left[0])
        if not sympy.Tuple(multiple, growth).has(*system.x):
            balance += [factored(growth / multiple)] if growth != 0 else []
            everyone = sympy.Add(*compress(system.x, members))
            if (size := sizes[number - 1]) is None:
                name = f"{letter}_{{{number}}}" if len(groups) > 1 else letter
                totals[size := sympy.Dummy(lets.get(everyone, name))] = everyone
            share = {left[0]: size / multiple}
            state = share | {x: value.xreplace(share) for x, value in state.items()}
    return state, totals, balance


def _radius(generation: Expr, declaration: Declaration) -> Expr | None:
    entries = [i for i in range(generation.rows) if any(entry != 0 for entry in generation.row(i))]
    block = generation.extract(entries, entries)
    if not entries:
        return sympy.S.Zero
    if len(entries) == 1 or DomainMatrix.from_Matrix(block).to_field().rank() == 1:
        return _as_shown(block.trace(), declaration)
    block = block.applyfunc(lambda entry: _as_shown(entry, declaration))
    if len(entries) > 2:
        return None
    a, b, c, d = block
    if b == 0 or c == 0:
        return maximum(a, d)
    if a == 0 and d == 0:
        return sympy.sqrt(_as_shown(b * c, declaration))
    return sympy.Mul(sympy.S.Half, a + d + sympy.sqrt((a - d) ** 2 + 4 * b * c), evaluate=False)


def _tidy(expression: Expr, declaration: Declaration) -> Expr:
    return positive_factors(factored(expression), declaration, shorthand(declaration).exits)


def _as_shown(expression: Expr, declaration: Declaration) -> Expr:
    """Factored, and with abbreviations only if it would be long without them."""
    short = shorthand(declaration)
    abbreviated = short.tidy(expression)
    spelled = short.spelled(abbreviated)
    return abbreviated if count_terms(spelled) - count_terms(abbreviated) > _WORTH_ABBREVIATING else spelled


def evaluate(model: Model, derivation: Derivation, expressions: Sequence[Expr]) -> Array:
    """At the model's values and its disease-free state."""
    return _compiled(model.system, derivation, tuple(expressions))(
        own_reference_state(model), model.parameters
    )


@lru_cache(maxsize=128)
def _compiled(system: System, derivation: Derivation, expressions: tuple[Expr, ...]) -> Compiled:
    return system.compile([e.xreplace({**derivation.totals, **derivation.exits}) for e in expressions])


def definitions(declaration: Declaration, derivation: Derivation, formulas: Sequence[Expr]) -> list[str]:
    """In LaTeX, what each abbreviation and each population's size in these formulas stands for."""
    used, names = sympy.Tuple(*formulas).free_symbols, declaration.latex_names
    sizes = [
        f"{size.name} = " + " + ".join(f"{names[x]}(0)" for x in declaration.system.x if everyone.has(x))
        for size, everyone in derivation.totals.items()
        if size in used
    ]
    return [
        f"{k.name} = {to_latex(total, names)}" for k, total in derivation.exits.items() if k in used
    ] + sizes


@lru_cache(maxsize=128)
def _latex(declaration: Declaration, derivation: Derivation, formula: Expr) -> str:
    parts = [to_latex(formula, derivation.latex_names), *definitions(declaration, derivation, [formula])]
    return r",\quad ".join(parts)


def valid_formulas(model: Model, derivation: Derivation) -> list[Expr]:
    """R0 with stars, then without: those that hold at these values. At μ = 0, say, one may not."""
    formulas = list(dict.fromkeys(f for f in (derivation.starred, derivation.r0) if f is not None))
    values = dict(zip(formulas, evaluate(model, derivation, formulas), strict=True))
    expected = r0(model)
    return [f for f in formulas if math.isclose(values[f], expected, rel_tol=_FORMULA_RTOL)]


def r0_formula(model: Model, known_r0: float | None = None) -> str | None:
    """LaTeX for R0 and its abbreviations, or None if no readable formula holds at these values.

    With `known_r0`, a formula in the parameters alone is checked without finding the disease-free state.
    """
    if (derivation := derive(model)) is None:
        return None
    plain = derivation.r0
    if known_r0 is not None and plain is not None and not plain.has(*model.system.x):
        value = _compiled(model.system, derivation, (plain,))(model.start, model.parameters)[0]
        if math.isclose(value, known_r0, rel_tol=_FORMULA_RTOL):
            return _latex(model.declaration, derivation, plain)
    formulas = valid_formulas(model, derivation)
    return _latex(model.declaration, derivation, formulas[-1]) if formulas else None
