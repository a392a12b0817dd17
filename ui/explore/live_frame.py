"""What the live chart needs that does not change with the values: equations, sliders and words."""

from collections.abc import Sequence
from functools import lru_cache
from hashlib import sha256
from typing import Any

import numpy as np
import sympy

from epimodels.analysis.disease_free import breeding_groups
from epimodels.analysis.periodic import has_seasonal_demography
from epimodels.analysis.reproduction import demographic_parameters, split_stoichiometry
from epimodels.export import Array, record
from epimodels.language import _, message, translate
from epimodels.language.formats import separators
from epimodels.model.codegen import compile_expressions
from epimodels.model.declaration import Declaration
from epimodels.model.expression import Expr
from epimodels.model.model import requirement_sides
from epimodels.model.population import cases_in, people_in, reduced_members, size_parameters, subpopulations
from epimodels.model.time_units import DAY
from epimodels.reporting.style import chart_text, compartment_colours, group_colours
from epimodels.teaching.glossary import define
from ui.plotting import plotly_config

_MOST_LEVERS = 8
_UNITS = {"share": message("share, 0 to 1"), "people": message("people")}


def _code(declaration: Declaration) -> dict[str, Any]:
    system, grouped = declaration.system, declaration.grouped
    if grouped is None:
        clock = () if system.clock is None else (system.clock,)
        return {
            "derivative": system.derivative((system.case_flows,), clock).javascript,
            "rates": system.rates.javascript,
            "gradients": system.gradients.javascript,
        }
    code, groups = grouped.functions, grouped.groups
    parts = record(
        **{name: getattr(code, name).javascript for name in ("summands", "rates", "partials")},
        matrices=code.matrices,
        passes=code.passes,
        constantRows=grouped.constant_rows,
        fixed=[*groups.shares, *groups.ageing],
        flowRows=grouped.flow_rows,
        infections=system.case_flows,
    )
    return {"grouped": parts}


def _formula(declaration: Declaration, formula: Expr) -> str | None:
    """A function of all the values. With groups it may name totals, which only Python has."""
    values = [sympy.Symbol(name) for name in declaration.quantities]
    return (
        compile_expressions([formula], values, []).javascript if formula.free_symbols <= {*values} else None
    )


def engine_spec(declaration: Declaration) -> dict[str, Any]:
    system = declaration.system
    arrivals, departures = split_stoichiometry(system)
    at_risk = [members for members in subpopulations(system) if system.susceptible[members].any()]

    def where(mask: Any) -> Any:
        return np.flatnonzero(mask).tolist()

    return {
        **_code(declaration),
        "sides": requirement_sides(declaration).javascript,
        "clock": system.clock,
        "period": None if declaration.period is None else _formula(declaration, declaration.period),
        "seasonalDemography": has_seasonal_demography(system),
        "strict": [requirement.strict for requirement in declaration.requirements],
        "stoichiometry": system.stoichiometry.astype(int).tolist(),
        "arrivals": arrivals.astype(int).tolist(),
        "departures": departures.astype(int).tolist(),
        "demographic": where(demographic_parameters(system)),
        "infected": where(system.infected),
        "free": where(~system.infected & ~system.counters),
        "breeding": [] if system.has_linear_demography else list(map(where, breeding_groups(system))),
        "populations": [
            {"members": where(members), "sources": where(members & system.susceptible)}
            for members in (*at_risk, reduced_members(system))
        ],
    }


def _slider_groups(declaration: Declaration, only: Sequence[str] | None) -> list[dict[str, Any]]:
    if only:
        sections = {"": [member for name in only for member in declaration.members(name)]}
    else:
        # Many groups' levers would push the rest out of sight.
        many = len(declaration.levers) > _MOST_LEVERS
        sections = {"": [n for n in declaration.levers if not (many and declaration.quantities[n].group)]}
        for quantity in sorted(
            (*declaration.parameters, *declaration.compartments), key=lambda q: bool(q.group)
        ):
            title = _("Other parameters") if quantity in declaration.parameters else _("Starting values")
            if quantity.name not in sections[""]:
                title = _("Group {name}", name=quantity.group) if quantity.group else title
                sections.setdefault(title, []).append(quantity.name)

    def slider(name: str) -> dict[str, Any]:
        quantity = declaration.quantities[name]
        unit = str(_UNITS.get(quantity.unit) or translate(quantity.unit))
        scale = _("log scale") if quantity.log else ""
        return {
            "name": name,
            "title": quantity.title,
            "unit": " · ".join(filter(None, [unit, scale])),
            "log": quantity.log,
        }

    return [
        {"title": title, "sliders": [slider(name) for name in names]}
        for title, names in sections.items()
        if names
    ]


