"""The document's figures, as curves on a unit square."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from epimodels.analysis import analyse
from epimodels.analysis.bifurcation import Bifurcation, bifurcation_diagram
from epimodels.analysis.ranges import Axis, axis, telling_span
from epimodels.language import InputError, _, format_number, message
from epimodels.model import Array, Model
from epimodels.reporting.analysis.sentences import event_sentence
from epimodels.reporting.analysis.tables import by_influence
from epimodels.reporting.analysis.verdict import verdict_word
from epimodels.reporting.brief.chart import round_steps
from epimodels.reporting.overview import overview
from epimodels.reporting.paper.blocks import Block, Curve, Paragraph, Plot, breakable
from epimodels.reporting.style import BLUE, GREY, VERDICT_COLOURS, VERMILION, compartment_colours

# All are tuned. Points of a curve, bars, and seconds for the bifurcation diagram.
_MOST_POINTS, _MOST_BARS, _BIFURCATION_SECONDS = 300, 20, 12
# The infected get a figure of their own if they stay below this share of the largest compartment.
_HARD_TO_SEE = 0.15
_BAR_CENTIMETRES, _BAR_THICKNESS = 0.5, 0.7

Scale = Callable[[Array], Array]


def _scale(low: float, high: float, *, log: bool = False) -> tuple[Scale, list[tuple[float, str]]]:
    """What takes values to the unit interval, and the ticks."""
    high = high if high > low else low + 1

    def placed(values: Array) -> Array:
        shares = np.log(values / low) / np.log(high / low) if log else (values - low) / (high - low)
        return np.asarray(np.clip(shares, 0, 1).round(4))

    levels = 10.0 ** round_steps(np.log10(low), np.log10(high), 6, 1) if log else round_steps(low, high, 7)
    return placed, [(float(placed(level)), format_number(level)) for level in levels]


def _points(x: Array, y: Array) -> list[list[float]]:
    """Evenly along the curve as it is drawn, so that a narrow peak keeps its shape."""
    length = np.concatenate([[0], np.cumsum(np.hypot(np.diff(x), np.diff(y)))])
    even = np.searchsorted(length, np.linspace(0, length[-1], _MOST_POINTS)).clip(max=len(x) - 1)
    return list(np.column_stack([x, y])[np.union1d(even, [0, y.argmax()])].tolist())


def _amounts(model: Model) -> str:
    return _("Share of the population") if model.declaration.units == "shares" else _("Number")


def trajectories(model: Model, days: int) -> Iterator[Block]:
    try:
        run = overview(model, days).run
    except InputError as error:
        yield Paragraph(str(error), warning=True)
        return
    one, colours = model.declaration.template, compartment_colours(model.declaration)
    across, x_ticks = _scale(0, days)

    def plot(names: list[str], caption: str) -> Plot:
        up, y_ticks = _scale(0, 1.04 * max(run[name].max() for name in names))
        curves = [
            Curve(
                _points(across(run.times), up(run[name])),
                colours[name],
                breakable(model.quantity(name).title),
            )
            for name in names
        ]
        return Plot(caption, str(model.time_unit.axis), _amounts(model), x_ticks, y_ticks, curves)

    names = [compartment.name for compartment in one.compartments]
    yield plot(names, _("Every compartment, from the starting values."))
    if 0 < max(run[name].max() for name in one.infected) < _HARD_TO_SEE * max(run[n].max() for n in names):
        yield plot(list(one.infected), _("The infected compartments alone."))


def sensitivity_bars(model: Model) -> Iterator[Block]:
    indices = analyse(model).sensitivity
    names = [name for name in by_influence(model) if abs(indices[name]) > 0][:_MOST_BARS]
    if not names:
        return
    values = np.array([indices[name] for name in names])
    across, x_ticks = _scale(1.08 * values.min(initial=0), 1.08 * values.max(initial=0))
    heights = 1 - (np.arange(len(names)) + 0.5) / len(names)
    edges = np.array([-1, -1, 1, 1]) * _BAR_THICKNESS / 2 / len(names)
    bars = [
        Curve(
            np.column_stack([across(np.array([0, value, value, 0])), height + edges]).round(4).tolist(),
            VERMILION if value > 0 else BLUE,
            fill=True,
        )
        for value, height in zip(values, heights, strict=True)
    ]
    rows = [
        (round(y, 4), model.quantity(name).short) for y, name in zip(heights.tolist(), names, strict=True)
    ]
    title = _("Change in R₀ (%) when the parameter rises 1%")
    yield Plot(
        _("Sensitivity indices of R₀"), title, "", x_ticks, rows, bars, _BAR_CENTIMETRES * (len(names) + 1)
    )


def _bounded_diagram(model: Model, along: Axis) -> Bifurcation:
    deadline = time.thread_time() + _BIFURCATION_SECONDS

    def watch(share: float) -> None:
        if time.thread_time() > deadline:
            raise InputError(
                message("The bifurcation diagram takes too long for this model, so it is left out.")
            )

    return bifurcation_diagram(model, along, progress=watch)


def bifurcation(model: Model, preferred: list[str]) -> Iterator[Block]:
    """Along the first parameter that brings R0 to 1. Nothing, if there is no endemic branch."""
    thresholds = analyse(model).thresholds
    name = next((name for name in [*preferred, *by_influence(model)] if thresholds.get(name)), None)
    if name is None:
        return
    try:
        along = axis(model, name, telling_span(model, name, thresholds[name]))
        diagram = _bounded_diagram(model, along)
    except InputError as error:
        yield Paragraph(str(error))
        return
    if not any(branch.kind == "endemic" for branch in diagram.branches):
        return
    top = max(branch.infected.max() for branch in diagram.branches)
    (across, x_ticks), (up, y_ticks) = (
        _scale(along.low, along.high, log=along.log),
        _scale(-0.04 * top, 1.04 * top),
    )
    curves = [
        Curve(
            _points(across(branch.values), up(branch.infected)),
            VERDICT_COLOURS[branch.verdict],
            verdict_word(branch.verdict),
            dashed=branch.verdict != "stable",
        )
        for branch in diagram.branches
    ]
    today = float(across(np.array(model.values[name])))
    curves.append(Curve([[today, 0], [today, 1]], GREY, _("today's value"), dashed=True))
    caption = " ".join(
        [f"{_('Bifurcation diagram')}.", *(event_sentence(model, name, e) for e in diagram.events)]
    )
    yield Plot(caption, model.quantity(name).title, _("Infected at equilibrium"), x_ticks, y_ticks, curves)
