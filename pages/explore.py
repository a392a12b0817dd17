import streamlit as st

from epimodels.language import InputError, _, translate
from epimodels.model.limits import MAX_DAYS
from epimodels.reporting.analysis.caveats import lesser_warnings
from epimodels.reporting.overview import effective_r_chart, new_infections_chart, overview, run_rows
from epimodels.simulation import simulate
from epimodels.teaching.glossary import define
from ui import model_views, navigation, plotting, state, text, widgets
from ui.explore import fit_range, overlays
from ui.explore.live_chart import edited, live_chart

state.set_model(edited("live", state.model(), state.days()))
model, view = state.model(), state.view()
st.session_state.update(
    {
        "explore.days": view.days,
        "explore.people": view.people,
        "explore.log": view.log,
        "explore.population": view.population,
    }
)

pickers, right = st.columns([3, 1], vertical_alignment="bottom")
horizon = right.container(horizontal=True, vertical_alignment="bottom", wrap=False)
with pickers:
    widgets.model_picker()
with horizon:
    widgets.number_box(
        _("Days"),
        "explore.days",
        view.days,
        low=1,
        high=MAX_DAYS,
        whole=True,
        on_change=lambda days: state.set_view(days=int(days)),
    )
horizon.button(
    _("Reset"),
    icon=":material/restart_alt:",
    on_click=state.set_model,
    args=(model.with_preset(model.preset), model.days),
)
text.caption(translate(model.declaration.description) or model.declaration.name)

with st.container():
    try:
        overview(model, view.days)
        backdrop = overlays.pinned_curves(view) + overlays.chance_curves(model, view)
        backdrop += fit_range.range_curves(model, view)
        st.session_state["explore.good"] = (model, view)
    except InputError as error:
        # A horizon can be too long for values that were fine before.
        good, good_view = st.session_state.get("explore.good", (None, None))
        if good is None or good.declaration is not model.declaration:
            raise
        state.set_model(good, good_view.days)
        model, view, backdrop = good, good_view, []
        st.session_state["live.problem"] = error.text
    live_chart("live", model, view, backdrop=backdrop)

with st.container(horizontal=True, vertical_alignment="center"):
    units, axes = {True: _("People"), False: _("Shares")}, {False: _("Linear"), True: _("Log")}
    widgets.pick(
        _("Units"),
        units,
        "explore.people",
        on_change=lambda people: state.set_view(people=people),
        label_visibility="collapsed",
    )
    widgets.pick(
        _("Axis"),
        axes,
        "explore.log",
        on_change=lambda log: state.set_view(log=log),
        label_visibility="collapsed",
    )
    overlays.pin_button()
    widgets.download_csv(
        _("Numbers and inputs"),
        lambda: run_rows(model, view.days, view.people, view.population),
        "epimodels-run.csv",
    )
    chance = widgets.switch(_("Add chance"), "explore.chance", help=define("chance"))
    if model.declaration.units == "shares" and (view.people or chance):
        widgets.number_box(
            _("Population"),
            "explore.population",
            view.population,
            low=1,
            high=1e11,
            width=150,
            on_change=lambda people: state.set_view(population=people),
        )
notes = st.container()
with notes:
    overlays.pinned_caption(model, view)
    fit_range.caption(model)

text.doubts([warning.message for warning in lesser_warnings(model)], expanded=True)

model_views.equilibria(model, view)
st.subheader(_("The model"), anchor=False)
left, right = st.columns([3, 2], vertical_alignment="center")
with left:
    model_views.diagram(model)
with right:
    model_views.equations(model)
if model.declaration.credit:
    text.caption(_("Source: {credit}", credit=translate(model.declaration.credit)))

daily = st.expander(
    _("New infections a day, and the effective R over time"), key="explore.daily", on_change="rerun"
)
if daily.open:
    left, right = daily.columns(2)
    run = simulate(model, view.days)
    with left:
        plotting.chart(new_infections_chart(run, view.units(model)), "explore.new")
    with right:
        plotting.chart(effective_r_chart(run), "explore.effective")
navigation.link_to("analysis", _("See why the verdict holds"))

# Last, because it waits for the stochastic runs.
with notes:
    overlays.chance_summary()
