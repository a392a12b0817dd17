import streamlit as st

from epimodels.language import Severity, _, at_least
from epimodels.reporting.vaccination import sentences
from epimodels.vaccination.strategies import compare_orders
from ui import text
from ui.jobs.cache import slow
from ui.vaccination import inputs, views

base = inputs.base_row()
answer = st.container(gap="xsmall")
controls, picture = st.columns([2, 3], gap="medium")
details = st.container()

with answer, text.explained():
    with controls:
        question = inputs.question(base)
    if isinstance(question, str):
        text.note(question)
    elif result := slow("vaccination", compare_orders, *question):
        first, *rest = sentences.needs(result)
        text.lead(first)
        text.say(" ".join(rest))
        text.findings(at_least(Severity.SERIOUS, result.warnings))
        with picture:
            text.note(sentences.notice())
            views.outbreak(result)
        with details:
            st.subheader(_("Whom to vaccinate first"), anchor=False)
            views.orders(result)
            views.onward(result, base)
            views.assumptions(result)
