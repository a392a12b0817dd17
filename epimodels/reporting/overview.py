"""A run with its headline numbers, and the same as a table to download."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from threading import Lock

import numpy as np
from cachetools import LRUCache, cached
from cachetools.keys import hashkey

from epimodels.analysis import Analysis, analyse, r_effective
from epimodels.analysis.reproduction import steps_a_period
from epimodels.analysis.summary import ANALYSES, ANALYSES_LOCK
from epimodels.language import _, translate
from epimodels.model import Model
from epimodels.reporting.style import BLUE, GREY, VERMILION, Figure, new_figure
from epimodels.reporting.units import Units
from epimodels.simulation import Peak, Run, epidemic_peak, simulate
from epimodels.simulation.trajectory import chart_times, check_days, run_at


@dataclass(frozen=True, eq=False)
class Overview:
    """`steps` are those in a period that R0 took. None unless the rates repeat, and R0 was resolved."""

    run: Run
    peak: Peak
    analysis: Analysis
    steps: int | None


_OVERVIEWS: LRUCache[Hashable, Overview] = LRUCache(maxsize=128)
_lock = Lock()


@cached(_OVERVIEWS, lock=_lock)
def overview(model: Model, days: int) -> Overview:
    check_days(days, model.time_unit)
    run = run_at(model, chart_times(days, model))
    analysis = analyse(model)
    steps = steps_a_period(model) if analysis.time_dependence == "periodic" else None
    return Overview(run, epidemic_peak(run), analysis, steps)


def is_known(model: Model, days: int) -> bool:
    return hashkey(model, days) in _OVERVIEWS


def remember(model: Model, days: int, found: Overview) -> None:
    """Keep what another process has worked out, as if it had been done here."""
    with _lock:
        _OVERVIEWS[hashkey(model, days)] = found
    with ANALYSES_LOCK:
        ANALYSES[hashkey(model)] = found.analysis


def run_rows(model: Model, days: int, people: bool, population: float) -> Iterator[list[object]]:
    """The inputs on lines that start with #, then one row for each step of time."""
    run, factor = simulate(model, days), Units.of(model, people, population).factor
    yield ["# model", translate(model.declaration.name)]
    yield ["# preset", model.preset]
    yield from ([f"# {name}", value] for name, value in model.values.items())
    yield ["# R0", analyse(model).r0]
    yield ["# units", "people" if people else "shares"]
    if people and model.declaration.units == "shares":
        yield ["# population", population]
    yield [model.time_unit.name, *model.curve_names, "new infections", "total infections", "effective R"]
    amounts = (
        np.column_stack([*(run[name] for name in model.curve_names), run.new_infections, run.infections])
        * factor
    )
    yield from np.column_stack([run.times, amounts, r_effective(run)]).tolist()


def new_infections_chart(run: Run, units: Units) -> Figure:
    unit = run.model.time_unit
    figure = new_figure(str(unit.axis), units.title(_("New infections {per}", per=unit.per)), height=260)
    figure.add_scatter(
        x=run.times[1:],
        y=run.new_infections[1:] * units.on_chart,
        line_color=VERMILION,
        name="",
        mode="lines",
    )
    return figure.update_yaxes(rangemode="tozero")


def effective_r_chart(run: Run) -> Figure:
    figure = new_figure(str(run.model.time_unit.axis), _("Effective R"), height=260)
    figure.add_scatter(x=run.times, y=r_effective(run), line_color=BLUE, name="", mode="lines")
    figure.add_hline(y=1, line_dash="dot", line_color=GREY)
    return figure.update_yaxes(rangemode="tozero")
