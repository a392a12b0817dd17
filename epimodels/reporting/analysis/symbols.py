"""The results in symbols, as sentences and LaTeX. The page and the document show the same sections."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import TypeAlias

import sympy

from epimodels.analysis.algebra import free_letters
from epimodels.analysis.symbolic.common import LeftOut, Line, derivation_of
from epimodels.analysis.symbolic.direction import direction
from epimodels.analysis.symbolic.endemic import endemic_state
from epimodels.analysis.symbolic.indices import indices
from epimodels.analysis.symbolic.spectrum import Remainder, Root, spectrum
from epimodels.analysis.symbolic_r0 import definitions
from epimodels.language import Message, _, message
from epimodels.model import Model
from epimodels.model.expression import Expr, count_terms
from epimodels.model.notation import to_latex
from epimodels.reporting.analysis.latex import number_latex

# Abbreviations are written out if that leaves no formula of a section with more terms than this. Tuned.
_PLAIN_TERMS = 30
_DIGITS = 6


@dataclass(frozen=True)
class Formula:
    """LaTeX, then its value at each state, then more LaTeX. The numbers are written when it is read."""

    latex: str
    values: tuple[float, ...] = ()
    ending: str = ""

    def __str__(self) -> str:
        numbers = [number_latex(value, _DIGITS) for value in self.values]
        if len(numbers) > 1:
            return rf"{self.latex} \in \{{" + r";\ ".join(numbers) + r"\}"
        shown = [f"= {text}" for text in numbers if not self.latex.endswith(f"= {text}")]
        return " ".join([self.latex, *shown, self.ending]).strip()


Block: TypeAlias = Message | list[Formula]


@dataclass(frozen=True)
class Section:
    title: Message
    blocks: tuple[Block, ...]


def time_sentence(model: Model) -> str:
    unit = model.time_unit
    units, one = str(unit.plural).lower(), str(unit.axis).lower()
    return _("Time is in {units}. Rates and eigenvalues are per {unit}.", units=units, unit=one)


class _Writer:
    """Writes one section's formulas, all with abbreviations or all without."""

    def __init__(self, model: Model, formulas: Iterable[Expr | None]) -> None:
        self.model, self.derivation = model, derivation_of(model)
        self.formulas = [formula for formula in formulas if formula is not None]
        spelled = [formula.xreplace(self.derivation.exits) for formula in self.formulas]
        self.plain = all(count_terms(formula) <= _PLAIN_TERMS for formula in spelled)

    def latex(self, formula: Expr) -> str:
        formula = formula.xreplace(self.derivation.exits) if self.plain else formula
        # A symbol that the model does not have is named by its LaTeX.
        names = {symbol: symbol.name for symbol in formula.atoms(sympy.Dummy)}
        return to_latex(formula, {**names, **self.derivation.latex_names})

    def line(self, line: Line, left: str | None = None) -> Formula:
        sides = [
            left or self.latex(line.symbol),
            *([] if line.formula is None else [self.latex(line.formula)]),
        ]
        return Formula(" = ".join(sides), line.values)

    def where(self, lines: Sequence[Line], *, at_rest: bool = True) -> Iterator[Block]:
        used = [f.xreplace(self.derivation.exits) for f in self.formulas] if self.plain else self.formulas
        if defined := definitions(self.model.declaration, self.derivation, used):
            yield message("The abbreviations are:")
            yield [Formula(definition) for definition in defined]
        if at_rest and self.derivation.balance:
            yield message("All this holds only while births balance deaths:")
            yield [Formula(f"{self.latex(growth)} = 0") for growth in self.derivation.balance]
        if any(line.formula is None for line in lines):
            yield message("Where only a number is given, the formula is too long to read.")


def _section(title: Message, blocks: Callable[[Model], Iterable[Block]], model: Model) -> Section:
    try:
        return Section(title, tuple(blocks(model)))
    except LeftOut as failure:
        return Section(title, (failure.reason,))


def spectrum_section(model: Model) -> Section:
    return _section(message("The disease-free state's eigenvalues, in symbols"), _spectrum, model)


def endemic_section(model: Model) -> Section:
    return _section(message("The endemic state, in symbols"), _endemic, model)


def indices_section(model: Model) -> Section:
    return _section(message("The sensitivity indices, in symbols"), _indices, model)


def direction_section(model: Model) -> Section:
    return _section(message("The direction of the bifurcation at R₀ = 1"), _direction, model)


def _power(base: str, exponent: int) -> str:
    return "" if exponent == 0 else base if exponent == 1 else f"{{{base}}}^{{{exponent}}}"


def _polynomial(variable: str, coefficients: Sequence[str]) -> str:
    terms = (f"{c} {_power(variable, power)}".strip() for power, c in enumerate(reversed(coefficients)))
    return " + ".join(reversed(list(terms)))


