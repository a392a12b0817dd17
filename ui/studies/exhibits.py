"""A study's tables and charts, redrawn."""

import streamlit as st

from epimodels.analysis import analyse
from epimodels.analysis.phase_portrait import phase_portrait
from epimodels.analysis.ranges import axis, telling_span
from epimodels.analysis.sensitivity import nudged_r0
from epimodels.analysis.sweep import r0_map, sweep
from epimodels.language import _
from epimodels.model import Model
from epimodels.reporting.analysis import charts, maps, sentences, tables
from epimodels.reporting.control import charts as control_charts, summary
from epimodels.reporting.overview import overview
from epimodels.reporting.studies import checks
from epimodels.reporting.studies.procedures import curves_table, study_fit_chart, study_table
from epimodels.reporting.units import Units, own_units
from epimodels.studies import Study, pekanbaru
from epimodels.studies.catalog import Exhibit
from epimodels.studies.pekanbaru import Rerun
from ui import plotting, text, widgets
from ui.analysis.sensitivity import sweep_view
from ui.analysis.stability import routh_view
from ui.cases.source import DATA
from ui.jobs.cache import quick, slow


def procedures(study: Study) -> Rerun | None:
    return slow("studies.rerun", pekanbaru.rerun, study.id, DATA)


def show_exhibit(study: Study, exhibit: Exhibit) -> None:
    model = study.model(exhibit.preset)
    drawers = {"curves": _curves, "sweep": _sweep, "map": _map, "portrait": _portrait}
    drawers |= {"sensitivity": _sensitivity, "stability": _stability}
    if exhibit.kind in drawers:
        drawers[exhibit.kind](model, exhibit)
    elif rerun := procedures(study):
        _procedure(study, exhibit, rerun)


def _curves(model: Model, exhibit: Exhibit) -> None:
    run = overview(model, exhibit.days or model.days).run
    names = exhibit.of or model.compartment_names
    infected = [name for name in names if name in model.declaration.infected]
    # Beside the whole population, the infected can be too few to see.
    panels = (
        [names, infected] if run.infected.max() < 0.2 * max(run[name].max() for name in names) else [names]
    )
    for index, (place, shown) in enumerate(zip(st.columns(len(panels)), panels, strict=True)):
        with place:
            plotting.chart(checks.curves_chart(run, shown), f"studies.curves.{index}")


def _sweep(model: Model, exhibit: Exhibit) -> None:
    (name,), units = exhibit.of, own_units(model)
    if points := quick("studies.sweep", sweep, model, name, exhibit.over, model.days):
        text.say(sentences.sweep_sentence(model, name, points, units))
        sweep_view(model, name, points, units)


def _map(model: Model, exhibit: Exhibit) -> None:
    x, y = (axis(model, name, telling_span(model, name, None)) for name in exhibit.of)
    if found := quick("studies.map", r0_map, model, x, y):
        text.say(sentences.map_sentence(found))
        plotting.chart(maps.map_chart(model, x, y, found, point=_("The study's values")), "studies.map.chart")


def _portrait(model: Model, exhibit: Exhibit) -> None:
    x, y = exhibit.of
    if portrait := quick("studies.portrait", phase_portrait, model, x, y, exhibit.days or model.days):
        text.say(sentences.portrait_sentence(portrait.equilibria))
        chart = maps.portrait_chart(model, x, y, portrait, own_units(model), log=True)
        plotting.chart(chart, "studies.portrait.chart")


def _sensitivity(model: Model, exhibit: Exhibit) -> None:
    indices = analyse(model).sensitivity
    text.say(sentences.sensitivity_sentence(model, indices))
    plotting.chart(charts.tornado_chart(model, indices), "studies.tornado")
    widgets.table(*tables.nudge_table(model, nudged_r0(model)))


def _stability(model: Model, exhibit: Exhibit) -> None:
    equilibrium = analyse(model).equilibria[-1]
    text.say(
        " ".join([sentences.stability_sentence(equilibrium), *sentences.approach_sentences(equilibrium)])
    )
    widgets.table(*tables.state_table(model, equilibrium))
    plotting.chart(charts.eigenvalue_chart(equilibrium), "studies.eigenvalues")
    routh_view(equilibrium)


def _procedure(study: Study, exhibit: Exhibit, rerun: Rerun) -> None:
    match exhibit.kind:
        case "fit":
            plotting.chart(study_fit_chart(rerun.fits[0]), "studies.fit")
            widgets.table(*study_table(rerun.fits), digits=6)
        case "running":
            gap = rerun.results["running.gap"]
            text.say(_("Every recomputed value is within {gap:.2%} of the printed one.", gap=gap))
            plotting.chart(checks.running_chart(study, rerun.running), "studies.running")
        case "families":
            plotting.chart(checks.families_chart(study, rerun.curves), "studies.families")
            widgets.table(*curves_table(rerun.curves), digits=7)
        case _:
            _control(rerun, exhibit.of[0])


def _control(rerun: Rerun, parameter: str) -> None:
    units = Units.of(rerun.controls[0].best.model, people=False)
    strategies = control_charts.strategy_curves(rerun.controls[0])
    for row, curves in enumerate((strategies, control_charts.bound_curves(rerun.controls))):
        left, right = st.columns(2)
        with left:
            plotting.chart(control_charts.schedule_chart(curves, parameter), f"studies.schedule.{row}")
        with right:
            plotting.chart(control_charts.outcome_chart(curves, units, None, False), f"studies.outcome.{row}")
    widgets.table(*summary.bounds_table(rerun.controls, units))
