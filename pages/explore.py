from collections.abc import Iterator

import streamlit as st

from epimodels.language import _, translate
from epimodels.model.limits import MAX_DAYS
from epimodels.reporting.analysis.caveats import lesser_warnings
from epimodels.reporting.overview import run_rows
from epimodels.teaching.glossary import define
from ui import fragments, model_views, navigation, state, text, widgets
from ui.explore import fit_range, overlays, results
from ui.explore.live_chart import edited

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
        str(model.time_unit.plural),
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

# The download is made in another thread, long after the sliders may have moved.
shown = [(model, view, fit_range.origin(model))]


def numbers() -> Iterator[list[object]]:
    now, now_view, data = shown[0]
    if data:
        yield [f"# {data}"]
    yield from run_rows(now, now_view.days, now_view.people, now_view.population)


picture = st.container()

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
    if model.declaration.groups:
        views = {False: _("Totals"), True: _("By group")}
        widgets.pick(_("Curves"), views, results.BY_GROUP, label_visibility="collapsed")
    overlays.pin_button()
    widgets.download_csv(
        _("Numbers and inputs"),
        numbers,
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
summary, verdicts = st.container(), st.container()

st.subheader(_("The model"), anchor=False)
left, right = st.columns([3, 2], vertical_alignment="center")
if model.declaration.credit:
    text.caption(_("Source: {credit}", credit=translate(model.declaration.credit)))
daily = st.expander(
    _("New infections {per}, and the effective R over time", per=model.time_unit.per),
    key="explore.daily",
    on_change="rerun",
)
navigation.link_to("analysis", _("See why the verdict holds"))


def follow_sliders() -> None:
    """Everything that depends on the values."""
    state.set_model(edited("live", state.model(), state.days()))
    now, now_view = results.chart()
    shown[0] = now, now_view, fit_range.origin(now)
    with verdicts:
        overlays.pinned_caption(now, now_view)
        fit_range.caption(now)
        text.doubts([warning.message for warning in lesser_warnings(now)], expanded=True)
        model_views.by_group(now, now_view)
        model_views.equilibria(now, now_view)
    if daily.open:
        with daily:
            results.daily_charts(now, now_view)
    # The rest of the page seldom changes with them.
    if (now.preset, model_views.formula(now)) != (model.preset, model_views.formula(model)):
        st.rerun()


with picture:
    fragments.run_apart(follow_sliders, page_waits=chance)
with left:
    model_views.diagram(model)
    model_views.contacts(model, "explore")
with right:
    model_views.equations(model)
# Last, because it waits for the stochastic runs.
with summary:
    overlays.chance_summary()
