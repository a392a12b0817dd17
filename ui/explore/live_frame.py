"""What the live chart needs that does not change with the values: equations, sliders and words."""

from collections.abc import Sequence
from functools import lru_cache
from hashlib import sha256
from typing import Any

import numpy as np

from epimodels.analysis.disease_free import breeding_groups
from epimodels.analysis.reproduction import split_stoichiometry
from epimodels.language import _, message, translate
from epimodels.language.formats import separators
from epimodels.model.declaration import Declaration
from epimodels.model.model import requirement_sides
from epimodels.model.population import cases_in, people_in, reduced_members, size_parameters
from epimodels.reporting.style import chart_text, compartment_colours
from epimodels.teaching.glossary import define
from ui.plotting import plotly_config

_UNITS = {"share": message("share, 0 to 1"), "people": message("people")}


def engine_spec(declaration: Declaration) -> dict[str, Any]:
    system = declaration.system
    arrivals, departures = split_stoichiometry(system)

    def where(mask: Any) -> Any:
        return np.flatnonzero(mask).tolist()

    return {
        "derivative": system.derivative((system.infection_flows,)).javascript,
        "rates": system.rates.javascript,
        "gradients": system.gradients.javascript,
        "sides": requirement_sides(declaration).javascript,
        "strict": [requirement.strict for requirement in declaration.requirements],
        "stoichiometry": system.stoichiometry.astype(int).tolist(),
        "arrivals": arrivals.astype(int).tolist(),
        "departures": departures.astype(int).tolist(),
        "infected": where(system.infected),
        "free": where(~system.infected & ~system.counters),
        "breeding": [] if system.has_linear_demography else list(map(where, breeding_groups(system))),
        "groups": [
            {
                "members": where((system.groups == group) & system.living),
                "sources": where((system.groups == group) & system.susceptible),
            }
            for group in np.unique(system.groups[system.susceptible | reduced_members(system)])
        ],
    }


def _slider_groups(declaration: Declaration, only: Sequence[str] | None) -> list[dict[str, Any]]:
    groups = {"": only or declaration.levers}
    if not only:
        groups[_("Other parameters")] = [
            p.name for p in declaration.parameters if p.name not in declaration.levers
        ]
        groups[_("Starting values")] = [compartment.name for compartment in declaration.compartments]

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
        for title, names in groups.items()
        if names
    ]


def _words(declaration: Declaration) -> dict[str, Any]:
    """The browser fills the placeholders that are left."""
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
        "onDay": _("on day {day}", day="{day}"),
        "stillRising": _("still rising at day {day}", day="{day}"),
        "atStart": _("at the start"),
        "firstDay": _("within the first day"),
        "nobody": _("nobody is infected"),
        "within": _("in {days} days", days="{days}"),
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


@lru_cache(maxsize=32)
def live_frame(declaration: Declaration, only: tuple[str, ...] | None, language: str) -> dict[str, Any]:
    """`language` is the current one. It is an argument so that the cache keeps languages apart."""
    colours = compartment_colours(declaration)
    return {
        "key": sha256(repr((declaration.source, only, language)).encode()).hexdigest()[:16],
        "names": list(declaration.quantities),
        "shares": declaration.units == "shares",
        "people": np.flatnonzero(people_in(declaration.system)).tolist(),
        "sizes": [list(declaration.quantities).index(name) for name in size_parameters(declaration)],
        "cases": np.flatnonzero(cases_in(declaration.system)).tolist(),
        "engine": engine_spec(declaration),
        "groups": _slider_groups(declaration, only),
        "curves": [
            {
                "id": f"c{index}",
                "name": chart_text(compartment.title),
                "short": chart_text(compartment.short),
                "colour": colours[compartment.name],
                "upper": compartment.name in declaration.infected,
            }
            for index, compartment in enumerate(declaration.compartments)
        ],
        "total": {"id": "total", "name": _("All infected"), "upper": True, "width": 2.5},
        "words": _words(declaration),
        "separators": "".join(separators()),
        "config": plotly_config(),
    }
