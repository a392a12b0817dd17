"""The direction of the bifurcation at R0 = 1, by the centre-manifold theorem of Castillo-Chavez and Song.

With w and v the right and left null vectors of the Jacobian there, and φ the bifurcation parameter,
a = Σ vₖ wᵢ wⱼ ∂²fₖ/∂xᵢ∂xⱼ and b = Σ vₖ wᵢ ∂²fₖ/∂xᵢ∂φ. The branch is x = −2b (φ − φ*) w / a.
"""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress

import sympy

from epimodels.analysis.algebra import (
    awkwardness,
    back_substituted,
    eliminate,
    exact,
    factored,
    free_letters,
    numerator,
    shorthand,
)
from epimodels.analysis.equilibria import find_equilibria
from epimodels.analysis.reproduction import demographic_parameters, r0
from epimodels.analysis.summary import analyse
from epimodels.analysis.symbolic.common import (
    DISAGREES,
    LeftOut,
    Line,
    derivation_of,
    drivers,
    known_values,
    line,
    number,
    once,
    steady_equations,
)
from epimodels.analysis.symbolic_r0 import Derivation, nobody_infected, state_holds
from epimodels.language import InputError, message
from epimodels.model import Model
from epimodels.model.declaration import Declaration
from epimodels.model.expression import Expr, count_terms
from epimodels.model.functions import simplified
from epimodels.model.system import differentiate

# All are tuned. The branch is sought this far from φ*, as shares of it, and must be this near the theorem's.
_OFFSETS, _BRANCH_RTOL = (1e-4, 1e-6, 1e-2), 0.05
_THRESHOLD_RTOL = 1e-6
# A longer formula is written in terms of the other components of w and v.
_SHORT_TERMS = 60
# A disease-free value as short as Λ/μ is written out.
_STATE_TERMS = 5
_MOST_PARAMETERS = 3

_NO_THRESHOLD = message("No transmission parameter was found that brings R₀ to 1 by itself.")


@dataclass(frozen=True)
class Direction:
    """At the `critical` value of the `parameter`. `vectors` holds w, then v where it is not 0."""

    parameter: Expr
    critical: Line
    vectors: tuple[Line, ...]
    a: Line
    b: Line

    @property
    def backward(self) -> bool:
        return self.a.values[0] > 0


def direction(model: Model) -> Direction:
    derivation, system, indices = derivation_of(model), model.system, analyse(model).sensitivity
    if not math.isfinite(r0(model)):
        raise LeftOut(_NO_THRESHOLD)
    if not state_holds(model, derivation.state or {}, derivation.totals):
        raise LeftOut(DISAGREES)
    acting = compress(system.p, ~demographic_parameters(system))
    candidates = [p for p in acting if derivation.F.has(p) and not derivation.V.has(p)]
    # First the parameter that raises R0 most, which is usually the transmission rate.
    candidates.sort(key=lambda p: (not _is_linear(derivation, p), -round(max(0, indices[p.name]), 3)))
    for parameter in candidates[:_MOST_PARAMETERS]:
        try:
            return _along(model, derivation, parameter)
        except LeftOut as failure:
            if failure.reason != _NO_THRESHOLD:
                raise
    raise LeftOut(_NO_THRESHOLD)


def _is_linear(derivation: Derivation, p: Expr) -> bool:
    """Whether the determinant of F − V is sure to be linear in it."""
    slopes = derivation.F.applyfunc(lambda entry: differentiate(entry, p))
    rows, columns = ({place[side] for place in slopes.todok()} for side in (0, 1))
    return not slopes.has(p) and min(len(rows), len(columns)) == 1


def _unit(declaration: Declaration, derivation: Derivation, parameter: Expr) -> Expr:
    """The compartment whose component of w is 1: one that infects through the parameter."""
    infected = list(nobody_infected(declaration.system))
    return next(x for x in drivers(declaration) if derivation.F[:, infected.index(x)].has(parameter))


def _along(model: Model, derivation: Derivation, parameter: Expr) -> Direction:
    formulas = _formulas(model.declaration, derivation, parameter)
    known, lines = known_values(model, derivation), []
    critical = number(next(iter(formulas.values())), known)
    try:
        if not math.isclose(r0(model.with_values({parameter.name: critical})), 1, rel_tol=_THRESHOLD_RTOL):
            raise LeftOut(_NO_THRESHOLD)
    except InputError:
        raise LeftOut(_NO_THRESHOLD) from None
    for symbol, formula in formulas.items():
        lines.append(line(symbol, formula, known))
        known[symbol] = sympy.Float(lines[-1].values[0])
    found = Direction(parameter, lines[0], tuple(lines[1:-2]), *lines[-2:])
    row = model.system.x.index(_unit(model.declaration, derivation, parameter))
    if not any(_branch_agrees(model, found, row, offset) for offset in _OFFSETS):
        raise LeftOut(
            message("The theorem's branch was not found by the numerical search, so it is left out.")
        )
    return found


