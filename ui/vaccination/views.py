"""The Vaccination page's results."""

import streamlit as st

from epimodels.language import Severity, _
from epimodels.reporting.rollouts import order_names, rollout_name
from epimodels.reporting.vaccination import charts, sentences, table
from epimodels.reporting.vaccination.brief import vaccination_pdf
from epimodels.scenario.from_outbreak import plan_from_outbreak
from epimodels.vaccination import Rollout
from epimodels.vaccination.rollout import OWN
from epimodels.vaccination.strategies import Vaccination
from ui import navigation, plotting, text, widgets
from ui.scenario import state as scenario_state
from ui.scenario.results import outcome_table
from ui.vaccination.inputs import KEY, Base


def outbreak(result: Vaccination) -> None:
    slot = st.container()
    measures = {
        name: label for name, label in table.measure_names().items() if name in result.baseline.values
    }
    measure = widgets.pick(_("Curve"), measures, f"{KEY}.curve", label_visibility="collapsed")
    with slot:
        plotting.chart(charts.outbreak_chart(result, measure), f"{KEY}.outbreak")


def orders(result: Vaccination) -> None:
    st.markdown(text.bullets(sentences.best_orders(result)))
    outcome_table(table.orders_table(result))
    text.caption(" ".join(f"{name}: {order}." for name, order in table.order_meanings(result)))
    text.doubts(
        [found.message for found in result.warnings if found.severity < Severity.SERIOUS], expanded=True
    )


def _chosen(result: Vaccination) -> Rollout:
    """It follows the visitor's own order, or else the best, until another is chosen."""
    rollouts = {strategy.id: strategy.rollout for strategy in result.strategies if strategy.rollout}
    telling = (ranking for ranking in result.rankings.values() if len(ranking.equal) + 1 < len(rollouts))
    best = next((ranking.order for ranking in telling), "everyone")
    usual, key = OWN if OWN in rollouts else best, f"{KEY}.chosen"
    if st.session_state.get(f"{key}.usual") != usual:
        st.session_state.update({key: usual, f"{key}.usual": usual})
    return rollouts[widgets.choose(_("Order"), {id: order_names()[id] for id in rollouts}, key)]


def onward(result: Vaccination, base: Base) -> None:
    left, right = st.columns([2, 3], gap="medium")
    with left:
        rollout = _chosen(result)
        if st.button(_("Send to Scenarios"), icon=":material/alt_route:"):
            with text.explained():
                stated = None if base.outlook else plan_from_outbreak(result.outbreak, rollout, result.days)
                scenario_state.add_rollout(rollout_name(rollout), rollout, stated)
                navigation.go_to("scenarios")
        text.caption(
            _(
                "There it stands beside other options, on the tested forecast, and goes into the outbreak's "
                "brief."
            )
            if base.outlook
            else _(
                "There it stands beside other options, on an SEIR model of this outbreak. That model "
                "leaves out milder illness, and its timing differs a little."
            )
        )
        with st.container(horizontal=True):
            widgets.download(
                _("This page as a brief"),
                lambda: vaccination_pdf(result, base.place),
                "epimodels-vaccination.pdf",
                "application/pdf",
                type="primary",
            )
            name = widgets.named_for("epimodels-vaccination", base.place)
            widgets.download_csv(_("This table"), lambda: table.order_rows(result), name)
    with right:
        plotting.chart(charts.coverage_chart(result, rollout), f"{KEY}.coverage")


def assumptions(result: Vaccination) -> None:
    st.subheader(_("Assumptions"), anchor=False)
    st.markdown(text.bullets([*sentences.assumptions(result), sentences.range_meaning()]))
