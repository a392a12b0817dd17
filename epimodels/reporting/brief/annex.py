"""The equations and values behind a brief, as text in which _{…} marks a subscript."""

import math
import re
from dataclasses import dataclass

import sympy

from epimodels.forecasting.future import DRAWS, Future
from epimodels.intervals import Estimate, parameter_texts, ratio_texts, with_range
from epimodels.language import _, format_number, translate
from epimodels.model.declaration import Declaration
from epimodels.model.elements import Quantity
from epimodels.model.expression import Expr
from epimodels.model.notation import symbol_latex, symbol_text, to_text
from epimodels.reporting.groups import country_credit
from epimodels.reporting.scenario.dates import day_text
from epimodels.reporting.structure import one_groups_symbols
from epimodels.scenario import Comparison, Plan


@dataclass(frozen=True)
class Annex:
    """Each of `values` is a symbol, its meaning and its value."""

    equations: tuple[str, ...]
    values: tuple[tuple[str, str, str], ...]
    method: str


def _symbol(symbol: str) -> str:
    subscript = re.search(r"_\{(.*)\}$", symbol_latex(symbol))
    text = symbol_text(symbol)
    return f"{text[: -len(subscript[1])]}_{{{subscript[1]}}}" if subscript else text


def _equations(declaration: Declaration) -> tuple[str, ...]:
    symbols = one_groups_symbols(declaration, lambda symbol, index: _symbol(symbol) + index)
    declaration = declaration.template

    def text(expression: Expr, *, term: bool = False) -> str:
        written = re.sub(
            r"(?<=[^(e])([+−])|(?<=e)([+−])(?!\d)",
            r" \g<0> ",
            to_text(expression, symbols, declaration.system.x),
        )
        return f"({written})" if term and (expression.is_Add or written.startswith("−")) else written

    lines = []
    for compartment in declaration.compartments:
        terms = [f"+ {text(f.written, term=True)}" for f in declaration.flows if f.target == compartment.name]
        terms += [
            f"− {text(f.written, term=True)}" for f in declaration.flows if f.source == compartment.name
        ]
        lines.append(
            f"d{text(sympy.Symbol(compartment.name))}/dt = {' '.join(terms).removeprefix('+ ') or '0'}"
        )
    return (
        *lines,
        *(f"{text(sympy.Symbol(name))} = {text(value)}" for name, value in declaration.lets.items()),
    )


def _value(plan: Plan, quantity: Quantity) -> str:
    members = plan.model.declaration.members(quantity.name)
    if len(members) > 1 and members[0] in plan.model.compartment_names:
        return format_number(plan.model.value(quantity.name), 4)
    return "; ".join(_one_value(plan, name) for name in members)


def _one_value(plan: Plan, name: str) -> str:
    value = plan.model.values[name]
    estimate = plan.fit.estimates.get(name) if plan.fit and name in plan.model.parameter_names else None
    if name in plan.ranges:
        estimate = Estimate(value, *plan.ranges[name])
    return with_range(*parameter_texts(estimate)) if estimate else format_number(value, 4)


def _outlook_annex(future: Future) -> Annex:
    method = _(
        "The forecast combines two methods. One is a renewal model with a generation time of {mean} days "
        "(standard deviation {sd}), in which R fades towards 1. The other is a damped trend in the "
        "logarithm of the counts. The range follows Student's t, scaled by recent errors. Each option "
        "multiplies R in the same {count} draws, {delay:.0f} days after it begins.",
        mean=future.generation_time,
        sd=future.generation_sd,
        count=DRAWS,
        delay=future.delay,
    )
    return Annex((), (), method)


def annex(comparison: Comparison) -> Annex:
    plan, declaration = comparison.plan, comparison.plan.model.declaration
    if plan.outlook:
        return _outlook_annex(plan.outlook.future)
    start = day_text(plan, 0)
    method = [
        _("Time is in days. Compartments are in people, on {start}.", start=start)
        if declaration.units == "people"
        else _(
            "Time is in days. Compartments are shares of {people} people, on {start}.",
            people=plan.scale,
            start=start,
        )
    ]
    # A fit's latest transmission gives no R₀: it includes whatever measures and immunity there are.
    if math.isfinite(comparison.r0.value) and not plan.fit:
        method.append(
            _("The basic reproduction number R₀ is {r0}.", r0=with_range(*ratio_texts(comparison.r0)))
        )
    if draws := plan.draws():
        count = len(next(iter(draws.values())))
        method.append(_("Each scenario is compared with no change in the same {count} draws.", count=count))
    if groups := declaration.groups:
        said = _(
            "The equations are those of one group, i, among {names}. C is the contact matrix. Starting "
            "values are totals.",
            names=groups.names,
        )
        method += filter(None, [said, country_credit(groups.country)])
    if declaration.credit:
        method.append(_("Source: {credit}", credit=translate(declaration.credit)))
    values = tuple(
        (_symbol(quantity.symbol), translate(quantity.label), _value(plan, quantity))
        for quantity in declaration.template.quantities.values()
    )
    return Annex(_equations(declaration), values, " ".join(method))