def _spectrum(model: Model) -> Iterator[Block]:
    found = spectrum(model)
    coefficients = [line for remainder in found.remainders for line in remainder.coefficients]
    write = _Writer(model, [*(root.constant for root in found.roots), *(c.formula for c in coefficients)])
    variable = free_letters(model.declaration, [r"\lambda", "z", "s"])[0]

    def linear(root: Root) -> str:
        if root.constant == 0:
            return _power(variable, root.times)
        sign, size = (
            ("-", -root.constant) if root.constant.could_extract_minus_sign() else ("+", root.constant)
        )
        text = write.latex(size)
        text = (
            rf"\left({text}\right)" if sign == "-" and size.xreplace(write.derivation.exits).is_Add else text
        )
        return _power(rf"\left({variable} {sign} {text}\right)", root.times)

    def remaining(remainder: Remainder) -> str:
        polynomial = _polynomial(variable, ["", *(write.latex(c.symbol) for c in remainder.coefficients)])
        return _power(rf"\left({polynomial}\right)", remainder.times)

    roots = sorted(found.roots, key=lambda root: (root.constant != 0, root.value))
    factors = [*map(linear, roots), *map(remaining, found.remainders)]
    yield message("At the disease-free state, the characteristic polynomial factors as:")
    yield [Formula(rf"\det({variable} I - J) = " + r" \, ".join(factors))]
    if roots:
        yield message("The linear factors give these eigenvalues:")
        numbers = count(1)
        lefts = [" = ".join(f"{variable}_{{{next(numbers)}}}" for _time in range(r.times)) for r in roots]
        pairs = zip(lefts, roots, strict=True)
        yield [Formula(f"{left} = {write.latex(root.eigenvalue)}", (root.value,)) for left, root in pairs]
    if any(root.constant == 0 for root in roots):
        yield message("A zero only reflects a conserved total or a continuum of states, and decides nothing.")
    for remainder in found.remainders:
        yield message(
            "The factor of degree {degree} has these coefficients:", degree=len(remainder.coefficients)
        )
        yield [write.line(coefficient) for coefficient in remainder.coefficients]
        yield from _conditions(write, remainder)
    yield from write.where(coefficients)


def _conditions(write: _Writer, remainder: Remainder) -> Iterator[Block]:
    yield message("By Routh–Hurwitz, its roots all have negative real parts if, and only if:")
    yield [Formula(f"{write.latex(condition)} > 0") for condition, _value in remainder.conditions]
    if failed := [(condition, value) for condition, value in remainder.conditions if not value > 0]:
        yield message("At these values that fails:")
        yield [Formula(write.latex(condition), (value,), r"\le 0") for condition, value in failed]
    else:
        yield message("At these values, each condition holds.")


def _endemic(model: Model) -> Iterator[Block]:
    found = endemic_state(model)
    write = _Writer(model, [found.force, *(line.formula for line in (*found.state, *found.coefficients))])
    unknown, (first, *others) = write.latex(found.unknown), found.state
    if found.force is not None:
        yield message("The force of infection is:")
        yield [Formula(f"{unknown} = {write.latex(found.force)}")]
    yield message("With every equation set to 0 and infection present, and a star for a value at that state:")
    yield [write.line(line) for line in (others if found.coefficients else found.state)]
    if found.coefficients:
        yield message("The remaining unknown is a positive root of:")
        yield [Formula(_polynomial(unknown, [write.latex(c.symbol) for c in found.coefficients]) + " = 0")]
        yield [write.line(coefficient) for coefficient in found.coefficients]
        if first.values:
            yield message("At these values, that gives:")
            yield [write.line(first)]
    if not first.values:
        yield message("At these values no solution is positive throughout, so this state does not exist.")
    if not found.complete:
        yield message("These formulas do not cover the endemic states in which some compartment is empty.")
    yield from write.where(found.coefficients)


def _indices(model: Model) -> Iterator[Block]:
    lines, names = indices(model), model.declaration.latex_names
    write = _Writer(model, (line.formula for line in lines))
    yield message("The normalised index of a parameter p is:")
    yield [Formula(r"\Upsilon_{p} = \frac{\partial R_0}{\partial p} \cdot \frac{p}{R_0}")]
    yield [write.line(line, rf"\Upsilon_{{{names[line.symbol]}}}") for line in lines]
    if len(lines) < len(model.parameter_names):
        yield message("R₀ does not depend on the other parameters.")
    yield from write.where(lines, at_rest=False)


def _direction(model: Model) -> Iterator[Block]:
    found = direction(model)
    lines = [found.critical, *found.vectors, found.a, found.b]
    write = _Writer(model, (line.formula for line in lines))
    name, parameter = model.quantity(found.parameter.name).short, write.latex(found.parameter)
    if found.backward:
        yield message(
            "The bifurcation is backward at these values: the endemic branch bends back into R₀ < 1, so "
            "bringing R₀ just below 1 does not end an established disease."
        )
    else:
        yield message("The bifurcation is forward at these values: the endemic branch grows into R₀ > 1.")
    yield message(
        "Castillo-Chavez and Song's theorem is applied along {name}. A star on a compartment marks its "
        "disease-free value. R₀ is 1 at:",
        name=name,
    )
    yield [write.line(found.critical)]
    yield message(
        "There the Jacobian has these right and left null vectors. Components that are 0 are left out."
    )
    yield [write.line(line) for line in found.vectors if line.formula != 0]
    yield message("With f for the right-hand sides, the theorem's coefficients are:")
    w, v = (line.symbol.name.partition("_")[0] for line in (found.vectors[0], found.vectors[-1]))
    second = r"\frac{{\partial^2 f_k}}{{\partial x_i \partial {}}}".format
    sums = (
        (found.a, rf"\sum_{{k,i,j}} {v}_k {w}_i {w}_j {second('x_j')}"),
        (found.b, rf"\sum_{{k,i}} {v}_k {w}_i {second(parameter)}"),
    )
    for line, definition in sums:
        formula = write.line(line, f"{write.latex(line.symbol)} = {definition}")
        yield [replace(formula, ending="> 0" if line.values[0] > 0 else "< 0")]
    yield message(
        "The bifurcation is backward where the first is positive, and forward where it is negative. The "
        "branch that they predict matches the equilibria found numerically beside R₀ = 1."
    )
    yield from write.where(lines)
