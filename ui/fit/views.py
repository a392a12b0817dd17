"""The Fit page's result."""

from contextlib import suppress

import streamlit as st

from epimodels.fitting import Fit
from epimodels.forecasting.assessment import FAR_DAYS, NEAR_DAYS
from epimodels.forecasting.result import Outlook, outlook_in
from epimodels.forecasting.sentences import forecast_table, record_names
from epimodels.language import InputError, _
from epimodels.reporting.fit import charts, sentences, tables
from epimodels.reporting.outlook import outlook as make_outlook, periods_table
from epimodels.teaching.glossary import define
from ui import navigation, plotting, text, widgets
from ui.explore import fit_range
from ui.fit.inputs import Request
from ui.scenario import state as scenario_state


def headline(fit: Fit) -> None:
    text.lead(sentences.trend_sentence(fit))
    if (outlook := outlook_in(fit)) and fit.forecast:
        for line in outlook.bottom_line[1:]:
            text.say(line)
    text.findings(warning for warning in fit.warnings if warning not in fit.forecast_warnings)


def outlook_alone(request: Request) -> None:
    """A fit needs a population, but an outlook does not. Counts that suit none get nothing here."""
    reporting = request.choices["reporting"] if request.choices["reporting"] < 1 else None
    with suppress(InputError):
        found = make_outlook(request.series, **request.known, reporting=reporting, track_record=False)
        answer, *rest = found.bottom_line
        text.lead(answer)
        text.say(" ".join(rest))
        text.findings(warning for warning in found.warnings if warning not in request.series.notes)
        widgets.table(*periods_table(found))
        text.caption(request.series.citation)


def _outlook(fit: Fit, outlook: Outlook) -> None:
    if fit.options.forecast not in (NEAR_DAYS, FAR_DAYS) and not outlook.months:
        text.say(sentences.forecast_sentence(fit))
    text.findings(fit.forecast_warnings)
    left, right = st.columns([3, 2], gap="large")
    with left:
        widgets.table(*periods_table(outlook))
    with right:
        st.markdown(f"**{text.plain(_('Track record'))}**")
        records = forecast_table(outlook.assessment)
        st.caption(text.bullets(f"{what}: {record}" for what, _value, _span, record in records))


def _forecast(fit: Fit) -> None:
    st.markdown(f"**{text.plain(sentences.forecast_sentence(fit))}**")
    record = fit.track_record
    remarks = [sentences.record_sentence(record)] if record else []
    remarks += [w.message for w in fit.forecast_warnings]
    (text.warn if fit.forecast_warnings else text.say)(" ".join(remarks))


def _onward(fit: Fit) -> None:
    with st.container(horizontal=True):
        if st.button(_("Send to Explore"), icon=":material/tune:"):
            fit_range.send(fit.state)
            navigation.go_to("explore")
        if st.button(_("Send to Scenarios"), icon=":material/alt_route:"):
            with text.explained():
                scenario_state.use_fit()
                navigation.go_to("scenarios")
        if outlook_in(fit) and st.button(_("Plan vaccination"), icon=":material/vaccines:"):
            navigation.go_to("vaccination")
        widgets.download_csv(_("Numbers and assumptions"), lambda: tables.fit_rows(fit), "epimodels-fit.csv")


def summary(fit: Fit) -> None:
    plotting.chart(charts.fit_chart(fit, 340), "fit.chart", _("Reported cases against the fitted model"))
    if fit.forecast and (outlook := outlook_in(fit)):
        _outlook(fit, outlook)
    elif fit.forecast:
        _forecast(fit)
    _onward(fit)
    left, right = st.columns(2, gap="large")
    with left, st.container(key="fit-estimates"):
        st.subheader(_("Estimates"), anchor=False)
        widgets.table(*tables.estimates_table(fit))
        text.caption(sentences.score_sentence(fit))
        own = outlook.assumptions if (outlook := outlook_in(fit)) else ()
        if own:
            st.subheader(_("What the outlook assumes"), anchor=False)
            st.markdown(text.bullets(own))
    with right:
        st.subheader(_("What the fitted model assumes"), anchor=False)
        st.markdown(text.bullets(said for said in fit.assumptions if said not in own))


def checks(fit: Fit) -> None:
    left, right = st.columns(2)
    with left:
        plotting.chart(charts.reproduction_chart(fit), "fit.reproduction", _("The effective R over time"))
        text.caption(define("r-effective"))
    with right:
        plotting.chart(charts.residual_chart(fit), "fit.residuals", _("Residuals over time"))
        text.caption(_("In a good fit, about 19 residuals in 20 lie in the grey band, with no pattern."))
    pictures = {"convergence": (charts.convergence_chart([fit.search]), _("The optimiser's progress"))}
    if fit.weekly:
        pictures = {"transmission": (charts.transmission_chart(fit), _("Transmission over time"))} | pictures
    for name, fitted in fit.companions.items():
        label = _("Deaths") if name == "deaths" else _("Recoveries")
        pictures[name] = (charts.counts_chart(fitted, label, fit.spacing, height=280), label)
    for index, (name, (figure, alt)) in enumerate(pictures.items()):
        if index % 2 == 0:
            columns = st.columns(2)
        with columns[index % 2]:
            plotting.chart(figure, f"fit.{name}.chart", alt)
    text.caption(sentences.noise_sentence(fit))


def track_record(fit: Fit) -> None:
    if not (record := fit.track_record):
        untested = (warning.message for warning in fit.forecast_warnings)
        text.note(next(untested, _("Fit with a forecast to see how the same method did in the past.")))
        return
    label = _("Cases in the next 14 days")
    method = _(
        "Every 14 days, the same method saw only the 56 days before, and forecast the next 14 days' total."
    )
    if outlook := outlook_in(fit):
        names = {
            key: name for key, name in record_names(outlook.future).items() if key in outlook.track_record
        }
        chosen = widgets.pick(_("Forecast"), names, "fit.record.of")
        record, label = outlook.track_record[chosen], names[chosen]
        method = _(
            "The same method was run on earlier dates in the file, each time with only the rows before."
        )
    text.say(sentences.record_sentence(record))
    plotting.chart(
        charts.backtest_chart(record, label), "fit.record", _("Past forecasts against what was reported")
    )
    text.caption(" ".join([method, _("The error is the size of the logarithm of forecast over outcome.")]))
    text.findings(warning for warning in record.warnings if warning not in fit.warnings)
    name = widgets.named_for("epimodels-backtest", fit.state.source)
    widgets.download_csv(_("Past forecasts"), lambda: tables.backtest_rows(record), name)
