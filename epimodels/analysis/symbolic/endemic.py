"""The endemic state: in closed form, or in terms of one unknown with its polynomial."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress, product

import numpy as np
import sympy

from epimodels.analysis.algebra import (
    back_substituted,
    eliminate,
    exact,
    factored,
    free_letters,
    readable,
    shorthand,
)
from epimodels.analysis.summary import analyse
from epimodels.analysis.symbolic.common import (
    DISAGREES,
    NOT_SOLVED,
    TOO_LONG,
    LeftOut,
    Line,
    derivation_of,
    drivers,
    in_r0,
    known_values,
    line,
    number,
    once,
    steady_equations,
)
from epimodels.analysis.symbolic_r0 import Derivation
from epimodels.language import message
from epimodels.model import Array, Model
from epimodels.model.declaration import Declaration
from epimodels.model.expression import Expr, count_terms
from epimodels.model.terms import is_negative

# Both are tuned. A short closed form is always preferred. A long formula may use other compartments.
_SHORT_TERMS, _LONG_TERMS = 25, 50
_HIGHEST_DEGREE = 4
_RTOL = 1e-6

_NO_STATE = message(
    "There is no endemic state to write down: no steady state has someone in every compartment."
)


@dataclass(frozen=True)
class Endemic:
    """`state` has a line for the `unknown` and for each compartment, with a value for each endemic state.

    The unknown is a root of the polynomial with these `coefficients`, highest power first. There are none
    if it has a closed form. `force` defines it, if it is a force of infection. Unless it is `complete`,
    there are also endemic states with an empty compartment.
    """

    unknown: Expr
    force: Expr | None
    coefficients: tuple[Line, ...]
    state: tuple[Line, ...]
    complete: bool


@dataclass(frozen=True)
class _Solution:
    """Each of the `formulas` needs only the unknown and those before it."""

    unknown: Expr
    force: Expr | None
    coefficients: list[Expr]
    formulas: dict[Expr, Expr]


def endemic_state(model: Model) -> Endemic:
    derivation, declaration, system = derivation_of(model), model.declaration, model.system
    expected = [e.point for e in analyse(model).equilibria if e.kind == "endemic"]
    try:
        solution = _first_solution(declaration, derivation)
    except LeftOut as failure:
        # There may be states in which one strain, or one host, is absent.
        raise LeftOut(NOT_SOLVED if expected and failure.reason == _NO_STATE else failure.reason) from None
    known = known_values(model, derivation)
    found = _states(model, solution, known)
    points = [_point(model, values) for values in found]
    missed = [point for point in expected if not _among(point, points, model)]
    if any(point[~system.counters].all() for point in missed) or not all(
        _among(p, expected, model) for p in points
    ):
        raise LeftOut(DISAGREES)
    if missed and not points:
        raise LeftOut(NOT_SOLVED)
    letter = free_letters(declaration, "ABCD", indexed=True)[0]
    powers = (
        list(enumerate(solution.coefficients[::-1]))[::-1]
        if solution.unknown not in solution.formulas
        else []
    )
    return Endemic(
        solution.unknown,
        solution.force,
        tuple(line(sympy.Dummy(f"{letter}_{{{power}}}"), formula, known) for power, formula in powers),
        tuple(
            Line(x, solution.formulas.get(x), tuple(number(x, values) for values in found))
            for x in dict.fromkeys([solution.unknown, *solution.formulas])
        ),
        complete=not missed,
    )


def _point(model: Model, values: Mapping[Expr, Expr]) -> Array:
    return np.where(model.system.counters, 0.0, [number(x, values) for x in model.system.x])


def _among(point: Array, others: list[Array], model: Model) -> bool:
    moving, atol = ~model.system.counters, _RTOL**2 * point.sum()
    return any(np.allclose(point[moving], other[moving], rtol=_RTOL, atol=atol) for other in others)


def _states(model: Model, solution: _Solution, known: Mapping[Expr, Expr]) -> list[dict[Expr, Expr]]:
    """Those with nothing negative. The others must solve the equations too, which checks them for R0 < 1."""
    system, states = model.system.gross, []
    coefficients = [number(coefficient, known) for coefficient in solution.coefficients]
    if np.isnan(coefficients).any() or not any(coefficients[:-1]):
        raise LeftOut(DISAGREES)
    for root in sorted(root.real for root in np.roots(coefficients) if not root.imag):
        values = {**known, **dict.fromkeys(system.x, sympy.S.Zero), solution.unknown: sympy.Float(root)}
        for x, formula in solution.formulas.items():
            values[x] = sympy.Float(number(formula, values))
        point = _point(model, values)
        if root > 0 and (point >= 0).all() and point[system.infected].max() > _RTOL**2 * point.sum():
            states.append(values)
        elif len(coefficients) == 2:
            flows = system.stoichiometry[~model.system.counters] * system.rates(point, model.parameters)
            if not (np.abs(flows.sum(axis=1)) <= _RTOL * np.abs(flows).sum(axis=1)).all():
                raise LeftOut(DISAGREES)
    return states


def _first_solution(declaration: Declaration, derivation: Derivation) -> _Solution:
    try:
        return _solution(declaration, derivation, False)
    except LeftOut as failure:
        if failure.reason == _NO_STATE:
            raise
    return _solution(declaration, derivation, True)


def _with_forces(
    declaration: Declaration, equations: dict[Expr, Expr]
) -> tuple[dict[Expr, Expr], dict[Expr, Expr]]:
    """The equations with a symbol for each force of infection, and what each of those stands for."""
    system, infectious = declaration.system, drivers(declaration)

    def infection(equation: Expr, source: Expr) -> Expr:
        """The terms in which the infectious act on this compartment."""
        terms = (term for term in sympy.Add.make_args(equation) if sympy.numer(term).has(source))
        return sympy.Add(*(term for term in terms if sympy.numer(term / source).has(*infectious)))

    def multiple(rate: Expr, force: Expr) -> Expr | None:
        return None if (ratio := factored(rate / force)).has(*system.x) else ratio

    rates: list[Expr] = []
    for x in compress(system.x, system.susceptible):
        rate = sympy.factor_terms(sympy.together(-infection(equations[x], x) / x))
        if rate != 0 and all(multiple(rate, known) is None for known in rates):
            rates.append(rate)
    letter = free_letters(declaration, [r"\lambda", r"\phi", r"\psi"], indexed=len(rates) > 1)[0]
    names = [f"{letter}_{{{k}}}" for k in range(1, len(rates) + 1)] if len(rates) > 1 else [letter]
    forces = {sympy.Dummy(f"{{{name}}}^{{*}}"): rate for name, rate in zip(names, rates, strict=False)}
    linear = dict(equations)
    for x, source, (force, rate) in product(equations, equations, forces.items()):
        if (terms := infection(linear[x], source)) != 0 and (ratio := multiple(terms / source, rate)):
            linear[x] += ratio * force * source - terms
    return linear | {force: force - rate for force, rate in forces.items()}, forces


@once
def _solution(declaration: Declaration, derivation: Derivation, second_choice: bool) -> _Solution:
    """The unknown is the force of infection if a changing total divides it, and otherwise the infectious."""
    system, short = declaration.system, shorthand(declaration)
    steady = {x: exact(equation) for x, equation in steady_equations(declaration, derivation).items()}
    if not all(equation.is_rational_function(*system.x) for equation in steady.values()):
        raise LeftOut(message("A rate is not a ratio of polynomials, so there is no closed form to give."))
    divisors = (p.base for p in sympy.Tuple(*steady.values()).atoms(sympy.Pow) if p.exp.is_negative)
    equations, forces = steady, dict[Expr, Expr]()
    if any(sum(map(divisor.has, system.x)) > 1 for divisor in divisors) != second_choice:
        equations, forces = _with_forces(declaration, steady)
    unknown = [*forces, *drivers(declaration)][0]
    unknowns = [*steady, *forces]

    def reduced(equation: Expr) -> Expr:
        """Without the factors that cannot be 0 while every compartment holds someone."""
        numerator = sympy.numer(factored(equation))
        bases = (factor.as_base_exp()[0] for factor in sympy.Mul.make_args(numerator))
        kept = [b for b in bases if b.is_Add and b.has(*unknowns) and len(set(map(is_negative, b.args))) > 1]
        if numerator != 0 and not kept:
            raise LeftOut(_NO_STATE)
        return sympy.Mul(*kept) if kept else numerator

    steps, left = eliminate(equations, (x for x in unknowns if x != unknown), reduced)
    if len(left) != 1 or len(steps) != len(unknowns) - 1:
        raise LeftOut(NOT_SOLVED)
    polynomial = sympy.Poly(left[0], unknown).all_coeffs()
    if len(polynomial) > _HIGHEST_DEGREE + 1:
        raise LeftOut(TOO_LONG)
    sign = -1 if short.tidy(polynomial[0]).could_extract_minus_sign() else 1
    coefficients = [in_r0(declaration, derivation, sign * coefficient) for coefficient in polynomial]
    formulas: dict[Expr, Expr] = {}
    if len(coefficients) == 2 and readable(coefficients[0]):
        root = in_r0(declaration, derivation, -polynomial[1] / polynomial[0])
        formulas = {unknown: root} if readable(root) else {}
    for x, solved in back_substituted(steps).items():
        formulas[x] = short.tidy(solved if count_terms(solved) <= _LONG_TERMS else steps[x], positive=True)
        if unknown in formulas and count_terms(formulas[unknown]) <= _LONG_TERMS:
            closed = in_r0(
                declaration, derivation, solved.xreplace({unknown: -polynomial[1] / polynomial[0]})
            )
            formulas[x] = min(
                closed, formulas[x], key=lambda version: max(count_terms(version), _SHORT_TERMS)
            )
    if not all(map(readable, formulas.values())):
        raise LeftOut(TOO_LONG)
    force = forces[unknown].xreplace(short.hidden) if forces else None
    return _Solution(unknown, force, coefficients, _in_order(formulas, [unknown, *forces, *system.x]))


def _in_order(formulas: Mapping[Expr, Expr], preferred: list[Expr]) -> dict[Expr, Expr]:
    """As near to that order as leaves each formula after those that it needs."""
    pending, ordered = [x for x in dict.fromkeys(preferred) if x in formulas], {}
    while pending:
        pending.remove(x := next(x for x in pending if not formulas[x].has(*pending)))
        ordered[x] = formulas[x]
    return ordered