def _words(declaration: Declaration) -> dict[str, Any]:
    """The browser fills the placeholders that are left."""
    unit = declaration.time_unit
    moment = unit.moment("{day}")
    return {
        "tiles": {
            "r0": ["R₀", define("r0")],
            "effective": [_("Effective R today"), define("r-effective")],
            "peak": [_("Peak infected"), define("peak")],
            "total": [_("Total infected"), define("total-infected")],
        },
        "r0": {
            "above": _("above 1: it can spread"),
            "below": _("below 1: it cannot take off"),
            "at": _("exactly 1"),
            "none": _("undefined"),
        },
        "effective": {
            "above": _("above 1: growing"),
            "below": _("below 1: shrinking"),
            "at": _("exactly 1"),
            "none": _("undefined"),
        },
        "verdict": {
            "above": _("R₀ is now above 1: the disease can spread."),
            "below": _("R₀ is now below 1: a new outbreak cannot take off."),
            "at": _("R₀ is now exactly 1."),
            "none": _("Let go of the slider to see the verdict."),
        },
        "wholeTimes": unit == DAY,
        "onDay": _("on {when}", when=moment) if unit == DAY else _("after {span}", span=unit.span("{day}")),
        "stillRising": _("still rising at {when}", when=moment),
        "atStart": _("at the start"),
        "firstDay": _("within the first day"),
        "nobody": _("nobody is infected"),
        "afterRelease": _("let go to see it"),
        "exact": _("Exact value of {name}", name="{name}"),
        "threshold": _("R₀ = 1 at {value}", value="{value}"),
        "noThreshold": _("no value here gives R₀ = 1"),
        "save": _("Download the chart"),
        "chart": _("Each compartment over time"),
        "requirements": [
            _("This model requires {requirement}. Move the slider back.", requirement=requirement.text)
            for requirement in declaration.requirements
        ],
    }


def _curves(declaration: Declaration) -> dict[str, list[dict[str, Any]]]:
    """Each compartment's total and, if there are groups, each one's infected and susceptible."""
    system, colours = declaration.system, compartment_colours(declaration)

    def curve(id: str, members: Array, name: str, short: str, colour: str) -> dict[str, Any]:
        return {
            "id": id,
            "members": np.flatnonzero(members).tolist(),
            "name": chart_text(name),
            "short": chart_text(short),
            "colour": colour,
            "upper": bool(system.infected[members].any()),
            "cases": bool(cases_in(system)[members].any()),
        }

    stems = np.array([compartment.stem for compartment in declaration.compartments])
    totals = [
        curve(f"c{index}", stems == c.name, c.title, c.short, colours[c.name])
        for index, c in enumerate(declaration.template.compartments)
    ]
    by_group = [
        curve(f"{kind}{index}", members & (system.group_of == index), name, name, colour)
        | {"group": f"g{index}", "unlisted": kind == "s"}
        for kind, members in (("i", cases_in(system)), ("s", system.susceptible))
        if declaration.groups and members.any()
        for index, (name, colour) in enumerate(
            zip(declaration.groups.names, group_colours(len(declaration.groups)), strict=True)
        )
    ]
    return {"curves": totals, "byGroup": by_group}


@lru_cache(maxsize=32)
def live_frame(declaration: Declaration, only: tuple[str, ...] | None, language: str) -> dict[str, Any]:
    """`language` is the current one. It is an argument so that the cache keeps languages apart."""
    everyone = _("All infected people") if declaration.system.vectors.any() else _("All infected")
    return {
        "key": sha256(repr((declaration.source, only, language)).encode()).hexdigest()[:16],
        "names": list(declaration.quantities),
        "shares": declaration.units == "shares",
        "people": np.flatnonzero(people_in(declaration.system)).tolist(),
        "sizes": [list(declaration.quantities).index(name) for name in size_parameters(declaration)],
        "engine": engine_spec(declaration),
        "starts": {name: _formula(declaration, formula) for name, formula in declaration.starts.items()},
        "groups": _slider_groups(declaration, only),
        **_curves(declaration),
        "total": {"id": "total", "name": everyone, "upper": True, "width": 2.5},
        "words": _words(declaration),
        "separators": "".join(separators()),
        "config": plotly_config(),
    }
