"""The parts of the Studies page."""

import streamlit as st

from epimodels.language import _, translate
from epimodels.reporting.studies.checks import checks_table, reasons, tally_sentence
from epimodels.studies import Study, check_study
from epimodels.studies.pekanbaru import Rerun, rerun
from ui import model_views, navigation, state, text, widgets
from ui.cases.source import DATA
from ui.jobs.cache import known
from ui.studies.exhibits import procedures


def open_buttons(study: Study) -> None:
    presets = study.model().declaration.presets
    with st.container(horizontal=True):
        for index, (name, preset) in enumerate(presets.items()):
            label = text.plain(_("Open in Explore: {preset}", preset=translate(preset.label)))
            if st.button(label, key=f"studies.open.{name}", type="secondary" if index else "primary"):
                model = study.model(name)
                state.set_model(model, model.days)
                navigation.go_to("explore")


def model_view(study: Study) -> None:
    left, right = st.columns([3, 2], vertical_alignment="center")
    with left:
        model_views.diagram(study.model())
    with right:
        model_views.equations(study.model())


def figures(study: Study) -> None:
    """The quick rows appear at once, and the rest when the study's procedures have been run again."""
    waiting, tables = st.container(), st.empty()
    found = known(rerun, study.id, DATA) if study.cases else None
    with tables.container():
        _tables(study, found)
    if study.cases and not found:
        with waiting:
            found = procedures(study)
        with tables.container():
            _tables(study, found)


def _tables(study: Study, found: Rerun | None) -> None:
    checks = check_study(study, found.results if found else None)
    printed = [check for check in checks if check.figure.origin != "independent"]
    text.say(tally_sentence(checks))
    widgets.table(*checks_table(study, printed, _("Printed")))
    notes = enumerate(reasons(printed), 1)
    st.markdown("\n".join(f"{number}. {text.plain(translate(reason))}" for number, reason in notes))
    st.subheader(_("Against an independent solution"), anchor=False)
    text.caption(_("These reference values come from solving the study's equations separately, with SciPy."))
    widgets.table(*checks_table(study, [check for check in checks if check not in printed], _("Reference")))
