"""Charts of stability and sensitivity."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from epimodels.analysis import Equilibrium
from epimodels.analysis.global_sensitivity import Influence
from epimodels.analysis.sweep import SweepPoint
from epimodels.language import _, format_number
from epimodels.model import Array, Model
from epimodels.model.time_units import DAY, TimeUnit
from epimodels.reporting.analysis.tables import complex_text
from epimodels.reporting.style import (
    BLUE,
    GREY,
    PURPLE,
    SERIES,
    VERMILION,
    Figure,
    chart_text,
    new_figure,
    translucent,
)
from epimodels.reporting.units import Units


def _signed_axis(values: Array) -> tuple[Array, dict[str, Any]]:
    """Positions and axis settings. Across many decades the axis is logarithmic on either side of zero."""
    sizes = np.abs(values[values != 0])
    if not sizes.size or sizes.max() < 40 * sizes.min():
        reach = sizes.max() if sizes.size else 1.0
        return values, {"range": [min(values.min(), 0) - 0.2 * reach, max(values.max(), 0) + 0.2 * reach]}
    low, high = np.floor(np.log10(sizes.min())), np.ceil(np.log10(sizes.max()))
    decades = 10.0 ** np.arange(high, low - 1, -np.ceil((high - low) / 3))
    ticks = np.concatenate([-decades, [0], decades])
    positions, places = (np.arcsinh(10 * part / 10**low) for part in (values, ticks))
    return positions, {
        "range": [min(positions.min(), 0) - 2, max(positions.max(), 0) + 2],
        "tickvals": places,
        "ticktext": [format_number(tick) for tick in ticks],
    }


def eigenvalue_chart(equilibrium: Equilibrium, unit: TimeUnit = DAY) -> Figure:
    values = np.array(equilibrium.eigenvalues)
    (x, across), (y, up) = _signed_axis(values.real), _signed_axis(values.imag)
    figure = new_figure(
        _("Real part ({per}, log scale)", per=unit.per)
        if "tickvals" in across
        else _("Real part ({per})", per=unit.per),
        _("Imaginary part (log scale)") if "tickvals" in up else _("Imaginary part"),
        height=330,
    )
    figure.add_vrect(0, 10 * across["range"][1], fillcolor=translucent(VERMILION, 0.1), line_width=0)
    for side, name, colour, symbol in (
        (-1, _("Fades"), BLUE, "circle"),
        (0, _("Zero real part"), GREY, "circle-open"),
        (1, _("Grows"), VERMILION, "x"),
    ):
        if (chosen := np.sign(values.real) == side).any():
            figure.add_scatter(
                x=x[chosen],
                y=y[chosen],
                name=name,
                mode="markers",
                marker={"color": colour, "symbol": symbol, "size": 11},
                hovertext=[complex_text(value) for value in values[chosen]],
                hoverinfo="text",
            )
    zero = {"zeroline": True, "zerolinecolor": GREY}
    return figure.update_layout(xaxis=across | zero, yaxis=up | zero, showlegend=True)


def _bars(model: Model, names: Sequence[str], x_title: str, row_height: int) -> Figure:
    """Rows are numbered and named by symbol, so that two equal labels stay two rows."""
    figure = new_figure(x_title, height=110 + row_height * len(names))
    labels = [chart_text(model.quantity(name).short) for name in names]
    rows = {"tickvals": list(range(len(names))), "ticktext": labels, "range": [len(names) - 0.5, -0.5]}
    return figure.update_layout(
        xaxis={"zeroline": True, "zerolinecolor": GREY},
        yaxis=rows | {"showgrid": False, "zeroline": False, "tickfont": {"size": 15}},
    )


def _signed_bars(model: Model, figure: Figure, names: Sequence[str], values: Array, **more: Any) -> Figure:
    return figure.add_bar(
        x=values,
        orientation="h",
        marker_color=[VERMILION if value > 0 else BLUE for value in values],
        customdata=[chart_text(model.quantity(name).title) for name in names],
        hovertemplate="%{customdata}: %{x:.3f}<extra></extra>",
        **more,
    )


def tornado_chart(model: Model, indices: Mapping[str, float]) -> Figure:
    names = sorted((name for name in indices if abs(indices[name]) > 0), key=lambda name: -abs(indices[name]))
    values = np.array([indices[name] for name in names[:20]])
    figure = _bars(model, names[:20], _("Change in R₀ (%) when the parameter rises 1%"), 30)
    labels = [format_number(value) for value in values]
    _signed_bars(model, figure, names[:20], values, text=labels, textposition="outside", cliponaxis=False)
    margin = 0.2 * np.abs(values).max(initial=1e-9)
    return figure.update_xaxes(range=[values.min(initial=0) - margin, values.max(initial=0) + margin])


def _whiskers(errors: Array) -> dict[str, Any]:
    return {"array": errors, "color": GREY, "thickness": 1.5, "width": 3}


def prcc_chart(model: Model, names: Sequence[str], influence: Influence) -> Figure:
    order = np.argsort(-influence.total)
    ranked = [names[index] for index in order.tolist()]
    figure = _bars(model, ranked, _("Partial rank correlation (PRCC)"), 36)
    _signed_bars(model, figure, ranked, influence.prcc[order], error_x=_whiskers(influence.prcc_error[order]))
    return figure.update_xaxes(range=[-1.05, 1.05])


def sobol_chart(model: Model, names: Sequence[str], influence: Influence) -> Figure:
    order = np.argsort(-influence.total)
    figure = _bars(model, [names[index] for index in order.tolist()], _("Share of the variance (Sobol)"), 36)
    for name, values, errors, colour in (
        (_("Alone"), influence.first, influence.first_error, PURPLE),
        (_("With interactions"), influence.total, influence.total_error, translucent(PURPLE, 0.45)),
    ):
        figure.add_bar(
            x=values[order],
            orientation="h",
            name=name,
            marker_color=colour,
            error_x=_whiskers(errors[order]),
            hovertemplate="%{x:.3f}",
        )
    return figure.update_xaxes(range=[-0.05, 1.05])


def log_range(values: Array, decades: float = 9) -> list[float] | None:
    """For an axis on which a curve may sink without end."""
    shown = values[np.isfinite(values) & (values > 0)]
    if not shown.size:
        return None
    top = float(np.log10(shown.max()))
    return [max(float(np.log10(shown.min())), top - decades) - 0.2, top + 0.2]


def sweep_chart(
    model: Model,
    name: str,
    points: Sequence[SweepPoint],
    units: Units,
    *,
    compartment: str | None = None,
    log: bool = False,
) -> Figure:
    """One compartment, or all the infected, for each value."""
    what = model.quantity(compartment).title if compartment else _("All infected")
    figure = new_figure(str(model.time_unit.axis), units.title(what))
    curves = (
        np.array([p.run[compartment] if compartment else p.run.infected for p in points]) * units.on_chart
    )
    for index, (point, curve) in enumerate(zip(points, curves, strict=True)):
        figure.add_scatter(
            x=point.run.times,
            y=curve,
            mode="lines",
            name=f"{chart_text(model.quantity(name).short)} = {format_number(point.value, 6)}",
            line={"color": SERIES[index % len(SERIES)], "dash": "dot" if point.r0 < 1 else "solid"},
        )
    figure.update_layout(showlegend=True)
    return figure.update_yaxes(
        {"type": "log", "range": log_range(curves)} if log else {"rangemode": "tozero"}
    )
