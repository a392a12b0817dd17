"""Choosing what the scenarios start from, and how uncertain it is."""

from datetime import date
from functools import partial

import streamlit as st

from epimodels.cases.series import citation
from epimodels.fitting.constants import LARGEST_POPULATION
from epimodels.forecasting.sentences import subject
from epimodels.language import _, significant, time_label, translate
from epimodels.model import BUILT_IN, built_in_model
from epimodels.reporting.scenario.sentences import curve_label, unsupported
from epimodels.scenario import Plan
from epimodels.scenario.plan import DRAWS, MAX_DAYS
from ui import navigation, state, text, widgets
from ui.fit import state as fit_state
from ui.scenario import inputs, state as scenario_state
from ui.scenario.state import guarded, update


def _choose_base(base: str) -> None:
    if base == "fit":
        scenario_state.use_fit()
    elif base == "explore":
        scenario_state.use_explore()
    else:
        model = scenario_state.plan().model
        scenario_state.use_preset(model.with_preset(model.preset))


def base_row(plan: Plan) -> None:
    bases = {"explore": _("Explore's values"), "preset": _("A preset"), "fit": _("My fit")}
    st.session_state["scenarios.base"] = scenario_state.base()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        widgets.pick(_("Start from"), bases, "scenarios.base", on_change=guarded(_choose_base))
        inputs.number(
            _("Days ahead"),
            "scenarios.days",
            plan.days,
            lambda days: update(days=int(days)),
            low=1,
            high=MAX_DAYS,
            whole=True,
            width=90,
        )
        if plan.model.declaration.units == "shares" and not plan.fit:
            inputs.number(
                _("Population"),
                "scenarios.people",
                plan.scale,
                _set_population,
                low=1,
                high=LARGEST_POPULATION,
                width=115,
            )
        inputs.number(
            _("Capacity"),
            "scenarios.capacity",
            plan.capacity or 0,
            lambda people: update(capacity=people or None, capacity_of=plan.limited),
            help=_("The most people that your services can handle. Leave it at 0 for no limit."),
            width=105,
        )
        offered = {*plan.loads} - unsupported(plan) | {plan.limited}
        loads = {load: curve_label(plan, load, daily=True) for load in plan.loads if load in offered}
        inputs.choice(
            _("Capacity applies to"),
            "scenarios.load",
            loads,
            plan.limited,
            lambda load: update(capacity_of=load),
            width=210,
        )
        if plan.outlook:
            st.toggle(
                _("Stress case"),
                help=_("Hold transmission as it is today. In the tested forecast, a trend fades."),
                **inputs.bound("scenarios.stress", plan.stress, lambda on: update(stress=on)),
            )
        if not plan.fit:
            with st.popover(_("Dates"), icon=":material/calendar_month:"):
                _dates(plan)
    if scenario_state.base() == "preset":
        _preset_row(plan)


def _set_population(people: float) -> None:
    if scenario_state.base() == "explore":
        state.set_view(population=people)
    else:
        update(population=people)


def _dates(plan: Plan) -> None:
    dated = inputs.bound(
        "scenarios.dated", isinstance(plan.start, date), lambda on: update(start=date.today() if on else 0)
    )
    st.toggle(_("Use calendar dates"), **dated)
    if isinstance(plan.start, date):
        inputs.calendar(_("Date of day 0"), "scenarios.start", plan.start, lambda start: update(start=start))


def _preset_row(plan: Plan) -> None:
    model = plan.model
    models = {id: built_in_model(id) for id in BUILT_IN}
    if custom := (state.custom_model() if model.id else model):
        models[state.CUSTOM] = custom.with_preset(custom.preset)
    left, right = st.columns([3, 2])
    with left:
        names = {key: translate(other.declaration.name) for key, other in models.items()}
        inputs.choice(
            _("Model"),
            "scenarios.model",
            names,
            state.key_of(model),
            lambda key: scenario_state.use_preset(models[key]),
        )
    with right:
        presets = {name: translate(preset.label) for name, preset in model.declaration.presets.items()}
        exact = model == model.with_preset(model.preset)
        inputs.choice(
            _("Preset"),
            "scenarios.preset",
            presets if exact else {"": _("Values as saved")} | presets,
            model.preset if exact else "",
            lambda name: scenario_state.use_preset(model.with_preset(name)),
        )


def base_note(plan: Plan) -> None:
    """What the numbers rest on, and whether a better base is at hand."""
    name = translate(plan.model.declaration.name)
    if plan.fit:
        first, last = time_label(plan.fit.first), time_label(plan.fit.last)
        basis = (
            _(
                "{what}: the outlook from reports up to {last}.",
                what=subject(plan.outlook, plan.fit.place or ""),
                last=time_label(plan.time(-1)),
            )
            if plan.outlook
            else _("{model}, fitted to reports from {first} to {last}.", model=name, first=first, last=last)
        )
        if not plan.outlook and plan.fit.place not in (None, str(plan.fit.source)):
            basis += " " + _("Region: {region}.", region=plan.fit.place)
        text.caption(citation(str(plan.fit.source), basis) if plan.fit.source else basis)
    else:
        text.caption(_("{model}, with assumed values: an illustration, not a forecast.", model=name))
    latest = fit_state.latest()
    if scenario_state.newer_fit():
        st.button(
            _("Use my latest fit instead"),
            icon=":material/query_stats:",
            on_click=guarded(scenario_state.use_fit),
        )
    elif plan.fit and latest and latest.stale:
        text.warn(_("The Fit page's inputs have changed since this fit. Fit again to bring it up to date."))


def _set_ranged(names: list[str]) -> None:
    plan = scenario_state.plan()

    def usual(name: str) -> tuple[float, float]:
        value, (least, most) = plan.model.values[name], plan.model.quantity(name).bounds
        low, high = sorted(significant(factor * value, 3) for factor in (0.9, 1.1))
        return max(low, least), min(high, most)

    update(ranges={name: plan.ranges.get(name) or usual(name) for name in names})


def _set_end(name: str, end: int, value: float) -> None:
    ranges = scenario_state.plan().ranges
    update(ranges={**ranges, name: (ranges[name][0], value) if end else (value, ranges[name][1])})


def ranges(plan: Plan) -> None:
    if plan.fit:
        text.say(_("The fit brings its own uncertainty. Every scenario runs on the same draws from it."))
        navigation.link_to("fit", _("See the fit"))
        return
    text.say(
        _(
            "Give a range for any value that you are unsure of. "
            "Every scenario runs on the same {count} draws, "
            "and is compared with no change draw by draw.",
            count=DRAWS,
        )
    )
    titles = {name: plan.model.quantity(name).title for name in (*plan.model.parameter_names, *plan.ranges)}
    st.multiselect(
        _("Uncertain values"),
        list(titles),
        format_func=titles.__getitem__,
        placeholder=_("Choose one or more"),
        select_all=False,
        **inputs.bound("scenarios.ranged", list(plan.ranges), _set_ranged),
    )
    for name, ends in plan.ranges.items():
        least, most = plan.model.quantity(name).bounds
        with st.container(horizontal=True, vertical_alignment="bottom"):
            symbol = plan.model.quantity(name).short
            for end, label in enumerate((_("Lowest {name}", name=symbol), _("Highest {name}", name=symbol))):
                edit = partial(_set_end, name, end)
                inputs.number(
                    label, f"scenarios.range.{name}.{end}", ends[end], edit, low=least, high=most, width=140
                )
            text.caption(_("{name} is {value:.6g}.", name=titles[name], value=plan.model.values[name]))
