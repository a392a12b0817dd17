"""Charts of thresholds: the R0 map, the bifurcation diagram, the phase portrait and the population."""

from typing import Any

import numpy as np

from epimodels.analysis.bifurcation import Bifurcation
from epimodels.analysis.demography import Bound
from epimodels.analysis.phase_portrait import Portrait
from epimodels.analysis.ranges import Axis
from epimodels.analysis.sweep import R0Map
from epimodels.language import _, format_number
from epimodels.model import Array, Model
from epimodels.reporting.analysis.charts import log_range
from epimodels.reporting.analysis.verdict import equilibrium_title, verdict_word
from epimodels.reporting.style import (
    BLUE,
    GREEN,
    GREY,
    PURPLE,
    VERDICT_COLOURS,
    VERMILION,
    Figure,
    new_figure,
    translucent,
)
from epimodels.reporting.units import Units
from epimodels.simulation import Run

# The map has its own light ground in either theme, so its marks can be dark.
_INK, _PAPER = "#1d2733", "#f7f7f7"
_DASHES = {"stable": "solid", "unstable": "dash", "marginal": "dot"}
# A share of the chart's width: under half a pixel.
_FINEST_STEP = 1 / 2500


def _along(axis: Axis) -> dict[str, Any]:
    ends = [axis.low, axis.high]
    return {"type": "log", "range": np.log10(ends)} if axis.log else {"range": ends}


def map_chart(model: Model, x: Axis, y: Axis, found: R0Map, *, point: str) -> Figure:
    """`point` names the mark at the model's own values."""
    figure = new_figure(model.quantity(x.name).title, model.quantity(y.name).title, height=420)
    doublings = np.log2(np.clip(found.r0, 2.0**-10, 2.0**10))
    reach = int(np.clip(np.ceil(np.nanmax(np.append(doublings, 0))), 1, 4))
    ticks = np.linspace(-reach, reach, 5 if reach < 3 else 2 * reach + 1)
    figure.add_contour(
        x=found.x,
        y=found.y,
        z=doublings,
        customdata=found.r0,
        hovertemplate="R₀ = %{customdata:.4g}<br>(%{x:.4g}; %{y:.4g})<extra></extra>",
        hoverongaps=False,
        colorscale=[BLUE, _PAPER, VERMILION],
        contours={"start": -reach, "end": reach, "size": reach / 8, "showlines": False},
        colorbar={
            "title": {"text": "R₀"},
            "tickvals": ticks,
            "ticktext": [format_number(2.0**tick, 2) for tick in ticks],
            "thickness": 12,
        },
    )
    figure.add_contour(
        x=found.x,
        y=found.y,
        z=doublings,
        name="R₀ = 1",
        contours={"start": 0, "end": 0, "size": 1, "coloring": "none"},
        line={"color": _INK, "width": 2.5},
        hoverinfo="skip",
        showlegend=False,
    )
    figure.add_scatter(
        x=[model.values[x.name]],
        y=[model.values[y.name]],
        name=point,
        mode="markers",
        marker={"color": _INK, "size": 13, "symbol": "diamond", "line": {"color": _PAPER, "width": 2}},
        cliponaxis=False,
    )
    plain = {"showgrid": False, "zeroline": False}
    return figure.update_layout(xaxis=_along(x) | plain, yaxis=_along(y) | plain, showlegend=True)


def bifurcation_chart(model: Model, along: Axis, diagram: Bifurcation, units: Units) -> Figure:
    figure = new_figure(
        model.quantity(along.name).title, units.title(_("Infected at equilibrium")), height=400
    )
    listed = set()
    for branch in diagram.branches:
        figure.add_scatter(
            x=branch.values,
            y=branch.infected * units.on_chart,
            mode="lines" if len(branch.values) > 1 else "markers",
            name=verdict_word(branch.verdict),
            legendgroup=branch.verdict,
            showlegend=branch.verdict not in listed,
            line={"color": VERDICT_COLOURS[branch.verdict], "dash": _DASHES[branch.verdict], "width": 3},
        )
        listed.add(branch.verdict)
    figure.add_scatter(
        x=[event.value for event in diagram.events],
        y=[event.infected * units.on_chart for event in diagram.events],
        mode="markers",
        name=_("bifurcation"),
        marker={"color": PURPLE, "size": 11},
    )
    figure.add_scatter(
        x=[model.values[along.name]] * 2,
        y=[0, 1],
        yaxis="y2",
        mode="lines",
        name=_("today's value"),
        line={"color": GREY, "dash": "dot"},
        hoverinfo="skip",
    )
    top = units.on_chart * max((branch.infected.max() for branch in diagram.branches), default=0.0) or 1.0
    return figure.update_layout(
        xaxis=_along(along),
        yaxis={"range": [-0.04 * top, 1.06 * top], "zeroline": False},
        yaxis2={"overlaying": "y", "range": [0, 1], "visible": False},
    )


