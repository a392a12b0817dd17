import streamlit as st

from epimodels.analysis import analyse
from epimodels.control.problem import check_size
from epimodels.language import Severity, _, at_least, notes_among
from epimodels.reporting.control import summary
from epimodels.reporting.control.charts import bound_curves, cost_chart, has_shares, strategy_curves
from ui import plotting, state, text, widgets
from ui.control import inputs, views

widgets.model_picker()
model, view = state.model(), state.view()
units = view.units(model)
check_size(model)
answer = st.container()
problem = inputs.problem_inputs(model)
with answer:
    result = views.solved(problem)

body = st.container()
if result:
    with answer:
        text.lead(summary.headline(result, units))
        text.findings(at_least(Severity.CAUTION, result.warnings))
    with body:
        pictures = st.container()
        with st.container(horizontal=True, vertical_alignment="center"):
            display = views.display_options(result, units)
            views.download_button(result, units)
            adding = views.scenario_button(result)
        with pictures:
            views.charts("control.main", strategy_curves(result), display)
        with st.container():
            if adding:
                views.add_scenario(result)
            if sentence := summary.schedule_sentence(result):
                text.say(sentence)
            notes = [w.message for w in notes_among(result.warnings)] + [summary.reading_note(result)]
            if any(notes):
                text.note(" ".join(notes))
            if view.people and model.declaration.units == "shares":
                text.caption(_("People are counted for a population of {people}.", people=view.population))

        st.subheader(_("What it costs"), anchor=False)
        widgets.table(*summary.strategy_table(result, units))
        if has_shares(result):
            plotting.chart(
                cost_chart(result), "control.cost", _("Each strategy's cost, split into its parts")
            )
        if problem.cost is None:
            text.caption(_("Costs are on the scale that the weights set; they are not money."))
        text.caption(summary.convergence_sentence(result))
        text.doubts([warning.message for warning in analyse(model).warnings])

        st.subheader(_("Strategies compared"), anchor=False)
        views.strategies(result, display)

        if not result.alone:
            st.subheader(_("Several bounds side by side"), anchor=False)
            bounds = inputs.bound_inputs(problem)
            comparison = st.container()

st.subheader(_("Pontryagin's principle for this model"), anchor=False)
views.mathematics(problem)

# Last, because it waits for three more searches.
if result and not result.alone:
    with comparison:
        if rivals := views.compared(problem, bounds):
            doubtful = (w for rival in rivals for w in at_least(Severity.CAUTION, rival.warnings))
            text.findings({w.message: w for w in doubtful if w not in result.warnings}.values())
            views.charts("control.rivals", bound_curves(rivals), display)
            widgets.table(*summary.bounds_table(rivals, units))
