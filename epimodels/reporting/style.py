"""One look for every chart: colours, separators, date axes, bands, and text that stays text."""

from collections.abc import Sequence
from functools import lru_cache
from html import escape
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import plotly.graph_objects as go

from epimodels.export import Array
from epimodels.language import _
from epimodels.language.formats import separators

if TYPE_CHECKING:
    # Loading a model's algebra takes longer than an outlook does.
    from epimodels.model.declaration import Declaration

Figure: TypeAlias = Any

# After Okabe and Ito, and Paul Tol: told apart by colour-blind readers, and visible on white and on black.
BLUE, VERMILION, GREEN, ORANGE = "#2185c5", "#d55e00", "#009e73", "#e69f00"
PINK, SKY, PURPLE, OLIVE, GREY = "#cc79a7", "#56b4e9", "#8a6fd1", "#999933", "#888888"
SERIES = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, PINK, SKY, OLIVE, "#a6761d", "#44aa99", "#cc6677", GREY)
VERDICT_COLOURS = {"stable": BLUE, "unstable": VERMILION, "marginal": GREY, "unsettled": GREY}
# So many of them can be told apart at a glance.
_DISTINCT = 8
DATE_FORMAT = "%-d %b %Y"
# Over a longer span, Plotly's ticks fall on the first of a month.
_DAYS_WITH_DAY_TICKS = 200
# Light enough for several bands to overlap.
_BAND_OPACITY = 0.16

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
def compartment_colours(declaration: "Declaration") -> dict[str, str]:
    if declaration.groups:
        shared = compartment_colours(declaration.template)
        return shared | {
            compartment.name: shared[compartment.stem] for compartment in declaration.compartments
        }
    colours: dict[str, str] = {}
    for index, compartment in enumerate(declaration.compartments):
        implied = "susceptible" if declaration.system.susceptible[index] else "recovered"
        implied = "infectious" if compartment.name in declaration.infected else implied
        role = compartment.role if compartment.role in _BY_ROLE else implied
        unused = (
            colour for colour in (*_BY_ROLE[role], *SERIES[3:], *SERIES) if colour not in colours.values()
        )
        colours[compartment.name] = next(unused, SERIES[index % len(SERIES)])
    return colours


def group_colours(count: int) -> list[str]:
    """Distinct ones for a few groups. Many are ages, and run from purple to vermilion."""
    if count <= _DISTINCT:
        return list(SERIES[:count])
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in (PURPLE, BLUE, GREEN, ORANGE, VERMILION)])
    places = np.linspace(0, len(stops) - 1, count)
    channels = np.array([np.interp(places, range(len(stops)), channel) for channel in stops.T])
    return [f"#{bytes(colour).hex()}" for colour in channels.T.astype(int).tolist()]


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
            "template": {},
            "separators": "".join(separators()),
            # The toolbar stands in the right margin.
            "margin": {"l": 10, "r": 34, "t": 30, "b": 10},
            "legend": {"orientation": "h", "yanchor": "bottom", "y": 1.02, "x": 0},
            "colorway": SERIES,
            "xaxis": {"title": {"text": chart_text(x_title)}, "exponentformat": "power", "minexponent": 6},
            "yaxis": {"title": {"text": chart_text(y_title)}, "exponentformat": "power", "minexponent": 6},
        }
    )


def time_figure(dated: bool, days: float, y_title: str, *, height: int = 380) -> Figure:
    """An empty chart over about so many `days`, as dates or as day numbers."""
    figure = new_figure("" if dated else _("Day"), y_title, height=height)
    if dated:
        ticks = "%-d %b<br>%Y" if days < _DAYS_WITH_DAY_TICKS else "%b<br>%Y"
        figure.layout.xaxis.update(tickformat=ticks, hoverformat=DATE_FORMAT, title=None)
    return figure.update_layout(hovermode="x unified", legend_traceorder="normal")


def add_band(figure: Figure, x: Sequence[Any], lower: Array, upper: Array, colour: str, group: str) -> None:
    """Shade a range. It hides with the line in the same legend `group`."""
    known = np.isfinite(lower + upper)
    # A filled band would jump across a stretch that has no estimate.
    for run in np.split(np.arange(len(x)), np.flatnonzero(np.diff(known)) + 1):
        if known[run[0]]:
            figure.add_scatter(
                x=[x[i] for i in (*run, *run[::-1])],
                y=np.append(upper[run], lower[run][::-1]),
                fill="toself",
                fillcolor=translucent(colour, _BAND_OPACITY),
                mode="none",
                hoverinfo="skip",
                showlegend=False,
                legendgroup=group,
            )


def add_set_aside(figure: Figure, x: Sequence[Any], counts: Array) -> None:
    """Mark reports that were left out as incomplete."""
    if len(x):
        marker = {"color": ORANGE, "size": 8, "symbol": "x-thin-open", "line_width": 2}
        figure.add_scatter(
            x=list(x), y=counts, mode="markers", marker=marker, name=_("Incomplete, set aside")
        )