def _length(x: Array, y: Array, spans: Array) -> Array:
    """How far the curve has come after each step, as it is drawn."""
    return np.cumsum(np.hypot(np.diff(x) / spans[0], np.diff(y) / spans[1]))


def _distinct(x: Array, y: Array, spans: Array) -> Array:
    """The samples worth sending: both ends, and those that have visibly moved on."""
    moved = np.diff(np.floor(_length(x, y, spans) / _FINEST_STEP), prepend=0) != 0
    return np.flatnonzero([True, *moved[:-1], True])


def _arrow(x: Array, y: Array, spans: Array) -> slice:
    """Two samples a third of the way along the curve, as it is drawn."""
    length = _length(x, y, spans)
    first = int(np.searchsorted(length, min(length[-1] / 3, 0.3)))
    return slice(first, first + 2)


def portrait_chart(model: Model, x: str, y: str, portrait: Portrait, units: Units, *, log: bool) -> Figure:
    """On log axes, an equilibrium at zero is marked on the edge."""
    figure = new_figure(
        units.title(model.quantity(x).title), units.title(model.quantity(y).title), height=440
    )
    runs = np.array([portrait.x, portrait.y]) * units.on_chart
    rests = np.array([[e.state[x], e.state[y]] for e in portrait.equilibria]).reshape(-1, 2) * units.on_chart
    drawn = runs
    if log:
        ranges = np.array([log_range(np.append(runs[k], rests[:, k])) or [0, 1] for k in range(2)])
        across, up = ({"type": "log", "range": r, "dtick": 1 if r[1] - r[0] > 2 else "D2"} for r in ranges)
        figure.update_layout(xaxis=across, yaxis=up)
        rests = np.maximum(rests, 10 ** (ranges[:, 0] + 1e-9))
        drawn = np.log10(np.maximum(runs, 10 ** ranges[:, :1, None]))
    spans = np.ptp(drawn, axis=(1, 2)) + 1e-300
    for index in reversed(range(runs.shape[2])):
        (across, up), colour = runs[:, :, index], translucent(GREY, 0.7) if index else GREEN
        group = {
            "legendgroup": str(index > 0),
            "name": _("Other starts") if index else _("The model's start"),
        }
        kept = _distinct(drawn[0, :, index], drawn[1, :, index], spans)
        figure.add_scatter(
            x=across[kept].astype(np.float32),
            y=up[kept].astype(np.float32),
            customdata=portrait.times[kept].astype(np.float32),
            hovertemplate=str(model.time_unit.axis)
            + " %{customdata:.4~g}<br>(%{x:.4g}; %{y:.4g})<extra></extra>",
            mode="lines",
            line={"color": colour, "width": 1.2 if index else 2.5},
            showlegend=index < 2,
            **group,
        )
        arrow = _arrow(drawn[0, :, index], drawn[1, :, index], spans)
        shape = {"symbol": ["circle", "circle", "arrow"], "size": [6, 0, 12], "angleref": "previous"}
        figure.add_scatter(
            x=[across[0], *across[arrow]],
            y=[up[0], *up[arrow]],
            mode="markers",
            marker=shape | {"color": colour, "opacity": 1, "line": {"width": 0}},
            showlegend=False,
            hoverinfo="skip",
            **group,
        )
    for equilibrium, rest in zip(portrait.equilibria, rests, strict=True):
        if np.isfinite(rest).all():
            symbol = "circle" if equilibrium.verdict == "stable" else "circle-open"
            figure.add_scatter(
                x=rest[:1],
                y=rest[1:],
                mode="markers",
                name=equilibrium_title(equilibrium),
                hovertext="; ".join(units.amount(equilibrium.state[name]) for name in (x, y)),
                hoverinfo="text",
                cliponaxis=False,
                marker={
                    "color": VERDICT_COLOURS[equilibrium.verdict],
                    "symbol": symbol,
                    "size": 13,
                    "line": {"width": 0 if symbol == "circle" else 3},
                },
            )
    return figure


def population_chart(run: Run, members: Array, bound: Bound | None, units: Units) -> Figure:
    figure = new_figure(str(run.model.time_unit.axis), units.title(_("Population")), height=360)
    total = run.states[:, members].sum(axis=1) * units.on_chart
    figure.add_scatter(x=run.times, y=total, mode="lines", name=_("Total"), line={"color": BLUE, "width": 3})
    if bound is not None:
        line = {"color": VERMILION, "dash": "dash"}
        figure.add_scatter(x=run.times, y=bound.at(run.times) * units.on_chart, name=_("Bound"), line=line)
    # Left to itself, the axis would blow the solver's rounding of a steady total up into a trend.
    if np.ptp(total) <= 1e-6 * total.max():
        figure.update_yaxes(range=[0, 1.15 * total.max()])
    return figure.update_layout(showlegend=True)
