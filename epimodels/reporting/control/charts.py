"""Schedules, the infections that follow from them, and what they cost."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from epimodels.control import OptimalControl, Strategy
from epimodels.language import _, format_number, translate
from epimodels.reporting.control.comparison import strategy_name
from epimodels.reporting.control.summary import bound_name, part_name, strategies
from epimodels.reporting.style import (
    BLUE,
    GREEN,
    GREY,
    OLIVE,
    ORANGE,
    PURPLE,
    SERIES,
    Figure,
    chart_text,
    compartment_colours,
    new_figure,
)
from epimodels.reporting.units import Units

_HEIGHT = 310


@dataclass(frozen=True)
class Curve:
    name: str
    strategy: Strategy
    line: Mapping[str, object]


def strategy_curves(result: OptimalControl) -> list[Curve]:
    lines: tuple[Mapping[str, object], ...] = (
        {"color": GREY, "dash": "dot"},
        {"color": ORANGE, "dash": "dash"},
        {"color": BLUE, "width": 3},
    )
    return [Curve(*named, line) for named, line in zip(strategies(result).items(), lines, strict=True)]


def bound_curves(results: Sequence[OptimalControl]) -> list[Curve]:
    """Bounds that never bind give one and the same curve, so each line lets the one beneath show."""
    lines: tuple[Mapping[str, object], ...] = (
        {"color": GREEN, "width": 4},
        {"color": PURPLE, "width": 3, "dash": "dash"},
        {"color": SERIES[1], "width": 2, "dash": "dashdot"},
    )
    return [Curve(bound_name(r), r.best, lines[k % len(lines)]) for k, r in enumerate(results)]


def alone_curves(result: OptimalControl) -> list[Curve]:
    """Each control alone, and then all together."""
    curves = [
        Curve(strategy_name(result, (name,), alone.converged), alone.best, {"color": colour, "dash": "dash"})
        for (name, alone), colour in zip(result.alone.items(), SERIES[1:], strict=False)
    ]
    together = strategy_name(result, result.problem.names, result.converged)
    return [*curves, Curve(together, result.best, {"color": BLUE, "width": 3})]


def schedule_chart(curves: Sequence[Curve], parameter: str) -> Figure:
    model = curves[0].strategy.model
    quantity = model.quantity(parameter)
    title = f"{quantity.short} ({translate(quantity.unit)})" if quantity.unit else quantity.short
    figure = new_figure(str(model.time_unit.axis), title, height=_HEIGHT)
    for curve in curves:
        _draw(figure, curve, curve.strategy.controls[parameter], "%{y:.4~g}")
    return figure


def outcome_chart(curves: Sequence[Curve], units: Units, compartment: str | None, log: bool) -> Figure:
    """One compartment, or else all the infected."""
    model = curves[0].strategy.model
    name = model.quantity(compartment).short if compartment else _("Infected")
    title = units.title(name)
    figure = new_figure(str(model.time_unit.axis), title, height=_HEIGHT)
    factor = units.on_chart
    series = [(c.strategy[compartment] if compartment else c.strategy.infected) * factor for c in curves]
    for curve, values in zip(curves, series, strict=True):
        _draw(figure, curve, values, "%{y:,.4~r}" if units.people else "%{y:.3~g}%")
    figure.update_yaxes(separatethousands=True)
    top = max(values.max() for values in series)
    if not (log and top > 0):
        return figure.update_yaxes(rangemode="tozero")
    # Full control can drive infection down by dozens of powers of ten, which would flatten the rest.
    floor = max(min(values.min() for values in series), min(top * 1e-5, series[-1].max() * 1e-2), top * 1e-12)
    figure.update_yaxes(type="log", range=[math.log10(floor) - 0.1, math.log10(top) + 0.1])
    return figure.update_yaxes(dtick=1) if top > 100 * floor else figure


def _draw(figure: Figure, curve: Curve, values: object, hover: str) -> None:
    figure.add_scatter(
        x=curve.strategy.times,
        y=values,
        name=chart_text(curve.name),
        mode="lines",
        line=curve.line,
        hovertemplate=hover,
    )
    figure.update_layout(hovermode="x unified", showlegend=True)


def has_shares(result: OptimalControl) -> bool:
    """A cost with a negative part cannot be drawn as shares."""
    return all(min(s.effort, *s.burden.values()) >= 0 for s in strategies(result).values())


def cost_chart(result: OptimalControl) -> Figure:
    """Each bar is a strategy's whole cost. The totals can differ a thousandfold, so they are written out."""
    named = strategies(result)
    labels = [f"{chart_text(name)}<br>{format_number(s.cost, 5)}" for name, s in named.items()]
    model = result.problem.model
    names = list(dict.fromkeys(name for strategy in named.values() for name in strategy.burden))
    colours = compartment_colours(model.declaration)
    fills = [*(colours.get(name, OLIVE) for name in names), GREY]
    titles = [*(part_name(model, name, brief=len(names) > 2) for name in names), _("Effort")]
    figure = new_figure(_("Share of the total cost (%)"), height=260)
    parts = [[*(s.burden.get(name, 0.0) for name in names), s.effort] for s in named.values()]
    for index, (part, fill) in enumerate(zip(titles, fills, strict=True)):
        figure.add_bar(
            y=labels,
            x=[100 * costs[index] / (sum(costs) or 1) for costs in parts],
            text=[format_number(costs[index], 4) for costs in parts],
            name=chart_text(part),
            orientation="h",
            marker_color=fill,
            textposition="inside",
            textangle=0,
            hovertemplate="%{text} (%{x:.3~g}%)",
        )
    figure.update_layout(
        barmode="stack", legend_traceorder="normal", uniformtext={"minsize": 11, "mode": "hide"}
    )
    return figure.update_yaxes(autorange="reversed").update_xaxes(range=[0, 100])
