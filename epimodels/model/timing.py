"""What a file says of time: its unit, the clock that formulas read, and their period."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import sympy

from epimodels.language import Finding, InputError, Severity, message
from epimodels.model import limits
from epimodels.model.declaration import Declaration
from epimodels.model.elements import Flow
from epimodels.model.expression import Expr, parse_expression
from epimodels.model.functions import contact
from epimodels.model.groups import MEAN_CONTACTS, Groups
from epimodels.model.quantities import clock
from epimodels.model.schema import ModelFile, at
from epimodels.model.time_units import DAY, TIME_UNITS
from epimodels.model.values import TIME, value_of

# How a parameter's `unit` may name each time unit, in English and Indonesian.
_WORDS = {
    "day": "days?|d|hari",
    "week": "weeks?|wk|minggu|pekan",
    "month": "months?|mo|bulan",
    "year": "years?|yr?|annum|tahun",
}
_PER, _INVERSE = r"\b(?:per|an?|each|tiap|setiap)[\s-]*|/[\s(]*(?:\w+[\s·*])?", r"\^?[({]?[-−]1|⁻¹"
# A month may be taken as 30 days or 4 weeks, and a year as 360 days.
_ROUGHLY = 0.09
_RATE_UNITS = {
    name: re.compile(rf"(?:{_PER})(?:{words})\b|\b(?:{words})\s*(?:{_INVERSE})")
    for name, words in _WORDS.items()
}


def with_time(declaration: Declaration, file: ModelFile, names: Mapping[str, Expr]) -> Declaration:
    """With a clock if any formula uses time, and with its period. `names` are what formulas may use."""
    sides = (side for r in declaration.requirements for side in (r.larger, r.smaller))
    formulas = [*(flow.rate for flow in declaration.flows), *declaration.lets.values(), *sides]
    declared = TIME.name in (*declaration.quantities, *declaration.lets)
    if declared or not any(formula.has(TIME) for formula in formulas):
        return declaration
    period, reach = None, float(next(iter(declaration.presets.values())).days)
    if file.period is not None:
        with at("period"):
            period = parse_expression(str(file.period), names)
            reach = value_of(period, {name: entry.value for name, entry in file.parameters.items()})
            if not 0 < reach <= limits.MAX_DAYS:
                raise InputError(message("Give a time above 0, and at most {most}.", most=limits.MAX_DAYS))
    parameters = (*declaration.parameters, clock(declaration.time_unit, reach))
    return replace(declaration, parameters=parameters, period=period)


def unit_findings(declaration: Declaration) -> Iterator[Finding]:
    """For rates that are labelled with another unit than the model's, unless the formulas convert them."""
    unit = declaration.time_unit
    labelled = {
        name: [p.name for p in declaration.parameters if pattern.search(p.unit.lower())]
        for name, pattern in _RATE_UNITS.items()
    }
    for name, parameters in labelled.items():
        ratio = TIME_UNITS[name].days / unit.days
        if names := [
            p for p in parameters if name != unit.name and not _converted(declaration, sympy.Symbol(p), ratio)
        ]:
            text = message(
                "The unit of {names} is a rate {theirs}, but the model counts time in {own}, so its times "
                'are wrong. Write format = 2 and time_unit = "{name}" at its top, or convert the values.',
                names=names,
                theirs=TIME_UNITS[name].per,
                own=unit.units,
                name=name,
            )
            yield Finding("time-unit", text, Severity.CRITICAL)


def contact_findings(declaration: Declaration, groups: Groups | None) -> Iterator[Finding]:
    """For a country's daily contacts in a model with another unit, unless they are converted or scaled."""
    unit = declaration.time_unit
    daily = groups and groups.country and MEAN_CONTACTS not in declaration.lets
    if daily and unit != DAY and not _converted(declaration, contact, unit.days):
        text = message(
            "A country's contacts are counted a day, but the model counts time in {own}. Unless a "
            "parameter allows for that, multiply contact(…) by {days}.",
            own=unit.units,
            days=unit.days,
        )
        yield Finding("daily-contacts", text, Severity.SERIOUS)


def _converted(declaration: Declaration, symbol: Expr, ratio: float) -> bool:
    """Whether every rate that uses it holds a number such as 365 or 1/365, or a parameter of that value."""

    def converts(atom: Expr) -> bool:
        known = declaration.quantities.get(getattr(atom, "name", ""))
        size = abs(float(atom)) if atom.is_Number else known.default if known else 0.0
        return any(math.isclose(size, factor, rel_tol=_ROUGHLY) for factor in (ratio, 1 / ratio))

    rates = [flow.rate for flow in declaration.typed_flows if flow.rate.has(symbol)]
    return all(any(converts(atom) for atom in rate.atoms() - {symbol}) for rate in rates)


def with_days(declaration: Declaration) -> Declaration:
    """Rates a day, a clock in days and horizons in days. The other parameters keep their unit."""
    days = sympy.Float(declaration.time_unit.days)
    timed = {TIME: TIME / days} if declaration.system.clock is not None else {}

    def daily(flow: Flow) -> Flow:
        return replace(
            flow, rate=flow.rate.xreplace(timed) / days, written=flow.written.xreplace(timed) / days
        )

    return replace(
        declaration,
        time_unit=DAY,
        parameters=tuple(
            clock(DAY, p.range[1] * float(days)) if p.role == "time" else p for p in declaration.parameters
        ),
        lets={name: formula.xreplace(timed) for name, formula in declaration.lets.items()},
        flows=tuple(map(daily, declaration.flows)),
        typed_flows=tuple(map(daily, declaration.typed_flows)),
        period=None if declaration.period is None else declaration.period * days,
        presets={
            name: replace(preset, days=min(round(preset.days * float(days)), limits.MAX_DAYS))
            for name, preset in declaration.presets.items()
        },
    )
