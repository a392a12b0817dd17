"""One look for every chart: colours, separators, and text that stays text."""

from functools import lru_cache
from html import escape
from typing import Any, TypeAlias

import plotly.graph_objects as go

from epimodels.language.formats import separators
from epimodels.model.declaration import Declaration

Figure: TypeAlias = Any

# After Okabe and Ito, and Paul Tol: told apart by colour-blind readers, and visible on white and on black.
BLUE, VERMILION, GREEN, ORANGE = "#2185c5", "#d55e00", "#009e73", "#e69f00"
PINK, SKY, PURPLE, OLIVE, GREY = "#cc79a7", "#56b4e9", "#8a6fd1", "#999933", "#888888"
SERIES = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, PINK, SKY, OLIVE, "#a6761d", "#44aa99", "#cc6677", GREY)
VERDICT_COLOURS = {"stable": BLUE, "unstable": VERMILION, "marginal": GREY}

_BY_ROLE = {
    "susceptible": (BLUE, SKY),
    "vaccinated": (PURPLE, PINK),
    "exposed": (ORANGE,),
    "infectious": (VERMILION, ORANGE),
    "quarantined": (PINK, OLIVE),
    "hospital": (PURPLE,),
    "recovered": (GREEN,),
    "dead": (GREY,),
}


@lru_cache(maxsize=64)
def compartment_colours(declaration: Declaration) -> dict[str, str]:
    colours: dict[str, str] = {}
    for index, compartment in enumerate(declaration.compartments):
        implied = "susceptible" if declaration.system.susceptible[index] else "recovered"
        role = compartment.role or ("infectious" if compartment.name in declaration.infected else implied)
        unused = (
            colour for colour in (*_BY_ROLE[role], *SERIES[3:], *SERIES) if colour not in colours.values()
        )
        colours[compartment.name] = next(unused, SERIES[index % len(SERIES)])
    return colours


def translucent(colour: str, opacity: float = 0.18) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},{opacity})"


def chart_text(text: str) -> str:
    """Plotly reads tags, $maths$ and %{templates} in any label."""
    return escape(text, quote=False).replace("$", "&#36;").replace("%{", "%&#123;")


def new_figure(x_title: str = "", y_title: str = "", *, height: int = 380) -> Figure:
    """An empty chart in the reader's number format. Colours of text and grid come from the page's theme."""
    return go.Figure(
        layout={
            "height": height,
            "separators": "".join(separators()),
            "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
            "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.02, "x": 0},
            "modebar": {"orientation": "v"},
            "colorway": SERIES,
            "xaxis": {"title": {"text": chart_text(x_title)}, "exponentformat": "power", "minexponent": 6},
            "yaxis": {"title": {"text": chart_text(y_title)}, "exponentformat": "power", "minexponent": 6},
        }
    )