def _branch_agrees(model: Model, found: Direction, row: int, offset: float) -> bool:
    (critical,), (a,), (b,) = found.critical.values, found.a.values, found.b.values
    if not abs(a * b) > 0:
        return False
    change = math.copysign(offset * critical, -a * b)
    with suppress(InputError):
        equilibria = find_equilibria(model.with_values({found.parameter.name: critical + change}))
        return any(math.isclose(e.point[row], -2 * b * change / a, rel_tol=_BRANCH_RTOL) for e in equilibria)
    return False


def _null_vector(equations: Mapping[Expr, Expr], unit: Expr) -> dict[Expr, Expr]:
    """With the component `unit` at 1, from an equation for each of the others."""
    one = {unit: sympy.S.One}
    steps, _left = eliminate({x: e.xreplace(one) for x, e in equations.items()}, equations, numerator)
    if len(steps) < len(equations):
        raise LeftOut(
            message(
                "The theorem does not apply: at R₀ = 1, zero is not a simple eigenvalue, as in a population "
                "with no births and no loss of immunity."
            )
        )
    return one | back_substituted(steps)


def _root(declaration: Declaration, equation: Expr, parameter: Expr) -> Expr:
    """Of an equation that is linear in the parameter, or in its square, as it is in a biting rate."""
    if equation.is_polynomial(parameter):
        leading, *between, constant = sympy.Poly(equation, parameter).all_coeffs()
        if between in ([], [0]):
            return shorthand(declaration).tidy(-constant / leading) ** sympy.Rational(1, len(between) + 1)
    raise LeftOut(_NO_THRESHOLD)


@once
def _formulas(declaration: Declaration, derivation: Derivation, parameter: Expr) -> dict[Expr, Expr]:
    """φ*, w, v, a and b, each in terms of those before it, and of the disease-free state."""
    system, short, names = declaration.system, shorthand(declaration), declaration.latex_names
    # The parameter must show, so the sums that hide it are written out.
    shown = {symbol: total for symbol, total in short.hidden.items() if total.has(parameter)}
    equations = {x: e.xreplace(shown) for x, e in steady_equations(declaration, derivation).items()}
    infected, unit = list(nobody_infected(system)), _unit(declaration, derivation, parameter)
    state = {x: value for x, value in (derivation.state or {}).items() if count_terms(value) <= _STATE_TERMS}

    def at_rest(formula: Expr) -> Expr:
        return exact(simplified(formula, state | nobody_infected(system), derivation.signs))

    right, left = (free_letters(declaration, letters, indexed=True)[0] for letters in ("wuy", "vlz"))
    w = {x: sympy.Dummy(f"{right}_{{{names[x]}}}") for x in equations}
    v = {x: sympy.Dummy(f"{left}_{{{names[x]}}}") for x in infected}

    def along_w(formula: Expr) -> Expr:
        return sympy.Add(*(w[x] * differentiate(formula, x) for x in equations))

    slopes = {x: at_rest(along_w(equation)) for x, equation in equations.items()}
    weighted = sympy.Add(*(v[x] * equations[x] for x in infected))
    # At φ* one row and one column of the Jacobian follow from the others. That row gives φ*.
    if (entry := next((x for x in infected if slopes[x].has(parameter)), None)) is None:
        raise LeftOut(_NO_THRESHOLD)
    rows = {w[entry if x == unit else x]: slope for x, slope in slopes.items() if x != entry}
    columns = {
        v[unit if x == entry else x]: at_rest(differentiate(weighted, x)) for x in infected if x != unit
    }
    vectors = _null_vector(rows, w[unit]) | _null_vector(columns, v[entry])
    threshold = _root(declaration, numerator(slopes[entry].xreplace(vectors)), parameter)
    critical = sympy.Dummy(f"{{{names[parameter]}}}^{{*}}")

    def plainest(formula: Expr) -> Expr:
        """With φ*, or with its formula put in."""
        if count_terms(formula) > _SHORT_TERMS or not threshold.is_rational_function():
            return short.tidy(formula).xreplace({parameter: critical})
        versions = (short.tidy(formula.xreplace({parameter: value})) for value in (critical, threshold))
        return min(versions, key=awkwardness)

    def summed(total: Expr) -> Expr:
        """With the components put in, if it stays short."""
        total = at_rest(total).xreplace({x: value for x, value in vectors.items() if value.is_Number})
        if count_terms(whole := short.tidy(total).xreplace(vectors)) > 3 * _SHORT_TERMS:
            return plainest(total)
        return min(
            plainest(factored(whole)), plainest(total), key=lambda e: max(count_terms(e), _SHORT_TERMS)
        )

    a, b = (sympy.Dummy(free_letters(declaration, letter)[0]) for letter in "ab")
    return {
        critical: threshold,
        **{symbol: plainest(vectors[symbol]) for symbol in [*w.values(), *v.values()]},
        a: summed(along_w(along_w(weighted))),
        b: summed(differentiate(along_w(weighted), parameter)),
    }
